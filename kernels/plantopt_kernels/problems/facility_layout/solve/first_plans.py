"""Layouts that need no compile and no solver: the first of a run, and a caller's partial one made whole."""

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance import rectangles
from plantopt_kernels.problems.facility_layout.instance.site import Site, centred, cornered
from plantopt_kernels.problems.facility_layout.paper.zone import Style, by_attachment, construct
from plantopt_kernels.problems.facility_layout.solve.findings import Findings
from plantopt_kernels.problems.facility_layout.solve.plots import Parcel, spread
from plantopt_kernels.problems.facility_layout.solve.squeeze import squeezed
from plantopt_kernels.validation import Faults, quote

# Up to this many departments, a construction is quick enough to try three shapes of each.
_FEW = 60


def adopt(site: Site, plan: api.Plan) -> tuple[api.Plan, list[str]]:
    """A department without a row takes its pin, or else the cheapest free place."""
    faults, warnings = Faults(), []
    corners = rectangles.read_rectangles("rectangles", plan.rectangles, site.numbers, faults, skip_unknown=True)
    faults.raise_any()
    if stale := [row.department_id for row in plan.rectangles if row.department_id not in site.numbers]:
        warnings.append(f"Rows of the initial plan name no department: {len(stale):,}, such as {quote(stale[0])}.")
    missing = np.isnan(corners[:, 0])
    if missing.any():
        given = rectangles.with_fixtures(site, np.where(missing[:, None], site.places[: site.count], centred(corners)))
        order = by_attachment(site)
        layout = construct(site, order[missing[order]], Style(_options(site)), given)
        assert layout is not None
        corners[missing] = cornered(layout[: site.count])[missing]
        first = quote(site.ids[missing.argmax()])
        warnings.append(f"Departments that the initial plan lacks were added: {missing.sum():,}, such as {first}.")
    return rectangles.plan_of_corners(site, corners), warnings


def first_plans(findings: Findings, coordinates: Floats, random: np.random.Generator) -> None:
    """Halves the floor along the flows; then builds by zones, ever more tightly, until a layout is feasible."""
    site, run = findings.site, findings.run
    if not site.is_capped or not findings.kept:
        findings.add(squeezed(site, Parcel(site, spare=0.1).bisect(spread(coordinates, random), random)[1]))
    by_size = site.free[np.argsort(-site.departments.area[site.free] * (1 + 9 * site.departments.needs_wall[site.free]))]
    tries = [(by_attachment(site), 0), (by_size, 100)]
    for number, (order, gravity) in enumerate(tries if site.count <= _FEW else tries[1:]):
        if not findings.is_feasible or (site.count <= _FEW and not number):
            layout = construct(site, order, Style(_options(site), gravity=gravity), stopped=lambda: run.stopped)
            if layout is not None:
                findings.add(layout)


def _options(site: Site) -> Floats:
    ratios = (1.0,) if site.count > _FEW else (1.0, 2.5, 0.4)
    ones = np.ones(site.count)
    return np.stack([shapes.nearest_sides(site, ratio * ones, ones) for ratio in ratios], axis=1)

"""Constructions that need no compile and no solver. They give a run's first layout, and complete or repair one."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.initial_plans import added
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance import rectangles
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site, centred, cornered
from plantopt_kernels.problems.facility_layout.paper.zone import Placement, by_attachment, construct, flattest
from plantopt_kernels.problems.facility_layout.solve.compaction import compacted
from plantopt_kernels.problems.facility_layout.solve.incumbents import Layouts
from plantopt_kernels.problems.facility_layout.solve.shelves import shelved
from plantopt_kernels.problems.facility_layout.solve.slicing_tree.model import Region, spread

# Up to this many departments, a construction is quick enough to try three shapes of each.
_FEW = 60
# Finding one cheapest place takes time in proportion to the square of the items. An initial plan gets this much.
_ADOPTION_WORK = 4_000_000
_SPARE = 0.1
_TIGHT_PACKING = 100


def adopt(site: Site, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """A department without a row takes its pin, or else the cheapest free place; of very many, the next one."""
    corners, warnings = rectangles.read_stale_plan(site, plan)
    missing = np.isnan(corners[:, 0])
    if missing.any():
        given = rectangles.with_fixtures(site, np.where(missing[:, None], site.places[: site.count], centred(corners)))
        order = by_attachment(site)
        order = order[missing[order]][: _ADOPTION_WORK // len(site.ids) ** 2]
        layout = shelved(site, construct(site, order, _placement(site, missing.sum()), given))
        corners[missing] = cornered(layout[: site.count])[missing]
    return rectangles.plan_of_corners(site, corners), warnings + added("departments", int(missing.sum()))


def first_plans(layouts: Layouts, embedding: Floats, random: np.random.Generator) -> None:
    """Tries ever tighter packings, until one is feasible."""
    site, run = layouts.site, layouts.run

    def stopped() -> bool:
        return run.stopped and bool(layouts.kept)

    def tries() -> Iterator[Layout | None]:
        if site.count <= _FEW:
            # With no walls in the way, the paper's stacks of flat shapes are hard to beat quickly.
            flat = Placement(flattest(site, np.zeros(site.count, bool)), random)
            yield construct(site, by_attachment(site), flat if site.floor is None else _placement(site, site.count))
        region = Region(site, _SPARE)
        yield (along_flows := compacted(site, region.bisect(spread(embedding, random), random)[1]))
        # Among departments of like size, cells come out nearly square.
        by_area = (site.departments.area[site.free].argsort().argsort() + 0.5) / len(site.free)
        yield compacted(site, region.bisect(np.column_stack([by_area, by_area]), random)[1])
        yield shelved(site)
        yield repaired(site, along_flows, stopped)
        order = _hardest_first(site, site.free)
        yield construct(site, order, _placement(site, len(order), gravity=_TIGHT_PACKING), stopped=stopped)

    if site.has_current.any():
        today = rectangles.with_fixtures(site, np.where(site.fits_today[:, None], site.current, np.nan))
        if (layout := repaired(site, np.where(site.is_fixed[:, None], site.places, today), stopped)) is not None:
            layouts.add_layout(layout)
    for layout in tries():
        if layout is not None:
            layouts.add_layout(layout)
        if layouts.is_feasible or stopped():
            return


def repaired(site: Site, layout: Layout, stopped: Callable[[], bool]) -> Layout | None:
    """Departments that break a rule of place, or have no rectangle, take the cheapest free places. None if stopped."""
    out = np.isnan(layout[:, 0])
    out[: site.count] |= shapes.wall_violations(site, layout) > 0
    too_near = shapes.clearances(site, layout).max(axis=0) < -site.length_tolerance
    for first, second in cancellable(np.argwhere(np.triu(too_near))):
        if not (out[first] or out[second]):
            out[min(first, second, key=lambda at: (site.is_fixed[at], layout[at, 2:].prod()))] = True
    return rebuilt(site, layout, out & ~site.is_fixed, None, stopped)


def rebuilt(
    site: Site, layout: Layout, out: Bools, random: np.random.Generator | None, stopped: Callable[[], bool]
) -> Layout | None:
    """Ruin and recreate. The departments that are `out` are placed again at random, or else the hardest first."""
    order = _hardest_first(site, np.flatnonzero(out)) if random is None else random.permutation(np.flatnonzero(out))
    return construct(site, order, _placement(site, len(order), random), np.where(out[:, None], np.nan, layout), stopped)


def relocated(site: Site, movers: Ints, random: np.random.Generator | None) -> Layout | None:
    """The movers take the cheapest free places, whatever a move costs. All others that may stay do so."""
    places, staying = site.places.copy(), np.setdiff1d(np.flatnonzero(site.may_stay), movers)
    places[staying] = site.current[staying]
    pinned = replace(site, places=places, current=np.full_like(site.current, np.nan))
    return rebuilt(pinned, places, ~pinned.is_fixed, random, lambda: False)


def _hardest_first(site: Site, departments: Ints) -> Ints:
    bulk = site.departments.area * (1 + 9 * site.departments.needs_wall)
    return departments[np.argsort(-bulk[departments], kind="stable")]


def _placement(
    site: Site, placed_count: int, random: np.random.Generator | None = None, gravity: float = 0
) -> Placement:
    ratios, ones = (1.0, 2.5, 0.4) if placed_count * site.count <= _FEW**2 else (1.0,), np.ones(site.count)
    return Placement(
        np.stack([shapes.nearest_sides(site, ratio * ones, ones) for ratio in ratios], axis=1), random, gravity
    )

"""Tables of rectangles, between rows and arrays: plans, today's layout, pins and blocks."""

from collections.abc import Mapping, Sequence

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice
from plantopt.text import first_few
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import references
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site, centred, cornered
from plantopt_kernels.validation import Faults, quote
from plantopt_kernels.validator import validate

# Keeps every ratio of two lengths finite.
LEAST_SIDE = 1e-9
_MOST_NAMED = 5


def corners_of(rows: Sequence[api.Rectangle] | Sequence[api.Block]) -> Floats:
    return np.array([(row.x, row.y, row.width, row.height) for row in rows], float).reshape(-1, 4)


def by_department(rows: Sequence[api.Rectangle], numbers: Mapping[str, int]) -> Floats:
    """A corner and a size for each department, from valid rows. One without a row gets NaN."""
    corners = np.full((len(numbers), 4), np.nan)
    corners[references(rows, "department_id", numbers)] = corners_of(rows)
    return corners


def read_stale_plan(site: Site, plan: api.Plan) -> tuple[Floats, list[Notice]]:
    """Rows that repeat a department, or name one that the site lacks, are dropped."""
    kept, faults = _table(site, plan).keep(), Faults()
    for at, row in enumerate(cancellable(plan.rectangles)):
        if row.department_id in site.numbers:
            with faults.including():
                validate(row, f"rectangles[{at}]")
    faults.raise_any()
    return by_department(kept.rows, site.numbers), dropped_rows(kept)


def _table(site: Site, plan: api.Plan) -> PlanTable[api.Rectangle]:
    return PlanTable[api.Rectangle](plan, "rectangles", {"department_id": site.numbers})


def read_plan(site: Site, plan: api.Plan) -> Floats:
    """A corner and a size for every department."""
    validate(plan)
    faults = Faults()
    corners = by_department([row.message for row in _table(site, plan).read(faults)], site.numbers)
    faults.raise_any()
    if missing := [site.ids[number] for number in np.flatnonzero(np.isnan(corners[:, 0]))]:
        faults.add("rectangles", f"there is no row for department {first_few(missing, _MOST_NAMED, quote)}")
    faults.raise_any()
    return corners


def with_fixtures(site: Site, departments: Layout) -> Layout:
    """The departments' rows, then those of the blocks and docks."""
    return np.concatenate([departments, site.places[site.count :]])


def layout_of(site: Site, plan: api.Plan) -> Layout:
    return with_fixtures(site, centred(read_plan(site, plan)))


def plan_of(site: Site, layout: Layout) -> api.Plan:
    # Twelve digits of the site's size hide the rounding of centres. A wall reads as 0, not as the LP's -1e-07.
    digits = 6 - int(np.floor(np.log10(site.length_tolerance)))
    corners = cornered(layout[: site.count]).round(digits) + 0.0
    corners[:, :2][np.abs(corners[:, :2]) < site.length_tolerance / 10] = 0
    corners[:, 2:] = np.maximum(corners[:, 2:], LEAST_SIDE)
    return plan_of_corners(site, corners)


def plan_of_corners(site: Site, corners: Floats) -> api.Plan:
    plan = api.Plan()
    for name, (x, y, width, height) in zip(site.ids, corners.tolist(), strict=False):
        plan.rectangles.add(department_id=name, x=x, y=y, width=width, height=height)
    return plan

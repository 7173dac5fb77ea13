"""Tables of rectangles, between rows and arrays: plans, today's layout, pins and blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.text import first_few
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site, centred, cornered
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

FIELDS = ("x", "y", "width", "height")
# Keeps every ratio of two lengths finite.
LEAST_SIDE = 1e-9
_MOST_NAMED = 5


def read_number(path: str, row: Any, field: str, faults: Faults) -> float:
    if field in ("x", "y"):
        return faults.number(path, row, field, least=-MAX_NUMBER)
    return faults.number(path, row, field, least=LEAST_SIDE, positive=getattr(row, field) <= 0)


def read_corner(path: str, row: Any, faults: Faults) -> list[float]:
    return [read_number(path, row, field, faults) for field in FIELDS]


def read_rectangles(
    path: str, rows: Sequence[api.Rectangle], numbers: Mapping[str, int], faults: Faults, *, skip_unknown: bool = False
) -> Floats:
    """A corner and a size for each department; NaN for one without a row."""
    corners = np.full((len(numbers), 4), np.nan)
    seen: set[int] = set()
    for at, row in enumerate(rows):
        if skip_unknown and row.department_id not in numbers:
            continue
        corner = read_corner(f"{path}[{at}]", row, faults)
        if (number := faults.reference(f"{path}[{at}]", row, "department_id", numbers, "department")) is not None:
            faults.unique(f"{path}[{at}].department_id", number, seen, "department")
            corners[number] = corner
    return corners


def read_plan(site: Site, plan: api.Plan) -> Floats:
    """A corner and a size for every department."""
    faults = Faults()
    corners = read_rectangles("rectangles", plan.rectangles, site.numbers, faults)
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
    # Twelve digits of the site's size hide the rounding of centres; and a wall reads as 0, not as the LP's -1e-07.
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

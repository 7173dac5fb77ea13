"""Reads an instance and a goal, and makes the checks that span fields."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import figure
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.implicit_ids import resolve_ends
from plantopt_kernels.problems.facility_layout.instance import rectangles
from plantopt_kernels.problems.facility_layout.instance.site import (
    TOLERANCE,
    USUAL_RATIO,
    Departments,
    Flows,
    Goal,
    Site,
    centred,
    width_range,
)
from plantopt_kernels.problems.facility_layout.instance.traffic import Traffic
from plantopt_kernels.validation import Faults, listed, quote


def read(instance: api.Instance, goal: api.Goal) -> Site:
    faults, aisle_width = Faults(), instance.aisle_width
    ids = _read_ids(instance, faults)
    floor = np.array([instance.floor.width, instance.floor.height]) if instance.HasField("floor") else None
    departments = _read_departments(instance, faults)
    wanted = _read_goal(instance, goal, departments, faults)
    if len(set(ids)) < len(ids):
        faults.raise_any()

    count, solid_count = len(instance.departments), len(instance.departments) + len(instance.blocks)
    items = {name: number for number, name in enumerate(ids)}
    numbers = {name: number for name, number in items.items() if number < count}
    traffic = Traffic(instance, {name: at for name, at in items.items() if not count <= at < solid_count}, faults)
    current = rectangles.by_department(instance.current_rectangles, numbers)
    pins = _read_pins(instance, numbers, departments, current, faults)
    docks = [(row.x, row.y, 0, 0) for row in instance.docks]
    places = np.vstack([pins, rectangles.corners_of(instance.blocks), *docks])

    gaps = np.full((len(ids),) * 2, -np.inf)
    gaps[:count, :solid_count] = gaps[:solid_count, :count] = 0
    gaps[:count, :count] = aisle_width
    usual_gap = aisle_width + math.sqrt(departments.area.mean()) / 2
    x_gap = value(instance.closeness_scale, "x_gap", usual_gap)
    for first, second in traffic.undesirable:
        gaps[first, second] = gaps[second, first] = max(x_gap, aisle_width)
    _read_pair_rules(instance, {name: at for name, at in items.items() if at < solid_count}, gaps, faults)
    np.fill_diagonal(gaps, -np.inf)
    faults.raise_any()
    _check_fit(departments, floor, faults)
    faults.raise_any()

    source, target = np.nonzero(traffic.weights)
    site = Site(
        ids=ids,
        departments=departments,
        floor=floor,
        places=centred(places),
        current=centred(current),
        flows=Flows(source, target, traffic.weights[source, target]),
        gaps=gaps,
        aisle_width=aisle_width,
        metric=instance.metric or api.METRIC_RECTILINEAR,
        goal=wanted,
        assumed_ratio=math.inf if instance.HasField("default_max_aspect_ratio") else USUAL_RATIO,
    )
    return replace(site, notices=(*traffic.notices, *_notices(site)))


def _notices(site: Site) -> Iterator[Notice]:
    if not len(site.flows.weight) and site.count > 1:
        yield warning("no_flows", "There are no flows, routings or closeness ratings, so no layout travels less.")
    elif len(site.flows.weight) and (idle := site.named(~site.weights.any(axis=1) & ~site.is_fixed)):
        text = f"No flow, routing or rating draws these departments to any other: {listed(idle)}."
        yield warning("department_without_flow", text, idle)
    if site.has_current.any() and (new := site.named(~site.has_current)):
        yield note("new_department", f"Today's layout lacks these, so placing them is no move: {listed(new)}.", new)
    if free := site.named(site.is_shape_assumed):
        text = (
            f"These have no rule of shape, so Solve looks for layouts in which they are at most {USUAL_RATIO:g} times "
            f"as long as wide: {listed(free)}. Set default_max_aspect_ratio to change that."
        )
        yield note("shape_assumed", text, free)


def _read_ids(instance: api.Instance, faults: Faults) -> tuple[str, ...]:
    owners: dict[str, str] = {}
    for table in ("departments", "blocks", "docks"):
        for name, at in index(getattr(instance, table)).items():
            if owners.setdefault(name, table) != table:
                faults.add(f"instance.{table}[{at}].id", f"{quote(name)} is the id of one of the {owners[name]} too")
    return (*(r.id for r in instance.departments), *(r.id for r in instance.blocks), *(r.id for r in instance.docks))


def _read_departments(instance: api.Instance, faults: Faults) -> Departments:
    rows, default_ratio = instance.departments, instance.default_max_aspect_ratio or math.inf
    if default_ratio < 1:
        faults.add("instance.default_max_aspect_ratio", f"must be 1 or more, not {default_ratio:g}")
    for at, row in enumerate(rows):
        for field, message in _department_faults(instance, row):
            faults.add(f"instance.departments[{at}].{field}", message)
    size, min_side = np.column_stack([column(rows, "width"), column(rows, "height")]), column(rows, "min_side")
    is_machine, ratio = size.any(axis=1), column(rows, "max_aspect_ratio", math.inf)
    return Departments(
        area=np.where(is_machine, size.prod(axis=1), column(rows, "area")),
        max_aspect_ratio=np.where(np.isinf(ratio) & ~is_machine & (min_side == 0), default_ratio, ratio),
        min_side=min_side,
        size=size,
        may_turn=column(rows, "may_turn") > 0,
        needs_wall=column(rows, "needs_wall") > 0,
        move_cost=column(rows, "move_cost"),
        move_cost_per_length=column(rows, "move_cost_per_length"),
    )


def _department_faults(instance: api.Instance, row: api.Department) -> Iterator[tuple[str, str]]:
    """The field at fault, and why."""
    for field in ("width", "height") if row.width or row.height else ("area",):
        if not getattr(row, field):
            yield field, "must be above 0, not 0 or blank"
    if row.width or row.height:
        if row.area and not math.isclose(row.area, area := row.width * row.height, rel_tol=TOLERANCE):
            yield "area", f"must be left out, or be the width times the height, {figure(area)}"
        for field in ("max_aspect_ratio", "min_side"):
            if getattr(row, field):
                yield field, "is for a flexible shape; this one has a width and a height"
    else:
        if row.may_turn:
            yield "may_turn", "is for a machine with a width and a height"
        is_unlimited = instance.HasField("default_max_aspect_ratio") and not instance.default_max_aspect_ratio
        if is_unlimited and not (instance.HasField("floor") or row.max_aspect_ratio or row.min_side):
            reason = "without a floor, give this or min_side, or the department could be made infinitely thin"
            yield "max_aspect_ratio", reason
    if row.needs_wall and not instance.HasField("floor"):
        yield "needs_wall", "there is no floor, and so no wall"


def _check_fit(departments: Departments, floor: Floats | None, faults: Faults) -> None:
    needed = departments.area.sum()
    if floor is not None and needed > floor.prod() * (1 + TOLERANCE / 10):
        faults.add("instance.floor", f"has an area of {figure(floor.prod())}; the departments need {figure(needed)}")
    least, most = width_range(departments, floor, TOLERANCE * math.sqrt(needed)).T
    for at in np.flatnonzero(least > most):
        path = f"instance.departments[{at}]"
        if departments.min_side[at] ** 2 > departments.area[at]:
            side = figure(math.sqrt(departments.area[at]))
            faults.add(f"{path}.min_side", f"must be at most {side}, the side of a square of its area")
        else:
            faults.add(f"{path}.{'width' if departments.size[at, 0] else 'area'}", "no allowed shape fits on the floor")


def _read_goal(instance: api.Instance, goal: api.Goal, departments: Departments, faults: Faults) -> Goal:
    if goal.HasField("max_move_count") and not instance.current_rectangles:
        faults.add("goal.max_move_count", "needs today's layout in instance.current_rectangles")
    perimeter_cost = goal.perimeter_cost
    priced = np.flatnonzero(departments.move_cost + departments.move_cost_per_length)
    if len(priced) and not instance.current_rectangles:
        field = "move_cost" if departments.move_cost[priced[0]] else "move_cost_per_length"
        faults.add(f"instance.departments[{priced[0]}].{field}", "needs today's layout in instance.current_rectangles")
    return Goal(
        is_total=goal.objective == api.OBJECTIVE_TOTAL_COST if goal.objective else bool(perimeter_cost or len(priced)),
        max_move_count=int(value(goal, "max_move_count", len(departments.area))),
        perimeter_cost=perimeter_cost,
        min_difference=value(goal, "min_difference"),
    )


def _read_pins(
    instance: api.Instance, numbers: Mapping[str, int], departments: Departments, current: Floats, faults: Faults
) -> Floats:
    corners = np.full((len(numbers), 4), np.nan)
    for at, row in enumerate(instance.pins):
        number = numbers[row.department_id]
        corners[number] = current[number]
        if np.isnan(current[number, 0]) and departments.size[number, 0]:
            corners[number, 2:] = departments.size[number]
        for place, field in enumerate(("x", "y", "width", "height")):
            corners[number, place] = value(row, field, corners[number, place])
            if np.isnan(corners[number, place]):
                reason = f"is required, as {quote(row.department_id)} has no current rectangle"
                faults.add(f"instance.pins[{at}].{field}", reason)
    return corners


def _read_pair_rules(instance: api.Instance, solids: Mapping[str, int], gaps: Floats, faults: Faults) -> None:
    rows, seen = instance.pair_rules, set[tuple[int, int]]()
    ends = resolve_ends("instance.pair_rules", rows, solids, "department or block", faults)
    for at, (row, first, second) in enumerate(zip(cancellable(rows), *ends.tolist(), strict=True)):
        if second >= 0:
            path = f"instance.pair_rules[{at}].to_id"
            if first == second:
                faults.add(path, f"{quote(row.from_id)} cannot keep a gap to itself")
            faults.unique(path, (min(first, second), max(first, second)), seen, "pair")
            gaps[first, second] = gaps[second, first] = row.min_gap

"""Reads an instance and a goal, and says all that is wrong with them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import figure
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

MAX_DEPARTMENTS = 500
MAX_FIXTURES = 200
MAX_ROWS = 250_000
DEFAULT_DIFFERENCE = 0.15
_LEAST_AREA = 1e-12


def read(instance: api.Instance, goal: api.Goal) -> Site:
    faults = Faults()
    _check_sizes(instance, faults)
    faults.raise_any()
    ids = _read_ids(instance, faults)
    floor = None
    if instance.HasField("floor"):
        floor = np.array(
            [rectangles.read_number("instance.floor", instance.floor, f, faults) for f in ("width", "height")]
        )
    departments = _read_departments(instance, faults)
    faults.enum("instance", instance, "metric")
    faults.enum("instance", instance, "length_unit")
    aisle_width = faults.number("instance", instance, "aisle_width")
    aims = _read_goal(instance, goal, departments, faults)
    if len(set(ids)) < len(ids):
        faults.raise_any()

    count, solid_count = len(instance.departments), len(instance.departments) + len(instance.blocks)
    items = {name: number for number, name in enumerate(ids)}
    numbers = {name: number for name, number in items.items() if number < count}
    traffic = Traffic(instance, {name: at for name, at in items.items() if not count <= at < solid_count}, faults)
    current = rectangles.read_rectangles("instance.current_rectangles", instance.current_rectangles, numbers, faults)
    places = np.concatenate([_read_pins(instance, numbers, departments, current, faults), _fixtures(instance, faults)])

    gaps = np.full((len(ids),) * 2, -np.inf)
    gaps[:count, :solid_count] = gaps[:solid_count, :count] = 0
    gaps[:count, :count] = aisle_width
    usual_gap = aisle_width + math.sqrt(departments.area.mean()) / 2
    x_gap = faults.optional("instance.closeness_scale", instance.closeness_scale, "x_gap", usual_gap)
    for first, second in traffic.undesirable:
        gaps[first, second] = gaps[second, first] = max(x_gap, aisle_width)
    _read_pair_rules(instance, numbers, {name: at for name, at in items.items() if at < solid_count}, gaps, faults)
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
        goal=aims,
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


def _check_sizes(instance: api.Instance, faults: Faults) -> None:
    faults.size("instance.departments", instance.departments, MAX_DEPARTMENTS, required=True)
    for tables, most in (
        (("pins", "current_rectangles"), MAX_DEPARTMENTS),
        (("blocks", "docks"), MAX_FIXTURES),
        (("flows", "products", "routing_steps", "closeness", "pair_rules"), MAX_ROWS),
    ):
        for table in tables:
            faults.size(f"instance.{table}", getattr(instance, table), most)


def _read_ids(instance: api.Instance, faults: Faults) -> tuple[str, ...]:
    owners: dict[str, str] = {}
    for table in ("departments", "blocks", "docks"):
        for name, at in faults.index(f"instance.{table}", getattr(instance, table)).items():
            if owners.setdefault(name, table) != table:
                faults.add(f"instance.{table}[{at}].id", f"{quote(name)} is the id of one of the {owners[name]} too")
    return (*(r.id for r in instance.departments), *(r.id for r in instance.blocks), *(r.id for r in instance.docks))


def _read_departments(instance: api.Instance, faults: Faults) -> Departments:
    rows, default_ratio = [], math.inf
    if instance.default_max_aspect_ratio:
        default_ratio = faults.number("instance", instance, "default_max_aspect_ratio", least=1)
    is_unlimited = instance.HasField("default_max_aspect_ratio") and not instance.default_max_aspect_ratio
    for at, row in enumerate(instance.departments):
        path = f"instance.departments[{at}]"
        if row.width or row.height:
            size = [rectangles.read_number(path, row, field, faults) for field in ("width", "height")]
            area, ratio, min_side = size[0] * size[1], math.inf, 0.0
            if row.area and not math.isclose(row.area, area, rel_tol=TOLERANCE):
                faults.add(f"{path}.area", f"must be left out, or be the width times the height, {figure(area)}")
            for field in ("max_aspect_ratio", "min_side"):
                if getattr(row, field):
                    faults.add(f"{path}.{field}", "is for a flexible shape; this one has a width and a height")
        else:
            size = [0.0, 0.0]
            area = faults.number(path, row, "area", least=_LEAST_AREA, positive=row.area <= 0)
            ratio = faults.number(path, row, "max_aspect_ratio", least=1) if row.max_aspect_ratio else math.inf
            min_side = faults.number(path, row, "min_side")
            if not (row.max_aspect_ratio or row.min_side):
                ratio = default_ratio
            if row.may_turn:
                faults.add(f"{path}.may_turn", "is for a machine with a width and a height")
            if is_unlimited and not (instance.HasField("floor") or row.max_aspect_ratio or row.min_side):
                reason = "without a floor, give this or min_side, or the department could be made infinitely thin"
                faults.add(f"{path}.max_aspect_ratio", reason)
        if row.needs_wall and not instance.HasField("floor"):
            faults.add(f"{path}.needs_wall", "there is no floor, and so no wall")
        costs = [faults.number(path, row, field) for field in ("move_cost", "move_cost_per_length")]
        rows.append((area, ratio, min_side, size, row.may_turn, row.needs_wall, *costs))
    return Departments(*map(np.array, zip(*rows, strict=True)))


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
    faults.enum("goal", goal, "objective")
    if goal.HasField("max_move_count") and not instance.current_rectangles:
        faults.add("goal.max_move_count", "needs today's layout in instance.current_rectangles")
    perimeter_cost = faults.number("goal", goal, "perimeter_cost")
    priced = np.flatnonzero(departments.move_cost + departments.move_cost_per_length)
    if len(priced) and not instance.current_rectangles:
        field = "move_cost" if departments.move_cost[priced[0]] else "move_cost_per_length"
        faults.add(f"instance.departments[{priced[0]}].{field}", "needs today's layout in instance.current_rectangles")
    return Goal(
        is_total=goal.objective == api.OBJECTIVE_TOTAL_COST if goal.objective else bool(perimeter_cost or len(priced)),
        max_move_count=int(faults.optional("goal", goal, "max_move_count", MAX_DEPARTMENTS)),
        perimeter_cost=perimeter_cost,
        min_difference=faults.optional("goal", goal, "min_difference", DEFAULT_DIFFERENCE, least=0.001, most=1),
    )


def _read_pins(
    instance: api.Instance, numbers: Mapping[str, int], departments: Departments, current: Floats, faults: Faults
) -> Floats:
    corners = np.full((len(numbers), 4), np.nan)
    seen: set[int] = set()
    for at, row in enumerate(instance.pins):
        path = f"instance.pins[{at}]"
        if (number := faults.reference(path, row, "department_id", numbers, "department")) is None:
            continue
        faults.unique(f"{path}.department_id", number, seen, "department")
        corners[number] = current[number]
        if np.isnan(current[number, 0]) and departments.size[number, 0]:
            corners[number, 2:] = departments.size[number]
        for column, field in enumerate(rectangles.FIELDS):
            if row.HasField(field):  # type: ignore[arg-type]
                corners[number, column] = rectangles.read_number(path, row, field, faults)
            elif np.isnan(corners[number, column]):
                faults.add(f"{path}.{field}", f"is required, as {quote(row.department_id)} has no current rectangle")
    return corners


def _fixtures(instance: api.Instance, faults: Faults) -> Floats:
    blocks = [rectangles.read_corner(f"instance.blocks[{at}]", row, faults) for at, row in enumerate(instance.blocks)]
    docks = [
        [*(rectangles.read_number(f"instance.docks[{at}]", row, field, faults) for field in "xy"), 0, 0]
        for at, row in enumerate(instance.docks)
    ]
    return np.array([*blocks, *docks], dtype=np.float64).reshape(-1, 4)


def _read_pair_rules(
    instance: api.Instance, departments: Mapping[str, int], solids: Mapping[str, int], gaps: Floats, faults: Faults
) -> None:
    seen: set[frozenset[int]] = set()
    for at, row in enumerate(instance.pair_rules):
        path = f"instance.pair_rules[{at}]"
        first = faults.reference(path, row, "from_id", departments, "department")
        second = faults.reference(path, row, "to_id", solids, "department or block")
        gap = faults.number(path, row, "min_gap")
        if first is None or second is None:
            continue
        if first == second:
            faults.add(f"{path}.to_id", f"{quote(row.from_id)} cannot keep a gap to itself")
        faults.unique(f"{path}.to_id", frozenset((first, second)), seen, "pair")
        gaps[first, second] = gaps[second, first] = gap

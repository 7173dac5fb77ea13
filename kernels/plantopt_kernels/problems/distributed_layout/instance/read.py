"""Reads the instance and the goal, and names every fault."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.assessment import TIME_UNIT_NAMES
from plantopt_kernels.problems.distributed_layout.instance.floor import MAX_LOCATIONS, named_ids, read_floor
from plantopt_kernels.problems.distributed_layout.instance.plant import Goal, Machines, Plant
from plantopt_kernels.problems.distributed_layout.instance.work import read_flows, read_operations, read_products
from plantopt_kernels.validation import Faults, refuse

MAX_PERIODS = 24
MAX_ROWS = {
    "machines": MAX_LOCATIONS,
    "locations": MAX_LOCATIONS,
    "products": 10_000,
    "operations": 30_000,
    "demands": 250_000,
    "flows": 250_000,
    "distances": MAX_LOCATIONS**2,
    "move_distances": MAX_LOCATIONS**2,
    "capacities": MAX_LOCATIONS * MAX_PERIODS,
    "current_placements": MAX_LOCATIONS,
    "pins": MAX_LOCATIONS,
    "forbidden_locations": MAX_LOCATIONS**2,
}
_PARAMETER_SETS, _USUAL_PARAMETER_SET = 6, 2


def read(instance: api.Instance, goal: api.Goal) -> Plant:
    faults = Faults()
    faults.sizes("instance", instance, MAX_ROWS)
    faults.raise_any()
    if not instance.machines and not instance.flows:
        refuse("instance.machines", "needs at least one row, unless flows name the machines")
    faults.enum("instance", instance, "time_unit")
    warnings: list[str] = []
    period_count = _period_count(instance, faults)
    machines = _read_machines(instance, period_count, faults)
    floor = read_floor(instance, machines, faults, warnings)
    products = read_products(instance, period_count, faults)
    operations = read_operations(instance, machines, products, faults)
    flows = read_flows(instance, machines, period_count, faults)
    balance_factor = faults.number("instance", instance, "balance_factor", most=1)
    wanted = _read_goal(goal, faults)
    faults.raise_any()
    unit = TIME_UNIT_NAMES[instance.time_unit]
    plant = Plant(period_count, machines, floor, products, operations, flows, balance_factor, wanted, unit, warnings)
    warnings.extend(_remarks(plant))
    return plant


def _period_count(instance: api.Instance, faults: Faults) -> int:
    """A row whose period is out of range is refused by its own table."""
    if instance.period_count:
        given = int(faults.number("instance", instance, "period_count", most=MAX_PERIODS))
        return given if given == instance.period_count else MAX_PERIODS
    rows: Iterable[Any] = (*instance.demands, *instance.flows)
    return min(max([1, *(row.period for row in rows)]), MAX_PERIODS)


def _read_machines(instance: api.Instance, period_count: int, faults: Faults) -> Machines:
    rows = list(instance.machines)
    if rows:
        number = faults.index("instance.machines", rows)
    else:
        number = named_ids("instance.flows", instance.flows, "machines", faults)
        rows = [api.Machine(id=name) for name in number]
    values = []
    for at, row in enumerate(rows):
        path = f"instance.machines[{at}]"
        costs = [faults.number(path, row, field) for field in ("move_cost_per_length", "move_cost")]
        values.append([*costs, faults.optional(path, row, "capacity", math.inf)])
    move_cost_per_length, move_cost, usual = np.array(values, float).reshape(-1, 3).T.copy()
    capacity, seen = np.tile(usual, (period_count, 1)), set[tuple[int, int]]()
    for at, entry in enumerate(instance.capacities):
        path = f"instance.capacities[{at}]"
        machine = faults.reference(path, entry, "machine_id", number, "machine")
        period = int(faults.number(path, entry, "period", least=1, most=period_count))
        time = faults.number(path, entry, "capacity")
        if machine is not None:
            faults.unique(path, (machine, entry.period), seen, "machine and period")
            capacity[period - 1, machine] = time
    return Machines([row.id for row in rows], number, move_cost_per_length, move_cost, capacity)


def _read_goal(goal: api.Goal, faults: Faults) -> Goal:
    parameter_set = int(faults.number("goal", goal, "parameter_set", most=_PARAMETER_SETS))
    if goal.parameter_set > 0 and goal.method not in (api.METHOD_LPSA, api.METHOD_LPGA):
        faults.add("goal.parameter_set", "is only for the methods lpsa and lpga")
    return Goal(
        goal.static_layout,
        faults.optional("goal", goal, "max_move_count", math.inf),
        not goal.forbid_inventory,
        not goal.forbid_subcontracting,
        parameter_set or _USUAL_PARAMETER_SET,
    )


def _remarks(plant: Plant) -> Iterable[str]:
    machines, has_today = plant.machines, (plant.floor.today >= 0).any()
    if not plant.flows.weight.any() and not plant.products.need.any():
        yield "There is no demand and no flow, so no layout is better than another."
    if not plant.has_limits and (plant.balance_factor or np.isfinite(machines.capacity).any()):
        yield "Capacity and balance have no effect, because no operation has a unit time."
    if not has_today and plant.layer_count == 1 and plant.goal.max_moves < math.inf:
        yield "max_move_count has no effect, because there is one layout and no current_placements."
    moves_are_free = not (machines.move_cost_per_length.any() or machines.move_cost.any())
    if moves_are_free and plant.layer_count > 1 and plant.goal.max_moves == math.inf:
        yield "Moving a machine costs nothing, so the layout may change freely between periods."

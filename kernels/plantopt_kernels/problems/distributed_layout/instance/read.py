"""Reads the instance and the goal, and makes the checks that span fields."""

import math
from collections.abc import Iterable

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.assessment import TIME_UNIT_NAMES
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.implicit_ids import resolve
from plantopt_kernels.problems.distributed_layout.instance.plant import Goal, Machines, Plant
from plantopt_kernels.problems.distributed_layout.instance.site import named_ids, read_site
from plantopt_kernels.problems.distributed_layout.instance.work import (
    read_flows,
    read_operations,
    read_periods,
    read_products,
)
from plantopt_kernels.validation import Faults, listed, refuse

# Of the most rows that a plan and its report can have, times the longest id.
MAX_REPORTED_BYTES = 50_000_000


def read(instance: api.Instance, goal: api.Goal) -> Plant:
    faults = Faults()
    if not instance.machines and not instance.flows:
        refuse("instance.machines", "needs at least one row, unless flows name the machines")
    notices: list[Notice] = []
    last_named = max(column(rows, "period").max(initial=1) for rows in (instance.demands, instance.flows))
    period_count = instance.period_count or int(last_named)
    machines = _read_machines(instance, period_count, faults)
    site = read_site(instance, machines, faults, notices)
    products = read_products(instance, period_count, faults)
    operations = read_operations(instance, machines, products, faults)
    flows = read_flows(instance, machines, period_count, faults)
    wanted = _read_goal(goal, faults)
    faults.raise_any()
    unit, balance_factor = TIME_UNIT_NAMES[instance.time_unit], instance.balance_factor
    plant = Plant(period_count, machines, site, products, operations, flows, balance_factor, wanted, unit, notices)
    _refuse_lost_input(instance, plant)
    _refuse_huge_reply(plant)
    notices.extend(_remarks(plant))
    return plant


def _read_machines(instance: api.Instance, period_count: int, faults: Faults) -> Machines:
    implied = () if instance.machines else named_ids("instance.flows", instance.flows, "machines", faults)
    rows, entries = [*instance.machines, *(api.Machine(id=name) for name in implied)], instance.capacities
    number, capacity = index(rows), np.tile(column(rows, "capacity", math.inf), (period_count, 1))
    machine = resolve("instance.capacities", entries, "machine_id", number, "machine", faults)
    period = read_periods("instance.capacities", entries, period_count, faults)
    capacity[period - 1, machine] = column(entries, "capacity")
    return Machines(list(number), number, column(rows, "move_cost_per_length"), column(rows, "move_cost"), capacity)


def _read_goal(goal: api.Goal, faults: Faults) -> Goal:
    if goal.parameter_set and goal.method not in (api.METHOD_LPSA, api.METHOD_LPGA):
        faults.add("goal.parameter_set", "is only for the methods lpsa and lpga")
    return Goal(
        goal.static_layout,
        value(goal, "max_move_count", math.inf),
        not goal.forbid_inventory,
        not goal.forbid_subcontracting,
        int(value(goal, "parameter_set")),
    )


def _refuse_lost_input(instance: api.Instance, plant: Plant) -> None:
    """A column that is missing reads as zeros, and its table would then count for nothing."""
    faults = Faults()
    if instance.flows and not plant.flows.weight.any():
        faults.add("instance.flows", "has no weight above 0; each row needs its traffic as weight")
    if not plant.products.demand.any() and (instance.demands or (instance.products and not instance.flows)):
        faults.add("instance.demands", "has no quantity above 0; give a row for each product and period")
    if instance.products and _states_limits(plant) and not plant.has_limits:
        faults.add("instance.operations", "need a unit_time, or capacity and balance_factor cannot be kept")
    faults.raise_any()


def _refuse_huge_reply(plant: Plant) -> None:
    """A plan and its report repeat the ids in every period, so they can be far larger than the request."""
    operations = plant.operations
    per_period = len(plant.flows.origin) + len(operations.skill_machine) + 2 * len(operations.capability)
    rows = plant.period_count * (per_period + 2 * plant.product_count + 3 * plant.machine_count)
    ids = (*plant.machines.ids, *plant.site.ids, *plant.products.ids, *operations.capability_names)
    if rows * (longest := max(len(name.encode()) for name in ids)) > MAX_REPORTED_BYTES:
        size = f"{rows:,} rows with ids of up to {longest} bytes"
        refuse("instance", f"could need a reply of {size}; the limit on their product is {MAX_REPORTED_BYTES:,}")


def _states_limits(plant: Plant) -> bool:
    return bool(plant.balance_factor or np.isfinite(plant.machines.capacity).any())


def _remarks(plant: Plant) -> Iterable[Notice]:
    machines, products, operations = plant.machines, plant.products, plant.operations
    if not plant.flows.weight.any() and not products.need.any():
        yield warning("no_work", "Nothing has to be made and there is no flow, so no layout is better than another.")
    if idle := [products.ids[at] for at in np.flatnonzero(~products.demand.any(axis=0))]:
        yield note("no_demand", f"These products have no demand, so they cause no traffic: {listed(idle)}.", idle)
    if _states_limits(plant) and not plant.has_limits:
        yield warning("no_effect", "Capacity and balance have no effect, because there are flows and no products.")
    is_limited = np.asarray(np.isfinite(machines.capacity).any(axis=0))
    limited = np.isin(operations.capability, operations.skill_capability[is_limited[operations.skill_machine]])
    if untimed := [products.ids[at] for at in np.unique(operations.product[limited & (operations.unit_time == 0)])]:
        said = f"These products have an operation without a unit time, which uses no capacity: {listed(untimed)}."
        yield warning("no_unit_time", said, untimed)
    if not (plant.site.today >= 0).any() and plant.layer_count == 1 and plant.goal.max_moves < math.inf:
        said = "max_move_count has no effect, because there is one layout and no current_placements."
        yield warning("no_effect", said)
    moves_are_free = not (machines.move_cost_per_length.any() or machines.move_cost.any())
    if moves_are_free and plant.layer_count > 1 and plant.goal.max_moves == math.inf:
        yield warning("free_moves", "Moving a machine costs nothing, so the layout may change freely between periods.")

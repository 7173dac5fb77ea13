"""Reads the instance and the goal, and names every fault."""

import math
from collections.abc import Sequence

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.notices import Notice, critical, note, warning
from plantopt.time_axis import unit_seconds
from plantopt.time_origins import Origin
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import TIME_UNIT_NAMES
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.distributed_scheduling.instance import assemblies, bookings, replanning
from plantopt_kernels.problems.distributed_scheduling.instance.distances import check_trips, read_distances
from plantopt_kernels.problems.distributed_scheduling.instance.empty_shop import earliest_completions
from plantopt_kernels.problems.distributed_scheduling.instance.pools import read_modes
from plantopt_kernels.problems.distributed_scheduling.instance.routings import (
    find_operation,
    jobs_not_by_number,
    read_operations,
)
from plantopt_kernels.problems.distributed_scheduling.instance.setups import read_setups
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Goal, Jobs, Machines, Operations, Pin, Shop
from plantopt_kernels.validation import Faults, listed, quote

_CONSTRAINT_TABLES = (
    "shifts",
    "calendar_exceptions",
    "pools",
    "needs",
    "precedences",
    "bookings",
    "current_operations",
)
_MOVE_SECONDS = 1800
_MOST_REASONS = 3


def read(instance: api.Instance, goal: api.Goal) -> Shop:
    """The validator has checked each field by itself. This checks what spans fields."""
    faults, warnings = Faults(), list[Notice]()
    machines, unknown_trips = _read_machines(instance, faults, warnings)
    jobs = _read_jobs(instance.jobs)
    operations = read_operations(instance, machines, jobs, faults)
    check_trips(instance, unknown_trips, operations, faults)
    setups = read_setups(instance, machines, operations, faults, warnings)
    pins = _read_pins(instance, machines, jobs, operations, faults)
    wanted = _read_goal(instance, goal, jobs, faults, warnings)
    unit = TIME_UNIT_NAMES[instance.time_unit]
    shop = Shop(machines, jobs, operations, setups, pins, wanted, unit, warnings, Origin.of(instance))
    words = "These jobs run in the order of their rows, not of their operations' numbers; give each a sequence"
    shop.warn("operations_not_by_number", words, jobs_not_by_number(instance, jobs, operations))
    _read_constraints(instance, shop, faults)
    return shop


def _read_constraints(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    constraints = shop.constraints
    constraints.now, constraints.planned = max(instance.now, 0), range(len(shop.operations.ids))
    if instance.now < 0:
        faults.add("instance.now", "must not be before zero, where the plan begins; move time_origin back")
    constraints.is_used = (
        instance.HasField("now")
        or shop.machines.outside >= 0
        or any(getattr(instance, table) for table in _CONSTRAINT_TABLES)
        or any(row.setup_family or row.calendar_id for row in instance.machines)
    )
    assemblies.read_precedences(instance, shop, faults)
    replanning.read_current_plan(instance, shop)
    if constraints.is_used:
        read_modes(instance, shop, faults)
        bookings.Bookings(shop).read(instance)
        assemblies.order_jobs(shop)
    replanning.release_pins(shop)
    faults.raise_any()
    if constraints.is_used or np.isfinite(shop.jobs.due).any():
        shop.earliest_completions.update(earliest_completions(shop))
    if constraints.left_out:
        job_of = shop.operations.job.tolist()
        constraints.planned = {
            operation: None for operation in constraints.planned if job_of[operation] not in constraints.left_out
        }
        replanning.release_pins(shop)
        reasons = {shop.jobs.ids[job]: reason for job, (_, reason) in sorted(constraints.left_out.items())}
        first = " ".join(f"Job {quote(job_id)}: {reasons[job_id]}" for job_id in list(reasons)[:_MOST_REASONS])
        text = f"These jobs cannot be scheduled and are left out: {listed(list(reasons))}. {first}"
        shop.warnings.append(critical("jobs_left_out", text, reasons))
    elif not shop.unfinished_jobs:
        shop.warnings.append(warning("nothing_to_plan", "Every operation is booked as done, so the plan is empty."))
    if instance.frozen_horizon:
        replanning.freeze(shop, instance.frozen_horizon)


def _releases(rows: Sequence[api.Machine | api.Job]) -> Floats:
    """What was released before the plan begins is there from its start."""
    return np.maximum(column(rows, "release_time"), 0)


def _read_machines(instance: api.Instance, faults: Faults, warnings: list[Notice]) -> tuple[Machines, Bools]:
    """Also returns which trips between them have no distance."""
    rows = instance.machines
    number, release, speed = index(rows), _releases(rows), value(instance, "travel_speed", math.inf)
    distance, unknown = read_distances(instance, faults, warnings)
    if instance.HasField("travel_speed") and not instance.distances:
        warnings.append(_no_effect("travel_speed has no effect, because there are no distances."))
    ids = [row.id for row in rows]
    if any(row.HasField("lead_time") for row in instance.operations):
        distance = np.pad(distance, (0, 1))
        numbers, releases = number | {"": len(ids)}, np.append(release, 0)
        return Machines([*ids, ""], numbers, releases, distance, distance / speed, len(ids)), np.pad(unknown, (0, 1))
    return Machines(ids, number, release, distance, distance / speed), unknown


def _read_jobs(rows: Sequence[api.Job]) -> Jobs:
    batch, cost, weight = (column(rows, name) for name in ("batch_size", "handling_cost", "tardiness_weight"))
    due = column(rows, "due_time", math.inf)
    return Jobs([row.id for row in rows], index(rows), batch, batch * cost, _releases(rows), due, weight)


def _read_pins(
    instance: api.Instance, machines: Machines, jobs: Jobs, operations: Operations, faults: Faults
) -> dict[int, Pin]:
    pins: dict[int, Pin] = {}
    for at, row in enumerate(cancellable(instance.pins)):
        path, machine = f"instance.pins[{at}]", machines.number[row.machine_id]
        if (operation := find_operation(path, row, jobs, operations.number, faults)) is not None:
            if machine not in operations.durations[operation]:
                faults.add(f"{path}.machine_id", f"machine {quote(row.machine_id)} is not able to run this operation")
            pins[operation] = Pin(machine, row.start if row.HasField("start") else None)
    return pins


def _read_goal(instance: api.Instance, goal: api.Goal, jobs: Jobs, faults: Faults, warnings: list[Notice]) -> Goal:
    weighted, has_due_times = goal.HasField("makespan_weight"), bool(np.isfinite(jobs.due).any())
    objective = goal.objective
    if objective == api.OBJECTIVE_UNSPECIFIED:
        plain = api.OBJECTIVE_WEIGHTED_TARDINESS if has_due_times else api.OBJECTIVE_MAKESPAN
        objective = api.OBJECTIVE_WEIGHTED_SUM if weighted else plain
        if not has_due_times and not weighted and len(set(jobs.weight)) > 1:
            at = next(at for at, weight in enumerate(jobs.weight) if weight != 1)
            advice = "give due times (0 for as soon as possible), or set goal.objective to makespan"
            faults.add(
                f"instance.jobs[{at}].tardiness_weight", f"counts only with a due_time, and no job has one; {advice}"
            )
    if weighted and objective not in (api.OBJECTIVE_WEIGHTED_SUM, api.OBJECTIVE_SCALED_SUM, api.OBJECTIVE_FRONT):
        warnings.append(_no_effect("makespan_weight has no effect, because the objective is not a sum or the front."))
    if objective == api.OBJECTIVE_WEIGHTED_TARDINESS and not has_due_times:
        warnings.append(warning("no_due_times", "No job has a due time, so none can be late."))
    costs = value(goal, "move_cost", _MOVE_SECONDS / unit_seconds(instance)), value(goal, "delay_cost")
    if not instance.current_operations and (goal.move_cost or goal.delay_cost):
        warnings.append(_no_effect("move_cost and delay_cost have no effect, because there are no current_operations."))
    is_front = objective in (api.OBJECTIVE_SCALED_SUM, api.OBJECTIVE_FRONT)
    if is_front and instance.current_operations:
        warnings.append(
            note("changes_free", "Changes from current_operations are listed, but cost nothing on a front.")
        )
    limits = value(goal, "max_makespan", math.inf), value(goal, "max_handling", math.inf)
    is_priced = instance.current_operations and not is_front
    return Goal(objective, value(goal, "makespan_weight"), *limits, *(costs if is_priced else ()))


def _no_effect(text: str) -> Notice:
    return warning("no_effect", text)

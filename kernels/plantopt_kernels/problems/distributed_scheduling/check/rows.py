"""Reads a plan's rows, and adapts a stale plan to today's shop."""

import math
from dataclasses import dataclass, replace

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.fields import max_rows
from plantopt.notices import Notice
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.initial_plans import added, left_out
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.routings import find_operation
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults

# Any end that an instance's numbers can add up to.
_LATEST_TIME = 1e40


@dataclass(frozen=True)
class Rows:
    by_operation: dict[int, Row]  # in the plan's order; of a repeated operation, the first row
    repeated: list[int]
    timed: bool


def on_axis(shop: Shop, plan: api.Plan) -> api.Plan:
    """The plan with its times counted from the shop's origin, in the shop's unit."""
    faults = Faults()
    faults.enum("", plan, "time_unit")
    try:
        plan.time_origin.ToDatetime()
    except (ValueError, OverflowError):
        faults.add("time_origin", "must lie in the years 1 to 9999")
    faults.raise_any()
    return shop.origin.moved(plan, ("start", "end", "setup_start"))


def read_rows(shop: Shop, plan: api.Plan) -> Rows:
    """Rows for work that is done, running or left out are passed over. A plan without times gets the frozen rows."""
    faults, timed = _check_numbers(plan)
    rows: dict[int, Row] = {}
    repeated = []
    for at, given in enumerate(cancellable(plan.operations)):
        path = f"operations[{at}]"
        operation = find_operation(path, given, shop.jobs, shop.operations.number, faults)
        if operation is not None and operation not in shop.constraints.planned:
            continue
        machine = faults.reference(path, given, "machine_id", shop.machines.number, "machine")
        if operation is None or machine is None:
            continue
        if timed and not _has_time(given):
            faults.add(f"{path}.start", "is required, because other rows have times")
        if operation in rows:
            repeated.append(operation)
            continue
        row = rows[operation] = Row(operation, machine, given.position if given.HasField("position") else at)
        if timed:
            calendar, work = shop.constraints.mode(operation, machine).run_calendar, shop.duration(operation, machine)
            row.start = given.start if given.HasField("start") else calendar.start_of(given.end, work)
            row.end = given.end if given.HasField("end") else calendar.end_of(row.start, work)
            row.setup_start = given.setup_start if given.HasField("setup_start") else math.nan
    faults.raise_any()
    for operation, frozen in () if timed else shop.constraints.frozen.items():
        if rows.get(operation, frozen).machine == frozen.machine:
            rows[operation] = replace(frozen)
    return Rows(rows, repeated, timed)


def adopt(shop: Shop, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    plan = on_axis(shop, plan)
    faults, timed = _check_numbers(plan)
    faults.raise_any()
    kept: dict[int, api.PlannedOperation] = {}
    settled_count = 0
    for row in cancellable(plan.operations):
        operation = shop.operations.number.get((row.job_id, row.operation_id))
        machine = shop.machines.number.get(row.machine_id)
        if operation is not None and operation not in shop.constraints.planned:
            settled_count += 1
        elif operation is not None and machine in shop.operations.durations[operation] and _has_time(row) == timed:
            kept.setdefault(operation, row)
    dropped, missing = len(plan.operations) - len(kept) - settled_count, len(shop.constraints.planned) - len(kept)
    return api.Plan(operations=kept.values()), left_out(dropped) + added("operations", missing)


def _has_time(row: api.PlannedOperation) -> bool:
    return row.HasField("start") or row.HasField("end")


def _check_numbers(plan: api.Plan) -> tuple[Faults, bool]:
    """The faults so far, and whether the plan has times."""
    faults = Faults()
    faults.size("operations", plan.operations, max_rows(plan.DESCRIPTOR.fields_by_name["operations"]) or 0)
    faults.raise_any()
    for at, row in enumerate(plan.operations):
        if not abs(row.start) + abs(row.end) + abs(row.setup_start) <= _LATEST_TIME or row.position < 0:
            for field in ("start", "end", "setup_start"):
                faults.number(f"operations[{at}]", row, field, least=-_LATEST_TIME, most=_LATEST_TIME)
            faults.number(f"operations[{at}]", row, "position")
    return faults, any(map(_has_time, plan.operations))

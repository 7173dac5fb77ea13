"""Reads a plan's rows, and adapts a stale plan to today's shop."""

from dataclasses import dataclass

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.instance.read import MAX_ROWS
from plantopt_kernels.problems.distributed_scheduling.instance.routings import find_operation
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults

_MAX_PLAN_ROWS = 2 * MAX_ROWS["operations"]
# Any end that an instance's numbers can add up to.
_LATEST_TIME = 1e40


@dataclass(slots=True)
class Row:
    operation: int
    machine: int
    position: int
    start: float
    end: float


@dataclass(frozen=True)
class Rows:
    by_operation: dict[int, Row]  # in the plan's order; of a repeated operation, the first row
    repeated: list[int]
    timed: bool


def duration(shop: Shop, operation: int, machine: int) -> float:
    """On a machine that is not able, the operation's shortest, so that the rest can still be judged."""
    able = shop.operations.durations[operation]
    return able[machine] if machine in able else min(able.values())


def read_rows(shop: Shop, plan: api.Plan) -> Rows:
    faults, timed = _check_numbers(plan)
    rows: dict[int, Row] = {}
    repeated = []
    for at, row in enumerate(plan.operations):
        path = f"operations[{at}]"
        operation = find_operation(path, row, shop.jobs, shop.operations.number, faults)
        machine = faults.reference(path, row, "machine_id", shop.machines.number, "machine")
        if operation is None or machine is None:
            continue
        if timed and not _has_time(row):
            faults.add(f"{path}.start", "is required, because other rows have times")
        if operation in rows:
            repeated.append(operation)
            continue
        length = duration(shop, operation, machine)
        start = row.start if row.HasField("start") else row.end - length
        end = row.end if row.HasField("end") else start + length
        rows[operation] = Row(operation, machine, row.position if row.HasField("position") else at, start, end)
    faults.raise_any()
    return Rows(rows, repeated, timed)


def adopt(shop: Shop, plan: api.Plan) -> tuple[api.Plan, list[str]]:
    faults, timed = _check_numbers(plan)
    faults.raise_any()
    kept: dict[int, api.PlannedOperation] = {}
    for row in plan.operations:
        operation = shop.operations.number.get((row.job_id, row.operation_id))
        machine = shop.machines.number.get(row.machine_id)
        if operation is not None and machine in shop.operations.durations[operation] and _has_time(row) == timed:
            kept.setdefault(operation, row)
    warnings = []
    if dropped := len(plan.operations) - len(kept):
        warnings.append(f"Rows of the initial plan that no longer fit the shop were left out: {dropped:,}.")
    if missing := len(shop.operations.ids) - len(kept):
        warnings.append(f"Operations that the initial plan lacks were added to it: {missing:,}.")
    return api.Plan(operations=kept.values()), warnings


def _has_time(row: api.PlannedOperation) -> bool:
    return row.HasField("start") or row.HasField("end")


def _check_numbers(plan: api.Plan) -> tuple[Faults, bool]:
    """The faults so far, and whether the plan has times."""
    faults = Faults()
    faults.size("operations", plan.operations, _MAX_PLAN_ROWS)
    faults.raise_any()
    for at, row in enumerate(plan.operations):
        if not (0 <= row.start <= _LATEST_TIME and 0 <= row.end <= _LATEST_TIME and row.position >= 0):
            for field in ("start", "end", "position"):
                faults.number(f"operations[{at}]", row, field, most=_LATEST_TIME)
    return faults, any(map(_has_time, plan.operations))

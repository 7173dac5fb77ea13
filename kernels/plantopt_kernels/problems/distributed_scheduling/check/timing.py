"""The model's timing rules, and the times of a plan that comes without them."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from plantopt_kernels.problems.distributed_scheduling.check.rows import Row, Rows, duration
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

# Hides the last bit of a sum such as 0.1 + 0.2.
_DECIMALS = 9


class Waits(NamedTuple):
    """What an operation's processing must wait for."""

    setup: float
    machine_free: float  # the end of the run before, or the machine's release
    batch_done: float  # the end of the job's previous operation, or the job's release
    lag: float
    travel: float
    attached_setup: float  # the set-up if it needs the batch, else 0

    @property
    def for_machine(self) -> float:
        return self.machine_free + self.setup

    @property
    def for_batch(self) -> float:
        return self.batch_done + self.lag + self.travel + self.attached_setup


@dataclass(frozen=True)
class Timetable:
    """All by operation, for the operations that the plan has and that could be timed."""

    rows: dict[int, Row]
    runs: list[list[Row]]  # on each machine, in order
    on_machine_before: dict[int, Row]
    in_job_before: dict[int, Row]
    waits: dict[int, Waits]
    # Operations that wait for each other in a circle. They, and all that waits for them, have no times.
    deadlock: list[int]


def timetable(shop: Shop, plan: Rows) -> Timetable:
    rows = plan.by_operation
    runs: list[list[Row]] = [[] for _ in shop.machines.ids]
    order = (lambda row: (row.start, row.end, row.position)) if plan.timed else (lambda row: row.position)
    for row in sorted(rows.values(), key=order):
        runs[row.machine].append(row)
    on_machine_before = {row.operation: before for run in runs for before, row in pairwise(run)}
    job = shop.operations.job.tolist()
    in_job_before = {later: rows[earlier] for earlier, later in pairwise(sorted(rows)) if job[earlier] == job[later]}

    waits = {}
    for operation in rows if plan.timed else _workable_order(rows, on_machine_before, in_job_before):
        row = rows[operation]
        waits[operation] = wait = _waits(shop, row, on_machine_before.get(operation), in_job_before.get(operation))
        if not plan.timed:
            pin = shop.pins.get(operation)
            row.start = round(max(wait.for_machine, wait.for_batch, (pin and pin.start) or 0), _DECIMALS)
            row.end = round(row.start + duration(shop, operation, row.machine), _DECIMALS)
    stuck = rows.keys() - waits.keys()
    return Timetable(
        {operation: rows[operation] for operation in waits},
        [[row for row in run if row.operation in waits] for run in runs],
        on_machine_before,
        in_job_before,
        waits,
        _circle(stuck, on_machine_before, in_job_before) if stuck else [],
    )


def _waits(shop: Shop, row: Row, on_machine: Row | None, in_job: Row | None) -> Waits:
    operations = shop.operations
    setup = shop.setups.time(row.machine, on_machine.operation if on_machine else -1, row.operation)
    machine_free = on_machine.end if on_machine else shop.machines.release.item(row.machine)
    attached_setup = setup if operations.attached[row.operation] else 0
    if in_job is None:
        return Waits(setup, machine_free, shop.jobs.release.item(operations.job[row.operation]), 0, 0, attached_setup)
    travel = shop.machines.travel.item(in_job.machine, row.machine)
    return Waits(setup, machine_free, in_job.end, operations.lag.item(row.operation), travel, attached_setup)


def _workable_order(rows: dict[int, Row], *befores: dict[int, Row]) -> list[int]:
    """Each operation after the ones that it waits for."""
    awaited = dict.fromkeys(rows, 0)
    followers: dict[int, list[int]] = {operation: [] for operation in rows}
    for before in befores:
        for operation, row in before.items():
            awaited[operation] += 1
            followers[row.operation].append(operation)
    ready = deque(operation for operation, count in awaited.items() if not count)
    order = []
    while ready:
        order.append(ready.popleft())
        for follower in followers[order[-1]]:
            awaited[follower] -= 1
            if not awaited[follower]:
                ready.append(follower)
    return order


def _circle(stuck: set[int], *befores: dict[int, Row]) -> list[int]:
    walked: dict[int, int] = {}
    operation = min(stuck)
    while operation not in walked:
        walked[operation] = len(walked)
        operation = next(o for before in befores if operation in before and (o := before[operation].operation) in stuck)
    return list(walked)[walked[operation] :]

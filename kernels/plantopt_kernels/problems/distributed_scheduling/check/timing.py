"""The model's timing rules, and the times of a plan that comes without them."""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.distributed_scheduling.check.rows import Rows
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import ResourceProfile
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


class Waits(NamedTuple):
    """What an operation's processing must wait for."""

    setup: float
    attached_setup: float  # the set-up if it needs the batch, else 0
    machine_free: float  # the end of the run before, or when the machine becomes free
    batch_done: float  # the end of the job's previous operation, or the job's release
    lag: float = 0
    travel: float = 0
    source: int = -1  # the machine that the batch comes from
    # Of the other jobs that it waits for, the last to be there, and when that is.
    part: int = -1
    part_there: float = 0

    @property
    def for_machine(self) -> float:
        return self.machine_free + self.setup

    @property
    def arrival(self) -> float:
        return max(self.batch_done + self.lag + self.travel, self.part_there)

    @property
    def for_batch(self) -> float:
        return self.arrival + self.attached_setup


@dataclass(frozen=True)
class Timetable:
    """All by operation, for the operations that the plan has and that could be timed."""

    rows: dict[int, Row]
    runs: list[list[Row]]  # on each machine, in order
    on_machine_before: dict[int, Row]
    in_job_before: dict[int, Row]
    waits: dict[int, Waits]
    resources: ResourceProfile
    # Operations that wait for each other in a circle. They, and all that waits for them, have no times.
    deadlock: list[int]


def timetable(shop: Shop, plan: Rows) -> Timetable:
    rows, resources = plan.by_operation, ResourceProfile(shop.constraints)
    runs: list[list[Row]] = [[] for _ in shop.machines.ids]
    order = (lambda row: (row.start, row.end, row.position)) if plan.timed else (lambda row: row.position)
    for row in sorted(rows.values(), key=order):
        runs[row.machine].append(row)
    in_house = (run for machine, run in enumerate(runs) if machine != shop.machines.outside)
    on_machine_before = {row.operation: before for run in in_house for before, row in pairwise(run)}
    job = shop.operations.job.tolist()
    in_job_before = {later: rows[earlier] for earlier, later in pairwise(sorted(rows)) if job[earlier] == job[later]}
    awaited = {} if plan.timed else _awaited(shop, rows, on_machine_before, in_job_before)

    waits = {}
    for operation in rows if plan.timed else _topological_order(rows, awaited):
        row = rows[operation]
        waits[operation] = wait = _waits(
            shop, rows, row, on_machine_before.get(operation), in_job_before.get(operation)
        )
        if math.isnan(row.start):
            pin, work = shop.pins.get(operation), shop.duration(operation, row.machine)
            setup_from = max(wait.machine_free, wait.arrival if wait.attached_setup else 0)
            resources.time(row, wait.setup, work, setup_from, max(wait.arrival, (pin and pin.start) or 0))
        else:
            calendar = shop.constraints.mode(operation, row.machine).setup_calendar
            if math.isnan(row.setup_start) or not wait.setup:
                row.setup_start = calendar.start_of(row.start, wait.setup)
            row.setup_end = calendar.end_of(row.setup_start, wait.setup)
        resources.enter(row)
    stuck = rows.keys() - waits.keys()
    return Timetable(
        {operation: rows[operation] for operation in waits},
        [[row for row in run if row.operation in waits] for run in runs],
        on_machine_before,
        in_job_before,
        waits,
        resources,
        _circle(stuck, awaited) if stuck else [],
    )


def _waits(shop: Shop, rows: dict[int, Row], row: Row, on_machine: Row | None, in_job: Row | None) -> Waits:
    operations, constraints = shop.operations, shop.constraints
    setup = shop.setup_time(row.machine, on_machine.operation if on_machine else -1, row.operation)
    machine_free = on_machine.end if on_machine else shop.machine_free(row.machine)
    own = (setup, setup if operations.attached[row.operation] else 0, machine_free)
    job = operations.job.item(row.operation)
    if before := (in_job.end, in_job.machine) if in_job else constraints.batches.get(job):
        done, source = before
        travel = shop.machines.travel.item(source, row.machine)
        wait = Waits(*own, done, operations.lag.item(row.operation), travel, source)
    else:
        wait = Waits(*own, shop.jobs.release.item(job))
    for job, lag in constraints.predecessors.get(row.operation, ()):
        last = rows.get(operations.last_of(job))
        complete = last.end if last else constraints.batches[job].time if job in constraints.batches else 0
        if complete + lag > wait.part_there:
            wait = wait._replace(part=job, part_there=complete + lag)
    return wait


def _awaited(shop: Shop, rows: dict[int, Row], *befores: dict[int, Row]) -> dict[int, list[int]]:
    awaited = {
        operation: [before[operation].operation for before in befores if operation in before] for operation in rows
    }
    for operation in shop.constraints.predecessors.keys() & rows.keys():
        lasts = (shop.operations.last_of(predecessor.job) for predecessor in shop.constraints.predecessors[operation])
        awaited[operation] += [last for last in lasts if last in rows]
    return awaited


def _topological_order(rows: dict[int, Row], awaited: dict[int, list[int]]) -> list[int]:
    """A topological order, with ties broken by position. The order decides who gets a pool first."""
    counts = {operation: len(others) for operation, others in awaited.items()}
    followers = grouped((other, operation) for operation, others in awaited.items() for other in others)
    ready = sorted((rows[operation].position, operation) for operation, count in counts.items() if not count)
    order = []
    while ready:
        order.append(heapq.heappop(ready)[1])
        for follower in followers[order[-1]]:
            counts[follower] -= 1
            if not counts[follower]:
                heapq.heappush(ready, (rows[follower].position, follower))
    return order


def _circle(stuck: set[int], awaited: dict[int, list[int]]) -> list[int]:
    walked: dict[int, int] = {}
    operation = min(stuck)
    while operation not in walked:
        walked[operation] = len(walked)
        operation = next(other for other in awaited[operation] if other in stuck)
    return list(walked)[walked[operation] :]

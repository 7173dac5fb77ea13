"""Explains each job's completion time, by splitting its time from now on into work and waits."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.hours import ALWAYS, SLACK, Calendar
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import first_start
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

_MOST_BLOCKERS, _MOST_SHORTAGES = 8, 64
_WORK = -1
_SUMS: dict[int, str] = {
    _WORK: "work_time",
    api.CAUSE_MACHINE: "machine_wait",
    api.CAUSE_POOL: "pool_wait",
    api.CAUSE_CALENDAR: "calendar_wait",
    api.CAUSE_JOB_RELEASE: "release_wait",
    api.CAUSE_MACHINE_RELEASE: "release_wait",
    api.CAUSE_PREDECESSOR: "predecessor_wait",
    api.CAUSE_PIN: "other_wait",
    api.CAUSE_UNSPECIFIED: "other_wait",
}


class _Holds:
    """Finds the jobs that hold one pool at some time."""

    def __init__(self, holds: list[tuple[float, float, str]]) -> None:
        self._starts, ends, self._job_ids = zip(*sorted(holds), strict=True)
        self._ends, self._latest_ends = np.array(ends), list(accumulate(ends, max))

    def between(self, start: float, end: float) -> list[str]:
        """The first few. A job may hold a pool for both its set-up and its run."""
        first, last = bisect_right(self._latest_ends, start), bisect_left(self._starts, end)
        holding = (self._ends[first:last] > start).nonzero()[0][: 2 * _MOST_BLOCKERS]
        return [self._job_ids[first + at] for at in holding.tolist()]


@dataclass(slots=True)
class _Wait:
    time: float = 0
    # Sets that keep their order.
    resources: dict[str, None] = field(default_factory=dict)
    blockers: dict[str, None] = field(default_factory=dict)


class Waiting:
    """A clock walks through each job and counts every stretch of time once, so the parts add up to the whole."""

    def __init__(self, shop: Shop, table: Timetable, report: api.Report) -> None:
        self._shop, self._table, self._report = shop, table, report
        self._job_id = [shop.jobs.ids[job] for job in shop.operations.job.tolist()]
        self._runs = [list(run) for run in table.runs]
        for row in shop.constraints.running.values():
            self._runs[row.machine].insert(0, row)
        self._ends = [[row.end for row in run] for run in self._runs]
        holds: dict[int, list[tuple[float, float, str]]] = defaultdict(list)
        for row in (*shop.constraints.running.values(), *table.rows.values()) if shop.constraints.pools else ():
            for hold in table.resources.holds(row):
                holds[hold.pool].append((hold.start, hold.end, self._job_id[row.operation]))
        self._holds = {pool: _Holds(each) for pool, each in holds.items()}
        self._clock = 0.0
        self._sums: dict[str, float] = {}
        # Of the operation in hand, by cause.
        self._waits: dict[int, _Wait] = defaultdict(_Wait)

    def explain(self, job: int, outcome: api.JobReport) -> None:
        shop, table = self._shop, self._table
        self._clock, self._sums = shop.constraints.now, dict.fromkeys(_SUMS.values(), 0.0)
        for operation in cancellable(range(*shop.operations.first_of_job[job : job + 2].tolist())):
            if row := shop.constraints.running.get(operation):
                self._pass(row.end, _WORK, shop.constraints.mode(operation, row.machine).run_calendar)
            elif row := table.rows.get(operation):
                self._follow(row)
            for cause, wait in self._waits.items():
                self._report.waits.add(
                    job_id=self._job_id[operation],
                    operation_id=shop.operations.ids[operation],
                    cause=api.Cause.ValueType(cause),
                    wait_time=round(wait.time, 9),
                    resource_ids=list(wait.resources),
                    blocking_job_ids=list(wait.blockers)[:_MOST_BLOCKERS],
                )
            self._waits.clear()
        self._pass(outcome.completion_time, _WORK)
        for name, time in self._sums.items():
            setattr(outcome, name, round(time, 9))
        outcome.earliest_completion_time = round(shop.earliest_completions[job], 9)

    def _follow(self, row: Row) -> None:
        shop, wait = self._shop, self._table.waits[row.operation]
        mode, machine_id = shop.constraints.mode(row.operation, row.machine), [shop.machines.ids[row.machine]]
        self._pass(
            min(wait.batch_done + wait.lag + wait.travel, row.start),
            _WORK if wait.source >= 0 else api.CAUSE_JOB_RELEASE,
        )
        if wait.part >= 0:
            self._pass(min(wait.part_there, row.start), api.CAUSE_PREDECESSOR, blockers=[shop.jobs.ids[wait.part]])
        if (free := min(wait.machine_free, row.start)) > self._clock:
            first = bisect_right(self._ends[row.machine], self._clock)
            ahead = self._runs[row.machine][first : first + _MOST_BLOCKERS]
            blockers = [self._job_id[other.operation] for other in ahead if other.end <= free and other is not row]
            cause = api.CAUSE_MACHINE if blockers else api.CAUSE_MACHINE_RELEASE
            self._queue(free, row.start, cause, shop.constraints.calendar(row.machine), machine_id, blockers)
        if wait.setup:
            needs = [(need.pool, need.setup_units) for need in mode.needs]
            self._gap(row, min(row.setup_start, row.start), mode.setup_calendar, needs, is_setup=True)
            self._pass(min(row.setup_end, row.start), _WORK, mode.setup_calendar)
        self._gap(row, row.start, mode.start_calendar, [(need.pool, need.run_units) for need in mode.needs])
        self._pass(row.end, _WORK, mode.run_calendar)

    def _gap(
        self, row: Row, until: float, calendar: Calendar, needs: list[tuple[int, float]], *, is_setup: bool = False
    ) -> None:
        """Finds the cause of a wait in which both the batch and the machine are ready."""
        shop, since = self._shop, self._clock
        if until <= since:
            return
        for pool, units in needs:
            steps = self._table.resources.loads[pool].short_steps(since, until, units) if units else []
            # The wait lasts until the last shortage ends. Only the first ones are searched for blockers.
            for step in steps[:_MOST_SHORTAGES]:
                if self._has_enough_blockers:
                    break
                self._wait_for_pool(pool, step, since, until, calendar)
            if len(steps):
                self._wait_for_pool(pool, steps[-1], since, until, calendar)
        mode, pin = shop.constraints.mode(row.operation, row.machine), shop.pins.get(row.operation)
        if mode.uninterrupted:
            # A set-up that is done just in time waits with its run.
            ready = calendar.end_of(self._clock, self._table.waits[row.operation].setup * is_setup)
            work = shop.duration(row.operation, row.machine)
            if (fits := first_start(mode, ready, work)) > mode.start_calendar.next_open(ready):
                self._pass(min(fits, until), api.CAUSE_CALENDAR, resources=mode.run_calendar.ids)
        if row.operation in shop.constraints.frozen or (pin and pin.start is not None):
            self._queue(until, until, api.CAUSE_PIN, calendar)
        elif is_setup and not mode.has_setup_needs:
            self._gap_of_run(row, until, calendar)
        self._queue(until, until, api.CAUSE_UNSPECIFIED, calendar)

    def _gap_of_run(self, row: Row, until: float, calendar: Calendar) -> None:
        """A set-up that is done just in time starts late because its run does."""
        constraints = self._shop.constraints
        mode = constraints.mode(row.operation, row.machine)
        for pool, _, units in mode.needs:
            if len(self._table.resources.loads[pool].short_steps(until, row.start, units)):
                blockers = self._holders(pool, until, row.start)
                self._queue(until, until, api.CAUSE_POOL, calendar, [constraints.pools[pool].id], blockers)
        if mode.start_calendar.open_time(until, row.start) < calendar.open_time(until, row.start) - SLACK:
            self._pass(until, api.CAUSE_CALENDAR, resources=mode.start_calendar.ids)

    def _wait_for_pool(self, pool: int, step: int, since: float, until: float, calendar: Calendar) -> None:
        start, end = self._table.resources.loads[pool].times[step : step + 2]
        blockers, pool_id = self._holders(pool, max(start, since), end), self._shop.constraints.pools[pool].id
        self._queue(min(end, until), until, api.CAUSE_POOL, calendar, [pool_id], blockers)

    @property
    def _has_enough_blockers(self) -> bool:
        return api.CAUSE_POOL in self._waits and len(self._waits[api.CAUSE_POOL].blockers) >= _MOST_BLOCKERS

    def _holders(self, pool: int, start: float, end: float) -> list[str]:
        return [] if pool not in self._holds or self._has_enough_blockers else self._holds[pool].between(start, end)

    def _queue(
        self,
        until: float,
        latest: float,
        cause: int,
        calendar: Calendar,
        resources: Sequence[str] = (),
        blockers: Iterable[str] = (),
    ) -> None:
        """Counts closed time before the first chance to start as the calendar's, and all later time as the cause's.

        That includes the nights in the queue and the one right after it, up to `latest`: the queue causes them too.
        """
        opens = calendar.next_open(self._clock)
        self._pass(min(opens, until), api.CAUSE_CALENDAR, resources=calendar.ids)
        if opens < until:
            self._pass(min(calendar.next_open(until), latest), cause, ALWAYS, resources, blockers)

    def _pass(
        self,
        until: float,
        cause: int,
        calendar: Calendar = ALWAYS,
        resources: Sequence[str] = (),
        blockers: Iterable[str] = (),
    ) -> None:
        """Advances the clock. Closed time counts as the calendar's, and open time as the cause's."""
        if until > self._clock:
            open_time = calendar.open_time(self._clock, until)
            self._book(cause, open_time, resources, blockers)
            if closed_time := until - self._clock - open_time:
                self._book(api.CAUSE_CALENDAR, closed_time, calendar.ids, ())
            self._clock = until

    def _book(self, cause: int, time: float, resources: Sequence[str], blockers: Iterable[str]) -> None:
        self._sums[_SUMS[cause]] += time
        if time > SLACK and cause != _WORK:
            wait = self._waits[cause]
            wait.time += time
            for name in resources:
                wait.resources[name] = None
            for name in blockers:
                wait.blockers[name] = None

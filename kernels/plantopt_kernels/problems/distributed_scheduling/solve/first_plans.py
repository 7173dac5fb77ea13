"""Schedules that need no compile: dispatch rules, and the caller's own plan made whole."""

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.check.rows import read_rows
from plantopt_kernels.problems.distributed_scheduling.check.timing import timetable
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import handling_to_go
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, Shop
from plantopt_kernels.problems.distributed_scheduling.solve.dispatch import Dispatcher, rules
from plantopt_kernels.problems.distributed_scheduling.solve.findings import Findings
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.runtime.run import Run

# Mean durations of waiting that a mean trip is worth: from a mild preference for near machines to the cheapest routes.
_THRIFTS = (1e9, 0.5, 2, 8)


def dispatch(shop: Shop, start: api.Plan | None, run: Run) -> None:
    with Findings(shop, run) as findings:
        first_plan(findings, start)
        other_rules(findings)


def first_plan(findings: Findings, start: api.Plan | None) -> Schedule:
    ticks = findings.ticks
    schedule = findings.add_schedule(Dispatcher(ticks, rules(ticks)["first come"]).schedule())
    if start is not None and start.operations:
        schedule = _completed(findings, start, schedule)
        findings.offer(now=True)
    return schedule


def other_rules(findings: Findings) -> list[Schedule]:
    ticks, aim = findings.ticks, findings.aim
    named = list(rules(ticks).values())
    passes = [(rule, 0.0) for rule in named[1:]]
    cost_to_go = None
    if (trip := ticks.haul_cost.mean() * ticks.distance.mean()) and (
        findings.shop.goal.is_front or aim.involves(HANDLING)
    ):
        cost_to_go = handling_to_go(ticks)
        thrifts = [thrift * max(ticks.duration.mean(), 1) / trip for thrift in _THRIFTS]
        if aim.weights[MAKESPAN] and aim.weights[HANDLING]:
            thrifts.append(aim.weights[HANDLING] / aim.weights[MAKESPAN])
        passes = [(named[1], thrift) for thrift in thrifts] + passes
    schedules = []
    for rule, thrift in passes:
        if not findings.run.stopped:
            schedules.append(findings.add_schedule(Dispatcher(ticks, rule, thrift, cost_to_go).schedule()))
    return schedules


def _completed(findings: Findings, start: api.Plan, fallback: Schedule) -> Schedule:
    """The plan's machines and order. What it lacks is as in the fallback, after the work that is planned."""
    shop, ticks = findings.shop, findings.ticks
    rows = read_rows(shop, start)
    timed = timetable(shop, rows).rows
    option = fallback.option.copy()
    for operation, row in rows.by_operation.items():
        option[operation] = next(
            (o for o in ticks.options(operation) if ticks.machine[o] == row.machine), option[operation]
        )

    place = len(timed) + np.argsort(fallback.order)
    by_start = sorted(timed.values(), key=lambda row: (row.start, row.end, row.position))
    place[[row.operation for row in by_start]] = np.arange(len(timed))
    # Nothing may stand later in the list than its job's next operation.
    for operation in np.flatnonzero(ticks.following >= 0)[::-1]:
        place[operation] = min(place[operation], place[operation + 1])
    return findings.add(np.argsort(place, kind="stable"), option)

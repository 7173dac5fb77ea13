"""Schedules that need no compile: dispatch rules, and the caller's own plan made whole."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.check.rows import read_rows
from plantopt_kernels.problems.distributed_scheduling.check.timing import timetable
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.context import Planner
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import remainder_of
from plantopt_kernels.problems.distributed_scheduling.constrained.rules import LOOK_AHEADS, apparent_cost, urgency_of
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import handling_to_go
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, TARDINESS, Shop
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.solve.dispatch import Dispatcher, DispatchSettings, Rule, rules
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.runtime.run import Run

# Mean durations of waiting that a mean trip is worth: from a mild preference for near machines to the cheapest routes.
_THRIFTS = (1e9, 0.5, 2, 8)
# Ticks of waiting that a tick of processing is worth: in a full shop, the fastest machine is worth a long queue.
_WORK_WEIGHTS = (20.0, 3.0, 0.0)
_LOOK_AHEADS = (63, 7, 1)


def dispatch(shop: Shop, start: api.Plan | None, run: Run) -> None:
    with Context(shop, run) as context:
        first_plan(context, start)
        other_rules(context)


def first_plan(context: Context, start: api.Plan | None) -> Schedule:
    ticks = context.ticks
    schedule = context.add(Dispatcher(ticks, rules(ticks)["first come"]).schedule())
    if start is not None and start.operations:
        schedule = _completed(context, start, schedule)
        context.offer(now=True)
    return schedule


def other_rules(context: Context, share_of_run: float = 1) -> list[Schedule]:
    """Every setting with the likeliest rule, then the other rules with the setting that did best."""
    ticks, run = context.ticks, context.run
    named = rules(ticks)
    by_due = context.objective.weights[TARDINESS] and "earliest due" in named
    likeliest = named.pop("earliest due" if by_due else "most work left")
    passes: list[tuple[Schedule, DispatchSettings]] = []

    def try_out(rule: Rule, settings: DispatchSettings) -> None:
        if not run.stopped and run.progress <= share_of_run:
            passes.append((context.add(Dispatcher(ticks, rule, settings).schedule()), settings))

    for settings in _settings(context):
        try_out(likeliest, settings)
    for rule in named.values() if passes else ():
        try_out(rule, min(passes, key=lambda done: context.objective.rank(done[0]))[1])
    return [*(schedule for schedule, _ in passes), *(_by_apparent_cost(context, share_of_run) if by_due else ())]


def _by_apparent_cost(context: Context, share_of_run: float) -> Iterator[Schedule]:
    """Its priorities change with time, which only the constrained engine's dispatcher follows."""
    planner = Planner(model_of(remainder_of(context.shop)))
    urgency = urgency_of(planner.model)
    for look_ahead in LOOK_AHEADS:
        if not context.run.stopped and context.run.progress <= share_of_run:
            schedule = planner.dispatched(apparent_cost(planner.model, urgency, *look_ahead))
            yield context.add_list(schedule.order, schedule.option)


def _settings(context: Context) -> Iterator[DispatchSettings]:
    ticks, objective = context.ticks, context.objective
    trip = ticks.haul_cost.mean() * ticks.distance.mean()
    if trip and context.is_routed:
        cost_to_go = handling_to_go(ticks)
        thrifts = [thrift * max(ticks.duration.mean(), 1) / trip for thrift in _THRIFTS]
        if objective.weights[MAKESPAN] and objective.weights[HANDLING]:
            thrifts.append(objective.weights[HANDLING] / objective.weights[MAKESPAN])
        yield from (DispatchSettings(cost_to_go * float(thrift), thrift) for thrift in thrifts)
    for look_ahead in _LOOK_AHEADS if ticks.setup.any() else (1,):
        yield from (DispatchSettings(weight * ticks.duration.astype(float), 0, look_ahead) for weight in _WORK_WEIGHTS)


def _completed(context: Context, start: api.Plan, fallback: Schedule) -> Schedule:
    """The plan's machines and order. What it lacks is as in the fallback, after the work that is planned."""
    shop, ticks = context.shop, context.ticks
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
    return context.add_list(np.argsort(place, kind="stable"), option)

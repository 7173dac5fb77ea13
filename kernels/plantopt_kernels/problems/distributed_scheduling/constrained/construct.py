"""Schedules and bounds that need no compile: the current plan repaired, the caller's own, and dispatch rules."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.check.rows import read_rows
from plantopt_kernels.problems.distributed_scheduling.check.timing import timetable
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import NEVER
from plantopt_kernels.problems.distributed_scheduling.constrained.context import ConstrainedContext
from plantopt_kernels.problems.distributed_scheduling.constrained.local import dispatched
from plantopt_kernels.problems.distributed_scheduling.constrained.rules import usual_rules
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import handling_to_go
from plantopt_kernels.problems.distributed_scheduling.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver


def first_plan(context: ConstrainedContext, start: api.Plan | None) -> None:
    whole = context.model.remainder.whole
    if current := whole.constraints.current_operations:
        _repair(context, ((operation, each.machine, each.start, each.place) for operation, each in current.items()))
    else:
        context.add(dispatched(context, next(iter(usual_rules(context.model, context.urgency).values()))))
    if start is not None and start.operations:
        rows = timetable(whole, read_rows(whole, start)).rows.values()
        _repair(context, ((row.operation, row.machine, row.start, row.position) for row in rows))
        context.offer(now=True)


def other_rules(context: ConstrainedContext, share_of_run: float) -> None:
    rules = list(usual_rules(context.model, context.urgency).values())
    for rule in rules if context.model.remainder.whole.constraints.current_operations else rules[1:]:
        if not context.run.stopped and context.run.progress <= share_of_run:
            context.add(dispatched(context, rule))


def _repair(context: ConstrainedContext, rows: Iterable[tuple[int, int, float, float]]) -> None:
    """From rows of (operation, machine, start, position): their machines, and their order as far as it still serves."""
    model, planner, urgency = context.model, context.planner, context.urgency
    number = {operation: at for at, operation in enumerate(model.remainder.operations)}
    start, place, option = np.full(len(number), np.nan), np.zeros(len(number)), np.full(len(number), -1)
    for operation, machine, time, position in rows:
        if (at := number.get(operation)) is not None:
            start[at], place[at] = time / model.unit.size, position
            option[at] = next((each for each in model.ticks.options(at) if planner.lists.machine[each] == machine), -1)
    if (option >= 0).all():
        context.add_list(planner.order_by(np.argsort(np.lexsort((place, start)))), option)
    # New work goes in when its due time calls for it; or, if that upsets too much, after all the rest.
    called_for = np.minimum(urgency.due - 2 * urgency.remaining, np.nanmax(start, initial=0))
    for new_start in (called_for, NEVER)[: 1 + bool(np.isnan(start).any())]:
        context.add(planner.followed(np.where(np.isnan(start), new_start, start), option))


def bound(context: ConstrainedContext, driver: ObjectiveDriver) -> bool:
    """Gives the driver each job's best in an empty shop; False if that shows that no schedule is feasible."""
    remainder, ticks, size = context.model.remainder, context.ticks, context.unit.size
    whole, least = remainder.whole, remainder.settled.copy()
    jobs = whole.unfinished_jobs
    earliest = np.array([whole.earliest_completions[job] for job in jobs])
    least[MAKESPAN] = max(least[MAKESPAN], earliest.max())
    least[HANDLING] += np.minimum.reduceat(handling_to_go(ticks), ticks.first_option[:-1])[ticks.previous < 0].sum()
    is_open = np.isin(jobs, whole.operations.job[remainder.operations])
    least[TARDINESS] += (whole.jobs.weight[jobs] * np.maximum(earliest - whole.jobs.due[jobs], 0))[is_open].sum()
    conflicts = evident_conflicts(replace(remainder.shop, goal=whole.goal), least)
    context.run.pool.add_conflicts(conflicts)
    driver.raise_bounds((least / (size, 1, size, 1))[: len(context.objective.weights)])
    return not conflicts

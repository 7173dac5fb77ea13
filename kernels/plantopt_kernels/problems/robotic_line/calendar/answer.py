"""The RPC. Every figure of the answer comes from following each tip through the calendar."""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import add_notices, critical, note, warning
from plantopt_kernels.assessment import TIME_UNIT_NAMES, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.robotic_line.calendar.plan import Calendar, best_calendar, unshared
from plantopt_kernels.problems.robotic_line.calendar.read import CalendarProblem, read
from plantopt_kernels.runtime.run import Run

MAX_STOPS = 10_000
# The solvers' work for each step of a step limit.
_WORK_PER_STEP = 0.005
# Kept back from the search, to write each tool's state at each break.
_REPLY_SECONDS_PER_LIFE = 8e-6


def tool_calendar(request: api.ToolCalendarRequest, run: Run) -> api.ToolCalendarResponse:
    began, problem, response = time.monotonic(), read(request), api.ToolCalendarResponse()
    tips, summary, by_rule = problem.tips, response.summary, request.method == api.CALENDAR_METHOD_LATEST
    summary.method, summary.seed, summary.device = "latest" if by_rule else "exact", run.seed, "cpu"
    if request.options.validate_only:
        summary.stop_reason = common.STOP_REASON_VALIDATED
        return response
    if by_rule:
        every = np.arange(len(problem.breaks))
        changes = [tips.latest(tool, every, only_if_it_helps=False) for tool in range(len(tips.life))]
        calendar = unshared(tips)._replace(changes=changes)
    else:
        reply_share = _REPLY_SECONDS_PER_LIFE * len(tips.life) * len(problem.breaks) / max(run.seconds_left, 1e-9)
        run = run.part(run.pool, lambda _: None, max(1 - reply_share, 0))
        calendar = best_calendar(run, tips, request.options.step_limit * _WORK_PER_STEP or math.inf, run.seed)
    _add_breaks(problem, calendar, response)
    for tool, breaks in enumerate(cancellable(calendar.changes)):
        _follow(problem, tool, set(breaks), response)
    response.stops.sort(key=lambda stop: stop.time)
    response.cost = sum(tool.cost for tool in response.tools)
    response.yearly_cost = response.cost * problem.horizons_per_year
    _write_status(problem, calendar, response)
    if summary.status in (common.STATUS_OPTIMAL, common.STATUS_INFEASIBLE):
        summary.stop_reason = common.STOP_REASON_PROVEN
    elif by_rule:
        summary.stop_reason = common.STOP_REASON_COMPLETED
    else:
        summary.stop_reason = run.stop_reason or (
            common.STOP_REASON_STEP_LIMIT if run.repeatable else common.STOP_REASON_COMPLETED
        )
    summary.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - began)))
    return response


def _add_breaks(problem: CalendarProblem, calendar: Calendar, response: api.ToolCalendarResponse) -> None:
    for start, end, row in problem.breaks:
        given = problem.instance.breaks[row]
        response.breaks.add(shift=given.shift, break_id=given.id, start=start / problem.unit, end=end / problem.unit)
    for tool, breaks in zip(problem.instance.tools, calendar.changes, strict=True):
        for number in breaks:
            response.breaks[number].tool_ids.append(tool.id)
    for each in response.breaks:
        each.change_count = len(each.tool_ids)
        if problem.crew and each.change_count:
            each.work_seconds = problem.crew.prepare_seconds + problem.crew.tip_seconds * each.change_count


def _follow(problem: CalendarProblem, tool: int, changed: set[int], response: api.ToolCalendarResponse) -> None:
    tips, tool_id, unit = problem.tips, problem.instance.tools[tool].id, problem.unit
    life, left, resumed = int(tips.life[tool]), int(tips.left[tool]), problem.now
    earliness = lateness = stop_count = 0
    for number, run in enumerate(np.diff(tips.ends, prepend=0).tolist()):
        usable = max(left, 0)
        if tips.stop_cost is None or run <= usable:
            lateness += max(run - usable, 0)
            left -= run
        else:
            stops = range(usable, run, life)
            for at in islice(stops, MAX_STOPS - len(response.stops)):
                response.stops.add(tool_id=tool_id, time=(resumed + at) / unit)
            stop_count += len(stops)
            left = stops[-1] + life - run
        if number < len(problem.breaks):
            start, resumed, row = problem.breaks[number]
            response.lives.add(
                tool_id=tool_id,
                break_id=problem.instance.breaks[row].id,
                start=start / unit,
                remaining_life=left / unit,
                change=number in changed,
            )
            if number in changed:
                earliness, left = earliness + max(left, 0), life
    response.tools.add(
        tool_id=tool_id,
        change_count=len(changed),
        stop_count=min(stop_count, 2**31 - 1),
        earliness=earliness / unit,
        lateness=lateness / unit,
        cost=tips.cost[tool] * (len(changed) + stop_count) + (tips.stop_cost or 0) * stop_count,
    )


def _write_status(problem: CalendarProblem, calendar: Calendar, response: api.ToolCalendarResponse) -> None:
    tips, summary = problem.tips, response.summary
    fault, worn = tips.score(calendar.changes)[0], list(_worn_out(problem, response))
    if sum(tool.stop_count for tool in response.tools) > MAX_STOPS:
        add_notices(summary, [warning("stops_cut", f"Only {MAX_STOPS:,} of the stops are listed.")])
    if overworked := np.flatnonzero(tips.counts(calendar.changes) > tips.room).tolist():
        text = f"In {len(overworked):,} of the breaks the crew has no time for all these changes."
        add_notices(summary, [critical("crew_overworked", text, (response.breaks[at].break_id for at in overworked))])
    if tips.stop_cost is None and calendar.least_fault:
        summary.status = common.STATUS_INFEASIBLE
        summary.conflicts.extend(worn)
        if calendar.least_fault > unshared(tips).least_fault:
            summary.conflicts.append(violation("crew", [], 0, "The crew has no time to change every tip when it must."))
        if fault > calendar.least_fault:
            add_notices(summary, [note("not_proven", "Another calendar may spend less time on worn-out tips.")])
    elif worn or overworked:
        summary.status = common.STATUS_NOT_FOUND
    elif fault > calendar.least_fault:
        summary.status = common.STATUS_FEASIBLE
        add_notices(summary, [note("not_proven", "Another calendar may stop the line less often.")])
    else:
        proven = response.cost <= calendar.least_cost * (1 + 1e-9)
        summary.status = common.STATUS_OPTIMAL if proven else common.STATUS_FEASIBLE
        summary.bound = response.cost if proven else calendar.least_cost
        summary.gap = 0 if proven else 1 - calendar.least_cost / response.cost


def _worn_out(problem: CalendarProblem, response: api.ToolCalendarResponse) -> Iterator[common.Violation]:
    unit = TIME_UNIT_NAMES[problem.instance.time_unit]
    for tool in response.tools:
        if tool.lateness:
            message = f"Tip {tool.tool_id} welds for {tool.lateness:,.4g} {unit} beyond its life."
            yield violation("tip_life", [tool.tool_id], tool.lateness, message)

"""The thesis's nonlinear model and its linearisation, each from nothing or from Algorithm 1's best plan."""

from itertools import count, islice

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.design import Design, periods_of, tightened
from plantopt_kernels.problems.robotic_line.exact import thesis
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.paper.sweep import check_size, drive, sweep
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.problems.robotic_line.solve.proof import explain_infeasibility, scip_step
from plantopt_kernels.runtime.run import Run, SearchTask

MAX_PRODUCTS = 50_000
_FIRST_NODES, _GROWTH, _ALL_NODES = 20, 8, 10**9


def mip(line: Line, _start: api.Plan | None, run: Run, *, linear: bool, warm: bool) -> None:
    check_size(line, MAX_PRODUCTS, with_breaks=True)
    drive(line, run, lambda context: _steps(context, linear, warm))


def _steps(context: Context, linear: bool, warm: bool) -> SearchTask:
    # A cold model may find nothing in time, so the reply can fall back on one greedy pass. SCIP does not see that.
    for _ in islice(sweep(context), None if warm else 1):
        if context.run.stopped:
            return
    yield from _branch_and_bound(context, linear, warm)
    # On the nonconvex model SCIP now and then cuts off the optimum, so only the linear one may give a bound.
    if not linear:
        yield from _branch_and_bound(context, linear=True, warm=True)


def _branch_and_bound(context: Context, linear: bool, warm: bool) -> SearchTask:
    line, run, step = context.line, context.run, scip_step(context.run, thesis.search)
    start = _with_calendar(line, context.best.design) if warm and context.counts.profit > -np.inf else None

    def keep(design: Design) -> None:
        context.add_design(tightened(line, design))

    def settle(verdict: scip.Verdict) -> None:
        if linear:
            context.counts.limit_profit(slice(None), verdict.bound)
        if context.counts.are_all_ruled_out:
            explain_infeasibility(context)

    # A step limit cannot end a call of SCIP, so such a run makes ever longer calls.
    for attempt in count():
        nodes = min(_FIRST_NODES * _GROWTH**attempt, _ALL_NODES) if run.repeatable else _ALL_NODES
        verdict = yield from step.call(line, linear, start, scip.Effort(nodes, run.seed), keep=keep, settle=settle)
        if verdict is None or verdict.finished:
            return


def _with_calendar(line: Line, design: Design) -> Design:
    """With a crew the solver must find its own."""
    if line.crew_room is not None:
        return design
    periods = periods_of(line, design).tolist()
    return design._replace(changes={at: range(each, line.break_count + 1, each) for at, each in enumerate(periods)})

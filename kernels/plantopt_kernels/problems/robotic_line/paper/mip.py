"""The thesis's nonlinear model and its linearisation, each from nothing or from Algorithm 1's best plan."""

from itertools import count, islice

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.design import Design, periods_of, tightened
from plantopt_kernels.problems.robotic_line.exact import thesis
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.paper.sweep import check_size, sweep
from plantopt_kernels.problems.robotic_line.solve.exact_steps import ExactSteps, charge
from plantopt_kernels.problems.robotic_line.solve.findings import Findings
from plantopt_kernels.runtime.run import Run, SearchTask

MAX_PRODUCTS = 50_000
_FIRST_NODES, _GROWTH, _ALL_NODES = 20, 8, 10**9


def mip(line: Line, _start: api.Plan | None, run: Run, *, linear: bool, warm: bool) -> None:
    check_size(line, MAX_PRODUCTS, with_breaks=True)
    findings = Findings(line, run)
    if not findings.is_infeasible:
        run.drive([_steps(findings, linear, warm)])


def _steps(findings: Findings, linear: bool, warm: bool) -> SearchTask:
    line, run = findings.line, findings.run
    # A cold model may find nothing in time, so the reply can fall back on one greedy pass. SCIP does not see that.
    for _ in islice(sweep(findings), None if warm else 1):
        if run.stopped:
            return
    start = _with_calendar(line, findings.best.design) if warm and findings.profit > -np.inf else None
    # A step limit cannot end a call of SCIP, so such a run makes ever longer calls.
    for attempt in count():
        nodes = min(_FIRST_NODES * _GROWTH**attempt, _ALL_NODES) if run.repeatable else _ALL_NODES
        verdict = None
        for message in run.in_worker(thesis.search, line, linear, start, scip.Effort(nodes, run.seed)):
            if isinstance(message, Design):
                findings.add(tightened(line, message))
            else:
                verdict = message
        if verdict is None:
            return
        findings.lower_ceiling(slice(None), verdict.bound)
        if verdict.bound == findings.profit == -np.inf:
            ExactSteps(findings).explain()
        if verdict.finished:
            return
        yield from charge(verdict)


def _with_calendar(line: Line, design: Design) -> Design:
    """With a crew the solver must find its own."""
    if line.crew_room is not None:
        return design
    periods = periods_of(line, design).tolist()
    return design._replace(changes={at: range(each, line.break_count + 1, each) for at, each in enumerate(periods)})

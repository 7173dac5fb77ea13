"""The thesis's epsilon-constraint method: the least spread under a limit on heat-up that falls after each point."""

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.exact import big_m
from plantopt_kernels.problems.autoclave.exact.load import load_of
from plantopt_kernels.problems.autoclave.exact.sweep import Zone
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.solve.exact_steps import charge, explain
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.solve.first_plans import begin
from plantopt_kernels.runtime.run import Run, SearchTask

_FIRST_WORK, _WORK_GROWTH = 0.05, 20


def milp(cell: Cell, start: api.Plan | None, run: Run) -> None:
    findings = Findings(cell, run)
    if begin(findings, start):
        run.drive([_descend(findings)])


def _descend(findings: Findings) -> SearchTask:
    goal, run, tables = findings.cell.goal, findings.run, findings.tables
    load = load_of(tables, np.arange(len(tables.weight)))
    limits, work = Zone(tables.max_heat_up, tables.max_spread), _FIRST_WORK
    spread_first = goal.objective != api.OBJECTIVE_HEAT_UP
    while True:
        outcome = None
        for outcome in run.in_worker(big_m.search, load, limits, spread_first, work, run.seed):
            if outcome.areas is not None:
                findings.add_areas(outcome.areas)
        if outcome is None:
            return
        if not outcome.finished:
            work *= _WORK_GROWTH
        elif outcome.areas is not None and goal.is_front:
            lag = min(load.window_of(outcome.areas).lag, limits.heat_up)
            limits = limits._replace(heat_up=max(lag - goal.front_step, 0))
        else:
            break
        yield from charge(outcome, load.usable.size)
    if findings.is_feasible:
        findings.declare_optimal()
    elif outcome.areas is None and limits.heat_up == tables.max_heat_up:
        explain(findings)

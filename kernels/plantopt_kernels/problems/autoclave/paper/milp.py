"""The thesis's epsilon-constraint method: the least spread under a limit on heat-up that falls after each point."""

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.construct.first_plans import first_plans
from plantopt_kernels.problems.autoclave.exact import big_m
from plantopt_kernels.problems.autoclave.exact.load import Outcome, load_of
from plantopt_kernels.problems.autoclave.exact.sweep import Zone
from plantopt_kernels.problems.autoclave.incumbents import BestLayouts
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.proof import explain, steps_of
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.exact_steps import ExactStep

_FIRST_WORK, _WORK_GROWTH = 0.05, 20


def milp(cell: Cell, start: api.Plan | None, run: Run) -> None:
    if incumbents := first_plans(cell, start, run):
        run.drive([_descend(incumbents)])


def _descend(incumbents: BestLayouts) -> SearchTask:
    goal, run, tables = incumbents.cell.goal, incumbents.run, incumbents.tables
    load = load_of(tables, np.arange(len(tables.weight)))
    limits, work = Zone(tables.max_heat_up, tables.max_spread), _FIRST_WORK
    spread_first = goal.objective != api.OBJECTIVE_HEAT_UP
    step, is_done = ExactStep(run, big_m.search, Outcome, steps_of), False

    def settle(outcome: Outcome) -> None:
        nonlocal limits, work, is_done
        if not outcome.finished:
            work *= _WORK_GROWTH
        elif outcome.areas is not None and goal.is_front:
            lag = min(load.window_of(outcome.areas).lag, limits.heat_up)
            limits = limits._replace(heat_up=max(lag - goal.front_step, 0))
        else:
            is_done = True
            if incumbents.is_feasible:
                incumbents.declare_optimal()
            elif outcome.areas is None and limits.heat_up == tables.max_heat_up:
                explain(incumbents)

    while not (is_done or step.has_failed):
        yield from step.call(load, limits, spread_first, work, run.seed, keep=incumbents.add_areas, settle=settle)

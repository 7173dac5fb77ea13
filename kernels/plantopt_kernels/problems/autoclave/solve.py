"""The default method: simulated annealing finds layouts, and CP-SAT completes and proves them."""

from collections.abc import Callable
from dataclasses import replace

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.anneal import OneLoad, SeveralLoads
from plantopt_kernels.problems.autoclave.check.notices import of_left_out
from plantopt_kernels.problems.autoclave.construct.first_plans import first_plans
from plantopt_kernels.problems.autoclave.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.autoclave.incumbents import BestLayouts
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.moves import ANNEALER
from plantopt_kernels.problems.autoclave.proof import Polish, Proof
from plantopt_kernels.problems.autoclave.tables import tables_of
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.portfolio import Condition, Phase, play

Method = Callable[[Cell, api.Plan | None, Run], None]


def hybrid(cell: Cell, start: api.Plan | None, run: Run) -> None:
    # The exact models know predicted times only.
    if cell.goal.is_sampled:
        annealing(cell, start, run)
    elif incumbents := first_plans(cell, start, run):
        exact = Proof(incumbents) if cell.goal.is_one_load else Polish(incumbents)
        play(run, [*_annealing_phases(incumbents, lambda: not exact.is_near), exact.phase()], lambda: exact.is_settled)


def annealing(cell: Cell, start: api.Plan | None, run: Run) -> None:
    if incumbents := first_plans(cell, start, run):
        play(run, _annealing_phases(incumbents))


def _annealing_phases(incumbents: BestLayouts, is_main: Condition = True) -> list[Phase]:
    def is_compiled() -> bool:
        return incumbents.run.is_compiled(ANNEALER.step)

    if incumbents.cell.goal.is_one_load:
        return [Phase(OneLoad(incumbents).round, is_compiled, patient=is_main)]
    queue = SeveralLoads(incumbents)
    return [
        Phase(queue.whole, is_compiled, patient=queue.needs_whole_rounds),
        Phase(queue.group, lambda: is_compiled() and incumbents.is_feasible, patient=True),
    ]


def under_the_defaults(method: Method, cell: Cell, start: api.Plan | None, run: Run) -> None:
    """Gives the method the parts that the model covers. Only a conflict among stated rules is INFEASIBLE here."""
    if cell.goal.is_guard_assumed or cell.goal.is_one_load_assumed:
        stated = _as_stated(cell)
        if conflicts := evident_conflicts(stated, tables_of(stated)):
            run.pool.add_conflicts(conflicts)
            return
    if not cell.is_covered.any():
        run.pool.warn(of_left_out(cell, list(cell.uncovered)))
        return
    if cell.uncovered:
        cell = replace(cell, pieces=cell.pieces.only(cell.is_covered))
        start = start and api.Plan(placements=[row for row in start.placements if row.part_id not in cell.uncovered])
    method(cell, start, run)


def _as_stated(cell: Cell) -> Cell:
    goal = cell.goal
    objective = api.OBJECTIVE_LOADS if goal.is_one_load_assumed else goal.objective
    forbids = goal.forbids_extrapolation and not goal.is_guard_assumed
    return replace(cell, goal=replace(goal, objective=objective, forbids_extrapolation=forbids), uncovered={})

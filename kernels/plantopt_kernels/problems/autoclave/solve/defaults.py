"""Runs a method under the rules that hold by default: the guard, and one load where one seems enough."""

from collections.abc import Callable
from dataclasses import replace

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.check.notices import of_left_out
from plantopt_kernels.problems.autoclave.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.tables import tables_of
from plantopt_kernels.runtime.run import Run

Method = Callable[[Cell, api.Plan | None, Run], None]


def under_the_defaults(method: Method, cell: Cell, start: api.Plan | None, run: Run) -> None:
    """The method plans the parts that the model covers."""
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

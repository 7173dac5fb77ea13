"""Runs CP-SAT in a worker process: one thread, a work limit, and a stop that cannot be lost."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ortools.sat.python import cp_model

from plantopt_kernels.exact.stopping import relaying_stop
from plantopt_kernels.runtime.worker_process import Link

# Its `value(expression)` reads the solution that was just found.
Incumbent: TypeAlias = cp_model.CpSolverSolutionCallback


class Effort(NamedTuple):
    # In CP-SAT's deterministic time, so the result does not depend on the load. One unit takes 1 to 5 seconds.
    work_limit: float
    seed: int
    linearization_level: int = 1
    # For many small models in a row, where a full presolve would take longer than the search.
    presolves_lightly: bool = False


class Verdict(NamedTuple):
    optimal: bool
    infeasible: bool
    # On the model's objective, in its own units.
    bound: float
    work: float


class _Incumbents(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[Incumbent], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(self)


def solve(
    link: Link,
    model: cp_model.CpModel,
    effort: Effort,
    on_solution: Callable[[Incumbent], None] = lambda _solution: None,
    on_bound: Callable[[float], None] | None = None,
) -> Verdict:
    """`on_solution` gets each incumbent, and `on_bound` each better bound."""
    solver = cp_model.CpSolver()
    solver.best_bound_callback = on_bound
    parameters = solver.parameters
    parameters.num_workers = 1
    parameters.max_deterministic_time = effort.work_limit
    parameters.random_seed = effort.seed
    parameters.linearization_level = effort.linearization_level
    if effort.presolves_lightly:
        parameters.max_presolve_iterations, parameters.cp_model_probing_level, parameters.symmetry_level = 1, 0, 0
    parameters.absolute_gap_limit = 0
    parameters.catch_sigint_signal = False
    with relaying_stop(link, solver.stop_search):
        status = solver.solve(model, _Incumbents(on_solution))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"invalid model: {model.validate()[:200]}")
    optimal, infeasible = status == cp_model.OPTIMAL, status == cp_model.INFEASIBLE
    return Verdict(optimal, infeasible, solver.best_objective_bound, solver.deterministic_time)

"""Runs SCIP in a worker process, for models with continuous variables or products of variables."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ortools.math_opt import callback_pb2, model_update_pb2, parameters_pb2, result_pb2, sparse_containers_pb2
from ortools.math_opt.core.python import solver
from ortools.math_opt.python import mathopt, sparse_containers
from ortools.math_opt.solvers.gscip import gscip_pb2
from ortools.util.python.solve_interrupter import SolveInterrupter

from plantopt_kernels.exact.stopping import relaying_stop
from plantopt_kernels.runtime.worker_process import Link

Values = Mapping[mathopt.Variable, float]

_STANDARD_ERROR = 2
_COMPLETE = (result_pb2.TERMINATION_REASON_OPTIMAL, result_pb2.TERMINATION_REASON_INFEASIBLE)


class Effort(NamedTuple):
    # In nodes of the search tree, so the result does not depend on the load.
    node_limit: int
    seed: int
    # SCIP's own parameters, by their names there.
    settings: Mapping[str, bool | int | float] = {}
    # Without heuristics and cuts: for a small, tight model whose best solution is probably known.
    only_branch: bool = False


class Verdict(NamedTuple):
    # The search is complete: nothing is better than the last solution, or than the cutoff if there was none.
    finished: bool
    # No solution is better than this. It is never worse than the cutoff; without one, it is the worst infinity if
    # there is no solution.
    bound: float
    node_count: int


def solve(
    link: Link,
    model: mathopt.Model,
    effort: Effort,
    on_solution: Callable[[Values], None],
    *,
    cutoff: float | None = None,
    hint: Values | None = None,
    priorities: Mapping[mathopt.Variable, int] | None = None,
) -> Verdict:
    """`on_solution` gets each incumbent that beats the cutoff. The objective must be linear.

    A `hint` may be partial. Variables of higher priority are branched on first.
    """
    objective, sign = model.objective.as_linear_expression(), 1 if model.objective.is_maximize else -1
    record = -math.inf if cutoff is None else sign * cutoff

    def send_if_better(vector: sparse_containers_pb2.SparseDoubleVectorProto) -> None:
        nonlocal record
        values = sparse_containers.parse_variable_map(vector, model, validate=False)
        if (value := sign * objective.evaluate(values)) > record:
            record = value
            on_solution(values)

    def report(data: callback_pb2.CallbackDataProto) -> callback_pb2.CallbackResultProto:
        send_if_better(data.primal_solution_vector)
        return callback_pb2.CallbackResultProto()

    guidance = mathopt.ModelSolveParameters(
        solution_hints=[mathopt.SolutionHint(dict(hint))] if hint else [], branching_priorities=dict(priorities or {})
    )
    interrupter = SolveInterrupter()
    # mathopt.solve cannot read the result of a search that the cutoff ended, so this calls what it wraps.
    with relaying_stop(link, interrupter.interrupt), _silence():
        result = _loaded(model).solve(
            _parameters(effort, cutoff),
            guidance.to_proto(),
            None,
            mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION}).to_proto(),
            report,
            interrupter.pybind_interrupter,
        )
    for solution in result.solutions[:1]:
        send_if_better(solution.primal_solution.variable_values)
    ending = result.termination
    finished = ending.reason in _COMPLETE or ending.limit == result_pb2.LIMIT_CUTOFF
    bound = record if finished else max(record, sign * ending.objective_bounds.dual_bound)
    return Verdict(finished, sign * bound, result.solve_stats.node_count)


def proves_infeasible(link: Link, model: mathopt.Model, effort: Effort) -> bool:
    found: list[Values] = []
    return solve(link, model, effort, found.append).finished and not found


def _loaded(model: mathopt.Model) -> Any:
    """Quadratic constraints go in one by one: all at once, their order would be random, and so would the search."""
    exported, updates = model.export_model(), []
    for number in sorted(exported.quadratic_constraints):
        updates.append(model_update_pb2.ModelUpdateProto())
        updates[-1].quadratic_constraint_updates.new_constraints[number].CopyFrom(
            exported.quadratic_constraints[number]
        )
    exported.ClearField("quadratic_constraints")
    loaded = solver.new(parameters_pb2.SOLVER_TYPE_GSCIP, exported, parameters_pb2.SolverInitializerProto())
    if not all(map(loaded.update, updates)):
        raise ValueError("SCIP did not take a quadratic constraint")
    return loaded


def _parameters(effort: Effort, cutoff: float | None) -> parameters_pb2.SolveParametersProto:
    own = gscip_pb2.GScipParameters()
    if effort.only_branch:
        own.heuristics = own.separating = gscip_pb2.GScipParameters.OFF
        own.presolve = gscip_pb2.GScipParameters.FAST
    for name, value in {"misc/catchctrlc": False, **effort.settings}.items():
        if isinstance(value, bool):
            own.bool_params[name] = value
        elif isinstance(value, int):
            own.int_params[name] = value
        else:
            own.real_params[name] = value
    return mathopt.SolveParameters(
        node_limit=effort.node_limit,
        random_seed=effort.seed,
        cutoff_limit=cutoff,
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0,
        gscip=own,
    ).to_proto()


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """SCIP prints a harmless error whenever it can be interrupted. Real failures come as exceptions."""
    kept, nowhere = os.dup(_STANDARD_ERROR), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, _STANDARD_ERROR)
    try:
        yield
    finally:
        os.dup2(kept, _STANDARD_ERROR)
        os.close(kept)
        os.close(nowhere)

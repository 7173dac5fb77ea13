"""A linear model that is built from arrays, for GLOP or SCIP. Only a worker solves one, so only it imports them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.runtime.worker_process import Link


class Optimum(NamedTuple):
    cost: float
    values: Floats
    duals: Floats


class Verdict(NamedTuple):
    finished: bool
    # Infinite if there is no solution.
    bound: float


def magnitude(values: Floats) -> float:
    """The power of 256 nearest to a typical value. Solvers' tolerances are absolute, so models are divided by it."""
    positive = values[values > 0]
    return float(256.0 ** np.rint(np.log2(np.median(positive)) / 8)) if len(positive) else 1.0


class Linear:
    """It minimises, and variables are at least 0. Arguments broadcast, and the numbers returned have their shape."""

    def __init__(self) -> None:
        self._variables: list[Floats] = [np.zeros((3, 0))]
        self._rows: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[Floats] = [np.zeros((3, 0))]

    def variables(self, cost: ArrayLike, most: ArrayLike = np.inf, *, whole: bool = False) -> Ints:
        return _append(self._variables, cost, most, whole)

    def rows(self, least: ArrayLike, most: ArrayLike = np.inf) -> Ints:
        return _append(self._rows, least, most)

    def put(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1) -> None:
        """Entries for the same row and variable add up."""
        _append(self._entries, rows, variables, factors)

    def relax(self) -> Optimum | None:
        """The optimum with nothing held to whole numbers; None if GLOP finds none."""
        from ortools.linear_solver.python import model_builder_helper as helper

        (cost, most, _), (low, high), matrix = self._arrays()
        scale = magnitude(cost)
        # OR-Tools annotates these classes' array arguments wrongly.
        model: Any = helper.ModelBuilderHelper()
        solver: Any = helper.ModelSolverHelper("glop")
        model.fill_model_from_sparse_data(np.zeros(len(cost)), most, cost / scale, low, high, matrix)
        solver.solve(model)
        if solver.status() != helper.SolveStatus.OPTIMAL:
            return None
        return Optimum(scale * solver.objective_value(), solver.variable_values(), scale * solver.dual_values())

    def search(
        self,
        link: Link,
        node_limit: int,
        seed: int,
        on_solution: Callable[[Floats], None],
        settings: Mapping[str, bool | int | float],
        hint: Mapping[int, float] | None = None,
    ) -> Verdict:
        """Branch and bound by SCIP."""
        from ortools.math_opt import model_pb2
        from ortools.math_opt.python import mathopt

        from plantopt_kernels.exact import scip

        (cost, most, whole), (low, high), matrix = self._arrays()
        entries, priced, scale = matrix.tocoo(), np.flatnonzero(cost), magnitude(cost)
        parts: dict[str, Any] = {
            "variables": {
                "ids": range(len(cost)),
                "lower_bounds": [0] * len(cost),
                "upper_bounds": most.tolist(),
                "integers": (whole > 0).tolist(),
            },
            "objective": {"linear_coefficients": {"ids": priced.tolist(), "values": (cost[priced] / scale).tolist()}},
            "linear_constraints": {"ids": range(len(low)), "lower_bounds": low.tolist(), "upper_bounds": high.tolist()},
            "linear_constraint_matrix": {
                "row_ids": entries.row.tolist(),
                "column_ids": entries.col.tolist(),
                "coefficients": entries.data.tolist(),
            },
        }
        model = mathopt.Model.from_model_proto(model_pb2.ModelProto(**parts))
        variables = [model.get_variable(number) for number in range(len(cost))]
        verdict = scip.solve(
            link,
            model,
            scip.Effort(node_limit, seed, settings),
            lambda values: on_solution(np.array([values.get(variable, 0) for variable in variables], float)),
            hint={variables[number]: value for number, value in (hint or {}).items()},
        )
        return Verdict(verdict.finished, scale * verdict.bound)

    def _arrays(self) -> tuple[Floats, Floats, Any]:
        from scipy.sparse import csr_matrix

        variables, rows, (row, column, factor) = map(np.hstack, (self._variables, self._rows, self._entries))
        matrix = csr_matrix((factor, (row.astype(int), column.astype(int))), (rows.shape[1], variables.shape[1]))
        matrix.eliminate_zeros()
        return variables, rows, matrix


def _append(blocks: list[Floats], *columns: ArrayLike) -> Ints:
    first, block = sum(each.shape[1] for each in blocks), np.array(np.broadcast_arrays(*columns), float)
    blocks.append(block.reshape(len(columns), -1))
    return first + np.arange(block[0].size).reshape(block.shape[1:])

"""Least absolute deviations, as a linear programme. It runs in a worker."""

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.runtime.worker_process import Link


def least_absolute(design: Floats, values: Floats) -> Floats | None:
    """The coefficients with the least sum of |design @ coefficients - values|; None if GLOP fails.

    They are the prices of the dual programme, which has only one constraint for each term.
    """
    from ortools.linear_solver import linear_solver_pb2 as lp  # type: ignore[import-untyped]
    from ortools.linear_solver import pywraplp

    sizes, size = np.abs(design).max(axis=0), float(np.abs(values).max()) or 1.0
    sizes = np.where(sizes > 0, sizes, 1)
    request = lp.MPModelRequest(solver_type=lp.MPModelRequest.GLOP_LINEAR_PROGRAMMING)
    request.model.maximize = True
    for value in (values / size).tolist():
        request.model.variable.add(lower_bound=-1, upper_bound=1, objective_coefficient=value)
    for column in (design / sizes).T:
        rows = np.flatnonzero(np.abs(column) > 1e-12)
        request.model.constraint.add(
            lower_bound=0, upper_bound=0, var_index=rows.tolist(), coefficient=column[rows].tolist()
        )
    response = lp.MPSolutionResponse()
    pywraplp.Solver.SolveWithProto(request, response)
    return np.array(response.dual_value) * size / sizes if response.status == lp.MPSOLVER_OPTIMAL else None


def send_least_absolute(link: Link, design: Floats, values: Floats) -> None:
    link.send(least_absolute(design, values))

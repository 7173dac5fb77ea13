"""Least absolute deviations, as a linear programme. It runs in a worker."""

from typing import Any

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.runtime.worker_process import Link


def least_absolute(design: Floats, values: Floats) -> Floats | None:
    """The coefficients with the least sum of |design @ coefficients - values|; None if GLOP fails.

    They are the prices of the dual programme, which has only one constraint for each term.
    """
    from ortools.linear_solver.python import model_builder_helper as helper
    from scipy.sparse import csr_matrix

    sizes, size = np.abs(design).max(axis=0), float(np.abs(values).max()) or 1.0
    sizes = np.where(sizes > 0, sizes, 1)
    rows, ones, zeros = (design / sizes).T, np.ones(len(values)), np.zeros(len(sizes))
    matrix = csr_matrix(np.where(np.abs(rows) > 1e-12, rows, 0))
    # Their own annotations of arrays are wrong.
    model: Any = helper.ModelBuilderHelper()
    solver: Any = helper.ModelSolverHelper("glop")
    model.fill_model_from_sparse_data(-ones, ones, values / size, zeros, zeros, matrix)
    model.set_maximize(True)
    solver.solve(model)
    return np.asarray(solver.dual_values() * size / sizes) if solver.status() == helper.SolveStatus.OPTIMAL else None


def send_least_absolute(link: Link, design: Floats, values: Floats) -> None:
    link.send(least_absolute(design, values))

"""SciPy's `quadratic_assignment` by FAQ, from random starts."""

import time

import numpy as np
from scipy.optimize import quadratic_assignment


def layout_matrices(instance):
    """The flows and the distances of an instance in QAPLIB's form, whose ids are "1", "2", ..."""
    size = len(instance.locations)
    return _matrix(instance.flows, "weight", size), _matrix(instance.distances, "length", size)


def ring_matrices(instance):
    """Empty stations get tools without flow."""
    size = instance.turret.station_count
    apart = np.abs(np.arange(size)[:, None] - np.arange(size))
    flows = _matrix(instance.flows, "count", size)
    return (flows + flows.T) / 2, np.minimum(apart, size - apart)


def _matrix(rows, field, size):
    matrix = np.zeros((size, size))
    for row in rows:
        matrix[int(row.from_id) - 1, int(row.to_id) - 1] += getattr(row, field)
    return matrix


def scipy_restarts(trial):
    began, best, trace = time.monotonic(), np.inf, []
    flows, distances = (ring_matrices if trial.problem == "turret-punch" else layout_matrices)(trial.request.instance)
    options = {"P0": "randomized", "rng": np.random.default_rng(trial.seed)}
    while time.monotonic() - began < trial.marks[-1] and best != trial.optimum:
        if (found := quadratic_assignment(flows, distances, options=options)).fun < best:
            best = found.fun
            trace.append((time.monotonic() - began, found.col_ind[None]))
    return trace

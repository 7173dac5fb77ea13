"""Coefficients with the least mean percentage error: by a linear programme, or by gravitational search."""

import contextlib
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.regression.least_absolute import send_least_absolute
from plantopt_kernels.response_study.fit.choice import Fitted
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped
from plantopt_kernels.search.populations.gravitation import Gravitation, GravityStep, Law


class Errors(NamedTuple):
    """The measure is the sum of |design @ coefficients - values|, within a box."""

    design: Any
    values: Any
    least: Any
    most: Any


def _summed_errors(data: Errors, coefficients: Array) -> Array:
    return jnp.abs(coefficients @ data.design.T - data.values[None]).sum(axis=1)


STEP = GravityStep(_summed_errors)


def _weights(fitted: Fitted) -> Floats:
    """An error of a logarithm is relative already. A reading of 0 has no percentage error."""
    sizes = np.abs(fitted.readings)
    return np.ones_like(sizes) if fitted.shape.log_y else 1 / np.where(sizes > 0, sizes, np.inf)


def exact(fitted: Fitted, run: Run) -> Floats | None:
    """None if the time ran out."""
    fit, weights, found = fitted.fit, _weights(fitted), list[Floats | None]()
    with contextlib.suppress(Stopped):
        found += run.in_worker(send_least_absolute, fit.design * weights[:, None], fit.values * weights)
    return found[0] if found else None


def errors_of(design: Floats, values: Floats, bound: float) -> Errors:
    rows, terms = bucket(len(design), 32), bucket(design.shape[1], 16)
    matrix = np.zeros((rows, terms))
    matrix[: len(design), : design.shape[1]] = design
    most = padded(np.full(design.shape[1], bound), terms, np.float64)
    return Errors(matrix, padded(values, rows, np.float64), -most, most)


def by_gravity(fitted: Fitted, law: Law, bound: float, run: Run, stream: int) -> tuple[Floats | None, bool]:
    """The best coefficients seen, and whether every iteration was made."""
    design, values, weights = fitted.fit.design, fitted.fit.values, _weights(fitted)
    offset, size = (values.mean(), 1.0) if fitted.shape.log_y else (0.0, float(np.abs(values).mean()) or 1.0)
    data = errors_of(design * (size * weights)[:, None], (values - offset) * weights, bound)
    swarm, best = Gravitation(run, STEP, data, law, run.random(stream)), None

    def iterate() -> SearchTask:
        nonlocal best
        while not swarm.finished:
            best = size * swarm.advance()[0][: design.shape[1]]
            best[0] += offset
            yield

    run.drive([iterate()])
    return best, swarm.finished

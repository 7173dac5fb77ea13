"""The candidate terms, and what each way of fitting returns."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, FRONT_WEIGHT, Model
from plantopt_kernels.regression.least_squares import LeastSquares

_EACH = range(len(FACTORS))
ALL_TERMS: list[tuple[int, ...]] = [*((one,) for one in _EACH), *((one, one) for one in _EACH), *combinations(_EACH, 2)]
LINEAR_IN_FRONT_WEIGHT = [term for term in ALL_TERMS if term != (FRONT_WEIGHT, FRONT_WEIGHT)]


class Fitted(NamedTuple):
    model: Model
    # For each reading: its share in its own fitted value.
    leverages: Floats
    # Where each area has a regression of its own, with a column for each term after the constant.
    regressions: dict[int, LeastSquares]


def columns_of(centred: Floats, terms: list[tuple[int, ...]]) -> Floats:
    return np.array([centred[:, term].prod(axis=1) for term in terms]).reshape(len(terms), len(centred)).T


def centre_of(factors: Floats) -> Floats:
    """The means. A factor that never varies is centred to exactly zero."""
    return np.asarray(factors[0] + (factors - factors[0]).mean(axis=0))

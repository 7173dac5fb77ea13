"""Whole numbers for solvers that need them."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# How far, as a share of its size, a product of a few decimals can lie from its true value.
_NOISE = 2e-15
_MAX_DENOMINATOR = 10**7


class Unit(NamedTuple):
    size: float
    # Whether every value is a whole number of units. If not, a solver's optimum is no proof.
    exact: bool

    def floor(self, values: ArrayLike) -> NDArray[np.float64]:
        counts = np.asarray(values, float) / self.size
        return np.asarray(np.floor(counts + 8 * _NOISE * np.abs(counts)))

    def ceil(self, values: ArrayLike) -> NDArray[np.float64]:
        return -self.floor(-np.asarray(values, float))


def common_unit(values: ArrayLike, largest: float, most_units: float) -> Unit:
    """The largest unit that divides all values, if `largest` is at most `most_units` of it; else the finest allowed."""
    distinct = np.unique(np.abs(np.asarray(values, float)))
    distinct = distinct[distinct > 0]
    if not len(distinct):
        return Unit(1.0, True)
    finest = Unit(max(largest, distinct[-1]) / most_units, False)
    scale = 1
    while distinct[-1] * scale < 2**48:
        scaled = distinct * scale
        uneven = scaled[np.abs(scaled - np.rint(scaled)) > _NOISE * scaled]
        if not len(uneven):
            size = float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / scale
            return Unit(size, True) if size >= finest.size else finest
        denominator = Fraction(uneven[0]).limit_denominator(_MAX_DENOMINATOR).denominator
        if denominator == 1:
            break
        scale *= denominator
    return finest

"""What runs at equal settings tell: the pure error, and the tests that rest on it."""

import math
from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.regression.distributions import f_critical, f_p_value
from plantopt_kernels.regression.least_squares import ratio


@dataclass(frozen=True)
class FTest:
    f: float
    upper_degrees: int
    lower_degrees: int

    @property
    def p_value(self) -> float:
        return f_p_value(self.f, self.upper_degrees, self.lower_degrees)

    def critical(self, alpha: float) -> float:
        return f_critical(alpha, self.upper_degrees, self.lower_degrees)


@dataclass(frozen=True, eq=False)
class Replicates:
    # One of each for every distinct setting.
    counts: Ints
    sums_of_squares: Floats

    @classmethod
    def of(cls, settings: Floats, values: Floats) -> "Replicates":
        _, first, groups, counts = np.unique(
            settings, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        # From each group's first value, so that equal values scatter by exactly 0.
        offsets = values - values[first][groups]
        scatter = offsets - (np.bincount(groups, offsets) / counts)[groups]
        return cls(counts, np.bincount(groups, scatter**2).astype(np.float64))

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.counts.sum()) - len(self.counts)

    @property
    def sum_of_squares(self) -> float:
        return float(self.sums_of_squares.sum())

    @property
    def s(self) -> float:
        """The pure error's standard deviation; NaN without replicates."""
        return math.sqrt(ratio(self.sum_of_squares, self.degrees_of_freedom))

    def lack_of_fit(self, residual_sum_of_squares: float, term_count: int) -> FTest | None:
        """None unless there are more settings than terms, and replicates that differ."""
        degrees = len(self.counts) - term_count
        if degrees <= 0 or not self.sum_of_squares:
            return None
        lack = max(residual_sum_of_squares - self.sum_of_squares, 0)
        return FTest(lack / degrees / self.s**2, degrees, self.degrees_of_freedom)

    def cochran(self, alpha: float) -> tuple[float, float] | None:
        """Cochran's C and its critical value. None unless several settings were repeated, each equally often."""
        repeated = self.counts > 1
        groups = int(repeated.sum())
        if groups < 2 or np.ptp(self.counts[repeated]) or not self.sum_of_squares:
            return None
        degrees = int(self.counts.max()) - 1
        f = f_critical(alpha / groups, degrees, degrees * (groups - 1))
        return float(self.sums_of_squares.max()) / self.sum_of_squares, 1 / (1 + (groups - 1) / f)

"""Ordinary least squares and its diagnostics.

A design matrix has a row for each run and a column for each term, the constant included. A statistic that the runs
cannot give, for want of spare runs or of scatter, is NaN.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.regression.distributions import t_critical, t_p_values

# A direction of the design that is this much weaker than the strongest counts as absent.
_RANK_TOLERANCE = 1e-10
# A run with a leverage this near to 1 settles a term alone, and cannot be predicted from the others.
_LEVERAGE_TOLERANCE = 1e-9
# Residuals this small beside the values are rounding.
_ROUNDING = 1e-12


class InseparableError(ValueError):
    """The runs cannot tell the terms apart."""

    def __init__(self, rank: int, term_count: int, columns: list[int]) -> None:
        super().__init__(f"the runs have rank {rank} for {term_count} terms")
        self.rank, self.term_count = rank, term_count
        # The terms that are mixed up with one another.
        self.columns = columns


def rms(errors: Floats) -> float:
    """The root mean square; 0 of no errors."""
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, which is infinite or NaN, with no warning, where the denominator is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.divide(numerator, denominator))


@dataclass(frozen=True, eq=False)
class LeastSquares:
    design: Floats
    values: Floats
    coefficients: Floats
    # root @ root.T is the inverse of design.T @ design.
    root: Floats

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.design.shape[0] - self.design.shape[1])

    @cached_property
    def residuals(self) -> Floats:
        return self.values - self.design @ self.coefficients

    @cached_property
    def residual_sum_of_squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def total_sum_of_squares(self) -> float:
        """About the mean."""
        return float(((self.values - self.values.mean()) ** 2).sum()) if np.ptp(self.values) else 0.0

    @property
    def is_exact(self) -> bool:
        """Whether the model passes through every run, but for rounding."""
        return self.residual_sum_of_squares <= _ROUNDING**2 * float(self.values @ self.values)

    @property
    def s(self) -> float:
        """The residual standard deviation."""
        spare = self.degrees_of_freedom
        return math.sqrt(self.residual_sum_of_squares / spare) if spare else math.nan

    @property
    def r_squared(self) -> float:
        return self._explained(self.residual_sum_of_squares)

    @property
    def adjusted_r_squared(self) -> float:
        return self._explained(self.s**2 * (len(self.values) - 1))

    @property
    def predicted_r_squared(self) -> float:
        """Q2, or 1 - PRESS / SST."""
        return self._explained(float(self.leave_one_out_residuals @ self.leave_one_out_residuals))

    def _explained(self, unexplained: float) -> float:
        return 1 - unexplained / self.total_sum_of_squares if self.total_sum_of_squares else math.nan

    @cached_property
    def leverages(self) -> Floats:
        return leverages(self.design, self.root)

    @cached_property
    def _slack(self) -> Floats:
        slack = 1 - self.leverages
        return np.where(slack > _LEVERAGE_TOLERANCE, slack, np.nan)

    @cached_property
    def leave_one_out_residuals(self) -> Floats:
        """Each run's value, less its prediction from a fit to the other runs."""
        return self.residuals / self._slack

    def leave_two_out_residuals(self) -> Floats:
        """At [i, j]: run j's value, less its prediction from a fit without runs i and j. NaN on the diagonal."""
        scores = self.design @ self.root
        hat = scores @ scores.T
        slack = self._slack - hat**2 / self._slack[:, None]
        np.fill_diagonal(slack, 0)
        shifted = self.residuals + hat * self.leave_one_out_residuals[:, None]
        return np.asarray(shifted / np.where(slack > _LEVERAGE_TOLERANCE, slack, np.nan))

    def of_other_values(self, values: Floats) -> "LeastSquares":
        """The same design fitted to other values, without factoring it again."""
        coefficients = np.zeros_like(self.coefficients)
        # A second pass wins back the digits that going through the normal equations loses.
        for _ in range(2):
            coefficients += self.root @ (self.root.T @ (self.design.T @ (values - self.design @ coefficients)))
        return LeastSquares(self.design, values, coefficients, self.root)

    @cached_property
    def variance_factors(self) -> Floats:
        """Each coefficient's variance, for runs of variance 1."""
        return np.asarray((self.root**2).sum(axis=1))

    @property
    def standard_errors(self) -> Floats:
        return self.s * np.sqrt(self.variance_factors)

    @property
    def t_values(self) -> Floats:
        return ratio(self.coefficients, self.standard_errors)

    @property
    def p_values(self) -> Floats:
        return t_p_values(self.t_values, self.degrees_of_freedom)

    @property
    def variance_inflation_factors(self) -> Floats:
        """For a design with a constant column, whose own factor is NaN."""
        scatter = ((self.design - self.design.mean(axis=0)) ** 2).sum(axis=0)
        return np.where(np.ptp(self.design, axis=0) > 0, self.variance_factors * scatter, np.nan)

    @cached_property
    def studentized_residuals(self) -> Floats:
        """Each residual over its standard error, as a fit to the other runs estimates that."""
        if self.degrees_of_freedom < 2 or self.is_exact:
            return np.full(len(self.values), np.nan)
        others = np.maximum(self.residual_sum_of_squares - self.residuals * self.leave_one_out_residuals, 0)
        return ratio(self.residuals, np.sqrt(others / (self.degrees_of_freedom - 1) * self._slack))

    def outliers(self, alpha: float = 0.05) -> Ints:
        """The runs whose studentised residuals are significant at alpha / runs, two-sided."""
        critical = t_critical(alpha / len(self.values), self.degrees_of_freedom - 1)
        return np.flatnonzero(np.abs(self.studentized_residuals) > critical)


def leverages(rows: Floats, root: Floats) -> Floats:
    return np.asarray(((rows @ root) ** 2).sum(axis=-1))


def fit(design: Floats, values: Floats) -> LeastSquares:
    """Raises InseparableError unless the design has full column rank. Columns may differ in size by any factor."""
    run_count, term_count = design.shape
    sizes = np.linalg.norm(design, axis=0)
    sizes = np.where(sizes > 0, sizes, 1)
    left, strengths, right = np.linalg.svd(design / sizes, full_matrices=run_count < term_count)
    rank = int((strengths > _RANK_TOLERANCE * strengths.max(initial=0)).sum())
    if rank < term_count:
        mixed = np.flatnonzero(np.linalg.norm(right[rank:], axis=0) > 1e-6)
        raise InseparableError(rank, term_count, mixed.tolist())
    root = right.T / strengths / sizes[:, None]
    return LeastSquares(design, values, root @ (left.T @ values), root)

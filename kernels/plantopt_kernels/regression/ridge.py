"""Ridge regression with a free constant, and one penalty for each group of columns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable

_MOST_ROUNDS = 30
_SETTLED = 0.05
_LEAST_PENALTY, _MOST_PENALTY = 1e-4, 1e8
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Ridge:
    intercept: float
    coefficients: Floats
    residuals: Floats
    # Each run's share in its own fitted value. Their sum is the effective number of terms.
    leverages: Floats

    @property
    def leave_one_out_residuals(self) -> Floats:
        """With the penalties held as they are."""
        return self.residuals / np.maximum(1 - self.leverages, 1e-9)


def fit_ridge(design: Floats, values: Floats, penalties: Floats) -> Ridge:
    """Minimises the squared residuals plus each column's penalty times its squared coefficient."""
    gram, moments = _normal_equations(design, values)
    inverse = np.linalg.inv(gram + np.diag(penalties))
    coefficients = inverse @ moments
    intercept = float(values.mean() - design.mean(axis=0) @ coefficients)
    leverages = np.concatenate([np.einsum("ij,ij->i", rows @ inverse, rows) for rows in _centred_blocks(design)])
    return Ridge(intercept, coefficients, values - intercept - design @ coefficients, 1 / len(values) + leverages)


def likeliest_penalties(design: Floats, values: Floats, groups: Ints) -> Floats:
    """For each column, the penalty of its group under which the values are most likely, by MacKay's updates.

    No run is held out for this, so a cross-validation around it stays honest. Columns should be of like size.
    """
    (gram, moments), total = _normal_equations(design, values), len(values) * float(values.var())
    penalties = np.ones(groups.max() + 1)
    for _ in cancellable(range(_MOST_ROUNDS if total else 0)):
        inverse = np.linalg.inv(gram + np.diag(penalties[groups]))
        coefficients = inverse @ moments
        # How many of each group's coefficients the runs, and not the penalty, have settled.
        settled = np.bincount(groups, 1 - penalties[groups] * np.diag(inverse))
        unexplained = max(total - float(2 * coefficients @ moments - coefficients @ gram @ coefficients), 0)
        variance = unexplained / max(len(values) - 1 - settled.sum(), 1)
        sizes = np.maximum(np.bincount(groups, coefficients**2), 1e-30 * total)
        before, penalties = penalties, np.clip(variance * settled / sizes, _LEAST_PENALTY, _MOST_PENALTY)
        if (np.abs(np.log(penalties / before)) * settled).max() < _SETTLED:
            break
    return np.asarray(penalties[groups])


def _centred_blocks(design: Floats) -> Iterator[Floats]:
    """A large design is taken in blocks of rows, so that a fit needs no copy of it and can be cancelled."""
    means = design.mean(axis=0)
    return (
        design[first : first + _ROWS_AT_ONCE] - means for first in cancellable(range(0, len(design), _ROWS_AT_ONCE))
    )


def _normal_equations(design: Floats, values: Floats) -> tuple[Floats, Floats]:
    """X'X and X'y, with the columns and the values centred."""
    gram = sum((rows.T @ rows for rows in _centred_blocks(design)), np.zeros((design.shape[1],) * 2))
    offsets = values - values.mean()
    return gram, offsets @ design - offsets.sum() * design.mean(axis=0)

"""Ridge regression with a free constant, and one penalty for each group of columns."""

from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats, Ints

_MOST_ROUNDS = 30
_SETTLED = 0.05
_LEAST_PENALTY, _MOST_PENALTY = 1e-4, 1e8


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
    means = design.mean(axis=0)
    centred, offsets = design - means, values - values.mean()
    inverse = np.linalg.inv(centred.T @ centred + np.diag(penalties))
    coefficients = inverse @ (centred.T @ offsets)
    leverages = 1 / len(values) + np.einsum("ij,ij->i", centred @ inverse, centred)
    return Ridge(float(values.mean() - means @ coefficients), coefficients, offsets - centred @ coefficients, leverages)


def likeliest_penalties(design: Floats, values: Floats, groups: Ints) -> Floats:
    """For each column, the penalty of its group under which the values are most likely, by MacKay's updates.

    No run is held out for this, so a cross-validation around it stays honest. Columns should be of like size.
    """
    centred, offsets = design - design.mean(axis=0), values - values.mean()
    gram, moments, total = centred.T @ centred, centred.T @ offsets, float(offsets @ offsets)
    penalties = np.ones(groups.max() + 1)
    for _ in range(_MOST_ROUNDS if total else 0):
        inverse = np.linalg.inv(gram + np.diag(penalties[groups]))
        coefficients = inverse @ moments
        # How many of each group's coefficients the runs, and not the penalty, have settled.
        settled = np.bincount(groups, 1 - penalties[groups] * np.diag(inverse))
        unexplained = max(total - 2 * coefficients @ moments + coefficients @ gram @ coefficients, 0)
        variance = unexplained / max(len(values) - 1 - settled.sum(), 1)
        sizes = np.maximum(np.bincount(groups, coefficients**2), 1e-30 * total)
        before, penalties = penalties, np.clip(variance * settled / sizes, _LEAST_PENALTY, _MOST_PENALTY)
        if (np.abs(np.log(penalties / before)) * settled).max() < _SETTLED:
            break
    return np.asarray(penalties[groups])

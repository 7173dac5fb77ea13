"""The measures of a feature. One that the data cannot give is NaN."""

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats

OUTLIER_Z = 3.5


def margin(error: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """From the mean to the nearer limit; below 0 outside."""
    return np.asarray(np.minimum(np.subtract(upper, error), np.subtract(error, lower)))


def in_sigmas(length: Floats, sd: Floats, sigmas: int) -> Floats:
    return np.where(np.isfinite(length), length, np.nan) / np.where(sd > 0, sigmas * sd, np.nan)


def ppk(error: Floats, sd: Floats, lower: Floats, upper: Floats) -> Floats:
    return in_sigmas(margin(error, lower, upper), sd, 3)


def robust_z(errors: Floats, rounding: float) -> Floats:
    """Zero throughout if most errors are the same."""
    from_median = errors - np.median(errors)
    spread = float(np.median(np.abs(from_median)))
    return np.asarray(0.6745 * from_median / spread) if spread > rounding else np.zeros(len(errors))

"""The measures of a feature. One that the data cannot give is NaN."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Grade
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import ROUNDING

OUTLIER_Z = 3.5
_LARGEST_GRADED_MM = 500


def margin(error: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """From the mean to the nearer limit; below 0 outside."""
    return np.asarray(np.minimum(np.subtract(upper, error), np.subtract(error, lower)))


def in_sigmas(length: Floats, sd: Floats, sigmas: int) -> Floats:
    return np.where(np.isfinite(length), length, np.nan) / np.where(sd > 0, sigmas * sd, np.nan)


def ppk(error: Floats, sd: Floats, lower: Floats, upper: Floats) -> Floats:
    return in_sigmas(margin(error, lower, upper), sd, 3)


def grade(nominal: Floats, error: Floats, sd: Floats, table: Sequence[Grade]) -> Floats:
    """Of the band 2(|e| + 3S). In the caller's table, which comes widest first, the narrowest that holds it."""
    band = 2 * (np.abs(error) + 3 * sd)
    if not table:
        unit_micrometres = 0.45 * np.cbrt(nominal) + 0.001 * nominal
        graded = (band > 0) & (nominal <= _LARGEST_GRADED_MM)
        return np.asarray(1 + 5 * np.log10(1000 * np.where(graded, band, np.nan) / unit_micrometres))
    grades = np.full(band.shape, np.nan)
    for row in table:
        grades[(row.over < nominal) & (nominal <= row.up_to) & (band <= row.width + ROUNDING * nominal)] = row.grade
    return grades


def robust_z(errors: Floats, rounding: float) -> Floats:
    """Zero throughout if most errors are the same."""
    from_median = errors - np.median(errors)
    spread = float(np.median(np.abs(from_median)))
    return np.asarray(0.6745 * from_median / spread) if spread > rounding else np.zeros(len(errors))

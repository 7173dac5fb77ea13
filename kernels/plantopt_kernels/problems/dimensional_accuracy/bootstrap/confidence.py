"""Confidence intervals on Ppk, and on the lowest of several, for normal scatter.

With n readings, 3 √n times a sample's Ppk at one limit has the noncentral t distribution. An interval holds the true
values under which the sample is not unusual. Percentiles of resampled parts are far too narrow for few parts.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable

# A search narrows its range by this many halvings, and tries up to this many values at once.
_HALVINGS, _MOST_TRIED = 26, 400
# The four constants below were chosen by simulation, to keep coverage level however many features are nearly the worst.
# The squared distance from the middle of the limits is lessened by this share of the mean's variance.
_CENTRING = 0.25
# The scale of the gaps between the smallest p-values is estimated from this many, beside as many of the usual scale.
_GAPS = 3
# The level of the test on the first gap, and of the Bonferroni bound that caps it, as shares of 1 - confidence.
_GAP_LEVEL, _CAP_LEVEL = 1.1, 0.1


class Estimates(NamedTuple):
    """By feature."""

    ppk: Floats
    readings: Floats
    degrees: Floats


def estimates_of(margins: Floats, sd: Floats, count: Floats, degrees: Floats, leverage: Floats) -> Estimates:
    """`margins` is [limit, feature], from the mean. `leverage` is the share of a mean's noise that its plan follows."""
    margin, other = np.sort(margins, axis=0)
    off_centre, error = (other - margin) / 2, sd / np.sqrt(count)
    # A centred process seems a little off centre in every sample. The gain is that distance less the root of (its
    # square less the noise), in a form that holds with one limit too.
    noise = _CENTRING * (1 - leverage) * error**2
    root = np.sqrt(np.abs(off_centre**2 - noise))
    gain = np.where(off_centre**2 <= noise, off_centre, noise / np.where(root > 0, off_centre + root, 1))
    # A plan that follows noise leaves the process truly off centre, by the mean size of that noise.
    most = margin + off_centre - np.sqrt(2 / math.pi * leverage) * error
    return Estimates(np.minimum(margin + gain, most) / (3 * sd), count, degrees)


def intervals(found: Estimates, confidence: float) -> tuple[Floats, Floats]:
    """The lower and the upper end for each feature."""
    tail = (1 - confidence) / 2
    return _bound(found, 1 - tail), _bound(found, tail)


def upper_end_of_lowest(found: Estimates, confidence: float) -> float:
    """The upper end of the interval on the lowest true Ppk. Its lower end is the lowest of the features' own.

    The worst feature of a sample is partly just unlucky, the more so the closer the others are. So its p-value is
    judged against the next smallest, as in conditional inference on a winner. A Bonferroni bound caps the result.
    """
    alpha, count = 1 - confidence, len(found.ppk)
    gaps = min(_GAPS, max(count - 2, 0))
    critical, cap = _critical_gap(_GAP_LEVEL * alpha, gaps), _CAP_LEVEL * alpha / count

    def is_too_high(tried: Floats) -> Any:
        """For each value in a column."""
        scores = np.sort(np.append(_normal_score(found, tried), np.full_like(tried, np.inf), axis=1))
        logs = log_ndtr(scores[:, : gaps + 2].T)
        # By Rényi's representation these are independent unit exponentials if all features have this Ppk.
        first, *others = np.diff(logs, axis=0) * np.arange(1, len(logs))[:, None]
        stands_out = first > critical * (_GAPS + sum(others)) / (_GAPS + gaps)
        # The lower end can miss only where the runner-up is far off. Elsewhere this end may use its share too.
        level = alpha - np.maximum(np.exp(logs[1]) - (1 - alpha / 2), 0)
        return ((logs[0] < np.log(level)) & (stands_out | (logs[0] < math.log(cap))))[:, None]

    least, most = found.ppk.min(keepdims=True), _bracket(found, cap)[1].min(keepdims=True)
    return float(_first_too_high(is_too_high, least, most, count)[0])


def _normal_score(found: Estimates, true_ppk: Floats) -> Floats:
    """The z whose normal probability is that of a sample's Ppk as low as this one.

    It is the saddlepoint approximation of the noncentral t, in Barndorff-Nielsen's r* form. It holds far in the tails.
    """
    degrees, scale = found.degrees, 3 * np.sqrt(found.readings)
    t, shift = scale * found.ppk, scale * true_ppk
    # The formula is 0 / 0 where the two are equal.
    near = 1e-3 * np.sqrt(1 + t**2 / (2 * degrees))
    shift = np.where(np.abs(t - shift) < near, t + near, shift)
    root = np.sqrt((shift * t) ** 2 + 4 * degrees * (t**2 + degrees)) + np.abs(shift * t)
    ratio = np.where(shift * t > 0, root / (2 * (t**2 + degrees)), 2 * degrees / root)
    z = np.where(np.abs(t) > 1, degrees * (1 / ratio - ratio) / np.where(t == 0, 1, t), t * ratio - shift)
    r = np.sign(t - shift) * np.sqrt(z**2 + degrees * ((ratio - 1) * (ratio + 1) - 2 * np.log(ratio)))
    return np.asarray(r + np.log(z * np.sqrt(0.5 + ratio**2 * (t**2 + degrees) / (2 * degrees)) / r) / r)


def _bound(found: Estimates, probability: float) -> Floats:
    """The true Ppk under which a sample is as low as this one with that probability."""
    wanted = ndtri(probability)
    return _first_too_high(
        lambda ppk: _normal_score(found, ppk) < wanted, *_bracket(found, probability), len(found.ppk)
    )


def _bracket(found: Estimates, probability: float) -> tuple[Floats, Floats]:
    """Well beyond Bissell's normal approximation of the bound, either way."""
    error = np.sqrt(1 / (9 * found.readings) + found.ppk**2 / (2 * found.degrees))
    reach = 2 * (1 + abs(ndtri(probability))) * error
    return found.ppk - reach, found.ppk + reach


@lru_cache(maxsize=64)
def _critical_gap(level: float, gaps: int) -> float:
    """The c for which a unit exponential exceeds c times the estimated scale with that probability."""
    weight = _GAPS + gaps

    def is_too_high(c: Floats) -> Any:
        return -c * _GAPS / weight - gaps * np.log1p(c / weight) < math.log(level)

    return float(_first_too_high(is_too_high, np.zeros(1), np.full(1, 100.0), 1)[0])


def _first_too_high(is_too_high: Callable[[Floats], Any], low: Floats, high: Floats, features: int) -> Floats:
    """Searches each range on ever finer grids. The test takes [point of the grid, range]."""
    points = min(max(_MOST_TRIED // features, 1), 100)
    step, places = high - low, np.arange(1, points + 1)[:, None]
    for _ in cancellable(range(math.ceil(_HALVINGS / math.log2(points + 1)))):
        step = step / (points + 1)
        low = low + step * np.logical_and.accumulate(~is_too_high(low + step * places)).sum(axis=0)
    return low + step / 2

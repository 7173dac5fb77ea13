"""Readings and summaries, to the mean error and the scatter of each treatment's features."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.problems.dimensional_accuracy.instance.readings import Readings, check_sizes, read_readings
from plantopt_kernels.validation import Faults, quote

# Inflates the variance between few parts. Simulations of parts that are read repeatedly chose it, for coverage.
_BETWEEN_PARTS_INFLATION = 5


@dataclass(frozen=True, eq=False)
class Measured:
    """Arrays are [treatment, feature]."""

    # By treatment.
    readings: list[Readings]
    error: Floats
    # NaN where unknown.
    sd: Floats
    # 0 where unknown.
    count: Ints
    # The effective sample size of the mean, and the degrees of freedom of S. A repeat on one part adds less than 1.
    effective_count: Floats
    degrees: Floats
    # The row of `statistics` that the figures come from, or -1.
    summary_row: Ints
    has_ppk: Bools

    @cached_property
    def margin_per_sd(self) -> Floats:
        """Half of the mean's 95% confidence interval, over S. NaN with under two readings known."""
        known = self.count > 1
        distinct_degrees, place = np.unique(np.where(known, self.degrees, 1), return_inverse=True)
        student = stdtrit(distinct_degrees, 0.975)[place.reshape(known.shape)]
        return np.asarray(student / np.sqrt(np.where(known, self.effective_count, np.nan)))


def read_measured(instance: api.Instance, features: Features, treatments: Names, faults: Faults) -> Measured:
    readings = read_readings(instance, features, treatments, faults)
    figures = np.stack([_statistics(own, len(features.ids)) for own in cancellable(readings)], axis=1)
    count, error, sd, effective_count, degrees = figures

    summary_row, known, sizes, of_feature = np.full(count.shape, -1), treatments.number_of, [], []
    for number, row in enumerate(instance.statistics):
        path = f"instance.statistics[{number}]"
        treatment = faults.reference(path, row, "treatment_id", known, "treatment")
        feature, mean, taken = features.number_of[row.feature_id], row.mean_mm, row.reading_count
        scatter = value(row, "sd_mm", math.nan)
        if row.reading_count == 1 and row.sd_mm > 0:
            faults.add(f"{path}.sd_mm", "one reading has no standard deviation")
        if treatment is None:
            continue
        if count[treatment, feature] or summary_row[treatment, feature] >= 0:
            faults.add(f"{path}.feature_id", "has readings or an earlier summary under this treatment; keep one")
        figures[:, treatment, feature] = taken, mean - features.nominal[feature], scatter, taken, taken - 1
        summary_row[treatment, feature] = number
        sizes.append(mean)
        of_feature.append(feature)
    faults.raise_any()
    path = "instance.statistics[{}].mean_mm"
    check_sizes(path, np.array(sizes), np.array(of_feature, np.int64), instance.features, features, faults)

    for lacking, unread in np.argwhere((count == 0) & (summary_row < 0)):
        message = f"has no reading or summary under {quote(treatments.ids[lacking])}; each treatment needs each feature"
        faults.add(f"instance.features[{unread}].id", message)
    faults.raise_any()
    _check_lost_signs(instance, features, error, faults)
    sd[sd <= features.rounding] = 0
    has_ppk = (sd > 0) & features.toleranced
    return Measured(readings, error, sd, count.astype(np.int64), effective_count, degrees, summary_row, has_ppk)


def _statistics(readings: Readings, width: int) -> Floats:
    """[count, mean, S, effective count or degrees of freedom, feature]"""
    count = np.bincount(readings.feature, minlength=width)
    mean = np.bincount(readings.feature, readings.deviation, width) / np.maximum(count, 1)
    distance = readings.deviation - mean[readings.feature]
    squares = np.bincount(readings.feature, distance**2, width)
    sd = np.where(count > 1, np.sqrt(squares / np.maximum(count - 1, 1)), np.nan)

    # A one-way analysis of variance over the parts, with Satterthwaite's degrees of freedom for the sum.
    cells, cell, repeats = np.unique(readings.part * width + readings.feature, return_inverse=True, return_counts=True)
    parts = np.bincount(cells % width, minlength=width)
    between = np.bincount(cells % width, np.bincount(cell, distance) ** 2 / repeats, width)
    effective, degrees = count.astype(np.float64), count - 1.0
    at = np.flatnonzero((parts > 1) & (parts < count) & (squares > 0))
    n, p = count[at], parts[at]
    # Parts that happen to be alike would make S small and seem certain, so few parts get a cautious share.
    cautious = between[at] * (1 + _BETWEEN_PARTS_INFLATION / (p - 1))
    share = cautious / (cautious + np.maximum(squares[at] - between[at], 0))
    effective[at] = np.clip(n * (p - 1) / np.maximum(share * (n - 1), p - 1), p, n)
    degrees[at] = 1 / (share**2 / (p - 1) + (1 - share) ** 2 / (n - p))
    return np.array([count, mean, sd, effective, degrees], np.float64)


def _check_lost_signs(instance: api.Instance, features: Features, error: Floats, faults: Faults) -> None:
    """A lower deviation above 0 is a press fit, or lacks its minus sign. Parts near nominal suggest the second."""
    stated = np.array([row.lower_mm if not row.HasField("lower_limit_mm") else 0 for row in instance.features])
    positive = np.flatnonzero((stated > 0) & (features.nominal != 0))
    if len(positive) and stated.min() >= 0 and (np.abs(error[:, positive]) < stated[positive]).mean() > 0.5:
        at = positive[0]
        lower, nominal = stated[at], features.nominal[at]
        faults.add(
            f"instance.features[{at}].lower_mm",
            f"puts both limits above the nominal size, but the parts are near nominal; write {-lower:g} for a "
            f"deviation below it or, if {nominal + lower:g} is the smallest size, give that as lower_limit_mm (LSL)",
        )
    faults.raise_any()

"""Readings and summaries, to the mean error and the scatter of each treatment's features."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names, lengths, references
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import LENGTH, ROUNDING, Features
from plantopt_kernels.validation import Faults, quote


class Readings(NamedTuple):
    treatment: Ints
    # The same for the same part_id; -1 for none.
    part: Ints
    feature: Ints
    # From nominal.
    deviation: Floats


@dataclass(frozen=True, eq=False)
class Measured:
    """Arrays are [treatment, feature]."""

    readings: Readings
    error: Floats
    # NaN where unknown.
    sd: Floats
    # 0 where unknown.
    count: Ints
    # The row of `statistics` that the figures come from, or -1.
    summary_row: Ints
    has_ppk: Bools


def read_measured(instance: api.Instance, features: Features, treatments: Names, faults: Faults) -> Measured:
    readings = _readings(instance.measurements, features, treatments, faults)
    shape = (len(treatments.ids), len(features.ids))
    pair, size = readings.treatment * shape[1] + readings.feature, math.prod(shape)
    count = np.bincount(pair, minlength=size)
    error = np.bincount(pair, readings.deviation, size) / np.maximum(count, 1)
    squares = np.bincount(pair, (readings.deviation - error[pair]) ** 2, size)
    sd = np.where(count > 1, np.sqrt(squares / np.maximum(count - 1, 1)), np.nan)
    count, error, sd = count.reshape(shape), error.reshape(shape), sd.reshape(shape)

    summary_row, known = np.full(shape, -1), treatments.number_of
    for number, row in enumerate(instance.statistics):
        path = f"instance.statistics[{number}]"
        treatment = faults.reference(path, row, "treatment_id", known, "treatment")
        feature = faults.reference(path, row, "feature_id", features.number_of, "feature")
        mean = faults.number(path, row, "mean_mm", positive=True, **LENGTH)
        scatter = faults.optional(path, row, "sd_mm", math.nan, **LENGTH)
        taken = faults.optional(path, row, "reading_count", 0, least=1)
        if row.reading_count == 1 and row.sd_mm > 0:
            faults.add(f"{path}.sd_mm", "one reading has no standard deviation")
        if treatment is None or feature is None:
            continue
        at = (treatment, feature)
        if count[at] or summary_row[at] >= 0:
            faults.add(f"{path}.feature_id", "has readings or an earlier summary under this treatment; keep one")
        error[at], sd[at], count[at], summary_row[at] = mean - features.nominal[feature], scatter, taken, number
    faults.raise_any()

    for lacking, unread in np.argwhere((count == 0) & (summary_row < 0)):
        message = f"has no reading or summary under {quote(treatments.ids[lacking])}; each treatment needs each feature"
        faults.add(f"instance.features[{unread}].id", message)
    faults.raise_any()
    sd[sd < ROUNDING] = 0
    return Measured(readings, error, sd, count, summary_row, (sd > 0) & features.toleranced)


def _readings(rows: Any, features: Features, treatments: Names, faults: Faults) -> Readings:
    treatment = references("measurements", rows, "treatment_id", treatments.number_of, "treatment", faults)
    feature = references("measurements", rows, "feature_id", features.number_of, "feature", faults)
    value = lengths("measurements", rows, "value_mm", faults)
    faults.raise_any()
    parts = {"": 0}
    part = np.array([parts.setdefault(row.part_id, len(parts)) for row in rows], np.int64) - 1
    return Readings(treatment, part, feature, value - features.nominal[feature])

"""Which readings and parts lie outside their limits, and how the mating features clear each other."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.dimensional_accuracy.check import capability
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study


class Conformance(NamedTuple):
    # By feature. A summary has no readings, so its mean and 3S either way stand in for them.
    is_outside: Bools
    mean_is_outside: Bools
    outside_count: Ints
    outside_part_count: int


class Clearances(NamedTuple):
    """By mating, for two parts that are drawn independently."""

    mean: Floats
    sd: Floats
    ppk: Floats
    # From the mean to the nearer limit.
    margin: Floats


def conformance_of(study: Study, outcome: Outcome) -> Conformance:
    """Each reading is moved as far as the outcome moves its mean."""
    checkpoint()
    features, measured, treatment = study.features, study.measured, outcome.treatment
    readings, shift = measured.readings[treatment], outcome.error - measured.error[treatment]
    lower, upper = features.lower - features.rounding, features.upper + features.rounding
    at = readings.feature
    outside = capability.margin(readings.deviation + shift[at], lower[at], upper[at]) < 0
    counts = np.bincount(at[outside], minlength=len(shift))
    margin = capability.margin(outcome.error, lower, upper)
    spills = (measured.summary_row[treatment] >= 0) & (margin < 3 * np.nan_to_num(measured.sd[treatment]))
    return Conformance((counts > 0) | spills, margin < 0, counts, len(np.unique(readings.part[outside])))


def clearances_of(study: Study, outcome: Outcome) -> Clearances:
    _, internal, external, lower, upper = (np.array(column) for column in zip(*study.matings, strict=True))
    scatter, sizes = study.measured.sd[outcome.treatment], study.features.nominal + outcome.error
    mean, sd = sizes[internal] - sizes[external], np.hypot(scatter[internal], scatter[external])
    margin = capability.margin(mean, lower, upper) + study.features.rounding[internal]
    return Clearances(mean, sd, capability.ppk(mean, sd, lower, upper), margin)

"""The intervals of a reply."""

from collections.abc import Sequence

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.problems.dimensional_accuracy.bootstrap import confidence
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import Outcome, outcomes_of
from plantopt_kernels.problems.dimensional_accuracy.instance.study import MIN_PPK, Study


def add_intervals(
    response: api.BootstrapResponse, study: Study, predicted: Sequence[Outcome], level: float, assumed_count: int
) -> None:
    """A compensation moves the true mean exactly as far as the sample's, so one method serves before and after it."""
    for name, *stages in zip(study.treatments.ids, outcomes_of(study, study.current), predicted, strict=True):
        row = response.treatment_intervals.add(treatment_id=name)
        if not len(rated := np.flatnonzero(study.measured.has_ppk[stages[0].treatment])):
            continue
        (lowest, before), (predicted_lowest, after) = (_intervals(study, each, level, assumed_count) for each in stages)
        row.min_ppk.CopyFrom(lowest)
        row.predicted_min_ppk.CopyFrom(predicted_lowest)
        for feature, ppk, predicted_ppk in zip(rated, before, after, strict=True):
            response.feature_intervals.add(
                treatment_id=name, feature_id=study.features.ids[feature], ppk=ppk, predicted_ppk=predicted_ppk
            )


def _intervals(
    study: Study, outcome: Outcome, level: float, assumed_count: int
) -> tuple[api.Interval, list[api.Interval]]:
    """On the lowest Ppk, and on each feature that has one."""
    measured, rated = study.measured, study.measured.has_ppk[outcome.treatment]
    at = (outcome.treatment, rated)
    count = np.where(measured.count[at] > 0, measured.effective_count[at], assumed_count)
    degrees = np.where(measured.count[at] > 0, measured.degrees[at], assumed_count - 1)
    # Repeats on a part lie closer together than parts do, so their S is too small by this factor.
    shortfall = np.sqrt((1 - 1 / count) / (1 - 1 / np.maximum(measured.count[at], count)))
    features = study.features
    margins = np.array([features.upper - outcome.error, outcome.error - features.lower])[:, rated]
    leverage = np.zeros(len(rated))
    if fit := study.fitted[outcome.treatment].fits.get(outcome.model):
        leverage[features.in_fit] = (fit.basis**2).sum(axis=1)
    leverage[outcome.corrected] = 1
    found = confidence.estimates_of(margins, measured.sd[at] / shortfall, count, degrees, leverage[rated])
    lows, highs = confidence.intervals(found, level)
    high = confidence.upper_end_of_lowest(found, level)
    each = zip(outcome.ppk[rated].tolist(), lows.tolist(), highs.tolist(), strict=True)
    return (
        api.Interval(value=outcome.values[MIN_PPK], low=lows.min(), high=high),
        [api.Interval(value=value, low=low, high=high) for value, low, high in each],
    )

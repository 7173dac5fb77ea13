"""Synthetic processes whose true Ppk are known, and how often the intervals hold them."""

from typing import NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.intervals import add_intervals
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import outcomes_of
from plantopt_kernels.problems.dimensional_accuracy.instance.read import read
from plantopt_kernels.problems.dimensional_accuracy.solve import least_squares_plan

LIMIT = 0.2


class Process(NamedTuple):
    """Each feature's true error and S are drawn anew for each run, from these ranges. Limits are ±0.2."""

    features: int
    error: tuple[float, float]
    sd: tuple[float, float]
    scale: float = 0
    # The S of the first feature, if it differs.
    first_sd: float = 0
    # The share of the variance that all features of a part have in common.
    shared: float = 0
    # Readings of each part, with a gauge that adds a quarter of the variance.
    repeats: int = 1
    skewed: bool = False


PROCESSES = {
    "1 centred": Process(1, (0, 0), (0.05, 0.05)),
    "1 off centre": Process(1, (0.1, 0.1), (0.025, 0.025)),
    "1 not capable": Process(1, (0.1, 0.25), (0.08, 0.08)),
    "3 unlike": Process(3, (-0.05, 0.05), (0.025, 0.05)),
    "6 alike": Process(6, (0, 0), (0.05, 0.05)),
    "12 unlike": Process(12, (-0.02, 0.02), (0.02, 0.05), scale=0.001),
    "18, one far worse": Process(18, (-0.01, 0.01), (0.02, 0.02), first_sd=0.06),
    "50 alike": Process(50, (0.1, 0.1), (0.025, 0.025)),
    "50 unlike": Process(50, (-0.05, 0.05), (0.025, 0.05), scale=0.001),
    "3, each read three times": Process(3, (0.05, 0.05), (0.035, 0.04), repeats=3),
    "12, correlated": Process(12, (-0.02, 0.02), (0.03, 0.05), shared=0.5),
    "1, skewed": Process(1, (0.1, 0.1), (0.025, 0.025), skewed=True),
}


def coverage(process, parts, runs, seed=0):
    """For a feature's Ppk and for the lowest, as measured; then for the same after the recommended compensation."""
    random = np.random.default_rng([seed, parts])
    return np.mean([_held(process, parts, random) for _ in range(runs)], axis=0).tolist()


def _held(process, parts, random):
    count = process.features
    nominal = np.linspace(10, 100, count)
    error, sd = random.uniform(*process.error, count) + process.scale * nominal, random.uniform(*process.sd, count)
    sd[0] = process.first_sd or sd[0]
    noise = (random.gamma(4, size=(parts, count)) - 4) / 2 if process.skewed else random.normal(size=(parts, count))
    noise = (1 - process.shared) ** 0.5 * noise + process.shared**0.5 * random.normal(size=(parts, 1))
    if process.repeats > 1:
        noise = 0.75**0.5 * noise + 0.5 * random.normal(size=(process.repeats, parts, count))
    instance = api.Instance()
    for number, size in enumerate(nominal):
        instance.features.add(id=str(number), nominal_mm=size, plus_minus_mm=LIMIT)
    for (*_, part, feature), value in np.ndenumerate(nominal + error + sd * noise):
        instance.measurements.add(part_id=str(part), feature_id=str(feature), value_mm=value)

    study, response = read(instance, api.Goal()), api.BootstrapResponse()
    predicted = outcomes_of(study, least_squares_plan(study))
    add_intervals(response, study, predicted, 0.95, 0)
    # The next build is made at the commanded sizes, by the same process.
    next_error = error + (predicted[0].commanded - nominal) * (1 + process.scale)
    held = []
    for field, errors in (("ppk", error), ("predicted_ppk", next_error)):
        true = (LIMIT - np.abs(errors)) / (3 * sd)
        each = [getattr(row, field) for row in response.feature_intervals]
        lowest = getattr(response.treatment_intervals[0], field.replace("ppk", "min_ppk"))
        held += [np.mean([row.low <= value <= row.high for row, value in zip(each, true, strict=True)])]
        held += [lowest.low <= true.min() <= lowest.high]
    return held

"""The bootstrap against a plain loop, and against distributions that are known."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2, nct

from plantopt import InvalidInputError
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy import PROBLEM
from plantopt.problems.dimensional_accuracy.synthetic import synthetic_study
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.confidence import (
    Estimates,
    intervals,
    upper_end_of_lowest,
)
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.sampler import Sampler
from plantopt_kernels.problems.dimensional_accuracy.instance.read import read
from tests.direct import bare_run
from tests.problems.dimensional_accuracy.simulation import PROCESSES, coverage
from tests.problems.dimensional_accuracy.studies import brute_force, study


def bootstrapped(client, instance, seed=0, step_limit=0, **fields):
    options = {"time_limit": {"seconds": 200}, "seed": seed, "step_limit": step_limit}
    return client.call(PROBLEM, "Bootstrap", api.BootstrapRequest(instance=instance, options=options, **fields))


@pytest.mark.parametrize("seed", range(4))
def test_each_replicate_is_the_whole_method_on_the_parts_drawn(resources, seed):
    instance, run = synthetic_study(9, 1, 8, seed), bare_run(resources)
    readings = np.array([row.value_mm for row in instance.measurements]).reshape(8, 9)
    sampler = Sampler(read(instance, api.Goal()), 0, 0)
    work = sampler.work(run.upload(sampler.sample()), np.random.default_rng(seed), 256)
    tile = run.on_device(work)[1]
    for row in range(15):
        parts = np.repeat(readings, work.sent.weights[row, :8].astype(int), axis=0)
        errors = parts.mean(axis=0) - [each.nominal_mm for each in instance.features]
        ours = (len(parts), tile.model[row] + 1, tile.leave_one_out_rms[row], tile.min_ppk[row])
        assert ours == approx((8, *brute_force(instance, errors, parts.std(axis=0, ddof=1))))


def test_t2_stays_the_best_and_a_seed_repeats(client):
    instance = PROBLEM.examples["three-treatments"].request().instance
    first, again, other = (bootstrapped(client, instance, seed, goal={"required_ppk": 1.33}) for seed in (1, 1, 2))
    assert first == again != other
    assert (first.treatment_id, first.replicate_count, len(first.feature_intervals)) == ("T2", 1000, 54)
    t1, t2, _ = first.treatment_intervals
    assert t2.best_share > 0.9 and t1.qualifying_share == 0
    assert t2.predicted_min_ppk.low < t2.predicted_min_ppk.value == approx(2.249, abs=5e-4)
    assert sum(row.share for row in first.model_shares) == approx(3)
    cut = bootstrapped(client, instance, step_limit=1)
    assert cut.replicate_count == 256 and "256 of 1,000" in cut.warnings[-1]


def test_twins_win_about_equally_often(client):
    instance = synthetic_study(6, 1, 10)
    instance.treatments.add(id="twin")
    for row in list(instance.measurements):
        instance.measurements.add(treatment_id="twin", feature_id=row.feature_id, value_mm=row.value_mm)
    assert [row.best_share for row in bootstrapped(client, instance).treatment_intervals] == approx(
        [0.5, 0.5], abs=0.06
    )


def test_a_summary_far_from_its_limit_has_the_chi_square_interval(client):
    instance = api.Instance(
        features=[{"id": "a", "nominal_mm": 10, "upper_mm": 3}],
        statistics=[{"feature_id": "a", "mean_mm": 10, "sd_mm": 0.01}],
    )
    with pytest.raises(InvalidInputError, match=r"statistics\[0\]\.reading_count"):
        bootstrapped(client, instance)
    (row,) = bootstrapped(client, instance, assumed_reading_count=12, confidence=0.9).feature_intervals
    assert [row.ppk.low, row.ppk.high] == approx(100 * np.sqrt(chi2.ppf([0.05, 0.95], 11) / 11), rel=1e-3)


@pytest.mark.parametrize("count", [2, 5, 30, 1000])
@pytest.mark.parametrize("ppk", [-2, 0, 0.2, 1.33])
def test_one_limit_has_the_interval_of_the_noncentral_t(count, ppk):
    found, scale = Estimates(*np.array([[ppk], [count], [count - 1]], np.float64)), 3 * count**0.5
    ends = np.concatenate(intervals(found, 0.95))
    assert nct.cdf(scale * ppk, count - 1, scale * ends) == approx([0.975, 0.025], abs=0.004 if count == 2 else 5e-4)
    assert upper_end_of_lowest(found, 0.95) == approx(ends[1])


@pytest.mark.parametrize(("process", "parts"), [("1 centred", 10), ("6 alike", 5), ("3 unlike", 30)])
def test_95_percent_intervals_hold_the_true_ppk(process, parts):
    """The benchmark has more runs and processes. Here the share has a standard error of 1.1 points."""
    assert coverage(PROCESSES[process], parts, runs=400) == approx([0.95] * 4, abs=0.035)


def test_repeats_on_a_part_do_not_narrow_an_interval(client):
    once, repeated = (study(("a", 10, [], {"lower_mm": -0.5, "upper_mm": 0.5})).instance for _ in range(2))
    for part, value in enumerate([10.1, 10.15, 10.02, 10.2, 10.08]):
        once.measurements.add(feature_id="a", value_mm=value)
        repeated.measurements.extend([api.Measurement(feature_id="a", part_id=str(part), value_mm=value)] * 4)
    one, other = (bootstrapped(client, each).feature_intervals[0].ppk for each in (once, repeated))
    assert (other.low, other.high) == approx((one.low, one.high))


def test_a_lone_feature_and_its_correction_are_resampled_too(client):
    limits = {"lower_mm": -0.05, "upper_mm": 0.05}
    pin = ("pin", 20, [20.078, 20.082, 20.08, 20.079, 20.081], limits)
    bar = ("bar", 20, [19.928, 19.932, 19.93, 19.929, 19.931], limits)
    for features, model in (([pin], api.MODEL_OFFSET), ([pin, bar], api.MODEL_NONE)):
        answer = bootstrapped(client, study(*features).instance, goal={"required_ppk": 1.33})
        assert answer.treatment_id and answer.treatment_intervals[0].qualifying_share == 1
        assert [(row.model, row.share) for row in answer.model_shares] == [(model, 1)]

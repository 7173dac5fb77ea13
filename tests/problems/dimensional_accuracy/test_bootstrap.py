"""The bootstrap against a plain loop, and against distributions that are known."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

from plantopt import InvalidInputError
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy import PROBLEM
from plantopt.problems.dimensional_accuracy.synthetic import synthetic_study
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.sampler import Sampler
from plantopt_kernels.problems.dimensional_accuracy.instance.read import read
from tests.direct import bare_run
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
        ours = (len(parts), tile.model[row] + 1, tile.leave_one_out_rms[row], tile.predicted_ppk[row].min())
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
    (row,) = bootstrapped(
        client, instance, assumed_reading_count=12, confidence=0.9, replicate_count=8000
    ).feature_intervals
    assert [row.ppk.low, row.ppk.high] == approx(100 / np.sqrt(chi2.ppf([0.95, 0.05], 11) / 11), rel=0.02)


def test_an_end_that_two_parts_cannot_give_is_absent(client):
    (row,) = bootstrapped(client, study(("a", 10, [9.9, 10.1], {"upper_mm": 0.6})).instance).feature_intervals
    assert (row.ppk.value, row.ppk.low, row.ppk.HasField("high")) == (approx(2**0.5), approx(2**0.5), False)

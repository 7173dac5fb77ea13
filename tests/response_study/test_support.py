"""What small, uneven or repeated trials support. All are synthetic."""

import itertools

import numpy as np
import pytest

from plantopt.api.hydroforming.v1 import hydroforming_pb2
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.response_study.building import add_runs
from plantopt_kernels.problems.hydroforming.definition import PROBLEM as HYDROFORMING
from plantopt_kernels.response_study.fit.diagnosis import diagnose_all
from plantopt_kernels.response_study.instance.experiment import read_experiment
from plantopt_kernels.response_study.study import Process
from plantopt_kernels.validation import InvalidInput
from tests.response_study.studies import goal_of, levels_of, of_formulas
from tests.response_study.test_defaults import CORNERS, codes, solved, tried

L9 = [(a - 1, b - 1, (a + b) % 3 - 1) for a, b in itertools.product(range(3), repeat=2)]


def study(rows, names="ab"):
    instance = api.Instance(factors=[{"id": name} for name in names], responses=[{"id": "y"}])
    add_runs(instance, rows)
    return instance


def test_trials_of_one_factor_at_a_time_keep_their_curves(resources):
    rows = [(100, 2), (150, 2), (200, 2), (150, 1), (150, 3)]
    response = solved(
        resources, study([a, b, 2 + ((a - 160) / 50) ** 2 + (b - 2) ** 2] for a, b in rows), goal_of(y="min")
    )
    assert levels_of(response.solutions[0]) == pytest.approx({"a": 160, "b": 2}, rel=1e-4)


def test_a_factor_that_is_a_word_in_every_run_has_those_categories(resources):
    instance = study([a, 0, a + cost] for cost in (3, 1) for a in (1, 2, 3))
    for number, level in enumerate(row for row in instance.levels if row.factor_id == "b"):
        level.ClearField("value")
        level.category = "dry" if number < 3 else "wet"
    assert levels_of(solved(resources, instance, goal_of(y="min")).solutions[0]) == {"a": 1, "b": "wet"}


def test_one_run_far_from_the_others_does_not_widen_the_trust_region(resources):
    grid = list(itertools.product((1, 2, 3), repeat=2))
    response = solved(resources, tried([*grid, (30, 2)], slopes=(1, 0)), goal_of(y="max"))
    assert levels_of(response.solutions[0])["a"] == pytest.approx(3) and "isolated_run" in codes(response)
    assert "isolated_run" not in codes(solved(resources, tried([*grid, (5, 2)]), goal_of(y="max")))


@pytest.mark.parametrize(("rows", "repeats"), [(L9, 1), (L9, 3), ([*CORNERS, *[(0, 0, 0)] * 3], 1)])
def test_95_percent_intervals_hold_the_reading_of_a_new_run(rows, repeats):
    random, rows, inside = np.random.default_rng(1), np.array(rows) + 3.0, []

    def readings(settings, slopes, count):
        """The readings of one run share most of their error."""
        of_run = 60 + settings @ slopes + random.normal(size=len(settings))
        return of_run[:, None] + 0.3 * random.normal(size=(len(settings), count))

    for _ in range(300):
        slopes, new = 3 * random.normal(size=3), random.uniform(2, 4, (100, 3))
        first, *others = readings(rows, slopes, repeats).T
        instance = study(np.column_stack([rows, first]).tolist(), "abc")
        for run, value in (pair for column in others for pair in zip(instance.runs, column, strict=True)):
            instance.readings.add(run_id=run.id, response_id="y", value=value)
        model = diagnose_all(read_experiment(Process(api), instance))["y"].model
        outcome, truth = model.outcome(new), readings(new, slopes, 1)[:, 0]
        inside += ((outcome.low <= truth) & (truth <= outcome.high))[outcome.leverage <= model.max_leverage].tolist()
    assert 0.93 <= np.mean(inside) <= 0.97


def test_a_margin_of_ten_is_not_taken_for_a_thousand_percent():
    instance = of_formulas({"thickness": (1, 2)}, {"pressure": {"thickness": 30}}, hydroforming_pb2)
    instance.press.margin = 10
    with pytest.raises(InvalidInput, match="write 10%"):
        HYDROFORMING.read(instance, goal_of(pressure="max"))

"""Trial plans, by their defining properties."""

import itertools
from collections import Counter

import numpy as np
import pytest

from plantopt.api.hydroforming.v1 import hydroforming_pb2
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.api.turning.v1 import turning_pb2
from plantopt.problems import PROBLEMS
from plantopt.problems.machining import PROBLEM
from plantopt.response_study.building import settings
from tests.response_study.studies import refusal, rows_of


def design(client, factors, seed=0, pins=(), **wish):
    if isinstance(factors, int):
        factors = [{"id": f"x{number}", "low": -1, "high": 1} for number in range(factors)]
    request = api.DesignRequest(instance={"factors": factors, "pins": pins}, options={"seed": seed}, design=wish)
    return client.call(PROBLEM, "Design", request)


@pytest.mark.parametrize(("size", "fraction"), [(3, 0), (5, 1), (8, 2)])
def test_a_central_composite_design_is_rotatable(client, size, fraction):
    runs = np.array(rows_of(design(client, size, fraction=fraction).instance))
    assert len(runs) == 2 ** (size - fraction) + 2 * size + 5
    assert (runs[:, 0] ** 4).sum() == pytest.approx(3 * (runs[:, 0] ** 2 * runs[:, -1] ** 2).sum())


# The resolutions are those of the standard table of two-level fractions.
@pytest.mark.parametrize(
    ("size", "fraction", "resolution"), [(3, 1, 3), (4, 1, 4), (6, 1, 6), (7, 4, 3), (8, 4, 4), (11, 4, 5)]
)
def test_a_fraction_has_the_best_resolution(client, size, fraction, resolution):
    answer = design(client, size, kind=pb.DESIGN_KIND_TWO_LEVEL_FACTORIAL, fraction=fraction)
    runs = np.array(rows_of(answer.instance))
    words = (word for length in range(1, size + 1) for word in itertools.combinations(range(size), length))
    assert len(next(word for word in words if runs[:, word].prod(axis=1).sum())) == answer.resolution == resolution
    assert len(np.unique(runs, axis=0)) == 2 ** (size - fraction)


def test_a_full_factorial_crosses_levels_and_categories_in_an_order_that_the_seed_fixes(client):
    factors = [
        {"id": "rate", "low": 1, "high": 100},
        {"id": "gauge", "levels": [2, 5]},
        {"id": "grade", "categories": ["P", "Q"]},
        {"id": "depth", "low": 0, "high": 9},
    ]
    wish = {"kind": pb.DESIGN_KIND_FULL_FACTORIAL, "log_factor_ids": ["rate"], "replicate_count": 2}
    first, again, other = (
        rows_of(design(client, factors, seed, settings(depth=4), **wish).instance) for seed in (1, 1, 2)
    )
    assert Counter(first) == Counter(other) == Counter([*itertools.product([1, 10, 100], [2, 5], "PQ", [4])] * 2)
    assert first == again != other


def test_settings_are_moved_to_the_dials_and_trouble_is_named(client):
    factors = [{"id": "dial", "low": 0.1, "high": 0.5, "step": 0.1}, {"id": "gauge", "levels": [1, 3]}]
    answer = design(client, factors, center_run_count=0)
    assert {row[0] for row in rows_of(answer.instance)} == {0.1, 0.2, 0.3, 0.4, 0.5}
    assert (answer.notices[0].code, *answer.notices[0].ids) == ("fewer_levels", "gauge")
    faces = design(client, 2, kind=pb.DESIGN_KIND_FACE_CENTERED, center_run_count=1)
    assert sorted(rows_of(faces.instance)) == list(itertools.product([-1, 0, 1], repeat=2))


@pytest.mark.parametrize("seed", range(12))
def test_no_trial_lies_outside_the_bounds_and_a_quadratic_can_be_fitted(client, seed):
    random, factors = np.random.default_rng(seed), []
    for number in range(2 + seed % 4):
        low, width = 10 ** random.uniform(-9, 9) * random.uniform(0.1, 3, 2)
        ways = [
            {},
            {"step": width / random.uniform(2, 12)},
            {"levels": low + width * np.linspace(0, 1, random.integers(3, 7))},
            {"corner_low": low + width * random.uniform(0, 0.3), "corner_high": low + width * random.uniform(0.7, 1)},
        ]
        factors.append({"id": f"x{number}", "low": low, "high": low + width, **ways[random.integers(4)]})
    runs = np.array(rows_of(design(client, factors, log_factor_ids=["x0"] * ("corner_low" in factors[0])).instance))
    low, high = np.array([(factor["low"], factor["high"]) for factor in factors]).T
    shares = (runs - low) / (high - low)
    assert shares.min() >= 0 and shares.max() <= 1
    pairs = itertools.combinations_with_replacement([np.ones(len(runs)), *shares.T], 2)
    terms = np.array([one * other for one, other in pairs])
    assert np.linalg.matrix_rank(terms) == len(terms)


def test_corners_that_are_given_stay_and_the_axial_runs_move_in(client):
    def feeds(**fields):
        others = [{"id": name, "low": 0, "high": 1} for name in "abc"]
        answer = design(client, [{"id": "feed", "corner_low": 0.05, "corner_high": 0.25, **fields}, *others])
        return sorted({row[0] for row in rows_of(answer.instance)}), answer.axial_distance

    # At the rotatable distance of 2, the least feed would be -0.05.
    assert feeds(low=0.04, high=1) == ([0.04, 0.05, 0.15, 0.25, 0.26], pytest.approx(1.1))
    assert feeds() == ([0.025, 0.05, 0.15, 0.25, 0.275], pytest.approx(1.25))
    assert list(refusal(feeds, low=0.1)) == ["instance.factors[0].corner_low"]


def test_trials_keep_the_spindles_limit_and_to_stock_within_the_bounds(client):
    lathe = turning_pb2.DesignRequest(instance={"part": {"diameter_mm": 20}, "lathe": {"max_spindle_speed_rpm": 3000}})
    lathe.instance.factors.add(id="speed", low=100, high=300, step=1)
    assert max(rows_of(client.call(PROBLEMS["turning"], "Design", lathe).instance)) == (188,)
    press = hydroforming_pb2.DesignRequest()
    press.instance.factors.add(id="yield_strength", low=100, high=200)
    press.instance.factors.add(id="thickness", low=1, high=2)
    press.instance.stock.add(id="steel", yield_strength=150, thicknesses=[0.9, 1.4, 2.1])
    assert set(rows_of(client.call(PROBLEMS["hydroforming"], "Design", press).instance)) == {(150, 1.4)}


@pytest.mark.parametrize(
    ("size", "wish", "path"),
    [
        (16, {}, "design"),
        (16, {"kind": pb.DESIGN_KIND_FULL_FACTORIAL, "level_count": 64}, "design"),
        (4, {"fraction": 2}, "design.fraction"),
        (2, {"log_factor_ids": ["x0"]}, "design.log_factor_ids"),
        (2, {"level_count": 4}, "design.level_count"),
        (2, {"center_run_count": -1}, "design.center_run_count"),
    ],
)
def test_a_design_that_cannot_be_made_is_refused(client, size, wish, path):
    assert list(refusal(design, client, size, **wish)) == [path]

"""Trial plans, by their defining properties."""

import itertools
from collections import Counter

import numpy as np
import pytest

from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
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
    assert {row[0] for row in rows_of(answer.instance)} == {0, 0.1, 0.3, 0.5, 0.6}
    assert "dial runs from 0 to 0.6, beyond its bounds" in answer.warnings[0] and "2 of the 5" in answer.warnings[1]
    faces = design(client, 2, kind=pb.DESIGN_KIND_FACE_CENTERED, center_run_count=1)
    assert sorted(rows_of(faces.instance)) == list(itertools.product([-1, 0, 1], repeat=2))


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

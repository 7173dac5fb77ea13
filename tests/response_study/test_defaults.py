"""What holds by default: settings stay within the trials, and no answer depends on the size of a unit."""

import itertools

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.response_study.building import add_runs, settings
from plantopt_kernels.problems.machining.definition import PROBLEM
from tests.direct import solve_directly
from tests.response_study.studies import goal_of, levels_of, of_formulas, plan_of, predictions_of

CORNERS = list(itertools.product((-1, 1), repeat=3))
COMPOSITE = [*CORNERS, *(3**0.5 * np.vstack([np.eye(3), -np.eye(3)])).tolist(), (0, 0, 0)]
BOX_BEHNKEN = [row for row in itertools.product((-1, 0, 1), repeat=3) if np.count_nonzero(row) in (0, 2)]


def tried(rows, slopes=(1, 1, 1), **factor):
    """y is the sum of the settings times these slopes."""
    factors = [{"id": name, **factor} for name in "abc"[: len(rows[0])]]
    instance = api.Instance(factors=factors, responses=[{"id": "y", "form": pb.FORM_LINEAR}])
    add_runs(instance, ([*row, float(np.dot(row, slopes[: len(row)]))] for row in rows))
    return instance


def solved(resources, instance, goal, method="hybrid", step_limit=400, **more):
    goal.MergeFrom(pb.Goal(**more))
    request = api.SolveRequest(instance=instance, goal=goal)
    return solve_directly(resources, PROBLEM, request, method, step_limit=step_limit)


def codes(response):
    return [notice.code for notice in response.summary.notices]


# A linear model's leverage grows with the distance from the centre, so the trials support a ball through the runs.
@pytest.mark.parametrize(("rows", "within", "beyond"), [(COMPOSITE, 3, 3 * 3**0.5), (BOX_BEHNKEN, 6**0.5, 3)])
def test_the_empty_corners_of_a_design_are_not_recommended(resources, rows, within, beyond):
    response = solved(resources, tried(rows), goal_of(y="max"))
    assert predictions_of(response.solutions[0])["y"] == pytest.approx(within, rel=1e-5)
    assert "within_trials" in codes(response) and not response.solutions[0].report.extrapolated
    response = solved(resources, tried(rows), goal_of(y="max"), allow_extrapolation=True)
    assert predictions_of(response.solutions[0])["y"] == pytest.approx(beyond) and "extrapolated" in codes(response)


def test_factors_that_moved_together_are_not_pulled_apart(resources):
    history = [(x + gap, x - gap) for x in range(-5, 6) for gap in (-0.1, 0.1)]
    response = solved(resources, tried(history, (1, -1)), goal_of(y="max"))
    # The greatest leverage is 1 / 22 + 25 / 220 + 0.01 / 0.22, all of which the gap may take at the centre.
    assert predictions_of(response.solutions[0])["y"] == pytest.approx(2 * 0.035**0.5, rel=1e-5)


@pytest.mark.parametrize("method", ["hybrid", "jaya"])
@pytest.mark.parametrize(("dial", "most"), [({}, 1), ({"step": 0.3}, 0.8), ({"levels": [-9, 0, 0.5, 1.2]}, 0.5)])
def test_wide_bounds_are_drawn_in_to_the_range_of_the_runs(resources, method, dial, most):
    response = solved(resources, tried(CORNERS, (1, 0, 0), low=-100, high=100, **dial), goal_of(y="max"), method)
    assert levels_of(response.solutions[0])["a"] == pytest.approx(most)
    assert response.summary.status == (common.STATUS_OPTIMAL if method == "hybrid" else common.STATUS_FEASIBLE)


def test_a_factor_that_never_varied_stays_where_it_was(resources):
    instance = api.Instance(responses=[{"id": "y"}])
    instance.factors.extend([pb.Factor(id="a"), pb.Factor(id="b", low=0, high=9), pb.Factor(id="c", categories="PQR")])
    add_runs(instance, ([a, 7, "Q", a] for a in (1, 2, 3)))
    first = solved(resources, instance, goal_of(y="max")).solutions[0]
    assert levels_of(first) == {"a": 3, "b": 7, "c": "Q"}
    models = PROBLEM.read(instance, pb.Goal()).stored
    stored = api.Instance(factors=instance.factors, responses=instance.responses, models=models)
    stored.factors[0].low, stored.factors[0].high = 0, 5
    elsewhere = PROBLEM.check(PROBLEM.read(stored, pb.Goal()), plan_of(a=2, b=8, c="P"))
    assert [(each.rule, *each.ids) for each in elsewhere.assessment.violations] == [
        ("trust_region", name) for name in "bc"
    ]


@pytest.mark.parametrize("dial", [{}, {"step": 1}])
def test_only_the_callers_own_rules_make_a_study_infeasible(resources, dial):
    instance = tried(CORNERS, low=-2, high=2, **dial)
    response = solved(resources, instance, goal_of(("y", 5, None), y="min"))
    assert response.summary.status == common.STATUS_NOT_FOUND and "beyond_trials" in codes(response)
    assert "The models would allow" in response.summary.warnings[codes(response).index("beyond_trials")]
    assert predictions_of(response.solutions[0])["y"] == pytest.approx(3)
    stated = solved(resources, instance, goal_of(("y", 5, None), y="min"), trust_region=True)
    assert [each.rule for each in stated.summary.conflicts] == ["limit", "trust_region"]
    hopeless = solved(resources, instance, goal_of(("y", 7, None), y="min"))
    assert [each.rule for each in hopeless.summary.conflicts] == ["limit"]
    instance.pins.extend(settings(a=2))
    pinned = solved(resources, instance, goal_of(y="min"))
    assert pinned.summary.status == common.STATUS_NOT_FOUND and "beyond_trials" in codes(pinned)


def scaled_study(seed, unit, factor_unit, step):
    """Noisy trials of a bowl and a slope. The responses and the first factor are in other units."""
    random = np.random.default_rng(seed)
    instance = api.Instance(responses=[{"id": "bowl"}, {"id": "slope"}])
    instance.factors.extend([pb.Factor(id="a", step=step * factor_unit), pb.Factor(id="b", step=step)])
    for a, b in itertools.product((1, 2, 3, 4), (1, 2, 3)):
        bowl, slope = np.array([(a - 2) ** 2 + (b - 2) ** 2 + 1, a + b - 5]) + random.normal(0, 0.05, 2)
        add_runs(instance, [[a * factor_unit, b, bowl * unit, slope * unit]])
    return instance


QUESTIONS = {
    "free": lambda unit: goal_of(bowl="min"),
    "limit": lambda unit: goal_of(("bowl", None, 2 * unit), slope="max"),
    "limit-at-zero": lambda unit: goal_of(("slope", 0, None), bowl="min"),
    "target-of-zero": lambda unit: goal_of(slope=0),
    "infeasible": lambda unit: goal_of(("bowl", None, 0.5 * unit), slope="max"),
    "front": lambda unit: goal_of(bowl="min", slope="max"),
}


@pytest.mark.parametrize("step", [0, 0.25])
@pytest.mark.parametrize("question", QUESTIONS)
def test_no_answer_depends_on_the_size_of_a_unit(resources, question, step):
    def answer(unit, factor_unit):
        instance = scaled_study(len(question), unit, factor_unit, step)
        response = solved(resources, instance, QUESTIONS[question](unit), step_limit=6 if question == "front" else 90)
        first = response.solutions[0]
        words = response.summary.status, codes(response), [fit.model for fit in first.report.fits]
        figures = [*np.divide([*levels_of(first).values()], (factor_unit, 1)), predictions_of(first)["bowl"] / unit]
        return (*words, len(response.solutions), [target.reached for target in first.report.targets]), figures

    words, figures = answer(1, 1)
    for units in ((1e-9, 1e9), (1e9, 1e-9)):
        assert answer(*units) == (words, pytest.approx(figures, rel=1e-3))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_plan_that_misses_by_a_little_breaks_its_rules_in_any_unit(unit):
    factors = {"x": (0, 10 * unit), "dial": {"low": 0, "high": unit, "step": unit / 10}, "held": (0, unit)}
    # A diameter varies little beside its size, and its limit is held to that variation.
    formulas = {"y": {"x": 1}, "diameter": {"": 250 * unit, "x": 1e-3}}
    instance = of_formulas(factors, formulas, pins=settings(held=unit / 2))
    study = PROBLEM.read(instance, goal_of(("y", None, 10 * unit), ("diameter", None, 250.01 * unit)))
    for miss, rules in ((0, []), (1e-4, ["step", "pin", "bounds", "limit", "limit"])):
        plan = plan_of(x=10 * unit * (1 + miss), dial=0.3 * unit * (1 + miss), held=unit / 2 * (1 + miss))
        assert [each.rule for each in PROBLEM.check(study, plan).assessment.violations] == rules


def test_an_optimum_of_zero_is_proven(resources):
    instance = of_formulas({"x": (-2, 2.1)}, {"f": {"x x": 1, "x": -0.6, "": 0.09}})
    assert solved(resources, instance, goal_of(f="min")).summary.status == common.STATUS_OPTIMAL

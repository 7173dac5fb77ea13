"""Each rule and figure of the checker, by hand."""

import math

import numpy as np
import pytest

from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.machining import PROBLEM
from plantopt.response_study.building import add_runs, settings
from tests.response_study.studies import broken, goal_of, levels_of, of_formulas, plan_of, refusal

FACTORS = {
    "x": (0, 10),
    "dial": {"low": 0.1, "high": 0.55, "step": 0.1},
    "gauge": {"levels": [1, 2, 5]},
    "grade": {"categories": ["P", "4325"]},
}
GOOD = {"x": 2, "dial": 0.3, "gauge": 2, "grade": "P"}


def request_of(*limits, **fields):
    instance = of_formulas(FACTORS, {"y": {"": 1, "x": 2, "x gauge": 3}, "z": {"dial": 10}}, **fields)
    return api.SolveRequest(instance=instance, goal=goal_of(*limits, y="min", z="max"))


def line(**goal):
    """y = 2x, missed by 1 either way at x = 1 and x = 3: s = sqrt(2), and the leverage is (1 + (x - 2)^2) / 4."""
    instance = api.Instance(
        factors=[{"id": "x", "low": -5, "high": 5}], responses=[{"id": "y", "form": pb.FORM_LINEAR}]
    )
    add_runs(instance, [[1, 1], [1, 3], [3, 5], [3, 7]])
    return api.SolveRequest(instance=instance, goal=goal)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"x": 10.000009}, {("limit", "y"): 31.000072}),
        ({"x": -0.5}, {("bounds", "x"): 0.5, ("limit", "y"): 5}),
        ({"dial": 0.33}, {("step", "dial"): 0.03}),
        ({"dial": 0.6}, {("bounds", "dial"): 0.05}),
        ({"gauge": 4}, {("step", "gauge"): 1}),
        ({"grade": 4325}, {("pin", "grade"): 1}),
    ],
)
def test_each_rule(client, changes, expected):
    request = request_of(("y", 2, 50), pins=settings(grade="P"))
    assert broken(client.evaluate(PROBLEM, request, plan_of(**GOOD | changes)).solutions[0]) == pytest.approx(expected)


def test_slacks_and_the_effects_since_today(client):
    request = request_of(("y", 2, 20), current_levels=settings(x=1, gauge=1))
    solution = client.evaluate(PROBLEM, request, plan_of(**GOOD)).solutions[0]
    assert {row.item_id: row.slack for row in solution.report.slacks} == pytest.approx(
        {"x": 2, "dial": 0.2, "gauge": 1, "y": 3}
    )
    terms = {
        " ".join([term.name, *term.ids]): term.value for term in solution.assessment.terms if term.objective == "y"
    }
    expected = {"at_current_settings": 6, "effect_of x": 5, "effect_of gauge": 3, "interactions": 3}
    assert {name: value for name, value in terms.items() if value} == expected


def test_dominance_and_hypervolume_count_only_feasible_plans(client):
    request = request_of()
    for aim, span in zip(request.goal.objectives, [(1, 11), (5, 1)], strict=True):
        aim.ideal, aim.nadir = span
    rows = [(0, 0.3), (1, 0.5), (1, 0.4), (-1, 0.5)]
    plans = [plan_of(x=x, dial=dial, gauge=1, grade="P") for x, dial in rows]
    solutions = client.evaluate(PROBLEM, request, *plans).solutions
    assert [each.report.dominated for each in solutions] == [False, False, True, False]
    # Scaled, the front is (0, 0.5) and (0.5, 0).
    assert solutions[0].report.hypervolume == pytest.approx((1.1**2 - 0.25) / 1.1**2)


def test_intervals_leverage_and_a_confirmation_run(client):
    request = line(limits=[{"response_id": "y", "high": 15, "on_interval": True}], trust_region=True)
    plans = [plan_of(x=2), plan_of(x=4), plan_of(x=-1)]
    plans[0].measurements.add(response_id="y", value=12)
    centre, beyond, negative = client.evaluate(PROBLEM, request, *plans).solutions
    row, t = centre.report.predictions[0], 4.3026527
    assert (row.leverage, row.interval_high) == pytest.approx((0.25, 4 + t * math.sqrt(2 * 1.25)))
    assert (
        centre.assessment.feasible
        and not centre.report.extrapolated
        and row.HasField("confirmed")
        and not row.confirmed
    )
    assert "lies outside its interval" in centre.assessment.warnings[0]
    assert broken(beyond) == pytest.approx(
        {("interval_limit", "y"): 8 + t * math.sqrt(4.5) - 15, ("trust_region", "y"): 0.75, ("trust_region", "x"): 1}
    )
    assert "extrapolated" in beyond.assessment.warnings[0] and "negative" in negative.assessment.warnings[1]


def test_genes_move_to_the_nearest_allowed_setting(client):
    request, genomes = request_of(), np.array([[1.5, 0.55, 3.4, 0.6], [10, 0.29, 3.6, 0.4]])
    decoded = [levels_of(each) for each in client.evaluate(PROBLEM, request, population=genomes).solutions]
    assert decoded == [
        {"x": 1.5, "dial": 0.5, "gauge": 2, "grade": "4325"},
        {"x": 10, "dial": 0.3, "gauge": 5, "grade": "P"},
    ]
    np.testing.assert_allclose(client.score(PROBLEM, request, genomes).objectives, [[13, 5], [171, 3]])


@pytest.mark.parametrize(
    ("goal", "path"),
    [
        ({}, "goal.objectives"),
        ({"objectives": [{"response_id": "y"}]}, "goal.objectives[0].sense"),
        ({"objectives": [{"response_id": "wear", "sense": 1}]}, "goal.objectives[0].response_id"),
        ({"objectives": [{"response_id": "y", "sense": 2, "ideal": 1, "nadir": 2}]}, "goal.objectives[0].nadir"),
        ({"objectives": [{"response_id": "y", "sense": 2, "ideal": 1}]}, "goal.objectives[0].nadir"),
        ({"limits": [{"response_id": "y"}]}, "goal.limits[0]"),
        ({"limits": [{"response_id": "y", "low": 2, "high": 1}]}, "goal.limits[0].low"),
        ({"limits": [{"response_id": "y", "low": 2, "on_interval": True}]}, "goal.limits[0].on_interval"),
        ({"trust_region": True}, "goal.trust_region"),
    ],
)
def test_a_bad_goal_is_refused(client, goal, path):
    assert list(refusal(client.solve, PROBLEM, api.SolveRequest(instance=request_of().instance, goal=goal))) == [path]


def test_a_plan_that_cannot_be_predicted_is_refused(client):
    request = PROBLEM.examples["pam"].request()
    errors = refusal(
        client.evaluate, PROBLEM, request, plan_of(speed=500), plan_of(thickness=0, current=30, voltage=140, speed=500)
    )
    assert "no setting of" in errors["plans[0].levels"] and "logarithm" in errors["plans[1].levels[0].value"]

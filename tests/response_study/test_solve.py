"""The methods, against brute force and answers worked out by hand."""

import itertools

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.machining import PROBLEM
from plantopt.response_study.building import settings
from plantopt_kernels.registry import all_problems
from plantopt_kernels.response_study.solve.intervals import Interval, enclose
from plantopt_kernels.response_study.solve.space import Space
from tests.contract.cases import cases_of
from tests.contract.messages import values
from tests.response_study.studies import goal_of, levels_of, of_formulas, plan_of, predictions_of

SQUARE = {"x": (-2, 2), "y": (-2, 2)}
PLANE = {"sum": {"x": 1, "y": 1}, "radius": {"x x": 1, "y y": 1}}
# The squared distances from (-1, 0) and from (1, 0).
WELLS = {"left": {"": 1, "x": 2, "x x": 1, "y y": 1}, "right": {"": 1, "x": -2, "x x": 1, "y y": 1}}


def solve(client, instance, goal, step_limit=400, **options):
    request = api.SolveRequest(instance=instance, goal=goal)
    solved = client.solve(PROBLEM, request, step_limit=step_limit, time_limit=200, **options)
    assert solved.summary.stop_reason != common.STOP_REASON_FAULT
    return solved


def random_quadratic(random, names):
    terms = ["", *names, *map(" ".join, itertools.combinations_with_replacement(names, 2))]
    return dict(zip(terms, random.normal(size=len(terms)).tolist(), strict=True))


def on_grid(formula, **axes):
    grid = dict(zip(axes, np.meshgrid(*axes.values()), strict=True))
    return sum(
        value * np.prod([grid[name] for name in term.split()], axis=0) for term, value in formula.items()
    ).ravel()


@pytest.mark.parametrize("seed", range(6))
def test_a_quadratics_extremes_are_proven_and_no_grid_point_beats_them(client, seed):
    formula, line = random_quadratic(np.random.default_rng(seed), "abc"), np.linspace(-1, 2, 61)
    instance = of_formulas(dict.fromkeys("abc", (-1, 2)), {"f": formula})
    for wish, sign in (("min", 1), ("max", -1)):
        solved = solve(client, instance, goal_of(f=wish))
        assert solved.summary.status == common.STATUS_OPTIMAL
        assert -1e-12 <= (sign * on_grid(formula, a=line, b=line, c=line)).min() - sign * solved.objectives["f"] < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_on_steps_the_ranking_and_the_front_are_those_of_brute_force(client, seed):
    random = np.random.default_rng(seed)
    formulas = {name: random_quadratic(random, "abc") for name in "fgh"}
    axes = {"a": np.arange(-1, 1.01, 0.25), "b": np.arange(-1, 1, 0.3), "c": np.array([-1, 0.2, 0.5])}
    factors = {
        "a": {"low": -1, "high": 1, "step": 0.25},
        "b": {"low": -1, "high": 1, "step": 0.3},
        "c": {"levels": axes["c"]},
    }
    f, g, h = (on_grid(formula, **axes) for formula in formulas.values())
    instance, limit = of_formulas(factors, formulas), ("h", None, np.median(h) + 1e-4)
    f, g = f[h <= limit[2]], g[h <= limit[2]]
    ranked = solve(client, instance, goal_of(limit, f="min"), max_solution_count=5)
    assert [values(each)[0] for each in ranked.solutions] == pytest.approx(np.sort(f)[:5])
    front = solve(client, instance, goal_of(limit, f="min", g="max"))
    expected = sorted(one for one, other in zip(f, g, strict=True) if not ((f < one) & (g > other)).any())
    assert sorted(values(each)[0] for each in front.solutions) == pytest.approx(expected)
    assert ranked.summary.status == front.summary.status == common.STATUS_OPTIMAL


@pytest.mark.parametrize("limit", [("radius", None, 2), ("radius", 2, 2)], ids=["disc", "circle"])
def test_an_optimum_on_a_limit_is_exact_and_closely_bounded(client, limit):
    solved = solve(client, of_formulas(SQUARE, PLANE), goal_of(limit, sum="max"))
    assert levels_of(solved.solutions[0]) == pytest.approx({"x": 1, "y": 1}, abs=1e-4)
    assert solved.objectives["sum"] == pytest.approx(2, abs=1e-8)
    assert solved.summary.status == common.STATUS_FEASIBLE and 2 < solved.summary.bound < 2.001


def test_a_dial_a_category_and_a_free_factor_together(client):
    instance = of_formulas(
        {"x": {"low": -2, "high": 2, "step": 0.3}, "y": (-2, 2), "grade": {"categories": "PQR"}}, PLANE
    )
    instance.models.coefficients.add(response_id="sum", factor_ids=["grade"], categories=["Q"], value=0.5)
    solved = solve(client, instance, goal_of(("radius", None, 3), sum="max"))
    assert levels_of(solved.solutions[0]) == {"x": 1.3, "y": pytest.approx(1.31**0.5), "grade": "Q"}


def test_limits_that_conflict_only_together_are_proven_to_and_get_advice(client):
    solved = solve(client, of_formulas(SQUARE, PLANE), goal_of(("radius", None, 2), ("sum", 3, None), sum="max"))
    assert [conflict.ids[0] for conflict in solved.summary.conflicts] == ["radius", "sum"]
    # Missing the sum by a third of its limit is less than passing the radius by 125%.
    assert predictions_of(solved.solutions[0]) == pytest.approx({"sum": 2, "radius": 2}, abs=0.01)
    advice = {text.split()[10]: float(text.split()[-1][:-1]) for text in solved.summary.warnings}
    assert advice == pytest.approx({"sum": 2, "radius": 4.5}, abs=2e-4)


def test_limits_that_leave_one_point_are_not_called_infeasible(client):
    solved = solve(client, of_formulas(SQUARE, PLANE), goal_of(("radius", None, 2), ("sum", 2, None), sum="max"))
    assert solved.feasible and levels_of(solved.solutions[0]) == pytest.approx({"x": 1, "y": 1}, abs=2e-3)


@pytest.mark.parametrize("name", ["machining", "turning", "hydroforming"])
def test_a_box_encloses_the_measures_of_every_point_in_it(name):
    request, random = cases_of(name).typical(5), np.random.default_rng(0)
    served = next(each for each in all_problems() if each.name == name)
    space = Space(served.read(request.instance, request.goal), lambda _: None)
    points, reach = space.sample(random, 2000), 10 ** random.uniform(-9, 0, (2000, 1)) * space.width
    low, high = (
        np.clip(points + sign * reach * random.random(points.shape), space.study.least, space.study.most)
        for sign in (-1, 1)
    )
    (least, most), excess = enclose(space.data, Interval(low.T, high.T))
    exact = space.measure(points)
    assert (
        (least <= exact.values + 1e-9).all()
        and (exact.values <= most + 1e-9).all()
        and (excess <= exact.excess + 1e-9).all()
    )
    (least, most), excess = enclose(space.data, Interval(points.T, points.T))
    np.testing.assert_allclose(np.vstack([least, most, excess]), np.vstack([exact.values, *exact]), atol=1e-9)


def test_on_steps_the_conflict_is_proven_and_narrowed(client):
    instance = of_formulas({name: {"low": -2, "high": 2, "step": 1} for name in "xy"}, PLANE | {"idle": {"x": 1}})
    solved = solve(client, instance, goal_of(("radius", None, 2), ("idle", -1, 9), ("sum", 3, None), sum="max"))
    assert solved.summary.status == common.STATUS_INFEASIBLE
    assert [conflict.ids[0] for conflict in solved.summary.conflicts] == ["radius", "sum"]
    assert levels_of(solved.solutions[0]) == {"x": 1, "y": 1}


@pytest.mark.parametrize(
    ("formula", "target", "limits", "roots"),
    [
        ({"x x x": 1, "x": -1}, 0, [], [-1, 0, 1]),
        ({"x x x": 1, "x": -1}, 0, [("place", -0.5, None)], [0, 1]),
        ({"x x": 1, "x": -0.6, "": 0.09}, 0, [], [0.3]),
        ({"x x": 1, "x": -0.6, "": 0.09}, 1e-6, [], [0.299, 0.301]),
        ({"x x": 1}, 4, [], [-2, 2]),
        ({"x x x x": 1, "x x": -2.5}, -0.5625, [], [-1.5, -0.5, 0.5, 1.5]),
    ],
    ids=["cubic", "limited", "tangent", "close", "ends", "quartic"],
)
def test_every_root_comes_in_rising_order(client, formula, target, limits, roots):
    solved = solve(client, of_formulas({"x": (-2, 2)}, {"f": formula, "place": {"x": 1}}), goal_of(*limits, f=target))
    assert [levels_of(each)["x"] for each in solved.solutions] == pytest.approx(roots, abs=1e-7)
    assert solved.summary.status == common.STATUS_OPTIMAL


def test_of_a_targets_solutions_the_nearest_to_today_is_recommended(client):
    instance = of_formulas(SQUARE, PLANE, current_levels=settings(x=1.2, y=1.6))
    circle = solve(client, instance, goal_of(radius=1))
    assert levels_of(circle.solutions[0]) == pytest.approx({"x": 0.6, "y": 0.8}, abs=1e-5)
    angles = sorted(np.arctan2(*levels_of(each).values()) for each in circle.solutions)
    assert len(angles) == 50 and np.diff(angles).max() < 0.3
    assert all(each.report.targets[0].reached for each in circle.solutions)
    instance.pins.extend(settings(y=0))
    assert [levels_of(each)["x"] for each in solve(client, instance, goal_of(radius=1)).solutions] == pytest.approx(
        [1, -1]
    )


@pytest.mark.parametrize(
    ("preference", "x"),
    [({}, 0), ({"weight": (3, 1)}, -0.5), ({"priority": (2, 1)}, 1)],
    ids=["nearest-the-ideal", "weights", "priorities"],
)
def test_a_front_lies_between_the_wells_and_its_recommendation_follows_the_preference(client, preference, x):
    goal = goal_of(left="min", right="min")
    for field, numbers in preference.items():
        for aim, number in zip(goal.objectives, numbers, strict=True):
            setattr(aim, field, number)
    solved = solve(client, of_formulas(SQUARE, WELLS), goal, step_limit=20, max_solution_count=21)
    points = np.array([list(levels_of(each).values()) for each in solved.solutions])
    assert len(points) == 21 and np.abs(points[:, 1]).max() < 0.02 and np.abs(points[:, 0]).max() < 1.001
    assert points[0, 0] == pytest.approx(x, abs=1e-3 if preference else 0.05)


@pytest.mark.parametrize("method", pb.Method.values()[1:])
def test_the_recommendation_is_no_worse_than_the_start_in_any_objective(client, method):
    goal = goal_of(left="min", right="min")
    goal.method = method
    solved = solve(client, of_formulas(SQUARE, WELLS), goal, step_limit=4, start=plan_of(x=0.8, y=0.01))
    assert (np.array(values(solved.solutions[0])) <= values(solved.baseline)).all()


def test_jaya_meets_a_limit_and_weighs_several_objectives(client):
    goal = goal_of(("sum", None, 1), left="min")
    goal.method, goal.generation_count, goal.limits[0].high = pb.METHOD_JAYA, 300, -2
    solved = solve(client, of_formulas(SQUARE, WELLS | PLANE), goal)
    assert (
        solved.objectives["left"] == pytest.approx(0.5, abs=1e-3) and solved.summary.device_evaluation_count == 15_000
    )
    goal = goal_of(left="min", right="min")
    goal.method = pb.METHOD_JAYA
    for aim, weight in zip(goal.objectives, (3, 1), strict=True):
        aim.weight, aim.ideal, aim.nadir = weight, 0, 4
    (only,) = solve(client, of_formulas(SQUARE, WELLS), goal).solutions
    assert levels_of(only) == pytest.approx({"x": -0.5, "y": 0}, abs=1e-3)


def test_a_target_may_be_one_objective_of_a_front(client):
    solved = solve(client, of_formulas(SQUARE, PLANE), goal_of(sum=2, radius="min"), step_limit=20)
    misses, radii = np.array([values(each) for each in solved.solutions]).T
    assert radii == pytest.approx((2 - misses) ** 2 / 2, abs=2e-3) and misses.min() < 0.05


def test_a_start_that_uses_the_tolerance_of_a_bound_disproves_nothing(client):
    instance = of_formulas({"x": (1, 3)}, {"y": {"x": 1}})
    request = api.SolveRequest(instance=instance, goal=goal_of(y="max"), initial_plan=plan_of(x=3.000001))
    response = client.solve(PROBLEM, request, step_limit=5, time_limit=200)
    assert response.summary.status == common.STATUS_OPTIMAL
    assert response.summary.bound == 3.000001

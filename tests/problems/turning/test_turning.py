"""The paper's study, against values recomputed outside this project; and the process formulas by hand."""

import json
import math

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.api.turning.v1 import turning_pb2 as api
from plantopt.problems.turning import PROBLEM
from tests.contract.messages import values
from tests.response_study.studies import (
    broken,
    by_formula,
    fit,
    goal_of,
    levels_of,
    of_formulas,
    plan_of,
    predictions_of,
    random_genomes,
    refusal,
    use_formulas,
)

STEPS = {"step_limit": 70, "time_limit": 200}
LEAST_MAPE = [1.2469, 3.6640, 3.3685]


def example(name="paper"):
    return PROBLEM.examples[name].request()


def mean_errors(answer):
    return [summary.all_runs.mean_percent for summary in answer.fits]


@pytest.fixture
def models(data_folder):
    return json.loads((data_folder / "turning" / "c45e.json").read_text())["models"]


def test_least_squares_gives_the_reference_models_and_all_lack_fit(client, models):
    request = example()
    genomes = random_genomes(request, np.random.default_rng(0), 50)
    expected = np.column_stack([by_formula(formula, genomes) for formula in models["reference"].values()])
    np.testing.assert_allclose(client.score(PROBLEM, request, genomes).objectives, expected, rtol=1e-6)
    fits = fit(client, request.instance).fits
    figures = [
        (round(each.r_squared, 4), round(each.predicted_r_squared, 4), round(each.lack_of_fit_f, 2)) for each in fits
    ]
    assert figures == [(0.9969, 0.9744, 31.04), (0.9463, 0.5846, 150.12), (0.9871, 0.9022, 2296.25)]
    assert {each.adequacy for each in fits} == {pb.ADEQUACY_INADEQUATE}
    assert (round(fits[0].max_leverage, 3), list(fits[0].outlier_run_ids)) == (0.670, ["2"])


def test_auto_finds_the_power_law_of_the_force(client):
    answer = fit(client, PROBLEM.examples_of("Fit")["auto"].request().instance)
    assert [each.leave_one_out_rmse for each in answer.fits] == pytest.approx([12.87, 0.2088, 2.046], rel=4e-4)
    assert [row.value for row in answer.physical_coefficients[:4]] == pytest.approx(
        [6.8938, 0.0416, 0.6532, 0.8676], abs=5e-5
    )


def test_the_least_percentage_errors_exactly_and_by_gravity(client):
    instance = example().instance
    assert mean_errors(fit(client, instance, "LEAST_MAPE")) == pytest.approx(LEAST_MAPE, abs=5e-5)
    searched = fit(client, instance, "GSA", seed=1)
    assert [each.exact_mean_percent for each in searched.fits] == pytest.approx(LEAST_MAPE, abs=5e-5)
    assert mean_errors(searched) == pytest.approx(LEAST_MAPE, abs=0.25)


def test_the_papers_first_fifteen_runs_cannot_be_fitted(client):
    instance = example().instance
    for run in instance.runs[15:]:
        run.held_out = True
    assert "rank 9 for 10 terms" in refusal(fit, client, instance)["instance.responses[0].form"]


def test_the_printed_equations_miss_the_runs_and_allow_no_settings(client, models):
    request = example()
    use_formulas(request.instance, models["printed"])
    assert mean_errors(fit(client, request.instance)) == pytest.approx([2.31, 219, 178], rel=3e-3)
    solved = client.solve(PROBLEM, request, **STEPS)
    assert solved.summary.status == common.STATUS_INFEASIBLE and solved.solutions and not solved.feasible
    assert (
        "Ra must be at most 1.6 um, but within the bounds and pins it is never below 2.856"
        in solved.summary.conflicts[0].message
    )


def test_the_papers_front_dominates_its_published_choice(client):
    published = client.evaluate(PROBLEM, example(), plan_of(api, speed=439.9, feed=0.11, depth=0.62)).solutions[0]
    expected = {"Fc": 197.447, "Ra": 1.0110, "T": 19.553, "MRR": 30.001, "power": 197.447 * 439.9 / 60_000}
    assert published.assessment.feasible and predictions_of(published) == pytest.approx(expected, rel=3e-5)
    solved = client.solve(PROBLEM, example(), **STEPS)
    assert len(solved.solutions) == 53 and solved.solutions[0].report.hypervolume >= 0.9950
    assert min(values(each)[0] for each in solved.solutions) <= 88.23
    assert list(levels_of(solved.solutions[0]).values()) == pytest.approx([425.855, 0.147835, 0.2], rel=1e-5)


def test_productivity(client):
    request = example("productivity")
    solved = client.solve(PROBLEM, request, **STEPS)
    assert len(solved.solutions) == 53 and solved.solutions[0].report.hypervolume >= 0.478
    del request.goal.objectives[1:]
    alone = client.solve(PROBLEM, request, **STEPS).solutions[0]
    assert values(alone)[0] >= 86.44 and list(levels_of(alone).values()) == pytest.approx(
        [430.22, 0.17674, 1.13685], rel=1e-4
    )


@pytest.mark.parametrize(("name", "least"), [("paper", 0.994), ("productivity", 0.44)])
def test_nsga2_matches_its_peer(client, name, least):
    request = example(name)
    request.goal.method = pb.METHOD_NSGA2
    runs = [client.solve(PROBLEM, request, seed=seed, **STEPS) for seed in range(1, 6)]
    assert np.median([run.solutions[0].report.hypervolume for run in runs]) >= least


def shaft(**lathe):
    factors = {"speed": (100, 400), "feed": (0.1, 0.2), "depth": (0.5, 1.4)}
    part = api.Part(diameter_mm=100 / math.pi, length_mm=600, stock_mm=3, handling_minutes=1)
    costs = api.Lathe(tool_change_minutes=2, edge_cost=6, cost_per_hour=120, **lathe)
    instance = of_formulas(factors, {"Fc": {"depth": 600}, "T": {"": 30, "speed": -0.1}}, api, part=part, lathe=costs)
    return api.SolveRequest(instance=instance, goal=goal_of(cost_per_part="min"))


def test_time_cost_and_the_lathes_limits_by_hand(client):
    plans = [plan_of(api, speed=speed, feed=0.1, depth=depth) for speed, depth in ((200, 1), (200, 0.99), (350, 0.5))]
    three, four, worn = client.evaluate(PROBLEM, shaft(max_power_kw=1.5, max_spindle_speed_rpm=3000), *plans).solutions
    # Three passes of 3 minutes wear out 0.9 of an edge.
    expected = {"MRR": 20, "power": 2, "spindle_speed": 2000, "pass_count": 3, "cutting_time": 9, "time_per_part": 11.8}
    assert predictions_of(three) == pytest.approx({"Fc": 600, "T": 10, **expected, "cost_per_part": 23.6 + 5.4})
    assert broken(three) == pytest.approx({("power", "power"): 0.5}) and predictions_of(four)["pass_count"] == 4
    assert broken(worn) == pytest.approx(
        {("power", "power"): 0.25, ("spindle_speed", "spindle_speed"): 500, ("tool_life", "T"): 5.01}
    )


def test_a_part_without_stock_takes_one_pass(client):
    (request := shaft()).instance.part.ClearField("stock_mm")
    (one,) = client.evaluate(PROBLEM, request, plan_of(api, speed=200, feed=0.1, depth=1)).solutions
    # 3 minutes wear out 0.3 of an edge.
    assert predictions_of(one)["cost_per_part"] == pytest.approx(2 * (1 + 3 + 0.6) + 1.8)
    assert client.solve(PROBLEM, request, **STEPS).objectives["cost_per_part"] <= 11


def test_a_design_repeats_no_number_that_is_not_finite(client):
    request = api.DesignRequest(instance=shaft(max_power_kw=math.nan).instance)
    assert list(refusal(client.call, PROBLEM, "Design", request)) == ["instance.lathe.max_power_kw"]


def test_the_least_cost_is_that_of_brute_force_and_never_uses_a_negative_tool_life(client):
    speed, passes = np.meshgrid(np.linspace(100, 299, 199_001), np.arange(3, 7))
    cost = 2 + passes * 300 / speed * (2 + 10 / (30 - speed / 10))
    solved = client.solve(PROBLEM, shaft(max_power_kw=1.6), **STEPS)
    assert solved.objectives["cost_per_part"] == pytest.approx(
        cost[3 / passes * speed / 100 <= 1.6 + 1e-9].min(), rel=1e-6
    )
    assert solved.summary.bound <= solved.objectives["cost_per_part"]
    assert client.solve(PROBLEM, shaft(max_spindle_speed_rpm=900), **STEPS).summary.conflicts[0].rule == "spindle_speed"


def test_a_formula_is_never_used_on_other_units(client):
    request = shaft()
    request.instance.factors[0].unit = "rpm"
    assert "'speed' in m/min" in refusal(client.solve, PROBLEM, request)["instance.part.diameter_mm"]


def test_the_formulas_take_a_shops_own_names_and_units(client):
    factors = {"Vc": (500, "sfm"), "Feed": (0.01, "in/rev"), "ap": (0.1, "in")}
    factors = {name: {"low": value, "high": value, "unit": unit} for name, (value, unit) in factors.items()}
    part = {"diameter_mm": 50, "length_mm": 100, "stock_mm": 5}
    instance = of_formulas(factors, {"Cutting force": {"": 1.2}}, api, part=part, lathe={"max_power_kw": 4})
    instance.responses[0].unit = "kN"
    solved = client.solve(PROBLEM, api.SolveRequest(instance=instance, goal=goal_of(MRR="max")), **STEPS)
    # 152.4 m/min, 0.254 mm/rev and 2.54 mm.
    expected = {"MRR": 98.3224, "power": 3.048, "spindle_speed": 970.209, "pass_count": 2, "cutting_time": 0.811580}
    found = predictions_of(solved.solutions[0])
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_no_cut_is_deeper_than_the_stock_and_no_stock_than_the_radius(client):
    factors = {"speed": (100, 100), "feed": (0.2, 0.2), "depth": (1, 3)}
    instance = of_formulas(factors, {"Ra": {"": 1}}, api, part={"diameter_mm": 10, "stock_mm": 1.5})
    request = api.SolveRequest(instance=instance, goal=goal_of(MRR="max"))
    assert client.solve(PROBLEM, request, **STEPS).objectives["MRR"] == pytest.approx(30, rel=1e-5)
    request.instance.part.stock_mm = 8
    assert "below 5" in refusal(client.solve, PROBLEM, request)["instance.part.stock_mm"]

"""The paper's model and procedure, against values recomputed outside this project; and the press by hand."""

import itertools
import math

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.hydroforming.v1 import hydroforming_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.hydroforming import PROBLEM
from plantopt.response_study.building import settings
from tests.response_study.studies import broken, fit, goal_of, levels_of, plan_of, predictions_of, refusal, rows_of


def query(wish, **pins):
    request = PROBLEM.examples["target-86-bar"].request()
    request.instance.ClearField("pins")
    request.instance.pins.extend(settings(**pins))
    request.goal.CopyFrom(goal_of(pressure=wish))
    return request


def equation_6(strength, gauge):
    x, y = 1 + 2 * math.log(strength / 235) / math.log(2.35), 1 + 2 * math.log(gauge / 2) / math.log(2 / 1.5)
    return 68.04 + 22.01 * x + 2.95 * y - 5.21 * x**2 + 7.12 * y**2


def blank(strength, gauge):
    return plan_of(api, yield_strength=strength, thickness=gauge)


@pytest.mark.parametrize(
    ("target", "pins", "roots"),
    [
        (90, {"yield_strength": 235}, [1.9070045]),
        (86, {"yield_strength": 235}, [1.5749883, 1.7945735]),
        (70, {"thickness": 2}, [132.51829]),
    ],
)
def test_every_root_of_a_target(client, target, pins, roots):
    solved = client.solve(PROBLEM, query(target, **pins), time_limit=200)
    found = [value for each in solved.solutions for name, value in levels_of(each).items() if name not in pins]
    assert found == pytest.approx(roots, rel=1e-7) and solved.summary.status == common.STATUS_OPTIMAL


def test_an_unreachable_target_gives_the_nearest_and_the_range(client):
    solved = client.solve(PROBLEM, query(60, yield_strength=100), time_limit=200)
    (nearest,) = solved.solutions
    (target,) = nearest.report.targets
    assert target.unreachable and not target.reached and "unreachable" in solved.warnings[0]
    assert (target.attainable_low, target.attainable_high) == pytest.approx((40.5144, 50.89), abs=5e-5)
    assert levels_of(nearest)["thickness"] == 2 and solved.summary.bound == pytest.approx(9.11)


@pytest.mark.parametrize(("wish", "expected"), [("min", [100, 1.68120, 40.5144]), ("max", [235, 2, 94.91])])
def test_the_least_and_the_greatest_pressure(client, wish, expected):
    solved = client.solve(PROBLEM, query(wish), time_limit=200)
    assert [*levels_of(solved.solutions[0]).values(), solved.objectives["pressure"]] == pytest.approx(
        expected, abs=5e-5
    )


def test_with_both_factors_free_the_point_nearest_the_coded_centre_is_recommended(client):
    solved = client.solve(PROBLEM, query(68.04), time_limit=200)
    assert list(levels_of(solved.solutions[0]).values()) == pytest.approx([math.sqrt(23_500), math.sqrt(3)], rel=1e-6)
    assert [equation_6(*levels_of(each).values()) for each in solved.solutions] == pytest.approx([68.04] * 50)


def test_a_blank_out_of_bounds_is_predicted_and_the_falling_pressure_is_warned_of(client):
    inside, outside = client.evaluate(PROBLEM, query(86), blank(235, 1.8), blank(300, 2)).solutions
    assert [predictions_of(each)["pressure"] for each in (inside, outside)] == pytest.approx([86.139, 99.833], abs=5e-4)
    assert (broken(inside), broken(outside)) == ({}, {("bounds", "yield_strength"): 65})
    assert "falls by 4.48 bar as thickness rises from 1.5 to 1.68 mm" in inside.assessment.warnings[0]


def test_the_published_model_decoded(client):
    answer = fit(client, query(86).instance)
    decoded = [row.value for row in answer.physical_coefficients]
    assert decoded == pytest.approx([-821.61, 338.84, -357.55, -28.55, 344.12], abs=0.01)
    x, y = math.log(150), math.log(1.9)
    assert np.dot(decoded, [1, x, y, x**2, y**2]) == pytest.approx(equation_6(150, 1.9), rel=1e-9)
    assert [row.change_percent for row in answer.contrasts] == pytest.approx([49.46, 46.38, 11.59, 6.22], abs=0.006)


def test_the_papers_procedure_on_nominal_codes_and_then_on_true_ones(client):
    instance = PROBLEM.examples_of("Fit")["nominal-codes"].request().instance
    answer = fit(client, instance)
    (summary,), (dropped,) = answer.fits, [row for row in answer.term_tests if row.dropped]
    assert (dropped.term, round(dropped.screening_t, 2)) == ("yield_strength * thickness", 0.26)
    assert [round(row.value, 3) for row in answer.models.coefficients] == [68.038, 22.011, 2.951, -5.208, 7.121]
    assert (summary.r_squared, summary.predicted_r_squared) == pytest.approx((0.9620, 0.8371), abs=5e-5)
    assert (summary.r, summary.lack_of_fit_f, summary.critical_f) == pytest.approx((0.981, 5.039, 6.388), abs=5e-4)
    assert summary.adequacy == pb.ADEQUACY_ADEQUATE
    assert [row.measured_change_percent for row in answer.contrasts] == pytest.approx(
        [42.84, 41.12, 10.38, 7.67], abs=0.03
    )

    instance.ClearField("codes")
    instance.responses[0].form, instance.responses[0].screened = pb.FORM_TERMS, False
    instance.fit_terms.extend(
        pb.FitTerm(response_id="pressure", factor_ids=row.factor_ids) for row in answer.models.coefficients[1:]
    )
    answer = fit(client, instance)
    assert [round(row.value, 3) for row in answer.models.coefficients] == [63.737, 20.977, 3.594, -0.886, 7.007]
    assert (round(answer.fits[0].r_squared, 4), round(answer.fits[0].lack_of_fit_f, 3)) == (0.9713, 3.553)


def test_the_papers_design_and_one_from_stock(client):
    request = PROBLEM.examples_of("Design")["paper"].request()
    answer = client.call(PROBLEM, "Design", request)
    codes = np.reshape([row.value for row in answer.nominal_codes], (-1, 2)).round(3).tolist()
    axial = [[-1.414, 0], [1.414, 0], [0, -1.414], [0, 1.414]]
    assert sorted(codes) == sorted([*map(list, itertools.product([-1, 1], repeat=2)), *axial, *[[0, 0]] * 5])
    strengths, gauges = map(np.unique, np.transpose(rows_of(answer.instance)))
    assert strengths == pytest.approx([72, 100, 168, 235, 263], abs=1)
    assert gauges == pytest.approx([1.39, 1.5, 1.75, 2, 2.1], abs=0.01)
    request.instance.stock.add(id="Al", yield_strength=100, thicknesses=[1.5, 2])
    request.instance.stock.add(id="steel", yield_strength=230, thicknesses=[1.6])
    assert set(rows_of(client.call(PROBLEM, "Design", request).instance)) == {(100, 1.5), (100, 2), (230, 1.6)}


def test_the_set_point_is_the_intervals_top_plus_the_margin(client):
    request, plan = PROBLEM.examples["stock"].request(), blank(180, 2)
    plan.applied_pressure = 90
    solution, unstocked = client.evaluate(PROBLEM, request, plan, blank(180, 1.6)).solutions
    set_point = 1.05 * solution.report.predictions[0].interval_high
    # One bar on 50,000 mm2 is 5 kN.
    assert list(predictions_of(solution).values())[1:] == pytest.approx([set_point, 5 * set_point])
    assert broken(solution) == pytest.approx({("set_point", "applied_pressure"): set_point - 90})
    assert solution.report.stock_id == "Mild steel" and ("stock", "yield_strength", "thickness") in broken(unstocked)
    plan.applied_pressure = 310
    expected = {("pump_limit", "applied_pressure"): 10, ("clamping_force", "applied_pressure"): 212}
    assert broken(client.evaluate(PROBLEM, request, plan).solutions[0]) == pytest.approx(expected)


def test_the_stock_is_ranked_whole_and_within_the_pumps_limit(client):
    request, sheets = query(70), list(itertools.product([100, 160, 235], [1.5, 1.8, 2]))
    request.instance.press.CopyFrom(api.Press(margin=0.1, pump_limit=96))
    for strength in (100, 160, 235, 400):
        request.instance.stock.add(id=str(strength), yield_strength=strength, thicknesses=[1.5, 1.8, 2])
    solved = client.solve(PROBLEM, request, time_limit=200)
    expected = sorted(
        (sheet for sheet in sheets if 1.1 * equation_6(*sheet) <= 96), key=lambda sheet: abs(equation_6(*sheet) - 70)
    )
    assert [tuple(levels_of(each).values()) for each in solved.solutions] == expected and len(expected) == 7
    assert solved.summary.status == common.STATUS_OPTIMAL and any(
        "left out: 3 of 12" in text for text in solved.warnings
    )
    request.instance.pins.extend(settings(thickness=1.7))
    assert list(refusal(client.solve, PROBLEM, request)) == ["instance.stock"]

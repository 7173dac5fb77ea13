"""The paper's three studies, against values recomputed outside this project."""

import csv
import json
import math

import numpy as np
import pytest

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.machining import PROBLEM
from plantopt.response_study.building import add_runs
from tests.contract.messages import values
from tests.response_study.studies import MAX, MIN, by_formula, fit, goal_of, plan_of, random_genomes, refusal

STEPS = {"step_limit": 110, "time_limit": 200}
# R2, Q2, F of the lack of fit, outliers, and the leave-one-out errors of the paper's form and of auto.
DIAGNOSTICS = {
    "pam": [(0.9522, 0.679, 1.79, [], 0.06443, 0.05076), (0.6918, -0.356, 0.81, [], 0.09803, 0.05151)],
    "edm": [
        (0.8557, 0.272, 33.42, ["23", "24"], 4.873, 2.938),
        (0.9264, 0.600, 272.31, ["24"], 39.26, 20.63),
        (0.8926, 0.460, 636.38, [], 0.4756, 0.3029),
        (0.8988, 0.030, 9.17, ["17"], 0.04220, 0.02114),
    ],
    # Energy has two levels, so auto's quadratic lacks its square; those two errors are from 96 refits by NumPy.
    "micro-edm": [(0.9400, 0.915, 0, [], 2.130, 1.879), (0.9338, 0.904, 0, [], 0.5715, 0.4637)],
}
EACH_CASE = pytest.mark.parametrize("case", DIAGNOSTICS)


def source(data_folder, case):
    return json.loads((data_folder / "machining" / f"{case.replace('-', '_')}.json").read_text())


def with_auto(instance):
    instance.ClearField("fit_terms")
    for response in instance.responses:
        response.CopyFrom(pb.Response(id=response.id))
    return instance


@EACH_CASE
def test_the_diagnostics_to_the_digits_known(client, case):
    instance = PROBLEM.examples[case].request().instance
    papers, autos = fit(client, instance).fits, fit(client, with_auto(instance)).fits
    for paper, auto, expected in zip(papers, autos, DIAGNOSTICS[case], strict=True):
        rounded = (
            round(paper.r_squared, 4),
            round(paper.predicted_r_squared, 3),
            round(paper.lack_of_fit_f, 2),
            list(paper.outlier_run_ids),
        )
        assert (*rounded, float(f"{paper.leave_one_out_rmse:.4g}"), float(f"{auto.leave_one_out_rmse:.4g}")) == expected


def test_the_plasma_trials_are_said_not_to_predict_dross(client):
    answer = fit(client, with_auto(PROBLEM.examples["pam"].request().instance))
    assert (answer.fits[1].nested_leave_one_out_rmse, answer.fits[1].mean_leave_one_out_rmse) == pytest.approx(
        (0.0635, 0.0532), abs=5e-5
    )
    assert any(text.startswith("These trials cannot predict DFR") for text in answer.warnings)


@EACH_CASE
def test_the_models_and_their_optima_are_the_reference_ones(client, data_folder, case):
    request, data = PROBLEM.examples[case].request(), source(data_folder, case)
    genomes = random_genomes(request, np.random.default_rng(0), 50)
    expected = np.column_stack([by_formula(formula, genomes) for formula in data["models"]["reference"].values()])
    np.testing.assert_allclose(client.score(PROBLEM, request, genomes).objectives, expected, rtol=1e-6)
    for optimum in data["single_objective_optima"]["optima"]:
        request.goal.CopyFrom(goal_of(**{optimum["response"]: optimum["sense"]}))
        request.goal.allow_extrapolation = True
        solved = client.solve(PROBLEM, request, **STEPS)
        assert solved.summary.status == common.STATUS_OPTIMAL
        assert values(solved.solutions[0]) == pytest.approx([optimum["value"]], rel=1e-5)


@pytest.mark.parametrize(
    ("case", "volume", "extrapolated"), [("pam", 0.762839, 50), ("edm", 0.79762, 31), ("micro-edm", 0.68152, 0)]
)
def test_the_papers_fronts_are_measured_and_flagged(client, data_folder, case, volume, extrapolated):
    request = PROBLEM.examples[case].request()
    rows = csv.DictReader(
        (data_folder / "machining" / f"{case.replace('-', '_')}_front_paper.csv").read_text().splitlines()
    )
    plans = [plan_of(**{factor.id: float(row[factor.id]) for factor in request.instance.factors}) for row in rows]
    solutions = client.evaluate(PROBLEM, request, *plans).solutions
    assert solutions[0].report.hypervolume == pytest.approx(volume, abs=2e-6)
    assert sum(solution.report.extrapolated for solution in solutions) == extrapolated


@pytest.mark.parametrize(
    ("case", "least", "by_mo_jaya"), [("pam", 0.7665, 0.761), ("edm", 0.8330, 0.785), ("micro-edm", 0.6845, 0.678)]
)
def test_the_fronts_reach_their_hypervolumes(client, case, least, by_mo_jaya):
    request = PROBLEM.examples[case].request()
    solved = client.solve(PROBLEM, request, **STEPS)
    assert len(solved.solutions) == 50 and solved.solutions[0].report.hypervolume >= least
    assert not any(solution.report.dominated for solution in solved.solutions)
    request.goal.method = pb.METHOD_MO_JAYA
    runs = [client.solve(PROBLEM, request, seed=seed, **STEPS) for seed in range(1, 6)]
    assert np.median([run.solutions[0].report.hypervolume for run in runs]) >= by_mo_jaya
    assert runs[0].summary.evaluation_count == 5000 and 1 < runs[0].solutions[0].report.front_generation < 100


@pytest.mark.parametrize(("response", "sense", "best"), [("MRR", MAX, 0.6082114), ("DFR", MIN, 0.003160291)])
def test_the_best_plasma_settings_within_the_trials(client, response, sense, best):
    request = PROBLEM.examples["pam"].request()
    request.goal.CopyFrom(pb.Goal(objectives=[{"response_id": response, "sense": sense}], trust_region=True))
    solved = client.solve(PROBLEM, request, **STEPS)
    assert solved.objectives[response] == pytest.approx(best, rel=1e-5) and not solved.solutions[0].report.extrapolated


def weighed(*responses):
    instance = api.Instance(factors=[{"id": "speed", "unit": "mm/min"}], responses=[{"id": name} for name in responses])
    add_runs(instance, [[500, *[None] * len(responses)]])
    return instance


def test_readings_are_worked_out_from_weights_and_diameters(client):
    plasma, edm = weighed("MRR", "DFR"), weighed("MRR", "TWR", "taper", "DF")
    plasma.plasma_cuts.add(run_id="1", length_mm=125, before_g=100, with_dross_g=97, cleaned_g=96.4)
    assert [row.measured for row in fit(client, plasma).deviations] == pytest.approx([3 / 15, 0.6 / 15])
    hole = edm.edm_holes.add(run_id="1", machining_minutes=4, work_before_g=50, work_after_g=49.9, thickness_mm=2)
    hole.tool_before_g, hole.tool_after_g, hole.heat_affected_diameter_mm = 8, 7.98, 1.5
    hole.top_diameter_mm, hole.bottom_diameter_mm = 1.2, 1
    assert [row.measured for row in fit(client, edm).deviations] == pytest.approx(
        [25, 5, math.degrees(math.atan(0.05)), 1.25]
    )

    hole.work_after_g = 51
    hole.ClearField("thickness_mm")
    assert set(refusal(fit, client, edm)) == {
        "instance.edm_holes[0].work_after_g",
        "instance.edm_holes[0].thickness_mm",
    }
    plasma.responses[0].unit = "mg/min"
    assert set(refusal(fit, client, plasma)) == {"instance.responses[0].unit"}

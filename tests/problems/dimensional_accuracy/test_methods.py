"""Solve against the reference values, brute force and a simulated machine."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy import PROBLEM
from plantopt.problems.dimensional_accuracy.synthetic import synthetic_study
from plantopt_kernels.problems.dimensional_accuracy.definition import PROBLEM as SERVED
from tests.direct import solve_directly
from tests.problems.dimensional_accuracy.studies import SIGNS, brute_force, designs_of, statistics_of, study

EXAMPLES = {"camera_casing": "camera-casing", "synthetic_treatments": "three-treatments"}


@pytest.fixture(scope="module")
def targets(data_folder):
    return json.loads((data_folder / "dimensional-accuracy" / "targets.json").read_text())


def solved(client, example, **goal):
    request = PROBLEM.examples[example].request()
    request.goal.MergeFrom(api.Goal(**goal))
    return client.solve(PROBLEM, request, time_limit=200)


def test_the_casing_needs_no_compensation_and_j_is_its_only_outlier(client):
    result = solved(client, "camera-casing")
    (row,), (outlier,) = result.solutions[0].report.treatments, result.solutions[0].report.outliers
    assert result.summary.status == common.STATUS_OPTIMAL
    assert next(iter(result.objectives.items())) == ("leave_one_out_rms", approx(0.1216, abs=5e-5))
    assert (row.model, row.model_without_outliers, row.worst_feature_id) == (api.MODEL_NONE, api.MODEL_NONE, "J")
    figures = (row.mean_error_mm, row.mean_absolute_error_mm, row.rms_without_outliers_mm)
    assert figures == approx((-0.0158, 0.0775, 0.0606), abs=5e-5)
    assert (outlier.feature_id, round(outlier.robust_z, 2), outlier.further_correction_mm) == ("J", -4.6, approx(0.37))
    text = " ".join(str(result).split())
    assert "Do not compensate" in text and "correct it alone by +0.37 mm" in text and "readings is unknown" in text
    assert "drive" not in text and "RMS is 0.12155 mm" in text and "no plan does better" in text


def test_the_casings_features(client, targets):
    rows = solved(client, "camera-casing", method="METHOD_PAPER").solutions[0].report.features
    for row, wanted in zip(rows, targets["camera_casing"], strict=True):
        ours = {"error": row.error_mm, "rsd": row.rsd_percent, "grade": row.grade, "pp": row.pp, "ppk": row.ppk}
        assert ours | {"feature": row.feature_id} == approx(wanted, abs=5.1e-5)


def test_every_reference_fit(client, targets):
    for wanted in targets["fits"]:
        example, model = EXAMPLES[wanted["instance"]], api.Model.Value(f"MODEL_{wanted['model'].upper()}")
        rows = solved(client, example).solutions[0].report.models
        (row,) = (row for row in rows if (row.treatment_id, row.model) == (wanted["treatment"], model))
        parameters = [value for value in (row.scale, row.scale_x, row.scale_y, row.scale_z, row.offset_mm) if value]
        ours = [row.selected, row.rms_mm, row.leave_one_out_rms_mm, row.predicted_min_ppk, *parameters]
        assert ours == approx(
            [*map(wanted.get, ("chosen", "rms", "loo_rms", "min_ppk")), *wanted["parameters"]], abs=1e-6
        )
        rows = solved(client, example, model=model, fit="FIT_MAX_MIN_PPK").solutions[0].report.treatments
        (row,) = (row for row in rows if row.treatment_id == wanted["treatment"])
        assert row.predicted_min_ppk == approx(wanted["lp_min_ppk"], abs=1e-6)


def test_an_outlier_that_drives_the_program_is_named(client):
    result = solved(client, "camera-casing", model="MODEL_SCALE_OFFSET", fit="FIT_MAX_MIN_PPK")
    assert result.objectives["min_ppk"] == approx(0.457, abs=5e-4)
    assert any("Outliers drive" in warning and "'J'" in warning for warning in result.warnings)


def test_t1_is_best_as_measured_and_t2_after_compensation(client):
    report = solved(client, "three-treatments").solutions[0].report
    assert (report.best_as_measured_id, report.treatment_id) == ("T1", "T2")
    assert [row.min_ppk for row in report.treatments] == approx([0.924, -5.151, -0.538], abs=5e-4)
    assert [row.predicted_min_ppk for row in report.treatments] == approx([0.924, 2.249, 1.616], abs=5e-4)
    assert solved(client, "three-treatments", method="METHOD_PAPER").solutions[0].report.treatment_id == "T1"


@pytest.mark.parametrize(
    ("required", "order"), [(0.9, ["T1", "T3", "T2"]), (1.33, ["T3", "T2"]), (2.3, ["T2"]), (3, [])]
)
def test_the_cheapest_that_reaches_the_required_ppk(client, required, order):
    request = PROBLEM.examples["three-treatments"].request()
    request.goal.required_ppk = required
    for row, cost in zip(request.instance.treatments, (1, 9, 4), strict=True):
        row.cost = cost
    result = client.solve(PROBLEM, request, max_solution_count=3, time_limit=200)
    assert [each.report.treatment_id for each in result.solutions if each.assessment.feasible] == order
    assert result.summary.status == (common.STATUS_OPTIMAL if order else common.STATUS_INFEASIBLE)
    assert [each.ids[0] for each in result.summary.conflicts] == ([] if order else ["T2", "T3", "T1"])


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("goal", [{}, {"fit": "FIT_MAX_MIN_PPK"}, {"objective": "OBJECTIVE_LEAVE_ONE_OUT_RMS"}])
def test_brute_force_agrees(client, seed, goal):
    instance = synthetic_study(2 + seed % 8, 3, 4, seed)
    wanted = [brute_force(instance, *statistics_of(instance, row.id), "fit" in goal) for row in instance.treatments]
    result = client.solve(PROBLEM, api.SolveRequest(instance=instance, goal=goal), time_limit=200)
    report = result.solutions[0].report
    assert [row.model for row in report.models if row.selected] == [each[0] for each in wanted]
    for number, row in enumerate(report.treatments):
        if "fit" in goal and row.corrected_count and row.model != api.MODEL_NONE:
            assert row.predicted_min_ppk >= wanted[number][2] - 1e-6
            wanted[number] = (*wanted[number][:2], row.predicted_min_ppk)
    assert [row.predicted_min_ppk for row in report.treatments] == approx([each[2] for each in wanted], abs=1e-6)
    best = min(each[1] for each in wanted) if "objective" in goal else max(each[2] for each in wanted)
    assert (result.summary.status, result.summary.bound) == (common.STATUS_OPTIMAL, approx(best, abs=1e-6))


def test_adding_rows_as_needed_gives_the_whole_programs_value(client):
    instance = synthetic_study(400, 1, 3, seed=2)
    errors, sd = statistics_of(instance, "T1")
    design = designs_of(instance)[api.MODEL_AXIS_SCALE_OFFSET]
    rows = np.vstack([np.column_stack([sign * design, 3 * sd]) for sign in (-1, 1)])
    whole = linprog([0, 0, 0, 0, -1], rows, np.concatenate([0.2 - errors, errors + 0.2]), bounds=(None, None))
    request = api.SolveRequest(instance=instance, goal={"model": "MODEL_AXIS_SCALE_OFFSET", "fit": "FIT_MAX_MIN_PPK"})
    assert client.solve(PROBLEM, request, time_limit=200).objectives["min_ppk"] == approx(-whole.fun, abs=1e-6)


def test_limits_all_on_one_side_do_not_send_the_program_away(client):
    features = [(str(size), size, [size + 0.1, size + 0.3], {"upper_mm": 0.5}) for size in (10, 20, 30)]
    result = client.solve(PROBLEM, study(*features, fit="FIT_MAX_MIN_PPK"), time_limit=200)
    assert (result.plan.compensations[0].offset_mm, result.plan.compensations[0].scale) == approx((0.2, 0))
    assert any("keeps its least-squares fit" in warning for warning in result.warnings)


def test_a_confirmation_build_finds_the_machines_true_errors_and_the_next_changes_nothing(client):
    instance, scales, offset = synthetic_study(12, 1, 0), {1: -0.16, 2: -0.15, 3: -0.2}, 0.3
    # F1 has an error of its own, which is known and corrected.
    plan = api.Plan(
        compensations=[{"scale": -0.1, "offset_mm": 0.1}], corrections=[{"feature_id": "F1", "correction_mm": -1}]
    )
    sizes = [(row.nominal_mm - (row.id == "F1") - 0.1 * SIGNS[row.kind]) / 0.9 for row in instance.features]
    for expected in (api.MODEL_AXIS_SCALE_OFFSET, api.MODEL_NONE):
        built = api.Instance(
            features=instance.features, current_compensations=plan.compensations, current_corrections=plan.corrections
        )
        for row, size in zip(instance.features, sizes, strict=True):
            made = size * (1 + scales[row.axis]) + offset * SIGNS[row.kind] + (row.id == "F1")
            built.measurements.add(feature_id=row.id, value_mm=made)
        result = client.solve(PROBLEM, api.SolveRequest(instance=built))
        plan, report = result.plan, result.solutions[0].report
        (row,), sizes = plan.compensations, [row.commanded_mm for row in report.predictions]
        found = [row.scale + each for each in (row.scale_x, row.scale_y, row.scale_z)]
        assert [*found, row.offset_mm] == approx([*scales.values(), offset])
        assert report.treatments[0].model == expected
    assert "Change nothing" in " ".join(str(result).split())


@pytest.mark.parametrize("goal", [{}, {"model": "MODEL_AXIS_SCALE_OFFSET"}])
def test_a_ppk_that_least_squares_misses_is_not_called_infeasible(client, goal):
    result = solved(client, "three-treatments", required_ppk=2.3, **goal)
    assert result.summary.status == common.STATUS_OPTIMAL and result.objectives["min_ppk"] >= 2.3
    # A model that the goal states gets no corrections to single features.
    assert bool(result.plan.corrections) != bool(goal)


@pytest.mark.parametrize("seed", range(12))
def test_no_answer_depends_on_the_size_of_the_unit(resources, seed):
    instance, factor = synthetic_study(1 + seed % 6, 2, 4, seed), 10.0 ** (seed - 9)
    instance.features[0].lower_mm = -0.05
    instance.features.add(id="once", nominal_mm=5, upper_mm=0.1, kind="KIND_GEOMETRIC")
    for row, value in zip(instance.treatments, (5.11, 5.05), strict=True):
        instance.measurements.add(treatment_id=row.id, feature_id="once", value_mm=value)
    scaled = api.Instance()
    scaled.CopyFrom(instance)
    for row in (*scaled.features, *scaled.measurements):
        for field, value in row.ListFields():
            setattr(row, field.name, value * factor if field.name.endswith("_mm") else value)
    plain, other = (
        solve_directly(
            resources, SERVED, api.SolveRequest(instance=each, goal={"required_ppk": 1}), "exact", step_limit=9
        )
        for each in (instance, scaled)
    )
    assert other.summary.status == plain.summary.status
    for ours, wanted in zip(*(each.solutions[0].report.predictions for each in (other, plain)), strict=True):
        assert (ours.commanded_mm / factor, ours.predicted_ppk) == approx((wanted.commanded_mm, wanted.predicted_ppk))
        assert ours.predicted_in_tolerance == wanted.predicted_in_tolerance
    assert other.solutions[0].report.treatment_id == plain.solutions[0].report.treatment_id


def test_a_start_that_centres_every_feature_is_kept_and_disproves_nothing(client):
    request = api.SolveRequest(instance=synthetic_study(6, 1, 5), goal={"objective": "OBJECTIVE_MIN_PPK"})
    solved = client.solve(PROBLEM, request, time_limit=200).solutions[0]
    for row in solved.report.features:
        request.initial_plan.corrections.add(feature_id=row.feature_id, correction_mm=-row.error_mm)
    response = client.solve(PROBLEM, request, time_limit=200)
    assert response.solutions[0].assessment.objectives[0].value > solved.assessment.objectives[0].value
    assert response.summary.status == common.STATUS_FEASIBLE

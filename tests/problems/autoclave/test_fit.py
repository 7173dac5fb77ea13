"""Fit against the reference equations and statsmodels, and a fitted model's way back into Solve."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import spearmanr
from statsmodels.stats.outliers_influence import variance_inflation_factor

from plantopt import read_rpc_request
from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.problems.autoclave import PROBLEM as DECLARED
from plantopt.problems.autoclave.examples import batch
from plantopt.problems.autoclave.thesis import synthetic_history
from plantopt_kernels.problems.autoclave.definition import PROBLEM
from plantopt_kernels.validation import InvalidInput
from tests.direct import bare_run
from tests.problems.autoclave.cells import REFERENCE, UNITS, F, plan

LETTERS = " PLWBF"


@pytest.fixture(scope="module")
def fit(resources):
    def call(request=None, deadline=np.inf, **fields):
        request = request or synthetic_history()
        request.MergeFrom(api.FitRequest(**fields))
        return PROBLEM.extra_rpcs["Fit"](request, bare_run(resources, deadline=deadline))

    return call


@pytest.fixture(scope="module")
def stepwise(fit):
    return fit(method=api.FIT_METHOD_STEPWISE)


@pytest.fixture(scope="module")
def default(fit):
    return fit()


def test_stepwise_gives_the_reference_equations_and_errors(stepwise):
    for area, own, expected in zip(stepwise.model.areas, stepwise.area_fits, REFERENCE["stepwise"], strict=True):
        terms = [term for term in stepwise.model.terms if term.area == area.area]
        found = {(LETTERS[term.factor] + LETTERS[term.second_factor]).strip(): term.coefficient for term in terms}
        assert found == pytest.approx({"".join(term["factors"]): term["coef"] for term in expected["terms"]}, rel=1e-6)
        constants = [area.intercept_minutes, own.residual_minutes, area.record_count]
        assert constants == pytest.approx([expected["intercept"], expected["s_min"], expected["n_records"]], rel=1e-6)
        means = [getattr(area.mean, field.name) for field in area.mean.DESCRIPTOR.fields]
        assert means == pytest.approx(list(expected["means"].values()), rel=1e-6)
    own, mean = stepwise.methods
    errors = own.rmse_minutes, own.held_out_rmse_minutes, mean.held_out_rmse_minutes
    assert errors == pytest.approx((6.02, 8.54, 13.72), abs=0.005)


def test_the_diagnostics_are_those_of_statsmodels(stepwise):
    rows = [row for row in synthetic_history().history if row.area == 2]
    columns = np.array([(row.weight, row.length) for row in rows])
    design, times = sm.add_constant(columns - columns.mean(axis=0)), np.array([row.measured_minutes for row in rows])
    peer = sm.OLS(times, design).fit()
    press = (peer.get_influence().resid_press ** 2).sum()
    area = stepwise.area_fits[1]
    ours = area.r_squared, area.adjusted_r_squared, area.predicted_r_squared
    assert ours == pytest.approx((peer.rsquared, peer.rsquared_adj, 1 - press / peer.centered_tss))
    for column, term in enumerate((row for row in stepwise.term_fits if row.area == 2), 1):
        expected = [each[column] for each in (peer.bse, peer.tvalues, peer.pvalues)]
        expected += [variance_inflation_factor(design, column), spearmanr(design[:, column], times).statistic]
        assert [term.standard_error, term.t_value, term.p_value, term.vif, term.spearman] == pytest.approx(expected)
    assert any("VIF" in text and " 2," in text for text in stepwise.warnings)
    assert any("Fewer than 10" in text and " 7," in text for text in stepwise.warnings)


def test_the_default_is_the_better_on_held_out_runs(default):
    assert default.method == api.FIT_METHOD_RIDGE and default.held_out_rmse_minutes <= 8.1


def test_a_stored_model_predicts_what_fit_reported_and_what_history_in_the_request_does(default):
    history, instance = synthetic_history().history, batch(1).instance
    first = [row for row in history if row.run_id == "1"]
    del instance.parts[:]
    for number, row in enumerate(first):
        instance.parts.add(id=str(number), weight=row.weight, length=row.length, width=row.width)
    layout = plan(*((str(number), row.area) for number, row in enumerate(first)))
    instance.model.CopyFrom(default.model)
    stored = PROBLEM.check(PROBLEM.read(instance, api.Goal()), layout).report.pieces
    times = [row.predicted_minutes for row in sorted(stored, key=lambda row: int(row.part_id))]
    assert times == pytest.approx([row.fitted_minutes for row in default.residuals if row.run_id == "1"])
    instance.ClearField("model")
    instance.history.extend(history)
    assert PROBLEM.check(PROBLEM.read(instance, api.Goal()), layout).report.pieces == stored


def exact_history():
    """Area 1 takes 100 + F / 2 + F F / 100 min. What stands in front, in area 2, has no reading."""
    request = api.FitRequest(row_count=2, column_count=1, **UNITS)
    for run in range(1, 15):
        minutes = 100 + 5 * run + run**2
        request.history.add(
            run_id=str(run), area=1, weight=run * 7 % 11 + 1, length=1, width=1, measured_minutes=minutes
        )
        request.history.add(run_id=str(run), area=2, weight=10 * run, length=1, width=1)
    return request


def test_pieces_without_a_reading_count_and_only_ridge_can_use_their_area(fit):
    response = fit(exact_history(), method=api.FIT_METHOD_STEPWISE)
    assert [area.area for area in response.model.areas] == [1] and "not usable: area 2" in response.warnings[0]
    assert response.held_out_rmse_minutes == pytest.approx(0, abs=1e-6)
    assert (F, F) in [(term.factor, term.second_factor) for term in response.model.terms]
    linear = fit(exact_history(), method=api.FIT_METHOD_STEPWISE, linear_in_front_weight=True)
    assert (F, F) not in [(term.factor, term.second_factor) for term in linear.model.terms]
    assert len(fit(exact_history(), method=api.FIT_METHOD_RIDGE).model.areas) == 2


def test_out_of_time_a_model_still_comes_and_says_that_it_is_untested(fit):
    response = fit(exact_history(), deadline=0)
    assert response.model.areas and not response.HasField("held_out_rmse_minutes")
    assert "the time limit came" in response.warnings[0]


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"row_count": 1}, "history[1].area"),
        ({"fold_count": 1}, "fold_count"),
        ({"significance": 0.9}, "significance"),
        ({"weight_unit": " "}, "weight_unit"),
        ({"history": [{"run_id": "x", "area": 1, "weight": 1, "length": 1}]}, "history[28].width"),
    ],
)
def test_bad_history_is_refused(fit, fields, path):
    with pytest.raises(InvalidInput) as refusal:
        fit(exact_history(), **fields)
    assert refusal.value.faults[0].path == path


def test_a_header_in_another_unit_is_converted(tmp_path):
    (tmp_path / "settings.csv").write_text(
        "setting,value\nrow_count,2\ncolumn_count,1\nweight_unit,kg\nlength_unit,cm\n"
    )
    rows = "run,part,area,weight_lb,length_in,width,minutes_to_cure_temp\n1,A,2,100,10,3 mm,95\n"
    (tmp_path / "history.csv").write_text(rows)
    loaded = read_rpc_request(DECLARED, "Fit", tmp_path)
    (row,) = loaded.message.history
    assert (row.weight, row.length, row.width, row.measured_minutes) == pytest.approx((45.359237, 25.4, 0.3, 95))
    assert len(loaded.warnings) == 2


def test_nine_in_ten_unseen_readings_lie_in_a_stepwise_models_intervals(stepwise):
    scatter = {area.area: area.residual_minutes for area in stepwise.model.areas}
    inside = [
        abs(row.held_out_minutes - row.measured_minutes) <= 1.645 * scatter[row.area] for row in stepwise.residuals
    ]
    assert 0.88 <= sum(inside) / len(inside) <= 0.94

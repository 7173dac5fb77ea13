"""Fit, against statsmodels and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.outliers_influence import variance_inflation_factor

from plantopt.api.machining.v1 import machining_pb2 as api
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.problems.machining import PROBLEM
from plantopt.response_study.building import add_runs, settings
from plantopt_kernels.device.program import Shape
from plantopt_kernels.response_study.fit import percentage
from plantopt_kernels.search.populations.gravitation import Law, sample_work
from tests.response_study.studies import fit, of_formulas, plan_of, predictions_of, refusal

QUADRATIC = "a + b + grade + a:b + a:grade + b:grade + I(a**2) + I(b**2)"


def study(rows, factors=("x",), **response):
    instance = api.Instance(factors=[{"id": name} for name in factors], responses=[{"id": "y", **response}])
    add_runs(instance, rows)
    return instance


@pytest.fixture(scope="module")
def untidy():
    """An instance with a category, blocks, a blank, an outlier and an excluded run; and the runs that count."""
    random = np.random.default_rng(1)
    cells = [*itertools.product([10, 20, 30], [1, 2, 3], "PQ", ["mon", "tue"]), *[(20, 2, "P", "mon")] * 4]
    table = pd.DataFrame(cells, columns=["speed", "feed", "grade", "day"])
    table["a"], table["b"] = (table.speed - 20) / 10, table.feed - 2.0
    exact = 2 + 0.4 * table.a - 0.2 * table.a * table.b + 0.3 * (table.grade == "Q") + 0.1 * (table.day == "tue")
    table["y"] = np.exp(exact + random.normal(0, 0.02, len(table)) + 0.4 * (table.index == 9))
    instance = api.Instance(factors=[{"id": "speed"}, {"id": "feed"}, {"id": "grade", "categories": ["P", "Q"]}])
    instance.responses.add(id="y", form=pb.FORM_QUADRATIC, y_transform=pb.TRANSFORM_LOG)
    instance.responses.add(id="z", form=pb.FORM_LINEAR)
    add_runs(instance, ([*row[:3], None if at == 5 else row[6], row[6]] for at, row in enumerate(table.to_numpy())))
    for run, day in zip(instance.runs, table.day, strict=True):
        run.block = day
    instance.runs[2].excluded = True
    return instance, table.drop([2, 5])


def test_a_fit_to_untidy_runs_agrees_with_statsmodels(client, untidy):
    instance, table = untidy
    peer = smf.ols(f"np.log(y) ~ C(day, Sum) + {QUADRATIC}", table).fit()
    answer, influence = fit(client, instance), peer.get_influence()
    summary = answer.fits[0]
    assert [each.run_count for each in answer.fits] == [38, 39]
    assert [summary.r_squared, summary.adjusted_r_squared, summary.s] == pytest.approx(
        [peer.rsquared, peer.rsquared_adj, peer.scale**0.5]
    )
    assert summary.predicted_r_squared == pytest.approx(1 - (influence.resid_press**2).sum() / peer.centered_tss)
    assert (
        list(summary.outlier_run_ids)
        == [str(at + 1) for at in peer.outlier_test().query("`bonf(p)` < 0.05").index]
        == ["10"]
    )

    tests = {row.term: row for row in answer.term_tests if row.response_id == "y"}
    for ours, theirs in {
        "constant": "Intercept",
        "speed * feed": "a:b",
        "feed^2": "I(b ** 2)",
        "speed * [grade = Q]": "a:grade[T.Q]",
    }.items():
        row, expected = tests[ours], (peer.params, peer.bse, peer.tvalues, peer.pvalues)
        assert [row.coefficient, row.standard_error, row.t_value, row.p_value] == pytest.approx(
            [each[theirs] for each in expected]
        )
    assert tests["speed"].vif == pytest.approx(
        variance_inflation_factor(peer.model.exog, peer.model.exog_names.index("a"))
    )
    rows = [row for row in answer.deviations if row.response_id == "y"]
    assert [row.predicted for row in rows] == pytest.approx(np.exp(peer.fittedvalues))
    assert [row.leverage for row in rows] == pytest.approx(influence.hat_matrix_diag)
    assert [row.studentized_residual for row in rows] == pytest.approx(influence.resid_studentized_external)

    lines = {row.source: row for row in answer.variance if row.response_id == "y"}
    cell = table.speed.astype(str) + table.feed.astype(str) + table.grade + table.day
    lack = anova_lm(peer, smf.ols("np.log(y) ~ C(cell)", table.assign(cell=cell)).fit()).iloc[1]
    assert [summary.lack_of_fit_f, lines["lack of fit"].p_value] == pytest.approx([lack["F"], lack["Pr(>F)"]])
    assert lines["model"].f_value == pytest.approx(peer.compare_f_test(smf.ols("np.log(y) ~ day", table).fit())[0])


def test_a_stored_model_predicts_for_the_average_block_as_statsmodels_does(client, untidy):
    instance, table = untidy
    table = table.assign(day=np.where(table.day == "mon", 1.0, -1.0))
    new = pd.DataFrame({"a": [0.7], "b": [-0.5], "grade": ["Q"], "day": [0.0]})
    expected = smf.ols(f"np.log(y) ~ day + {QUADRATIC}", table).fit().get_prediction(new).summary_frame().iloc[0]
    factors = [{"id": "speed", "low": 10, "high": 30}, {"id": "feed", "low": 1, "high": 3}, instance.factors[2]]
    stored = api.Instance(factors=factors, responses=instance.responses, models=fit(client, instance).models)
    plan = plan_of(speed=27, feed=1.5, grade="Q")
    fresh, again = (
        client.evaluate(PROBLEM, api.SolveRequest(instance=each), plan).solutions[0] for each in (instance, stored)
    )
    row = again.report.predictions[0]
    assert np.log([row.value, row.interval_low, row.interval_high]) == pytest.approx(
        expected[["mean", "obs_ci_lower", "obs_ci_upper"]].tolist()
    )
    assert row.leverage == pytest.approx(fresh.report.predictions[0].leverage)
    assert again.assessment.warnings == fresh.assessment.warnings
    assert any("Run 10 is an outlier for y" in text for text in again.assessment.warnings)


def test_the_formula_in_physical_units_gives_the_same_predictions(client):
    random = np.random.default_rng(0)
    instance = study(random.uniform(1, 9, (20, 3)).tolist(), "uv", form=pb.FORM_QUADRATIC, x_transform=pb.TRANSFORM_LOG)
    answer = fit(client, instance)
    predicted = predictions_of(
        client.evaluate(PROBLEM, api.SolveRequest(instance=instance), plan_of(u=2, v=7)).solutions[0]
    )
    logs = {"u": np.log(2), "v": np.log(7)}
    total = sum(row.value * np.prod([logs[name] for name in row.factor_ids]) for row in answer.physical_coefficients)
    text = answer.fits[0].formula.removeprefix("y = ").replace("^", "**")
    assert [total, eval(text, {"ln": np.log, "u": 2, "v": 7})] == pytest.approx([predicted["y"]] * 2, rel=1e-9)


def test_auto_and_its_nested_error_equal_refitting_without_each_run(client):
    random = np.random.default_rng(3)
    x = random.uniform(1, 5, 9)
    y = x**1.3 * np.exp(random.normal(0, 0.15, 9))
    shapes = list(itertools.product([1, 2], [np.positive, np.log], [(np.positive, np.positive), (np.log, np.exp)]))

    def miss(shape, rows, run):
        degree, across, (up, back) = shape
        others = [row for row in rows if row != run]
        return y[run] - back(np.polyval(np.polyfit(across(x[others]), up(y[others]), degree), across(x[run])))

    def error(shape, rows):
        return np.sqrt(np.mean([miss(shape, rows, run) ** 2 for run in rows]))

    def chosen(rows):
        return min(shapes, key=lambda shape: error(shape, rows))

    nested = [miss(chosen([row for row in range(9) if row != run]), range(9), run) for run in range(9)]
    answer = fit(client, study(np.column_stack([x, y]).tolist()))
    assert [row.leave_one_out_rmse for row in answer.candidates] == pytest.approx(
        [error(shape, range(9)) for shape in shapes]
    )
    assert answer.fits[0].leave_one_out_rmse == pytest.approx(error(chosen(range(9)), range(9)))
    assert answer.fits[0].nested_leave_one_out_rmse == pytest.approx(np.sqrt(np.mean(np.square(nested))))
    assert answer.fits[0].nested_leave_one_out_rmse > answer.fits[0].leave_one_out_rmse


def test_auto_takes_the_plainest_exact_form_and_no_logarithm_of_zero(client):
    (line,) = fit(client, study([[x, 3 * x - 3] for x in range(6)])).fits
    (law,) = fit(client, study([[x, 2 * x**1.5] for x in range(1, 7)])).fits
    assert (line.model, law.model) == ("linear", "power law")
    assert eval(law.formula.removeprefix("y = ").replace("^", "**"), {"x": 4}) == pytest.approx(16)


def test_held_out_runs_are_tested_and_not_fitted(client):
    instance = study([[0, 1], [1, 3], [2, 5], [3, 7], [4, 12]], form=pb.FORM_LINEAR)
    instance.runs[4].held_out = True
    answer = fit(client, instance)
    assert (answer.fits[0].held_out.mean_percent, answer.fits[0].all_runs.mean_percent) == pytest.approx((25, 5))
    assert any("held out by 25.0%" in text for text in answer.warnings)
    instance.statistics.holdout_count = 2
    assert fit(client, instance).fits[0].run_count == 2


def test_least_mape_ignores_a_wild_run_and_a_reading_of_zero(client):
    answer = fit(client, study([[0, 0], [1, 2], [2, 4], [3, 60], [4, 8], [5, 10]], form=pb.FORM_LINEAR), "LEAST_MAPE")
    assert [row.predicted for row in answer.deviations] == pytest.approx([0, 2, 4, 6, 8, 10], abs=1e-9)
    assert answer.fits[0].all_runs.mean_percent == pytest.approx(90 / 5)
    assert not answer.models.formulas[0].degrees_of_freedom and not answer.variance


def test_a_search_for_coefficients_that_a_limit_cuts_short_says_so(client):
    instance = study([[x, np.exp(x / 4) + x % 2] for x in range(8)], form=pb.FORM_LINEAR, y_transform=pb.TRANSFORM_LOG)
    assert any("cut short" in text for text in fit(client, instance, "GSA", step_limit=1).warnings)
    whole = fit(client, instance, "GSA").fits[0]
    assert whole.all_runs.mean_percent == pytest.approx(whole.exact_mean_percent, abs=0.3)


@pytest.mark.parametrize(
    ("rows", "response", "words"),
    [
        ([[1, 5], [2, 7]], {}, "cannot be tested"),
        ([[1, 5], [2, 5], [3, 5]], {}, "is a constant"),
        ([[1, 5], [2, 9], [3, 4], [4, 8], [5, 5], [6, 7]], {}, "cannot predict y"),
        ([[1, 1], [2, 2.1], [3, 2.9], [4, 4]], {"screened": True}, "not screened"),
        ([[1, 1], [2, 2.1], [3, 2.9], [4, 4]], {"falls_with_ids": ["x"]}, "rises by"),
        ([[1, 1], [1, 1.1], [3, 3], [3, 3.1]], {}, "two levels only"),
        ([[x, x + sign * (0.5 if x == 2 else 0.001)] for x in (1, 2, 9) for sign in (-1, 1)], {}, "Cochran"),
    ],
)
def test_a_weak_study_is_said_to_be_weak(client, rows, response, words):
    assert any(words in text for text in fit(client, study(rows, **response)).warnings)


def test_a_factor_that_never_varied_is_left_out_with_a_warning(client):
    instance = study([[x, 7, 2 * x] for x in range(1, 6)], "xw", form=pb.FORM_QUADRATIC)
    instance.factors[1].high = 9
    answer = fit(client, instance)
    assert [row.term for row in answer.term_tests] == ["constant", "x", "x^2"]
    assert "Never varied in the runs, so that nothing is known of the effect: w." in answer.warnings


def test_a_given_formula_is_judged_against_the_runs(client):
    instance = of_formulas({"x": (0, 5)}, {"y": {"x": 2}})
    add_runs(instance, [[1, 2], [2, 5], [3, 4]])
    answer = fit(client, instance)
    assert [row.error_percent for row in answer.deviations] == pytest.approx([0, 20, 50])
    assert list(answer.warnings) == ["The formula of y misses the runs by 23.3% on average."]


@pytest.mark.usefixtures("resources")
def test_the_search_for_coefficients_lowers_for_cuda():
    data = percentage.errors_of(np.eye(3), np.ones(3), 2)
    work = sample_work(percentage.STEP, data, Law(210, 1000, 100, 20))
    text = Shape.of(work).trace(1).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo" in text and "callback" not in text


def changed(change):
    instance = study([[1, 1, 2], [2, 1, 3], [1, 2, 4], [2, 2, 0], [1, 1, 2.2]], "uv", form=pb.FORM_LINEAR)
    change(instance)
    return instance


@pytest.mark.parametrize(
    ("change", "path", "words"),
    [
        (lambda it: setattr(it.responses[0], "form", pb.FORM_QUADRATIC), "responses[0].form", "rank 4 for 6 terms"),
        (lambda it: setattr(it.responses[0], "form", pb.FORM_POWER_LAW), "readings[3].value", "above 0"),
        (lambda it: setattr(it.responses[0], "form", pb.FORM_TERMS), "responses[0].form", "no row"),
        (lambda it: setattr(it.factors[0], "low", 3), "factors[0].low", "at most high"),
        (lambda it: setattr(it.statistics, "holdout_count", 5), "statistics.holdout_count", "at most 4"),
        (lambda it: it.levels.pop(), "runs[4]", "no setting of 'v'"),
        (lambda it: it.levels.append(it.levels[0]), "levels[10]", "same run and factor"),
        (lambda it: it.levels[0].MergeFrom(pb.Level(category="high")), "levels[0].value", "not both"),
        (lambda it: it.codes.add(run_id="1", factor_id="u", value=-1), "runs[1]", "no code"),
        (lambda it: it.responses.add(id="wear"), "responses[1]", "no readings"),
        (lambda it: it.responses.add(id="u"), "responses[1].id", "a factor too"),
        (lambda it: it.factors.add(id="w"), "levels", "no run has a setting of 'w'"),
        (lambda it: it.fit_terms.add(response_id="y", factor_ids=["u"]), "fit_terms[0].response_id", "not 'terms'"),
        (lambda it: it.models.formulas.add(response_id="y"), "models.formulas[0]", "rows in coefficients"),
        (lambda it: it.pins.extend(settings(u=5)), "pins[0].value", "within the factor's bounds"),
    ],
)
def test_bad_input_names_the_field_and_the_cause(client, change, path, words):
    request = api.SolveRequest(instance=changed(change))
    assert words in refusal(client.evaluate, PROBLEM, request, plan_of(u=1, v=1))[f"instance.{path}"]

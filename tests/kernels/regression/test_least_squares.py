"""Least squares and its diagnostics, against statsmodels and hand calculation."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import variance_inflation_factor

from plantopt_kernels.regression.least_squares import InseparableError, fit
from plantopt_kernels.regression.replicates import Replicates


def quadratic(settings):
    speed, feed = settings.T
    return np.column_stack([np.ones(len(settings)), speed, feed, speed * feed, speed**2, feed**2])


def trials(seed):
    """Twelve settings on very different scales, each run twice; run 5 is spoilt."""
    random = np.random.default_rng(seed)
    settings = np.tile(random.uniform([300, 0.1], [550, 0.2], (12, 2)), (2, 1))
    values = quadratic(settings) @ [5, 0.02, 30, 0.1, -1e-5, 80] + random.normal(0, 0.3, 24)
    values[5] += 4
    return settings, values


@pytest.mark.parametrize("seed", range(3))
def test_diagnostics_agree_with_statsmodels(seed):
    settings, values = trials(seed)
    design = quadratic(settings)
    ours, theirs = fit(design, values), sm.OLS(values, design).fit(method="qr")
    influence = theirs.get_influence()
    for found, expected in [
        (ours.coefficients, theirs.params),
        (ours.standard_errors, theirs.bse),
        (ours.t_values, theirs.tvalues),
        (ours.p_values, theirs.pvalues),
        ([ours.r_squared, ours.adjusted_r_squared, ours.s**2], [theirs.rsquared, theirs.rsquared_adj, theirs.scale]),
        (ours.leverages, influence.hat_matrix_diag),
        (ours.studentized_residuals, influence.resid_studentized_external),
        (ours.predicted_r_squared, 1 - influence.ess_press / theirs.centered_tss),
        (ours.variance_inflation_factors[1:], [variance_inflation_factor(design, each) for each in range(1, 6)]),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert ours.outliers().tolist() == np.flatnonzero(theirs.outlier_test()[:, 2] < 0.05).tolist() == [5]


def test_leave_one_out_equals_refitting():
    settings, values = trials(0)
    design = quadratic(settings)
    errors = [
        values[run] - design[run] @ np.linalg.lstsq(np.delete(design, run, 0), np.delete(values, run))[0]
        for run in range(len(values))
    ]
    np.testing.assert_allclose(fit(design, values).leave_one_out_residuals, errors, rtol=1e-6)
    assert np.abs(fit(design, values).leave_one_out_residuals) == pytest.approx(np.abs(errors))


def test_lack_of_fit_is_the_comparison_with_one_mean_for_each_setting():
    settings, values = trials(1)
    model = sm.OLS(values, quadratic(settings)).fit()
    f, p_value, degrees = sm.OLS(values, np.tile(np.eye(12), (2, 1))).fit().compare_f_test(model)
    test = Replicates.of(settings, values).lack_of_fit(model.ssr, 6)
    assert (test.f, test.p_value, test.upper_degrees, test.lower_degrees) == pytest.approx((f, p_value, degrees, 12))
    assert Replicates.of(settings[:12], values[:12]).lack_of_fit(1.0, 6) is None


def test_cochran_matches_its_table():
    """Variances 1, 1 and 9 give 9/11; the table has 0.8709 for three groups of three at 5%."""
    settings = np.repeat([[1.0], [2], [3]], 3, axis=0)
    found = Replicates.of(settings, np.array([1.0, 2, 3, 4, 5, 6, 0, 3, 6])).cochran(0.05)
    assert found == pytest.approx((9 / 11, 0.8709), abs=1e-4)


def test_terms_that_the_runs_cannot_separate_are_named():
    level, other = np.array([1.0, 1, 3, 3, 3]), np.arange(5.0) ** 3
    with pytest.raises(InseparableError, match="rank 3 for 4 terms") as raised:
        fit(np.column_stack([np.ones(5), level, other, level**2]), other)
    assert raised.value.columns == [0, 1, 3]
    with pytest.raises(InseparableError, match="rank 2 for 3 terms"):
        fit(np.array([[1.0, 1, 1], [1, 2, 4]]), np.ones(2))


def test_what_the_runs_cannot_tell_is_nan():
    saturated = fit(np.array([[1.0, 0], [1, 1]]), np.array([2.0, 5]))
    assert saturated.coefficients == pytest.approx([2, 3])
    assert np.isnan(
        [saturated.s, saturated.predicted_r_squared, *saturated.p_values, *saturated.leave_one_out_residuals]
    ).all()
    flat = fit(np.column_stack([np.ones(6), np.arange(6.0)]), np.full(6, 0.1))
    assert math.isnan(flat.r_squared)
    assert not len(flat.outliers()) and not len(saturated.outliers())

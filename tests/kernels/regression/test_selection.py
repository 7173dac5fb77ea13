"""Stepwise selection against a plain loop over statsmodels, and ridge against its definition."""

import numpy as np
import pytest
import statsmodels.api as sm

from plantopt_kernels.regression.ridge import fit_ridge, likeliest_penalties
from plantopt_kernels.regression.stepwise import stepwise


def plain_stepwise(candidates, values, level):
    def p_values(columns):
        return sm.OLS(values, np.column_stack([np.ones(len(values)), candidates[:, columns]])).fit().pvalues[1:]

    chosen, drop_count = [], 0
    while True:
        entering = {column: p_values([*chosen, column])[-1] for column in set(range(candidates.shape[1])) - {*chosen}}
        if chosen and p_values(chosen).max() > level:
            del chosen[p_values(chosen).argmax()]
            drop_count += 1
        elif entering and min(entering.values()) < level:
            chosen.append(min(entering, key=entering.get))
        else:
            return chosen, drop_count


def test_terms_enter_and_leave_as_in_the_plain_rule():
    drop_count = 0
    for seed in range(5):
        random = np.random.default_rng(seed)
        candidates = random.normal(size=(40, 6))
        # The first is the best alone, and useless beside the two that it is made of.
        candidates[:, 0] = candidates[:, 1] + candidates[:, 2] + 0.5 * random.normal(size=40)
        values = candidates[:, 1] + candidates[:, 2] + 0.3 * random.normal(size=40)
        expected, dropped = plain_stepwise(candidates, values, 0.1)
        assert stepwise(candidates, values, 0.1).columns == expected
        drop_count += dropped
    assert drop_count


def test_a_collinear_candidate_is_skipped_and_three_degrees_of_freedom_are_left():
    x = np.arange(5.0)
    candidates = np.column_stack([np.zeros(5), x, 2 * x, (x - 2) ** 2])
    assert stepwise(candidates, 100 * x + (x - 2) ** 2, 0.5).columns == [1]


def test_ridge_is_least_squares_with_a_made_up_run_for_each_penalty():
    random = np.random.default_rng(0)
    design, values, penalties = random.normal(3, 1, (12, 3)), random.normal(size=12), np.array([0.5, 2, 30])

    def coefficients(rows):
        made_up = np.column_stack([np.zeros(3), np.diag(penalties**0.5)])
        stacked = np.vstack([sm.add_constant(design[rows]), made_up])
        return np.linalg.lstsq(stacked, np.append(values[rows], np.zeros(3)))[0]

    ridge = fit_ridge(design, values, penalties)
    assert [ridge.intercept, *ridge.coefficients] == pytest.approx(coefficients(slice(None)))
    assert ridge.leave_one_out_residuals[0] == pytest.approx(values[0] - [1, *design[0]] @ coefficients(slice(1, None)))


def test_a_groups_penalty_is_near_the_noise_variance_over_its_coefficients_variance():
    random = np.random.default_rng(0)
    design, groups = random.normal(size=(600, 90)), np.repeat([0, 1, 2], 30)
    coefficients = random.choice([-1, 1], 90) * np.array([2, 0.5, 0])[groups]
    penalties = likeliest_penalties(design, design @ coefficients + random.normal(0, 2, 600), groups)
    assert penalties[[0, 30]] == pytest.approx([1, 16], rel=0.3) and penalties[60] > 300

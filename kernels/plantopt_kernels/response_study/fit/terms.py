"""The terms of each form, and which forms suit the runs."""

import itertools
from collections.abc import Sequence

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.models import MAX_DEGREE, Term, terms_over


def never_varied(settings: Floats) -> list[int]:
    return np.flatnonzero(np.ptp(settings, axis=0) == 0).tolist()


def terms_of(
    form: api.Form.ValueType, factors: Sequence[Factor], settings: Floats, *, is_asked_for: bool
) -> tuple[Term, ...]:
    """For runs at these settings. A factor with two levels has no square, unless a quadratic is asked for."""
    varied = np.flatnonzero(np.ptp(settings, axis=0)).tolist()
    products: list[Sequence[int]] = [(), *((number,) for number in varied)]
    if form in (api.FORM_INTERACTION, api.FORM_QUADRATIC):
        products += itertools.combinations(varied, 2)
    if form in (api.FORM_MAIN_EFFECTS, api.FORM_QUADRATIC):
        for number in (number for number in varied if not factors[number].categories):
            tried, listed = set(settings[:, number].tolist()), factors[number].levels
            # Higher powers swing between the levels, so they serve only a factor that cannot be set there.
            by_level = form == api.FORM_MAIN_EFFECTS and listed and tried >= set(listed)
            degree = len(tried) - 1 if by_level and len(tried) <= MAX_DEGREE + 1 else min(len(tried) - 1, 2)
            if form == api.FORM_QUADRATIC and is_asked_for:
                degree = 2
            products += [(number,) * power for power in range(2, degree + 1)]
    return tuple(term for product in products for term in terms_over(factors, product))


def is_orthogonal_array(settings: Floats) -> bool:
    """Whether several factors vary, and every two have proportional frequencies (Addelman's condition)."""
    columns = [np.unique(column, return_inverse=True)[1] for column in settings.T if len(set(column)) > 1]
    for first, second in itertools.combinations(columns, 2):
        if (first.max() + 1) * (second.max() + 1) > len(settings):
            return False
        counts = np.zeros((first.max() + 1, second.max() + 1), np.int64)
        np.add.at(counts, (first, second), 1)
        if (counts * len(settings) != np.outer(counts.sum(axis=1), counts.sum(axis=0))).any():
            return False
    return len(columns) > 1


def varies_one_at_a_time(settings: Floats) -> bool:
    """Whether several factors vary, and every run differs from one base in a single factor at most."""
    counted = (np.unique(column, return_counts=True) for column in settings.T if len(column))
    base = [levels[counts.argmax()] for levels, counts in counted]
    if not base:
        return False
    differs = settings != base
    return bool(differs.any(axis=0).sum() > 1 and differs.sum(axis=1).max() == 1)

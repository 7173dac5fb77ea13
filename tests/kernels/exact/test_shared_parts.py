"""Whole units and the narrowing of conflicts."""

import pytest

from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.exact.units import Unit, common_unit


@pytest.mark.parametrize(
    ("values", "size"),
    [([30, 0, 20, 450], 10), ([0.1 + 0.2, 0.7], 0.1), ([1 / 3, 0.5], 1 / 6), ([0], 1), ([3 * 1.15, 2.3], 1.15)],
)
def test_the_largest_unit_that_divides_every_value(values, size):
    assert common_unit(values, 1000, 10**9) == (pytest.approx(size), True)


def test_a_unit_that_is_too_fine_is_not_exact():
    assert common_unit([1, 1e-6], 1000, 10**5) == (0.01, False)


def test_rounding_ignores_the_last_bit_of_a_sum():
    tenth = Unit(0.1, True)
    assert (tenth.floor(0.3), tenth.ceil(0.1 + 0.2), tenth.floor(0.39), tenth.ceil(0.31)) == (3, 3, 3, 4)


def test_a_conflict_is_narrowed_to_its_cause():
    *_, last = narrowed(range(20), lambda rules: {3, 11, 12} <= set(rules))
    assert last == [3, 11, 12]

import math

import numpy as np
import pytest

from plantopt_kernels.search.acceptance import accepts


@pytest.mark.parametrize(("temperature", "share"), [(0, 0), (6, math.exp(-1)), (1e9, 1)])
def test_a_rise_is_accepted_by_the_metropolis_rule(temperature, share):
    accepted = accepts(np.full(10_000, 2.0), np.full(10_000, 8.0), temperature, np.random.default_rng(0))
    assert accepted.mean() == pytest.approx(share, abs=0.02)


def test_a_fall_is_always_accepted_and_nan_never():
    accepted = accepts(np.array([5, math.inf, 5]), np.array([4, 1e300, math.nan]), 0, np.random.default_rng(0))
    assert accepted.tolist() == [True, True, False]

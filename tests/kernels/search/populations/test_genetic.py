"""The genetic step, on a problem with a known least value."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from plantopt_kernels.search.populations.genetic import MIGRANT_COUNT, GeneticStep, Preference, StepInput, costs

pytestmark = pytest.mark.usefixtures("resources")


@pytest.mark.parametrize("scaled", [False, True])
def test_feasible_comes_before_infeasible_and_nan_is_last(scaled):
    objectives = jnp.array([[np.nan], [1.0], [900.0], [-5.0], [2.0], [-np.inf], [3.0]])
    violations = jnp.array([0, 2.0, 0, np.nan, 1.0, 0, 0])
    cost = costs(objectives, violations, Preference(jnp.ones(1), jnp.bool_(scaled)))
    assert np.argsort(cost, stable=True).tolist() == [6, 2, 4, 1, 0, 3, 5]


def zeros_unless_poisoned(_data, genomes):
    """The count of ones; but NaN with the first gene set."""
    ones = genomes.sum(axis=1, dtype=jnp.int32).astype(jnp.float64)
    return jnp.where(genomes[:, 0] == 0, ones, jnp.nan)[:, None], jnp.zeros(len(genomes))


def mix(key, _data, first, second):
    draws = jax.random.uniform(key, first.shape, jnp.float32)
    return jnp.where(draws < 0.02, 1 - first, jnp.where(draws < 0.5, first, second))


def test_a_population_reaches_the_least_value_past_rows_that_score_nan():
    genomes = np.random.default_rng(0).integers(2, size=(64, 24), dtype=np.int32)
    preference = Preference(np.ones(1), np.False_)
    sent = StepInput(np.array([1, 2], np.uint32), preference, genomes[:MIGRANT_COUNT], np.int32(0))
    _, elites = jax.jit(GeneticStep(zeros_unless_poisoned, mix, 30))(((), genomes), sent)
    assert elites.objectives[0, 0] == 0 and not elites.genomes[0].any()

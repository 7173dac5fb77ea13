import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.hardware import open_hardware
from plantopt_kernels.device.program import Shape
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.permutations import random_move
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains

IN_ORDER = np.arange(6, dtype=np.int32)[None]


def weighted_genes(data, genomes):
    """Sum of place x gene, least for falling genes. The first gene decides the violation."""
    cost = (genomes * jnp.arange(8, dtype=jnp.int32)[None]).sum(axis=1).astype(float)
    return cost[:, None], data[genomes[:, 0]]


def any_swap(key, _data, _setting, genomes):
    return random_move(key, genomes, jnp.int32(6))


ANNEALING = Annealing(any_swap, most_chains=64)


def encoding(violation_by_first_gene=(0,) * 6):
    data = np.array(violation_by_first_gene, float)
    return Encoding(weighted_genes, data, ("cost",), 1, (Segment(6, 8),), np.zeros(6, np.int32), np.full(6, 5))


@pytest.fixture(scope="module")
def run():
    resources = Resources(1, open_hardware(1, "cpu"))
    yield Run(resources, Caller("test"), SolutionPool(Ranking()), None, Limits(), 0)
    resources.close()


def chains(run, *violations):
    return Chains(DeviceInstance(run, encoding(*violations)), ANNEALING, IN_ORDER, np.random.default_rng(0))


def test_finds_the_optimum_and_restarts_from_given_genomes(run):
    search = chains(run)
    elites = search.step(AnnealingParameters(5, 0.1), 100)
    assert elites.genomes[0].tolist() == [5, 4, 3, 2, 1, 0]
    assert elites.objectives[0].tolist() == [4 + 6 + 6 + 4]
    search.restart(np.array([[0, 1, 2, 3, 5, 4]], np.int32))
    assert search.step(AnnealingParameters(5, 5), 0).objectives[:, 0].tolist() == [1 + 4 + 9 + 20 + 20] * 4


def test_the_best_feasible_genome_is_kept_though_the_penalty_is_too_weak(run):
    elites = chains(run, [0, 0, 0, 1, 1, 1]).step(AnnealingParameters(20, 1, penalty=0), 400)
    assert (elites.genomes[0].tolist(), elites.violations[0]) == ([2, 5, 4, 3, 1, 0], 0)


def test_nan_never_wins_and_a_chain_can_leave_it(run):
    elites = chains(run, [math.nan, 0, 0, 0, 0, math.nan]).step(AnnealingParameters(5, 0.1), 200)
    assert elites.genomes[0].tolist() == [4, 5, 3, 2, 1, 0]
    assert chains(run, [math.nan] * 6).step(AnnealingParameters(5, 0.1), 10).violations.tolist() == [math.inf] * 4


def test_a_worse_move_is_taken_by_the_metropolis_rule(run):
    def to_the_second(_key, _data, _setting, genomes):
        return genomes.at[:, 0].set(1)

    two_states = encoding([0, 3, 0, 0, 0, 0])
    annealing, sizes = Annealing(to_the_second), run.hardware.sizes
    sample = annealing.sample_work(run.hardware, two_states)
    step = jax.jit(sample.program)
    for temperature, expected in ((0, 0), (6, math.exp(-1)), (1e9, 1)):
        parameters, random = AnnealingParameters(temperature, temperature, penalty=2), np.random.default_rng(0)
        orders = [annealing.work(sizes, two_states, sample.resident, parameters, 1, random).sent for _ in range(16)]
        moved = [step(sample.resident, each)[0].genomes[:, 0] for each in orders]
        assert np.mean(moved) == pytest.approx(expected, abs=0.025)


def test_merged_steps_of_unequal_length_equal_solo_steps_and_lower_for_cuda(run):
    sample = ANNEALING.sample_work(run.hardware, encoding())
    data, state = sample.resident
    state = state._replace(genomes=encoding().pad(np.tile(IN_ORDER, (64, 1)), 64))
    sent = [sample.sent._replace(move_count=np.int32(count)) for count in (2, 9)]
    merged = Shape.of(sample).trace(2)
    kept, _ = merged.lower().compile()([(data, state)] * 2, jax.tree.map(lambda *each: np.stack(each), *sent))
    for together, orders in zip(kept, sent, strict=True):
        alone, _ = jax.jit(sample.program)((data, state), orders)
        jax.tree.map(np.testing.assert_array_equal, together, alone)
    assert "callback" not in merged.lower(lowering_platforms=("cuda",)).as_text()

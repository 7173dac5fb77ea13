"""The one Metropolis loop and its cooling, on a line of states whose costs are a table."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from plantopt_kernels.search import metropolis, portfolio
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.cooling import Cooling, stages
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import below, native, random_state
from tests.direct import bare_run


class Chain(NamedTuple):
    at: np.ndarray  # the state, and the best one
    visits: np.ndarray
    random: np.ndarray


@native
def cost(costs, chain):
    return costs[chain.at[0]]


@native
def propose(costs, chain):
    chain.visits[chain.at[0]] += 1
    target = chain.at[0] + 2 * below(chain.random, 2) - 1
    return 0 <= target < len(costs), target


@native
def delta(costs, chain, target, _threshold):
    return costs[target] - costs[chain.at[0]]


@native
def commit(_costs, chain, target):
    chain.at[0] = target


@native
def record_best(_costs, chain):
    chain.at[1] = chain.at[0]


def chain_of(size, random=None):
    return Chain(np.array([0, -1]), np.zeros(size, np.int64), random_state(random or np.random.default_rng(0)))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, record_best=record_best), lambda: (np.zeros(2), chain_of(2)))
# From state 0, the least cost lies behind a hill.
HILL = np.array([1.0, 2, 4, 3, 0, 5])


def walk(costs, move_count, temperature):
    chain, statistics = chain_of(len(costs)), metropolis.new_statistics()
    ANNEALER.step.compile()(costs, chain, statistics, move_count, temperature, 1.0)
    return chain, statistics


def test_a_chain_visits_states_by_the_boltzmann_distribution():
    chain, _ = walk(HILL, 4_000_000, 2.0)
    expected = np.exp(-HILL / 2) / np.exp(-HILL / 2).sum()
    assert chain.visits / chain.visits.sum() == pytest.approx(expected, rel=0.03)


def test_a_rise_far_in_the_tail_is_still_taken_as_often_as_it_should_be():
    chain, _ = walk(np.array([0.0, 9.0]), 20_000_000, 1.0)
    assert chain.visits[1] / chain.visits[0] == pytest.approx(math.exp(-9), rel=0.15)


def test_a_cold_chain_never_climbs_and_the_start_counts_as_its_best():
    chain, statistics = walk(HILL, 1000, 0.0)
    assert (chain.at.tolist(), statistics[metropolis.BEST_COST], statistics[metropolis.ACCEPTED_COUNT]) == (
        [0, 0],
        1,
        0,
    )


def test_an_infinite_rise_is_refused_at_any_temperature():
    chain, _ = walk(np.array([0.0, math.inf]), 1000, math.inf)
    assert chain.visits[1] == 0


def test_the_schedule_is_geometric_and_ends_with_its_quench(resources):
    schedule = list(stages(bare_run(resources, step_limit=1000), Cooling(8, 1, 300, 100, quench_share=0.1)))
    assert [stage.temperature for stage in schedule] == pytest.approx([8, 4, 2, 0])
    assert [stage.move_count for stage in schedule] == [100, 100, 100, 30]
    assert schedule[0].factor ** 100 == pytest.approx(0.5)
    assert [stage.is_last for stage in schedule] == [False, False, False, True]


def test_a_schedule_that_is_too_long_for_the_run_still_ends_cold(resources):
    run, seen = bare_run(resources, step_limit=20), []
    run.drive([ANNEALER.anneal(run, HILL, chain_of(6), Cooling(8, 0.01, 1e12, 100), seen.append)])
    last = seen[-1].stage
    assert len(seen) <= 20 and last.temperature * last.factor**last.move_count == pytest.approx(0.01)


def test_an_anneal_that_is_cut_short_hands_over_its_best(resources):
    run, seen = bare_run(resources, step_limit=1000), []

    def stopper():
        yield
        run.stop(1)

    run.drive([ANNEALER.anneal(run, HILL, chain_of(6), Cooling(8, 1, 1e6, 100), seen.append), stopper()])
    assert [progress.is_last for progress in seen] == [False, False, True]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_restarts_find_the_least_cost_in_any_unit(resources, unit):
    run, found = bare_run(resources, step_limit=40), set()
    search = ANNEALER.restarts(run, HILL * unit, lambda random: chain_of(6, random), lambda c: found.add(c.at[1]), 5000)
    portfolio.play(run, [search])
    assert 4 in found

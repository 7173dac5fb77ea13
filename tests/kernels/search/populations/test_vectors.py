"""NSGA-II, Jaya, MO-Jaya and gravitational search, on problems whose answers are known."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.search.populations.gravitation import Gravitation, GravityStep, Law
from plantopt_kernels.search.populations.nsga import (
    Evolution,
    FrontStep,
    Population,
    Tournaments,
    crowding,
    ranks,
    survivors,
)
from plantopt_kernels.search.populations.vectors import JayaStep, cross_and_mutate, toward_best
from tests.direct import bare_run

pytestmark = pytest.mark.usefixtures("resources")


class Box(NamedTuple):
    least: Any
    most: Any


BOX = Box(np.array([-3.0, -3, 5, 0]), np.array([3.0, 3, 5, 0]))


def two_wells(_data, genomes):
    """The squared distance from (-1, 0), and minus that from (1, 0). x may not exceed 0.5."""
    x, y = genomes[:, 0], genomes[:, 1]
    return jnp.column_stack([(x + 1) ** 2 + y**2, -((x - 1) ** 2) - y**2]), jnp.maximum(x - 0.5, 0)


def evolved(resources, step, signs):
    encoding = Encoding(two_wells, BOX, ("near", "far"), 2, (Segment(3, 4),), BOX.least[:3], BOX.most[:3])
    random = np.random.default_rng(0)
    initial_population = random.uniform(encoding.least, encoding.most, (30, 3))
    evolution = Evolution(bare_run(resources), encoding, step, np.array(signs, float), initial_population, random)
    assert sorted(evolution.advance(1).genomes.tolist()) == sorted(initial_population.tolist())
    return evolution.advance(99), evolution


def test_ranks_and_crowding_by_hand():
    costs = jnp.array([[0.0, 4, 7], [1, 2, 7], [3, 1, 7], [4, 0, 7], [2, 3, 7], [8, 8, 7], [-1, -1, 7]])
    feasible = jnp.arange(7) < 6
    rank = jax.jit(ranks)(costs, feasible, 7)
    assert rank.tolist() == [0, 0, 0, 0, 1, 2, 7]
    assert jax.jit(crowding)(costs, rank, feasible)[:5].tolist() == [np.inf, 6 / 8, 5 / 8, np.inf, np.inf]


def test_survivors_are_feasible_then_repeated_then_violating_and_never_nan():
    objectives = jnp.array([[np.nan], [0], [0], [1], [1], [2], [0]])
    pool = Population(jnp.arange(7), objectives, jnp.array([0, 2, 1, 0, 0, 0, np.nan]))
    select = jax.jit(survivors, static_argnums=4)
    kept, front_size = select(jax.random.key(0), pool, jnp.ones(1), jnp.int32(5), 6)
    assert (kept.genomes[:5].tolist(), kept.violations[5], front_size) == ([3, 5, 4, 2, 1], np.inf, 1)


@pytest.mark.parametrize("vary", [Tournaments(cross_and_mutate), toward_best], ids=["nsga2", "mo-jaya"])
def test_the_front_is_the_feasible_part_of_the_line_between_the_wells(resources, vary):
    population, evolution = evolved(resources, FrontStep(two_wells, vary), [1, -1])
    x, y, fixed = population.genomes.T
    assert not population.violations.any() and (fixed == 5).all()
    assert np.abs(y).mean() < 0.1
    assert np.diff([-1, *np.sort(x), 0.5]).max() < 0.2
    assert 1 < evolution.filled_at < evolution.generation_count == 100


def test_jaya_stops_at_the_constraint(resources):
    population, _ = evolved(resources, JayaStep(two_wells), [0, -1])
    assert population.genomes[0] == pytest.approx([0.5, 0, 5], abs=0.01)


def test_gravitational_search_finds_the_bottom_of_a_bowl_with_a_hole_in_it(resources):
    def bowl(_data, positions):
        x, y = positions[:, 0], positions[:, 1]
        return jnp.where(x < -2, jnp.nan, (x - 1) ** 2 + (y + 2) ** 2)

    search = Gravitation(bare_run(resources), GravityStep(bowl), BOX, Law(40, 300, 100, 20), np.random.default_rng(0))
    while not search.finished:
        best, cost = search.advance()
    assert best == pytest.approx([1, -2, 5, 0], abs=1e-4) and cost < 1e-8

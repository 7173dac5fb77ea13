"""The generations of a genetic algorithm as one jitted step, for any genome."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.device.encoding import Fitness
from plantopt_kernels.device.loops import take

# (key, data, first parents, second parents) -> children
Breed = Callable[[Array, Any, Array, Array], Array]

TOURNAMENT_SIZE = 3
# Sent and returned in each step.
MIGRANT_COUNT = 4


class Preference(NamedTuple):
    """A genome's cost is a weighted sum of its objectives. Any feasible genome beats any infeasible one."""

    weights: Any  # float64, one for each of the kernel's columns
    # Whether each objective is first scaled to 0..1 by the least and the most of the generation.
    scaled: Any


class StepInput(NamedTuple):
    """All that a step is sent."""

    key: Any  # uint32 [2]
    preference: Preference
    # The first `migrant_count` of these replace the last rows of the population.
    migrants: Any
    migrant_count: Any


class Elites(NamedTuple):
    """The best rows of a population, best first."""

    genomes: Any
    objectives: Any
    violations: Any


def costs(objectives: Array, violations: Array, preference: Preference) -> Array:
    """Less is better, and NaN is worst."""
    sound = (jnp.isfinite(objectives).all(axis=1) & jnp.isfinite(violations))[:, None]
    least = jnp.min(objectives, axis=0, where=sound, initial=jnp.inf, keepdims=True)
    span = jnp.max(objectives, axis=0, where=sound, initial=-jnp.inf, keepdims=True) - least
    values = jnp.where(preference.scaled, (objectives - least) / jnp.where(span > 0, span, 1), objectives)
    cost = (values * preference.weights[None]).sum(axis=1)
    worst = jnp.max(cost, where=sound[:, 0], initial=0)
    return jnp.where(sound[:, 0], jnp.where(violations > 0, worst + 1 + violations, cost), jnp.inf)


def _best_rows(cost: Array) -> Array:
    return jnp.argsort(cost, stable=True, dtype=jnp.int32)[:MIGRANT_COUNT]


@dataclass(frozen=True)
class GeneticStep:
    """A Program of ((data, genomes), StepInput) -> (genomes, Elites).

    A generation is scored, its best row passes on unchanged, and tournament winners breed the rest.
    """

    fitness: Fitness
    breed: Breed
    generation_count: int

    def __call__(self, resident: tuple[Any, Array], sent: StepInput) -> tuple[Array, Elites]:
        data, genomes = resident
        rows = len(genomes)
        arriving = jnp.arange(MIGRANT_COUNT, dtype=jnp.int32)[:, None] < sent.migrant_count
        genomes = genomes.at[-MIGRANT_COUNT:].set(jnp.where(arriving, sent.migrants, genomes[-MIGRANT_COUNT:]))

        def generation(genomes: Array, key: Array) -> tuple[Array, Elites]:
            objectives, violations = self.fitness(data, genomes)
            cost = costs(objectives, violations, sent.preference)
            select_key, breed_key = jax.random.split(key)
            entrants = jax.random.bits(select_key, (2, rows, TOURNAMENT_SIZE), jnp.uint32) % jnp.uint32(rows)
            entrants = entrants.astype(jnp.int32)
            winner = jnp.argmin(take(cost, entrants), axis=2, keepdims=True)
            first, second = take(genomes, jnp.take_along_axis(entrants, winner, axis=2)[..., 0])
            best = _best_rows(cost)
            elites = Elites(take(genomes, best), take(objectives, best), take(violations, best))
            return self.breed(breed_key, data, first, second).at[0].set(elites.genomes[0]), elites

        keys = jax.random.split(jax.random.wrap_key_data(sent.key), self.generation_count)
        genomes, history = jax.lax.scan(generation, genomes, keys)
        return genomes, jax.tree.map(lambda each: each[-1], history)


@dataclass(frozen=True)
class OffspringStep:
    """A Program of (data, StepInput) -> ((), Elites): the best of many children of the first two migrants."""

    fitness: Fitness
    breed: Breed
    child_count: int

    def __call__(self, data: Any, sent: StepInput) -> tuple[tuple[()], Elites]:
        first, second = (jnp.tile(parent[None], (self.child_count, 1)) for parent in sent.migrants[:2])
        children = self.breed(jax.random.wrap_key_data(sent.key), data, first, second)
        objectives, violations = self.fitness(data, children)
        best = _best_rows(costs(objectives, violations, sent.preference))
        return (), Elites(take(children, best), take(objectives, best), take(violations, best))

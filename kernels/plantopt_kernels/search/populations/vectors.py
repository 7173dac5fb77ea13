"""Ways to vary real vectors in a box: NSGA-II's crossover and mutation, and Jaya's move.

The kernel's data must have `least` and `most`, one for each padded gene, equal for a gene that is fixed or padding.
"""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.device.encoding import Fitness
from plantopt_kernels.device.loops import take
from plantopt_kernels.search.populations.nsga import Population, StepInput, generations

_INDEX_OF_CROSSOVER, _INDEX_OF_MUTATION = 15, 20
_CHANCE_OF_PAIR, _CHANCE_OF_GENE = 0.9, 0.5
_APART = 1e-14


def cross_and_mutate(key: Array, data: Any, first: Array, second: Array) -> Array:
    """A Breed: bounded simulated binary crossover, then polynomial mutation of one free gene on average."""
    width = (data.most - data.least)[None]
    first, second = ((parent - data.least[None]) / jnp.where(width > 0, width, 1) for parent in (first, second))
    pair, gene, side, spread, mutates, shift = jax.random.uniform(key, (6, *first.shape), jnp.float64)

    low, high = jnp.minimum(first, second), jnp.maximum(first, second)
    upward, gap = side < 0.5, jnp.maximum(high - low, _APART)
    reach = spread * (2 - (1 + 2 * jnp.where(upward, 1 - high, low) / gap) ** -(_INDEX_OF_CROSSOVER + 1))
    factor = jnp.where(reach <= 1, reach, 1 / (2 - reach)) ** (1 / (_INDEX_OF_CROSSOVER + 1))
    crossed = (low + high + jnp.where(upward, gap, -gap) * factor) / 2
    crosses = (pair[:, :1] < _CHANCE_OF_PAIR) & (gene < _CHANCE_OF_GENE) & (gap > _APART)
    child = jnp.clip(jnp.where(crosses, crossed, first), 0, 1)

    downward = shift < 0.5
    nearness = 2 * jnp.minimum(shift, 1 - shift)
    pull = nearness + (1 - nearness) * jnp.where(downward, 1 - child, child) ** (_INDEX_OF_MUTATION + 1)
    distance = 1 - pull ** (1 / (_INDEX_OF_MUTATION + 1))
    mutated = child + jnp.where(downward, -distance, distance)
    child = jnp.where(mutates * (width > 0).sum(dtype=jnp.float64) < 1, mutated, child)
    return _within(data, data.least[None] + child * width)


def toward_best(key: Array, data: Any, genomes: Array, count: Array) -> Array:
    """A Vary, and Jaya's move: toward the first row and away from the last. In a FrontStep it makes MO-Jaya.

    Rao's rule takes the size of each gene. Genes count from their least here, where that changes nothing.
    """
    pull, push = jax.random.uniform(key, (2, *genomes.shape), jnp.float64)
    best, worst = genomes[:1], take(genomes, count - 1)[None]
    return _within(data, genomes + pull * (best - genomes) - push * (worst - genomes))


def _within(data: Any, genomes: Array) -> Array:
    return jnp.clip(genomes, data.least[None], data.most[None])


@dataclass(frozen=True)
class JayaStep:
    """Jaya for one objective, sent and answered like a FrontStep: each row moves, and stays there if that is better."""

    fitness: Fitness

    def __call__(
        self, resident: tuple[Any, Population], sent: StepInput
    ) -> tuple[Population, tuple[Population, Array]]:
        data, population = resident
        rows = jnp.arange(len(population.genomes), dtype=jnp.int32)

        def cost(of: Population) -> Array:
            return jnp.where(sent.signs[None] == 0, 0, of.objectives * sent.signs[None]).sum(axis=1)

        def generation(key: Array, number: Array, old: Population) -> Population:
            genomes = toward_best(key, data, old.genomes, sent.count)
            genomes = jnp.where(sent.is_first & (number == 0), old.genomes, genomes)
            new = Population(genomes, *self.fitness(data, genomes))
            better = (new.violations < old.violations) | ((new.violations == old.violations) & (cost(new) < cost(old)))
            better &= jnp.isfinite(cost(new)) & (rows < sent.count)
            kept = jax.tree.map(lambda moved, stayed: jax.vmap(jnp.where)(better, moved, stayed), new, old)
            order = jax.lax.sort((kept.violations, cost(kept), rows), num_keys=3)[2]
            return Population(*(take(each, order) for each in kept))

        population = generations(sent, generation, population)
        return population, (population, jnp.int32(0))

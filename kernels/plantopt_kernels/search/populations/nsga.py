"""NSGA-II's selection on the device, for any genome and any way to vary it.

A population is always kept in order, best first: feasible rows by non-domination rank and then by falling crowding
distance, and after them the others by violation. So a crowded tournament is won by the lower row number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.encoding import Encoding, Fitness
from plantopt_kernels.device.loops import State, longest, put, take
from plantopt_kernels.device.program import Program, Work
from plantopt_kernels.device.shapes import bucket
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.populations.genetic import Breed
from plantopt_kernels.search.populations.islands import step_key, step_work
from plantopt_kernels.search.populations.sequences import along

# (key, data, genomes in order, how many of them are real) -> as many children as there are rows
Vary = Callable[[Array, Any, Array, Array], Array]

_FEWEST_ROWS = 64


class Population(NamedTuple):
    genomes: Any
    objectives: Any
    # Infinite for a row that is padding, malformed or not yet scored.
    violations: Any


def _in_all(compare: Callable[[Array, Array], Array], costs: Array) -> Array:
    """[row, row]: whether it holds in every column. Written out, because a CPU is slow to reduce over a short axis."""
    return reduce(jnp.logical_and, (compare(column[:, None], column[None]) for column in costs.T))


def _places(*keys: Array) -> Array:
    """Each row's place in a stable sort by the keys. To count those before it is faster than a CPU's sort."""
    number = jnp.arange(len(keys[0]), dtype=jnp.int32)
    before = number[:, None] < number[None]
    for key in reversed(keys):
        before = (key[:, None] < key[None]) | ((key[:, None] == key[None]) & before)
    return (jnp.ones(len(number), jnp.float32) @ before.astype(jnp.float32)).astype(jnp.int32)


def ranks(costs: Array, feasible: Array, wanted: Array | int) -> Array:
    """Each feasible row's front, from 0. Once `wanted` rows have a front, the rest get the number of rows."""
    rows = len(costs)
    dominates = _in_all(jnp.less_equal, costs) & ~_in_all(jnp.greater_equal, costs)

    def unfinished(state: tuple[Array, Array]) -> Array:
        return ((state[0] < rows).sum(dtype=jnp.int32) < wanted) & (feasible & (state[0] == rows)).any()

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, level = state
        left = feasible & (rank == rows)
        return jnp.where(left & ~(dominates & left[:, None]).any(axis=0), level, rank), level + 1

    return jax.lax.while_loop(unfinished, peel, (jnp.full(rows, rows, jnp.int32), jnp.int32(0)))[0]


def crowding(costs: Array, rank: Array, feasible: Array) -> Array:
    """The gaps between each row's neighbours in its front, over the range of all feasible rows, summed.

    It is infinite at a front's ends. An objective that does not vary adds nothing.
    """
    place = jnp.stack([_places(rank, column) for column in costs.T])
    front, value = (jax.vmap(put)(each, place, each) for each in (jnp.broadcast_to(rank, place.shape), costs.T))
    steps = jnp.where(front[:, 1:] == front[:, :-1], value[:, 1:] - value[:, :-1], jnp.inf)
    steps = jnp.pad(steps, ((0, 0), (1, 1)), constant_values=jnp.inf)
    gaps = along(steps[:, :-1] + steps[:, 1:], place)
    span = jnp.max(costs, axis=0, where=feasible[:, None], initial=-jnp.inf)
    span -= jnp.min(costs, axis=0, where=feasible[:, None], initial=jnp.inf)
    return jnp.where(span[:, None] > 0, gaps / span[:, None], 0).sum(axis=0)


def survivors(
    key: Array, pool: Population, signs: Array, count: Array, rows: int, distinct: bool = True
) -> tuple[Population, Array]:
    """The best `count` of the pool, in order and padded to `rows`; and how many of the pool nothing dominates.

    `signs` has 1 for a column to minimise, -1 for one to maximise and 0 for one to ignore. With `distinct`, a row
    whose objectives repeat an earlier one's comes after all other feasible rows. Ties fall at random.
    """
    costs = jnp.where(signs[None] == 0, 0, pool.objectives * signs[None])
    violations = jnp.where(jnp.isfinite(costs).all(axis=1) & ~jnp.isnan(pool.violations), pool.violations, jnp.inf)
    costs = jnp.where(jnp.isfinite(costs), costs, 0)
    feasible = violations == 0
    if distinct:
        equal = _in_all(jnp.equal, costs)
        feasible &= ~jnp.triu(equal & feasible[:, None], 1).any(axis=0)
    rank = ranks(costs, feasible, count)
    standing = jnp.where(feasible, -crowding(costs, rank, feasible), violations)
    luck = jax.random.bits(key, rank.shape, jnp.uint32)
    number = jnp.arange(len(rank), dtype=jnp.int32)
    order = put(number, _places(rank + (~feasible).astype(jnp.int32), standing, luck), number)[:rows]
    kept = jnp.where(number[:rows] < count, take(violations, order), jnp.inf)
    return Population(take(pool.genomes, order), take(pool.objectives, order), kept), (rank == 0).sum(dtype=jnp.int32)


@dataclass(frozen=True)
class Tournaments:
    """A Vary: each child is bred from the winners of two binary crowded tournaments."""

    breed: Breed

    def __call__(self, key: Array, data: Any, genomes: Array, count: Array) -> Array:
        select_key, breed_key = jax.random.split(key)
        entrants = jax.random.bits(select_key, (2, len(genomes), 2), jnp.uint32) % count.astype(jnp.uint32)
        first, second = take(genomes, entrants.min(axis=2).astype(jnp.int32))
        return self.breed(breed_key, data, first, second)


class StepInput(NamedTuple):
    key: Any  # uint32 [2]
    signs: Any  # float64, one for each of the kernel's columns
    count: Any  # the population's size
    generation_count: Any
    # Whether the first generation only scores the genomes as they stand.
    is_first: Any


def generations(sent: StepInput, generation: Callable[[Array, Array, State], State], start: State) -> State:
    """Calls generation(key, number, state) as often as ordered, and masks the extra trips of a merged call."""

    def masked(number: Array, old: State) -> State:
        new = generation(jax.random.fold_in(jax.random.wrap_key_data(sent.key), number), number, old)
        return cast(State, jax.tree.map(partial(jnp.where, number < sent.generation_count), new, old))

    return cast(State, jax.lax.fori_loop(jnp.int32(0), longest(sent.generation_count), masked, start))


@dataclass(frozen=True)
class FrontStep:
    """A Program of ((data, Population), StepInput) -> (Population, (Population, the generation that filled the front)).

    In each generation the best half of the parents and their children survives. The front is filled when there are
    as many non-dominated rows as the population holds; generations count from 1 in each step, and 0 is none.
    """

    fitness: Fitness
    vary: Vary
    distinct: bool = True

    def __call__(
        self, resident: tuple[Any, Population], sent: StepInput
    ) -> tuple[Population, tuple[Population, Array]]:
        data, population = resident
        rows = len(population.genomes)
        real = jnp.arange(rows, dtype=jnp.int32) < sent.count

        def generation(key: Array, number: Array, state: tuple[Population, Array]) -> tuple[Population, Array]:
            parents, filled_at = state
            vary_key, tie_key = jax.random.split(key)
            genomes = self.vary(vary_key, data, parents.genomes, sent.count)
            genomes = jnp.where(sent.is_first & (number == 0), parents.genomes, genomes)
            objectives, violations = self.fitness(data, genomes)
            children = Population(genomes, objectives, jnp.where(real, violations, jnp.inf))
            pool = jax.tree.map(lambda *each: jnp.concatenate(each), parents, children)
            kept, front_size = survivors(tie_key, pool, sent.signs, sent.count, rows, self.distinct)
            return kept, jnp.where((filled_at == 0) & (front_size >= sent.count), number + 1, filled_at)

        population, filled_at = generations(sent, generation, (population, jnp.int32(0)))
        return population, (population, filled_at)


def _unscored(encoding: Encoding, initial_population: NDArray[Any]) -> Population:
    rows = bucket(len(initial_population), _FEWEST_ROWS)
    genomes = encoding.pad(np.resize(initial_population, (rows, initial_population.shape[1])), rows)
    return Population(genomes, np.zeros((rows, encoding.column_count)), np.full(rows, np.inf))


def sample_work(encoding: Encoding, step: Program, initial_population: NDArray[Any]) -> Work:
    """A step as an Evolution that starts from this population would send it."""
    signs = np.ones(encoding.column_count)
    sent = StepInput(
        step_key(np.random.default_rng(0)), signs, np.int32(len(initial_population)), np.int32(2), np.True_
    )
    resident = encoding.data, _unscored(encoding, initial_population)
    return step_work(encoding, step, resident, sent, 2 * len(initial_population), len(initial_population))


class Evolution:
    """One population on the device, which keeps its initial size. Its first generation only scores it."""

    def __init__(
        self,
        run: Run,
        encoding: Encoding,
        step: Program,
        signs: Floats,
        initial_population: NDArray[Any],
        random: np.random.Generator,
    ) -> None:
        self._run, self._encoding, self._step, self._signs, self._random = run, encoding, step, signs, random
        self._count = len(initial_population)
        self._data, self._population = run.upload((encoding.data, _unscored(encoding, initial_population)), self._count)
        self.generation_count = 0
        # The first generation in which no row was dominated.
        self.filled_at: int | None = None

    def advance(self, generation_count: int) -> Population:
        """The population after that many more generations, best first."""
        counts = np.int32(self._count), np.int32(generation_count)
        sent = StepInput(step_key(self._random), self._signs, *counts, np.bool_(not self.generation_count))
        resident = self._data, self._population
        work = step_work(self._encoding, self._step, resident, sent, generation_count * self._count, self._count)
        self._population, (population, filled_at) = self._run.on_device(work)
        if filled_at and self.filled_at is None:
            self.filled_at = self.generation_count + int(filled_at)
        self.generation_count += generation_count
        genomes, objectives, violations = (each[: self._count] for each in population)
        return Population(self._encoding.unpad(genomes), objectives, violations)

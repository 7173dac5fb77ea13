"""Many annealing chains as one jitted step, for any genome, and the chains as the host sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from plantopt_kernels.device.encoding import Encoding, Fitness
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.loops import longest, take
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.scoring import Chunked
from plantopt_kernels.device.sizes import Sizes
from plantopt_kernels.search.genetic import MIGRANT_COUNT, Elites
from plantopt_kernels.search.islands import DeviceInstance, Genomes, population_rows, step_key, step_work

# (key, data, setting, genomes) -> one neighbour of each genome. It is hashable, like a Program.
Move = Callable[[Array, Any, Any, Array], Array]


class AnnealingParameters(NamedTuple):
    """What a step anneals under. A genome's energy is its weighted objectives plus `penalty` times its violation."""

    # At the step's first and last move, with geometric cooling between: one number, or one for each chain.
    # At 0 a chain takes no move that is worse.
    first_temperature: ArrayLike
    last_temperature: ArrayLike
    penalty: float = 1.0
    # Of the kernel's first columns.
    weights: ArrayLike = (1.0,)
    # A tree of NumPy arrays for the move function, such as the share of each kind of move.
    setting: Any = ()


class Orders(NamedTuple):
    """All that a step is sent."""

    key: Any  # uint32 [2]
    parameters: AnnealingParameters
    move_count: Any


class State(NamedTuple):
    genomes: Any
    # Each chain's best: the least violation, and then the least cost. So a penalty never hides a feasible genome.
    best: Elites


@dataclass(frozen=True)
class AnnealingStep:
    """A Program of ((data, State), Orders) -> (State, Elites): the bests of the best chains."""

    fitness: Fitness
    move: Move
    elite_count: int

    def __call__(self, resident: tuple[Any, State], orders: Orders) -> tuple[State, Elites]:
        data, state = resident
        parameters: Any = orders.parameters
        key = jax.random.wrap_key_data(orders.key)

        def cost(objectives: Array) -> Array:
            return jnp.sum(objectives * parameters.weights[None], axis=1)

        def visit(genomes: Array, best: Elites, counts: Array) -> tuple[Array, Elites]:
            objectives, violations = self.fitness(data, genomes)
            sound = jnp.isfinite(objectives).all(axis=1) & jnp.isfinite(violations)
            cheaper = (violations == best.violations) & (cost(objectives) < cost(best.objectives))
            better = counts & sound & ((violations < best.violations) | cheaper)
            energy = jnp.where(sound, cost(objectives) + parameters.penalty * violations, jnp.inf)
            return energy, _where(better, Elites(genomes, objectives, violations), best)

        def advance(trip: Array, carried: tuple[Array, Array, Elites]) -> tuple[Array, Array, Elites]:
            genomes, energy, best = carried
            move_key, luck_key = jax.random.split(jax.random.fold_in(key, trip))
            # Trip 0 scores the genomes as they stand, for the parameters may have changed. So fitness is compiled once.
            moved = jnp.where(trip == 0, genomes, self.move(move_key, data, parameters.setting, genomes))
            counts = trip <= orders.move_count
            new_energy, best = visit(moved, best, counts)
            share = jnp.clip((trip - 1).astype(float) / jnp.maximum(orders.move_count - 1, 1).astype(float), 0, 1)
            temperature = parameters.first_temperature ** (1 - share) * parameters.last_temperature**share
            slack = temperature * jax.random.exponential(luck_key, energy.shape, jnp.float32).astype(float)
            accepted = counts & (new_energy <= energy + slack)
            genomes, energy = _where(accepted, (moved, new_energy), (genomes, energy))
            return genomes, energy, best

        start = (state.genomes, jnp.full(len(state.genomes), jnp.inf, jnp.float64), state.best)
        genomes, _, best = jax.lax.fori_loop(jnp.int32(0), longest(orders.move_count) + 1, advance, start)
        ranked = jnp.lexsort((cost(best.objectives), best.violations))[: self.elite_count]
        return State(genomes, best), Elites(*(take(each, ranked) for each in best))


@dataclass(frozen=True)
class Annealing:
    """How a problem anneals."""

    move: Move
    # How many chains' bests a step returns. A chain that has met only NaN has an infinite violation.
    elite_count: int = MIGRANT_COUNT
    # A power of two; by default as many chains as an island has rows.
    most_chains: int | None = None

    def chain_count(self, rows: int) -> int:
        return min(rows, self.most_chains or rows)

    def sample_work(self, hardware: Hardware, encoding: Encoding, setting: Any = ()) -> Work:
        """A step as Chains would send it."""
        state = _fresh(encoding, encoding.least[None], self.chain_count(population_rows(hardware.sizes, encoding)))
        parameters = AnnealingParameters(1.0, 1.0, setting=setting)
        return self.work(hardware.sizes, encoding, (encoding.data, state), parameters, 1, np.random.default_rng(0))

    def work(
        self,
        sizes: Sizes,
        encoding: Encoding,
        resident: tuple[Any, State],
        parameters: AnnealingParameters,
        move_count: int,
        random: np.random.Generator,
    ) -> Work:
        rows = len(resident[1].genomes)
        weights = np.zeros(encoding.column_count)
        weights[: np.size(parameters.weights)] = parameters.weights
        first, last = (np.resize(np.asarray(each, float), rows) for each in parameters[:2])
        sent = AnnealingParameters(first, last, np.float64(parameters.penalty), weights, parameters.setting)
        step = AnnealingStep(Chunked(encoding.fitness, sizes.chunk_rows), self.move, self.elite_count)
        orders = Orders(step_key(random), sent, np.int32(move_count))
        return step_work(encoding, step, resident, orders, rows * (move_count + 1))


class Chains:
    """Annealing chains. They stay on the device between steps; only the elites travel."""

    def __init__(
        self, device_instance: DeviceInstance, annealing: Annealing, starts: Genomes, random: np.random.Generator
    ) -> None:
        self._device_instance, self._annealing, self._random = device_instance, annealing, random
        self.elites: Elites | None = None
        self.restart(starts)

    @property
    def count(self) -> int:
        return self._annealing.chain_count(self._device_instance.rows)

    @property
    def usual_move_count(self) -> int:
        """The moves of each chain in one step, for a fitness whose work is in proportion to its genes."""
        device_instance = self._device_instance
        return device_instance.run.hardware.sizes.round_count(self.count, device_instance.encoding.padded_length)

    def restart(self, starts: Genomes) -> None:
        """All chains begin again, and forget their bests. They take the rows of `starts` in turn."""
        self._starts = starts
        self._state: State | None = None

    def step(self, parameters: AnnealingParameters, move_count: int | None = None) -> Elites:
        device_instance, encoding = self._device_instance, self._device_instance.encoding
        while True:
            if self._state is None:
                self._state = device_instance.run.upload(_fresh(encoding, self._starts, self.count))
            moves = self.usual_move_count if move_count is None else move_count
            sizes, resident = device_instance.run.hardware.sizes, (device_instance.data, self._state)
            work = self._annealing.work(sizes, encoding, resident, parameters, moves, self._random)
            if result := device_instance.call(work, len(self._state.genomes)):
                self._state, self.elites = result
                return result[1]
            self.restart(self._starts if self.elites is None else self.elites.genomes)


def _fresh(encoding: Encoding, starts: Genomes, rows: int) -> State:
    genomes = encoding.pad(starts[np.arange(rows) % len(starts)], rows)
    return State(genomes, Elites(genomes, np.zeros((rows, encoding.column_count)), np.full(rows, np.inf)))


def _where(rows: Array, chosen: Any, other: Any) -> Any:
    """Row by row, in every array of a tree."""
    return jax.tree.map(lambda a, b: jnp.where(rows.reshape(-1, *[1] * (a.ndim - 1)), a, b), chosen, other)

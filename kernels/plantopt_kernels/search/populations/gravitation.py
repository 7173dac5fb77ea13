"""Rashedi's gravitational search on the device: bodies in a box, of which the better are heavier and pull the rest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.loops import longest
from plantopt_kernels.device.program import Work
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.populations.islands import step_key

# (data, positions [bodies, genes]) -> what to minimise [bodies]. The data have `least` and `most` for each gene.
Cost = Callable[[Any, Array], Array]

_BODY_MULTIPLE = 32
_PAIRS_IN_A_STEP = 2**22
# Scoring a body reads all of the data, so large data shorten a step too.
_CELLS_IN_A_STEP = 2**29
# Distances come from products of positions, which cannot resolve less than this share of the swarm's size.
_SOFTENING = 1e-7


class Law(NamedTuple):
    body_count: Any
    iteration_count: Any
    # Gravity is first_gravity x exp(-decay x the share of the iterations done).
    first_gravity: Any
    decay: Any


class Swarm(NamedTuple):
    positions: Any
    velocities: Any
    # The best that any body has been.
    best: Any
    least_cost: Any


class StepInput(NamedTuple):
    key: Any
    law: Law
    # The step's iterations, as numbers from 0.
    first: Any
    count: Any


@dataclass(frozen=True)
class GravityStep:
    """A Program of ((data, Swarm), StepInput) -> (Swarm, (the best position, its cost))."""

    cost: Cost

    def __call__(self, resident: tuple[Any, Swarm], sent: StepInput) -> tuple[Swarm, tuple[Array, Array]]:
        data, swarm = resident

        def iteration(number: Array, old: Swarm) -> Swarm:
            key = jax.random.fold_in(jax.random.wrap_key_data(sent.key), number)
            share = (sent.first + number).astype(jnp.float64) / sent.law.iteration_count
            new = _fall(key, data, old, self.cost(data, old.positions), sent.law, share)
            return Swarm(*(jnp.where(number < sent.count, *pair) for pair in zip(new, old, strict=True)))

        swarm = jax.lax.fori_loop(jnp.int32(0), longest(sent.count), iteration, swarm)
        return swarm, (swarm.best, swarm.least_cost)


def _fall(key: Array, data: Any, swarm: Swarm, costs: Array, law: Law, share: Array) -> Swarm:
    rows = len(costs)
    number = jnp.arange(rows, dtype=jnp.float64)
    sound = (number < law.body_count) & jnp.isfinite(costs)
    costs = jnp.where(sound, costs, jnp.inf)
    least, leader = costs.min(), swarm.positions[costs.argmin()]
    most = jnp.max(costs, where=sound, initial=-jnp.inf)
    masses = jnp.where(sound, jnp.where(most > least, most - costs, 1), 0)
    # The bodies that pull fall from all of them to the best alone.
    pulling = (costs[:, None] < costs[None]).sum(axis=0, dtype=jnp.float64) < 1 + (law.body_count - 1) * (1 - share)
    masses = jnp.where(pulling & sound, masses / masses.sum(), 0)

    offsets = swarm.positions - leader[None]
    squares = (offsets**2).sum(axis=1)
    sizes = squares[:, None] + squares[None]
    distances = jnp.sqrt(jnp.maximum(sizes - 2 * offsets @ offsets.T, _SOFTENING**2 * sizes) + 1e-200)
    pair_key, body_key = jax.random.split(key)
    # One byte of chance for each pair: drawing these is most of an iteration's work.
    chance = jax.lax.bitcast_convert_type(jax.random.bits(pair_key, (rows, rows // 8), jnp.uint64), jnp.uint8)
    pulls = (chance.reshape(rows, rows).astype(jnp.float64) + 0.5) / 256 * masses[None] / distances
    pulls = jnp.where(number[:, None] == number[None], 0, pulls)
    gravity = law.first_gravity * jnp.exp(-law.decay * share)
    velocities = jax.random.uniform(body_key, offsets.shape, jnp.float64) * swarm.velocities
    velocities += gravity * (pulls @ offsets - pulls.sum(axis=1, keepdims=True) * offsets)
    positions = jnp.clip(swarm.positions + velocities, data.least[None], data.most[None])
    best = jnp.where(least < swarm.least_cost, leader, swarm.best)
    return Swarm(positions, velocities, best, jnp.minimum(least, swarm.least_cost))


def _scattered(data: Any, law: Law, random: np.random.Generator) -> Swarm:
    rows = -(-law.body_count // _BODY_MULTIPLE) * _BODY_MULTIPLE
    positions = random.uniform(data.least, data.most, (rows, len(data.least)))
    return Swarm(positions, np.zeros_like(positions), positions[0], np.float64(np.inf))


def _work(step: GravityStep, resident: tuple[Any, Swarm], law: Law, done: int, random: np.random.Generator) -> Work:
    rows, genes = resident[1].positions.shape
    cells = rows * sum(leaf.size for leaf in jax.tree.leaves(resident[0]))
    count = min(law.iteration_count - done, max(1, min(_PAIRS_IN_A_STEP // rows**2, _CELLS_IN_A_STEP // cells)))
    sent = StepInput(step_key(random), Law(*map(np.float64, law)), np.int32(done), np.int32(count))
    scored = count * law.body_count
    return Work(step, resident, sent, scored, count * rows * genes, scored * genes, law.body_count)


def sample_work(step: GravityStep, data: Any, law: Law) -> Work:
    random = np.random.default_rng(0)
    return _work(step, (data, _scattered(data, law, random)), law, 0, random)


class Gravitation:
    """One swarm on the device. It starts at rest, uniform in the box."""

    def __init__(self, run: Run, step: GravityStep, data: Any, law: Law, random: np.random.Generator) -> None:
        self._run, self._step, self._law, self._random = run, step, law, random
        self._data, self._swarm = run.upload((data, _scattered(data, law, random)), law.body_count)
        self.iteration_count = 0

    @property
    def finished(self) -> bool:
        return bool(self.iteration_count >= self._law.iteration_count)

    def advance(self) -> tuple[Floats, float]:
        """The best position so far and its cost, after one more step of iterations."""
        work = _work(self._step, (self._data, self._swarm), self._law, self.iteration_count, self._random)
        self._swarm, (best, cost) = self._run.on_device(work)
        self.iteration_count += int(work.sent.count)
        return best, float(cost)

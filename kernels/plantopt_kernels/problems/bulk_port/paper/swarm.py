"""The paper's multi-phase particle swarm, MPPSO, on the device.

The particles move side by side, one block of vessels at a time, so each sees the swarm's best as it stood after the
last block. In the paper they move one after another.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.loops import take
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.bulk_port.fitness import Data, encode, fitness, options_of
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.problems.bulk_port.solve.first_plans import first_plans
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.populations.islands import step_key, step_work

PARTICLES, ITERATIONS = 30, 500
_ITERATIONS_A_PHASE, _ITERATIONS_A_VELOCITY = 5, 10
_LONGEST_BLOCK = 11
# Sorting the keys makes a gene here cost this many of a genetic step's.
_COST_OF_A_GENE = 4


class Swarm(NamedTuple):
    # [particle, vessel, 2]: a berth index from 1, and a key.
    position: Any
    velocity: Any
    # [particle, 3]: the violation and the first two objectives.
    rank: Any
    block_length: Any
    block: Any
    iteration: Any


@dataclass(frozen=True)
class SwarmStep:
    block_count: int

    def __call__(self, resident: tuple[Data, Swarm], key: Array) -> tuple[Swarm, tuple[Array, Array]]:
        data, swarm = resident

        def move(number: Array, swarm: Swarm) -> Swarm:
            return _move_a_block(jax.random.fold_in(jax.random.wrap_key_data(key), number), data, swarm)

        swarm = jax.lax.fori_loop(jnp.int32(0), jnp.int32(self.block_count), move, swarm)
        return swarm, (_genomes(data, _best(swarm)[None])[0], swarm.iteration)


def _best(swarm: Swarm) -> Array:
    """A particle moves only to a better place, so the best of them is the best that the swarm has seen."""
    rows = jnp.arange(PARTICLES, dtype=jnp.int32)
    return take(swarm.position, jax.lax.sort((*swarm.rank.T, rows), num_keys=4)[3][0])


def _genomes(data: Data, position: Array) -> Array:
    vessel = jnp.broadcast_to(jnp.arange(position.shape[1], dtype=jnp.int32)[None], position.shape[:2])
    _, order = jax.lax.sort((jnp.where(vessel < data.vessel_count, position[..., 1], jnp.inf), vessel), num_keys=1)
    return jnp.concatenate([order, position[..., 0].astype(jnp.int32) - 1], axis=1)


def _move_a_block(key: Array, data: Data, swarm: Swarm) -> Swarm:
    size, count = swarm.position.shape[1], data.vessel_count
    inertia, own, social, fresh, spare = jax.random.uniform(key, (5, PARTICLES, _LONGEST_BLOCK, 2), jnp.float64)
    lengths = 2 + (spare[:, 0, 1] * jnp.minimum(count, _LONGEST_BLOCK - 1).astype(jnp.float64)).astype(jnp.int32)
    length = jnp.where(swarm.block == 0, lengths, swarm.block_length)
    row, offset = jnp.arange(PARTICLES, dtype=jnp.int32)[:, None], jnp.arange(_LONGEST_BLOCK, dtype=jnp.int32)[None]
    vessel = swarm.block * length[:, None] + offset
    moves = (offset < length[:, None]) & (vessel < count) & (swarm.iteration < ITERATIONS)
    vessel = jnp.minimum(vessel, size - 1)

    # An iteration visits each vessel once, so its velocity can be redrawn on the visit.
    velocity = jnp.where(swarm.iteration % _ITERATIONS_A_VELOCITY == 0, 2 * fresh - 1, swarm.velocity[row, vessel])
    away = row % 2 == swarm.iteration // _ITERATIONS_A_PHASE % 2
    position = swarm.position[row, vessel]
    velocity = inertia * velocity + jnp.where(away, 1.0, -1.0)[..., None] * (
        own * position - social * _best(swarm)[vessel]
    )
    position += velocity
    berth, choices = jnp.rint(position[..., 0]), jnp.diff(data.first_option)[vessel].astype(jnp.float64)
    berth = jnp.where((berth < 1) | (berth > choices), 1 + jnp.floor(spare[..., 0] * choices), berth)

    target = jnp.where(moves, vessel, size)
    tried = swarm.position.at[row, target].set(position.at[..., 0].set(berth), mode="drop")
    objectives, violation = fitness(data, _genomes(data, tried))
    # Rounded, so that a sum in another order is no improvement.
    rank = jnp.round(jnp.column_stack([violation, objectives[:, :2]]), 6)
    lower, same = rank < swarm.rank, rank == swarm.rank
    improves = lower[:, 0] | (same[:, 0] & (lower[:, 1] | (same[:, 1] & lower[:, 2])))
    is_last = (swarm.block + 1) * length.min() >= count
    return Swarm(
        position=jnp.where(improves[:, None, None], tried, swarm.position),
        velocity=swarm.velocity.at[row, target].set(velocity, mode="drop"),
        rank=jnp.where(improves[:, None], rank, swarm.rank),
        block_length=length,
        block=jnp.where(is_last, 0, swarm.block + 1),
        iteration=swarm.iteration + is_last.astype(jnp.int32),
    )


def _first_swarm(encoding: Encoding, random: np.random.Generator) -> Swarm:
    choices = np.maximum(np.diff(encoding.data.first_option), 1)
    shape = (PARTICLES, len(choices))
    position = np.stack([1.0 + random.integers(choices, size=shape), random.random(shape)], axis=2)
    unranked = np.full((PARTICLES, 3), np.inf)
    return Swarm(position, np.zeros_like(position), unranked, np.zeros(PARTICLES, np.int32), np.int32(0), np.int32(0))


def _work(hardware: Hardware, encoding: Encoding, resident: tuple[Data, Swarm], random: np.random.Generator) -> Work:
    block_count = hardware.for_rows(PARTICLES).sizes.round_count(PARTICLES, _COST_OF_A_GENE * encoding.padded_length)
    return step_work(encoding, SwarmStep(block_count), resident, step_key(random), block_count * PARTICLES, PARTICLES)


def sample_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    random = np.random.default_rng(0)
    return [_work(hardware, encoding, (encoding.data, _first_swarm(encoding, random)), random)]


def mppso(port: Port, start: api.Plan | None, run: Run) -> None:
    """First come is only a fallback for the reply: the swarm starts at random, as in the paper."""
    if context := first_plans(port, start, run):
        run.drive([_iterate(context)])
        context.offer(now=True)


def _iterate(context: Context) -> SearchTask:
    run, encoding, random = context.run, encode(context.port), context.run.random(0)
    (data, swarm), iteration = run.upload((encoding.data, _first_swarm(encoding, random)), PARTICLES), 0
    while iteration < ITERATIONS:
        swarm, (genome, iteration) = run.on_device(_work(run.hardware, encoding, (data, swarm), random))
        context.add_options(options_of(context.arrays, encoding.unpad(genome)))
        yield

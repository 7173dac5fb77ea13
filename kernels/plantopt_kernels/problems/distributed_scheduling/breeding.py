"""The genetic operators on this genome: the thesis's, and a uniform crossover for the default method."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.loops import take
from plantopt_kernels.problems.distributed_scheduling.fitness import Data
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks
from plantopt_kernels.search.populations.sequences import along, coin_flips, order_crossover, pick, positions, shift

# The thesis gives no rates. These are usual ones for its operators.
_ASSIGNMENT_CROSSOVER = 0.5
_SEQUENCE_CROSSOVER = 0.8
_REDRAW = 0.2  # for each of the two machines that may be redrawn
_UNLOAD = 0.3
_SHIFT = 0.5


def initial_population(ticks: Ticks, random: np.random.Generator, rows: int) -> Ints:
    sequences = random.permuted(np.tile(ticks.job, (rows, 1)), axis=1)
    choices = random.integers(np.diff(ticks.first_option), size=sequences.shape)
    return np.concatenate([sequences, choices], axis=1)


def thesis_breed(key: Array, data: Data, first: Array, second: Array) -> Array:
    sequence, choices = jnp.split(first, 2, axis=1)
    other_sequence, other_choices = jnp.split(second, 2, axis=1)
    flips_key, draws_key = jax.random.split(key)
    draw = iter(jax.random.uniform(draws_key, (14, len(first), 1), jnp.float32)).__next__
    count = data.counts[0]

    exchanged = coin_flips(flips_key, *choices.shape) & (draw() < _ASSIGNMENT_CROSSOVER)
    choices = jnp.where(exchanged, other_choices, choices)
    # POX: the job of one random gene keeps its places.
    job = along(sequence, pick(draw(), count))
    crossed = _pox(data, sequence, other_sequence, lambda genes: genes == job)
    sequence = jnp.where(draw() < _SEQUENCE_CROSSOVER, crossed, sequence)

    for _ in range(2):
        operation = pick(draw(), count)
        redrawn = pick(draw(), take(data.first_option, operation + 1) - take(data.first_option, operation))
        choices = jnp.where((positions(choices) == operation) & (draw() < _REDRAW), redrawn, choices)
    choices = jnp.where(draw() < _UNLOAD, _unload(data, choices, draw()), choices)
    sequence = jnp.where(draw() < _SHIFT, _shift_in_job(data, sequence, pick(draw(), count), draw()), sequence)
    return jnp.concatenate([sequence, choices], axis=1)


def recombine(key: Array, data: Data, first: Array, second: Array) -> Array:
    """About half of the jobs keep their places, and about half of the operations their machines, from each parent."""
    sequence, choices = jnp.split(first, 2, axis=1)
    other_sequence, other_choices = jnp.split(second, 2, axis=1)
    kept_jobs, exchanged = jnp.split(coin_flips(key, *first.shape), 2, axis=1)
    sequence = _pox(data, sequence, other_sequence, partial(along, kept_jobs))
    return jnp.concatenate([sequence, jnp.where(exchanged, other_choices, choices)], axis=1)


def _pox(data: Data, first: Array, second: Array, is_kept: Any) -> Array:
    padding = positions(first) >= data.counts[0]
    return order_crossover(first, second, is_kept(first) | padding, is_kept(second) | padding)


def _shift_in_job(data: Data, sequence: Array, source: Array, fraction: Array) -> Array:
    """PPS: a gene moves to a place between its job's previous and next gene."""
    place, count = positions(sequence), data.counts[0]
    same_job = (sequence == along(sequence, source)) & (place < count)
    low = jnp.where(same_job & (place < source), place + 1, 0).max(axis=1, keepdims=True)
    high = jnp.where(same_job & (place > source), place, count).min(axis=1, keepdims=True)
    return shift(sequence, source, low + pick(fraction, high - low))


def _unload(data: Data, choices: Array, fraction: Array) -> Array:
    """A random operation of the most loaded machine goes to its least loaded able machine."""
    rows, machine_slots, count = len(choices), len(data.release), data.counts[0]
    place = positions(choices)
    option = take(data.option, choices + data.first_option[None, :-1])
    machine, duration = option.astype(jnp.int32), jnp.where(place < count, option >> 32, 0).astype(jnp.int32)
    slots = jnp.arange(rows, dtype=jnp.int32)[:, None] * machine_slots + machine
    load = jnp.zeros(rows * machine_slots, jnp.int32).at[slots].add(duration, mode="promise_in_bounds")
    load = load.reshape(rows, machine_slots)

    on_busiest = (machine == jnp.argmax(load, axis=1, keepdims=True).astype(jnp.int32)) & (place < count)
    # The first such operation at or after a random one, round the end.
    origin = pick(fraction, count)
    steps = jnp.where(place >= origin, place - origin, place - origin + count)
    operation = (origin + jnp.where(on_busiest, steps, count).min(axis=1, keepdims=True)) % count

    first, end = take(data.first_option, operation), take(data.first_option, operation + 1)
    options = jnp.minimum(first + positions(load), end - 1)
    lightest = jnp.argmin(along(load, take(data.option, options).astype(jnp.int32)), axis=1, keepdims=True)
    return jnp.where(place == operation, lightest.astype(jnp.int32), choices)

"""Uniform crossover by model, and mutation, for the populations on the device. A child keeps the precedences."""

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.device.loops import take
from plantopt_kernels.problems.robotic_line.fitness import SLOWEST_PACE, Data
from plantopt_kernels.search.populations.sequences import along, coin_flips, pick, positions

_SWAP, _REPACE, _STAGGER = 0.5, 0.1, 0.1


def breed(key: Array, data: Data, first: Array, second: Array) -> Array:
    """Each model comes whole from one parent; then an operation moves, and perhaps another takes its place."""
    size, model_slots = data.operations.shape[1], data.models.shape[1]
    station, pace, head_start = jnp.split(first, [size, size + model_slots], axis=1)
    other_station, other_pace, _ = jnp.split(second, [size, size + model_slots], axis=1)
    flips_key, draws_key = jax.random.split(key)
    draw = iter(jax.random.uniform(draws_key, (10, len(first), 1), jnp.float32)).__next__
    model, count = data.operations[0], data.counts[0]
    exchanged = coin_flips(flips_key, *pace.shape)
    station = jnp.where(take(exchanged.T, model).T, other_station, station)
    pace = jnp.where(exchanged, other_pace, pace)

    def window(station: Array, operation: Array) -> tuple[Array, Array]:
        before, after = data.ordered
        early, late = take(station.T, before).T, take(station.T, after).T
        real = (before != after)[None]
        least = jnp.where(real & (after[None] == operation), early, 0).max(axis=1, keepdims=True)
        most = jnp.where(real & (before[None] == operation), late, data.counts[2] - 1).min(axis=1, keepdims=True)
        return least, jnp.maximum(most, least)

    place, mover = positions(station), pick(draw(), count)
    source, (least, most) = along(station, mover), window(station, mover)
    target = least + pick(draw(), most - least + 1)
    # The first operation of that model and station at or after a random one, round the end.
    there = (station == target) & (model[None] == take(model, mover)) & (place < count)
    origin = pick(draw(), count)
    partner = (origin + jnp.where(there, (place - origin) % count, count).min(axis=1, keepdims=True)) % count
    station = jnp.where(place == mover, target, station)
    least, most = window(station, partner)
    station = jnp.where((place == partner) & (draw() < _SWAP), jnp.clip(source, least, most), station)

    def redrawn(genes: Array, length: Array, least: int, choices: Array, chance: float) -> Array:
        draws = draw()
        chosen = (positions(genes) == pick(draws / chance % 1, length)) & (draws < chance)
        return jnp.where(chosen, least + pick(draw() ** 3, choices), genes)

    pace = redrawn(pace, data.counts[1], 1, jnp.int32(SLOWEST_PACE), _REPACE)
    head_start = redrawn(head_start, data.counts[2], 0, jnp.maximum(data.counts[3], 1), _STAGGER)
    return jnp.concatenate([station, pace, head_start], axis=1)

"""Genetic operators on whole populations of sequences, one sequence a row."""

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.device.loops import put, take


def coin_flips(key: Array, rows: int, columns: int) -> Array:
    """Fair booleans, 32 from each random word."""
    words = jax.random.bits(key, (rows, -(-columns // 32), 1), jnp.uint32)
    bits = words >> jnp.arange(32, dtype=jnp.uint32)[None, None] & jnp.uint32(1)
    return jnp.asarray(bits.reshape(rows, -1)[:, :columns], bool)


def pick(fraction: Array, count: Array) -> Array:
    """Turns uniform fractions into whole numbers below `count`."""
    return jnp.minimum((fraction * count.astype(fraction.dtype)).astype(jnp.int32), count - 1)


def positions(rows: Array) -> Array:
    """[[0, 1, 2, ...]], to compare with a column."""
    return jnp.arange(rows.shape[1], dtype=jnp.int32)[None]


def along(rows: Array, index: Array) -> Array:
    """rows[r, index[r, c]] for every r and c."""
    return take(rows.reshape(-1), _flat(rows, index))


def order_crossover(first: Array, second: Array, kept_in_first: Array, kept_in_second: Array) -> Array:
    """The kept genes stay where `first` has them; the others fill the gaps in the order of `second`.

    The two masks mark the same genes, in each parent's own places. Padding must be kept.
    """
    length = first.shape[1]
    rank = _rank(~kept_in_second)
    # Kept genes go to the far end, so that each gene has a place of its own.
    place = jnp.where(kept_in_second, length - 1 - (positions(second) - rank), rank)
    fillers = put(jnp.zeros(second.size, second.dtype), _flat(second, place), second).reshape(second.shape)
    return jnp.where(kept_in_first, first, along(fillers, _rank(~kept_in_first)))


def shift(rows: Array, source: Array, target: Array) -> Array:
    """Moves each row's gene at `source` to `target`; both are columns."""
    place = positions(rows)
    moved = jnp.where((source <= place) & (place < target), jnp.roll(rows, -1, axis=1), rows)
    moved = jnp.where((target < place) & (place <= source), jnp.roll(rows, 1, axis=1), moved)
    return jnp.where(place == target, along(rows, source), moved)


def _rank(marked: Array) -> Array:
    """How many marked genes come before each place."""
    counts = marked.astype(jnp.int32)
    return jnp.cumsum(counts, axis=1, dtype=jnp.int32) - counts


def _flat(rows: Array, index: Array) -> Array:
    return jnp.arange(len(rows), dtype=jnp.int32)[:, None] * rows.shape[1] + index

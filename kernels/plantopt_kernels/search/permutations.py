"""Moves on whole populations of permutations, one a row.

The first `length` genes of a row are a permutation of 0 .. length - 1. The rest is padding, which nothing here changes.
A place is given as a column: one int32 for each row.
"""

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.search.sequences import along, coin_flips, order_crossover, pick, positions, shift


def two_places(key: Array, row_count: int, length: Array) -> tuple[Array, Array]:
    """Two different places in each row; the same one if there is only one."""
    fractions = jax.random.uniform(key, (2, row_count, 1), jnp.float32)
    return _two_places(fractions, length)


def swap(rows: Array, first: Array, second: Array) -> Array:
    place = positions(rows)
    return jnp.where(place == first, along(rows, second), jnp.where(place == second, along(rows, first), rows))


def insert(rows: Array, source: Array, target: Array) -> Array:
    """Takes the gene at `source` out, and puts it back so that it stands at `target`."""
    return shift(rows, source, target)


def reverse(rows: Array, first: Array, second: Array) -> Array:
    """Turns round the genes from one place to the other, both included."""
    place = positions(rows)
    inside = (jnp.minimum(first, second) <= place) & (place <= jnp.maximum(first, second))
    return along(rows, jnp.where(inside, first + second - place, place))


def random_move(key: Array, rows: Array, length: Array, insert_share: float = 0, reverse_share: float = 0) -> Array:
    """One move in each row: an insertion or a reversal, by their shares, or else a swap."""
    fractions = jax.random.uniform(key, (3, len(rows), 1), jnp.float32)
    first, second = _two_places(fractions, length)
    moved = swap(rows, first, second)
    if insert_share:
        moved = jnp.where(fractions[2] < insert_share, insert(rows, first, second), moved)
    if reverse_share:
        moved = jnp.where(fractions[2] >= 1 - reverse_share, reverse(rows, first, second), moved)
    return moved


def shared_gene_crossover(key: Array, first: Array, second: Array, length: Array) -> Array:
    """Keeps the genes that the parents share.

    From left to right, each other place takes the gene of a random parent if it is still unused. The genes that are
    left over fill the gaps in random order.
    """
    parent_key, gap_key = jax.random.split(key)
    place = jnp.broadcast_to(positions(first), first.shape)
    live = place < length
    wanted = jnp.where(live, jnp.where(coin_flips(parent_key, *first.shape), first, second).astype(jnp.int32), place)
    nowhere = first.shape[1]
    earliest = jnp.full(first.shape, nowhere, jnp.int32).at[_row_numbers(first), wanted].min(place)
    shuffled = jnp.argsort(jax.random.bits(gap_key, first.shape, jnp.uint32), axis=1, dtype=jnp.int32)
    child = order_crossover(wanted, shuffled, along(earliest, wanted) == place, along(earliest, shuffled) < nowhere)
    return jnp.where(live, child.astype(first.dtype), first)


def inverse(rows: Array, length: Array) -> Array:
    """The place of each gene; in the padding, the place itself."""
    place = jnp.broadcast_to(positions(rows), rows.shape)
    genes = jnp.where(place < length, rows.astype(jnp.int32), place)
    return jnp.zeros(rows.shape, jnp.int32).at[_row_numbers(rows), genes].set(place)


def has_repeats(rows: Array, length: Array) -> Array:
    """For each row, whether a gene occurs twice in its first `length`. Genes must be below the padded length."""
    live = jnp.broadcast_to(positions(rows) < length, rows.shape)
    seen = jnp.zeros(rows.shape, jnp.int32).at[_row_numbers(rows), rows.astype(jnp.int32)].add(live.astype(jnp.int32))
    return (seen > 1).any(axis=1)


def _two_places(fractions: Array, length: Array) -> tuple[Array, Array]:
    count = jnp.maximum(length, 1).astype(jnp.int32)
    first = pick(fractions[0], count)
    return first, (first + 1 + pick(fractions[1], jnp.maximum(count - 1, 1))) % count


def _row_numbers(rows: Array) -> Array:
    return jnp.arange(len(rows), dtype=jnp.int32)[:, None]

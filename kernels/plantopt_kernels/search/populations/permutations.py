"""Genetic operators on whole populations of permutations, one a row.

The first `length` genes of a row are a permutation of 0 .. length - 1. The rest is padding, which nothing here changes.
"""

import jax
import jax.numpy as jnp
from jax import Array

from plantopt_kernels.search.populations.sequences import along, coin_flips, order_crossover, positions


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


def _row_numbers(rows: Array) -> Array:
    return jnp.arange(len(rows), dtype=jnp.int32)[:, None]

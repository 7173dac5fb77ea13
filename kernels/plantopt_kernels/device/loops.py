"""Pieces for kernels that walk along genes."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


@jax.custom_batching.custom_vmap
def longest(count: Array) -> Array:
    """A loop's trip count; in a merged call, the largest of the callers'. The body must mask its extra trips.

    A count that differed between callers would make every trip copy the loop's whole state.
    """
    return count


@longest.def_vmap
def _longest_of_callers(_size: int, _batched: Any, count: Array) -> tuple[Array, bool]:
    return jnp.max(count), False


def only_if(is_needed: Array, compute: Callable[[], Array]) -> Array:
    """What `compute` gives; zeros if no caller needs it. Under `vmap` a plain `cond` always computes."""
    result = jax.eval_shape(compute)
    found: Array = jax.lax.cond(longest(is_needed), compute, lambda: jnp.zeros(result.shape, result.dtype))
    return found


def take(table: Array, index: Array) -> Array:
    """table[index] for indices that are known to be in range."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def put(table: Array, index: Array, values: Array) -> Array:
    """table[index] = values for distinct indices that are known to be in range."""
    return table.at[index].set(values, mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False)

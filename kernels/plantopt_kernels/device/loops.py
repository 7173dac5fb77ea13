"""Pieces for kernels that walk along genes."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array

State = TypeVar("State")

# True while a program is traced for a GPU. Unlike a plain variable, it is part of the keys of JAX's caches.
tracing_for_gpu = jax.make_user_context(default_value=False)


@jax.custom_batching.custom_vmap
def longest(count: Array) -> Array:
    """A loop's trip count; in a merged call, the largest of the callers'. The body must mask its extra trips.

    A count that differed between callers would make every trip copy the loop's whole state.
    """
    return count


@longest.def_vmap
def _longest_of_callers(_size: int, _batched: Any, count: Array) -> tuple[Array, bool]:
    return jnp.max(count), False


def repeat(count: Array, body: Callable[[Array, State], State], start: State, most: int, block: int = 16) -> State:
    """`fori_loop` for a count that is data. The body must mask its extra trips, up to the padded size `most`.

    A GPU waits for the host at each test of such a count, so there it is tested once for a block of trips.
    """
    block = (math.gcd(most, block) if most > block else most) if tracing_for_gpu.value else 1

    def trips(number: Array, state: State) -> State:
        places = number * block + jnp.arange(block, dtype=jnp.int32)
        return jax.lax.scan(lambda carried, place: (body(place, carried), None), state, places)[0]

    if block <= 1:
        return cast(State, jax.lax.fori_loop(jnp.int32(0), longest(count), body, start))
    if block == most:
        return trips(jnp.int32(0), start)
    return cast(State, jax.lax.fori_loop(jnp.int32(0), (longest(count) + block - 1) // block, trips, start))


def sums_at(shape: tuple[int, ...], index: Any, values: Array) -> Array:
    """zeros(shape).at[index].add(values) for finite floats, the same to the last bit in every call.

    A GPU adds in any order, and float sums depend on the order. So there the values are added in fixed point.
    """
    if not tracing_for_gpu.value:
        return jnp.zeros(shape, values.dtype).at[index].add(values)
    # Scaling by a power of two is exact, and no sum can pass the total of the sizes.
    shift = 62 - jnp.maximum(jnp.frexp(jnp.abs(values).sum())[1], -900)
    unit = jax.lax.bitcast_convert_type((1023 - shift).astype(jnp.int64) << 52, jnp.float64)
    whole = jnp.zeros(shape, jnp.int64).at[index].add(jnp.rint(values / unit).astype(jnp.int64))
    return whole.astype(values.dtype) * unit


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

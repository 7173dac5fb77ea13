"""Cholesky's method on one block-tridiagonal matrix. One that is not positive definite gives NaN."""

from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from plantopt_kernels.problems.carport.fitness.model import Layout

_cholesky = partial(lax.linalg.cholesky, symmetrize_input=False)
_forward = partial(lax.linalg.triangular_solve, left_side=True, lower=True)
_backward = partial(_forward, transpose_a=True)


def solve(layout: Layout, entries: Array, loads: Array) -> Array:
    """[case, unknown] for loads of that shape, and members' entries in the order of `layout.places`."""
    count, size = layout.spare.shape
    halves = min(count, 2)
    flat = jnp.zeros(count * halves * size**2).at[layout.places.ravel()].add(entries.ravel(), mode="drop")
    blocks = flat.reshape(count, halves, size, size)
    diagonal = blocks[:, 0] + jnp.eye(size)[None] * layout.spare[:, :, None]
    if count == 1:
        factor = _cholesky(diagonal[0])
        return _backward(factor, _forward(factor, loads.T)).T

    def eliminate(passed: Array, block: Any) -> tuple[Array, Any]:
        own, link, load = block
        factor = _cholesky(own - passed[:, :size])
        reduced = _forward(factor, jnp.concatenate([link, load - passed[:, size:]], axis=1))
        return reduced[:, :size].T @ reduced, (factor, reduced)

    def substitute(after: Array, block: Any) -> tuple[Array, Array]:
        factor, reduced = block
        found = _backward(factor, reduced[:, size:] - reduced[:, :size] @ after)
        return found, found

    by_block = loads.T.reshape(count, size, -1)
    _, factors = lax.scan(eliminate, jnp.zeros((size, size + len(loads))), (diagonal, blocks[:, 1], by_block))
    _, found = lax.scan(substitute, jnp.zeros((size, len(loads))), factors, reverse=True)
    return found.reshape(count * size, -1).T

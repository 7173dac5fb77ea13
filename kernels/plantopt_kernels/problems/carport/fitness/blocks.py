"""Cholesky's method on one block-tridiagonal matrix. One that is not positive definite gives NaN."""

from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from plantopt_kernels.device.loops import sums_at
from plantopt_kernels.problems.carport.fitness.model import Layout

_cholesky = partial(lax.linalg.cholesky, symmetrize_input=False)
_forward = partial(lax.linalg.triangular_solve, left_side=True, lower=True)
_backward = partial(_forward, transpose_a=True)


def solve(layout: Layout, entries: Array, loads: Array) -> Array:
    """[case, unknown] for loads of that shape, and members' entries in the order of `layout.places`."""
    count, size = layout.spare.shape
    diagonal, links = _assembled(layout, entries)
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
    _, factors = lax.scan(eliminate, jnp.zeros((size, size + len(loads))), (diagonal, links, by_block))
    _, found = lax.scan(substitute, jnp.zeros((size, len(loads))), factors, reverse=True)
    return found.reshape(count * size, -1).T


def is_definite(layout: Layout, entries: Array) -> Array:
    diagonal, links = _assembled(layout, entries)
    if len(diagonal) == 1:
        return _cholesky(diagonal[0])[-1, -1] > 0

    def eliminate(passed: Array, block: Any) -> tuple[Array, Array]:
        factor = _cholesky(block[0] - passed)
        reduced = _forward(factor, block[1])
        return reduced.T @ reduced, factor[-1, -1] > 0

    return lax.scan(eliminate, jnp.zeros_like(diagonal[0]), (diagonal, links))[1].all()


def _assembled(layout: Layout, entries: Array) -> tuple[Array, Array]:
    """The blocks on the diagonal, and the link of each to the next."""
    count, size = layout.spare.shape
    flat = sums_at((count * min(count, 2) * size**2,), layout.places.ravel(), entries.ravel())
    blocks = flat.reshape(count, -1, size, size)
    return blocks[:, 0] + jnp.eye(size)[None] * layout.spare[:, :, None], blocks[:, -1]

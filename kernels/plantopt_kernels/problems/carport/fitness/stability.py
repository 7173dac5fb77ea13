"""Whether a design keeps the limits on frequency and buckling, without finding an eigenvalue.

It does if K - ω²M, and K + λKg for each strength combination, are positive definite at the limits. Each member is
four elements, whose inner freedoms are eliminated first, so the frame's matrix keeps its size.
"""

from functools import cache
from itertools import pairwise
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import Polynomial

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.fitness import blocks
from plantopt_kernels.problems.carport.fitness.model import Model, Stability

_ELEMENTS = 4
_SIZE = 2 * (_ELEMENTS + 1)
_BENDS = np.array([False, True, True, False])


@cache
def _templates() -> Floats:
    """[kind, term, chain, row, column] for a frame and a truss member of length 1.

    The terms are stiffness, mass, the stiffening by a tension at either end, and 1 for inner freedoms that are not
    used. Rows are a value and a slope at each point: the two ends first.
    """
    x = Polynomial([0, 1])
    linear = [1 - x, 0 * x, x, 0 * x]
    cubic = [1 - 3 * x**2 + 2 * x**3, x * (1 - x) ** 2, 3 * x**2 - 2 * x**3, x**2 * (x - 1)]

    def integrals(shapes: list[Polynomial], order: int, length: float) -> Floats:
        slopes = [shape.deriv(order) * length ** (at % 2 - order) for at, shape in enumerate(shapes)]
        return np.array([[length * (one * other).integ()(1) for other in slopes] for one in slopes])

    templates = np.zeros((2, 5, 4, _SIZE, _SIZE))
    for kind, points in enumerate([[0, *range(2, _ELEMENTS + 1), 1], [0, 1]]):
        length = 1 / (len(points) - 1)
        for chain in range(3 if kind else 4):
            bends = _BENDS[chain]
            shapes = cubic if bends and not kind else linear
            stiffness, mass, slope = (integrals(shapes, order, length) for order in (1 + int(bends), 0, 1))
            for element, (start, end) in enumerate(pairwise(points)):
                rows, middle = np.array([2 * start, 2 * start + 1, 2 * end, 2 * end + 1]), (element + 0.5) * length
                terms = [stiffness, mass, bends * (1 - middle) * slope, bends * middle * slope]
                templates[kind, :4, chain][:, rows[:, None], rows] += terms
    inner = np.arange(4, _SIZE)
    templates[:, 4][:, :, inner, inner] = templates[:, 0][:, :, inner, inner] == 0
    return templates


def failures(model: Model, stability: Stability, section: Array, tension: Array) -> tuple[Array, Array]:
    """Whether the frequency is too low, and whether the buckling factor is. `tension` is [combination, end, member]."""
    area, iy, iz, j = section[:4]
    length, modulus, templates = model.length, model.elastic_modulus, _templates()[..., None]
    line_mass = model.density * area + stability.roof_mass
    stiffness = jnp.stack([modulus * area, modulus * iy / length**2, modulus * iz / length**2, model.shear_modulus * j])
    inertia = jnp.stack([line_mass, line_mass, line_mass, model.density * (iy + iz)]) * length[None] ** 2
    # The templates take a slope times the length.
    ends = stability.chain_ends * jnp.stack([jnp.ones_like(length), length] * 2)[None, :, None]
    row, column = np.tril_indices(ends.shape[2])

    def fails(test: Any) -> Array:
        circular_squared, factors = test
        at_ends = jnp.broadcast_to(jnp.einsum("c,cem->em", factors, tension)[:, None], (2, *stiffness.shape))
        weights = [stiffness, -circular_squared * inertia, *at_ends, jnp.ones_like(stiffness)]
        chains = sum(
            jnp.where(stability.is_truss[None, None, None], templates[1, term], templates[0, term])
            * weight[:, None, None]
            for term, weight in enumerate(weights)
        )
        outer, inside_holds = _condensed(chains / length[None, None, None], stability.hinged)
        entries = jnp.einsum("cifm,cijm,cjgm->fgm", ends, outer, ends)[row, column]
        solved = blocks.solve(model.layout, entries, jnp.zeros((1, model.layout.spare.size)))
        return ~inside_holds | jnp.isnan(solved).any()

    failed = lax.map(fails, (stability.circular_squared, stability.load_factors))
    is_vibration = stability.circular_squared > 0
    return (failed & is_vibration).any(), (failed & ~is_vibration).any()


def _condensed(chains: Array, hinged: Array) -> tuple[Array, Array]:
    """Eliminates the inner freedoms and the slopes at hinges; also says whether every pivot was positive."""
    wanted = jnp.ones((4, _SIZE, hinged.shape[2]), jnp.bool_).at[:, :4].set(False).at[:, 1:4:2].set(hinged)

    def eliminate(matrix: Array, at: Any) -> tuple[Array, Array]:
        line, pivot, now = matrix[:, at], matrix[:, at, at], wanted[:, at]
        weight = jnp.where(now, 1 / pivot, 0)
        return matrix - weight[:, None, None] * line[:, :, None] * line[:, None], (~now | (pivot > 0)).all()

    matrix, positive = lax.scan(eliminate, chains, np.array([*range(4, _SIZE), 1, 3], np.int32))
    return matrix[:, :4, :4], positive.all()

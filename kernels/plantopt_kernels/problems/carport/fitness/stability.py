"""Whether a design keeps the limits on frequency and buckling, without finding an eigenvalue.

It does if K - ω²M, and K + λKg for each strength combination, are positive definite at the limits. The inner freedoms
of each member are eliminated first (static condensation), so the frame's matrix keeps its size.
"""

from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from plantopt_kernels.device.loops import take
from plantopt_kernels.problems.carport import shape_functions
from plantopt_kernels.problems.carport.fitness import blocks
from plantopt_kernels.problems.carport.fitness.model import Model, Stability
from plantopt_kernels.problems.carport.shape_functions import END_FREEDOMS, FREEDOM_COUNT

# The tests in their order. Each strength combination follows, but only if the frame fails under their envelope.
_VIBRATION, _ENVELOPE, _FIRST_COMBINATION = np.arange(3, dtype=np.int32)


def failures(model: Model, stability: Stability, section: Array, tension: Array, tests_buckling: Array) -> Array:
    """Whether the frequency is too low, and whether the buckling factor is. `tension` is [combination, end, member]."""
    pulls = stability.buckling_factor * jnp.concatenate([0 * tension[:1], tension.min(axis=0)[None], tension])
    end = _FIRST_COMBINATION + model.loading.strength_slots.sum(dtype=jnp.int32)
    after_vibration = jnp.where(tests_buckling & (stability.buckling_factor > 0), _ENVELOPE, end)

    def run_test(state: Any) -> Any:
        test, failed = state
        is_vibration, is_combination = test == _VIBRATION, test >= _FIRST_COMBINATION
        circular_squared = jnp.where(is_vibration, stability.circular_squared, 0)
        fails = ~_is_definite(model, stability, section, take(pulls, test), circular_squared)
        following = jnp.where(is_vibration, after_vibration, jnp.where(fails == is_combination, end, test + 1))
        return following, failed | (fails & jnp.stack([is_vibration, is_combination]))

    # The count of trips is data, because the envelope nearly always settles it in one.
    first = jnp.where(stability.circular_squared > 0, _VIBRATION, after_vibration)
    failed: Array = lax.while_loop(lambda state: state[0] < end, run_test, (first, jnp.zeros(2, jnp.bool_)))[1]
    return failed


def _is_definite(model: Model, stability: Stability, section: Array, tension: Array, circular_squared: Array) -> Array:
    if stability.chains is None:
        entries, inside_holds = model.pieces[0] * section[:1] + stability.string * tension.mean(axis=0)[None], True
    else:
        entries, inside_holds = _entries(model, stability, section, tension, circular_squared)
    return inside_holds & blocks.is_definite(model.layout, entries)


def _entries(model: Model, stability: Stability, section: Array, tension: Array, circular_squared: Array) -> Any:
    """The members' condensed matrices, and whether each member holds between its ends."""
    chains, length, modulus = stability.chains, model.length, model.elastic_modulus
    assert chains is not None
    area, iy, iz, j = section[:4]
    integrals = shape_functions.integrals()
    stiffness = jnp.stack([modulus * area, modulus * iy / length**2, modulus * iz / length**2, model.shear_modulus * j])
    terms = [(integrals.tension_i, tension[:1]), (integrals.tension_j, tension[1:])]
    if len(chains.hinged) == len(stiffness):
        line_mass, kept, rods = model.density * area + chains.roof_mass, slice(None), []
        inertia = jnp.stack([line_mass, line_mass, line_mass, model.density * (iy + iz)]) * length[None] ** 2
        terms.append((integrals.mass, -circular_squared * inertia))
    else:
        # Only inertia would change the stiffness in stretch and twist.
        kept, rods = slice(1, 3), [model.pieces[at] * section[at][None] for at in (0, 3)]
    idle = np.eye(FREEDOM_COUNT) * ~shape_functions.is_used()[..., None] * (np.arange(FREEDOM_COUNT) >= END_FREEDOMS)
    terms += [(integrals.stiffness, stiffness[kept]), (idle, length[None])]
    matrices = sum(
        jnp.where(chains.is_truss[None, None, None], integral[1, kept, ..., None], integral[0, kept, ..., None])
        * (weight / length[None])[:, None, None]
        for integral, weight in terms
    )
    outer, holds = _condensed(jnp.asarray(matrices), chains.hinged)
    halfway = (outer[:, :, :, None] * chains.ends[:, None]).sum(axis=2)
    row, column = np.tril_indices(chains.ends.shape[2])
    return reduce(jnp.add, rods, (chains.ends[:, :, row] * halfway[:, :, column]).sum(axis=(0, 1))), holds


def _condensed(matrix: Array, hinged: Array) -> tuple[Array, Array]:
    """Eliminates the inner freedoms and the slopes at hinges; also says whether every pivot was positive."""
    positive = []
    for at in reversed(range(END_FREEDOMS, FREEDOM_COUNT)):
        line, pivot = matrix[:, at, :at], matrix[:, at, at]
        matrix = matrix[:, :at, :at] - (line / pivot[:, None])[:, :, None] * line[:, None]
        positive.append(pivot > 0)
    for end in (0, 1):
        line, pivot, now = matrix[:, 2 * end + 1], matrix[:, 2 * end + 1, 2 * end + 1], hinged[:, end]
        matrix = matrix - (line * jnp.where(now, 1 / pivot, 0)[:, None])[:, :, None] * line[:, None]
        positive.append(~now | (pivot > 0))
    return matrix, reduce(jnp.logical_and, positive).all()

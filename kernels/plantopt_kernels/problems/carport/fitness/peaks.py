"""The largest stress and deflection anywhere along a member. A place on it runs from 0 to 1."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# A polynomial in the place, by rising powers.
Polynomial = Sequence[Array]

# A deflection has at most three humps. These places are from the middle of the member.
_STARTS, _LONGEST_STEP, _NEWTON_STEPS = np.array([-0.27, 0, 0.27]), 0.1, 5


def of_parabola(q: Polynomial) -> Array:
    """Its largest size."""
    place = _on_member(-q[1] / (2 * q[2]))
    return reduce(jnp.maximum, map(jnp.abs, (q[0], q[0] + q[1] + q[2], q[0] + place * (q[1] + place * q[2]))))


def of_stress(axial: Polynomial, bending: Sequence[Polynomial], torsion: Array, shears: Sequence[Polynomial]) -> Array:
    """The largest square of the von Mises stress. `bending` has a parabola for each plane, and `shears` a line.

    Each choice of signs for the parts gives a parabola q and a line l, and the answer is the largest q² + 3l².
    """

    def at_end(value: Any) -> Array:
        normal = jnp.abs(value(axial)) + jnp.abs(value(bending[0])) + jnp.abs(value(bending[1]))
        return normal**2 + 3 * (torsion + jnp.maximum(*(jnp.abs(value(each)) for each in shears))) ** 2

    # The branches are [plane of shear, its sign, sign of the second moment, sign of the axial force, ...].
    shear_sign, moment_sign, axial_sign = (
        np.reshape([1.0, -1], (1,) * at + (2,) + (1,) * (5 - at)) for at in (1, 2, 3)
    )
    joined = [_spread(one) + moment_sign * _spread(other) for one, other in zip(*bending, strict=True)]
    q0, q1, q2 = (jnp.where(joined[2] > 0, -each, each) for each in joined)
    q0, q1 = q0 + axial_sign * _spread(axial[0]), q1 + axial_sign * _spread(axial[1])
    l0, l1 = (shear_sign * jnp.stack(pair)[:, None, None, None] for pair in zip(*shears, strict=True))
    l0 = l0 + _spread(torsion)

    # Shear draws the peak away from the vertex, to the middle root of a cubic. A Padé approximant gives that root.
    vertex = -q1 / (2 * q2)
    firmness = 1 / (-q2 * (2 * q0 + q1 * vertex) - 3 * l1**2)
    shift = 3 * l1 * (l0 + l1 * vertex) * firmness
    t = jnp.clip(2 * (shift * q2) ** 2 * firmness, 0, 4 / 27)
    place = _on_member(vertex + shift * (3 + t * (11 * t - 16)) / (3 + t * (21 * t - 19)))
    inside = (q0 + place * (q1 + place * q2)) ** 2 + 3 * (l0 + l1 * place) ** 2
    return reduce(jnp.maximum, [at_end(lambda each: each[0]), at_end(sum), inside.max(axis=(0, 1, 2, 3))])


def of_deflection(planes: Sequence[Polynomial]) -> Array:
    """The largest square of the resultant. Each plane deflects by (1/4 - s²) times its parabola in s = place - 1/2."""

    def products(s: Array) -> Any:
        """With d the deflection: d·d, d·d' and the derivative of that."""
        bow, found = 0.25 - s**2, []
        for p0, p1, p2 in ([each[None] for each in plane] for plane in planes):
            value, slope = p0 + s * (p1 + s * p2), p1 + 2 * s * p2
            d, first, second = bow * value, bow * slope - 2 * s * value, 2 * (bow * p2 - 2 * s * slope - value)
            found.append((d * d, d * first, d * second + first**2))
        return map(jnp.add, *found)

    def climb(s: Array, _: None) -> tuple[Array, None]:
        """Newton's method on the length of d."""
        square, rise, bend = products(s)
        step = rise * square / jnp.maximum(rise**2 - bend * square, np.finfo(np.float64).tiny)
        return jnp.clip(s + jnp.clip(step, -_LONGEST_STEP, _LONGEST_STEP), -0.5, 0.5), None

    starts = jnp.broadcast_to(_STARTS[:, None, None], (len(_STARTS), *planes[0][0].shape))
    square: Array = next(products(lax.scan(climb, starts, length=_NEWTON_STEPS)[0]))
    return square.max(axis=0)


def _spread(values: Array) -> Array:
    return values[None, None, None, None]


def _on_member(place: Array) -> Array:
    """NaN, which stands for no maximum, becomes the first end."""
    return jnp.where(place > 0, jnp.minimum(place, 1), 0)

"""How a member may deform as the frame vibrates or buckles: one hierarchical (p-version) element.

A member has four uncoupled chains, which A, Iy, Iz and J resist. The freedoms of a chain are a value and a slope at
each end, then inner modes that vanish there. Bending is of degree 8, which gives the critical load of a strut with
both ends clamped to a few parts in a million; four cubic elements overstate it by 0.75%.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from plantopt_kernels.arrays import Bools, Floats

BENDS = np.array([False, True, True, False])
END_FREEDOMS, FREEDOM_COUNT = 4, 9
_INNER_ROD_MODES = 3


class Integrals(NamedTuple):
    """Each is [frame or truss member, chain, freedom, freedom], for a length of 1."""

    stiffness: Floats
    mass: Floats
    # The geometric stiffness of a tension that falls evenly from 1 at that end to 0 at the other.
    tension_i: Floats
    tension_j: Floats


@cache
def _shapes() -> list[list[list[Polynomial]]]:
    x, zero = Polynomial([0, 1]), Polynomial([0])
    legendre = [Legendre.basis(degree, domain=[0, 1]).convert(kind=Polynomial) for degree in range(FREEDOM_COUNT)]
    straight = [1 - x, zero, x, zero]
    rod = straight + [each.integ() for each in legendre[1 : 1 + _INNER_ROD_MODES]]
    beam = [1 - 3 * x**2 + 2 * x**3, x * (1 - x) ** 2, 3 * x**2 - 2 * x**3, x**2 * (x - 1)]
    beam += [each.integ(2) for each in legendre[2:]]
    kinds = [[rod, beam, beam, rod], [straight, straight, straight, []]]
    return [[(chain + [zero] * FREEDOM_COUNT)[:FREEDOM_COUNT] for chain in kind] for kind in kinds]


def values(places: Floats, derivative: int = 0) -> Floats:
    """[frame or truss member, chain, freedom, place]"""
    return np.array([[[each.deriv(derivative)(places) for each in chain] for chain in kind] for kind in _shapes()])


@cache
def is_used() -> Bools:
    """[frame or truss member, chain, freedom]"""
    return np.array([[[each.coef.any() for each in chain] for chain in kind] for kind in _shapes()])


@cache
def integrals() -> Integrals:
    # Gauss's rule with this many points is exact for every product.
    roots, weights = np.polynomial.legendre.leggauss(FREEDOM_COUNT)
    places = (roots + 1) / 2
    shape, slope, curvature = (values(places, order) for order in range(3))
    bends = BENDS[:, None, None]

    def products(functions: Floats, weight: Floats | float = 1) -> Floats:
        return np.asarray((functions * weight * weights / 2) @ functions.mT)

    return Integrals(
        products(np.where(bends, curvature, slope)),
        products(shape),
        products(bends * slope, 1 - places),
        products(bends * slope, places),
    )

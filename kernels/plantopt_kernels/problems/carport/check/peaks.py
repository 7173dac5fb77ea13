"""Where along a member a result is largest. Places run from 0 to 1; a polynomial's first axis is its rising powers."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable, checkpoint

_SAMPLES = np.linspace(0, 1, 33)
_NEWTON_STEPS = 4


def of_parabola(parabola: Floats) -> Floats:
    """Its vertex, or the nearer end."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return _on_member(-parabola[1] / (2 * parabola[2]))


def of_stress(axial: Floats, bending: tuple[Floats, Floats], torsion: Floats, shears: tuple[Floats, Floats]) -> Floats:
    """Of the von Mises stress, if it is larger there than at the ends. All parts are stresses, and of degree 2.

    Each choice of signs for the parts gives a parabola q and a line l, and the square of the stress is the largest
    q² + 3l². Between the ends that has a maximum only if q is concave, at the middle root of a cubic (Viète's formula).
    """
    arches = [np.where(each[2] > 0, -each, each) for each in (bending[0] + bending[1], bending[0] - bending[1])]
    normal = np.stack([arch + sign * axial for arch in arches for sign in (1, -1)], axis=-1)
    shear = np.stack([torsion + sign * each for each in shears for sign in (1, -1)], axis=-1)

    # Most members are worst at an end, and a bound shows it.
    normal_at_ends, shear_at_ends = (np.abs([each[0], each.sum(axis=0)]).max(axis=-1) for each in (normal, shear))
    bound = polyval(of_parabola(normal), normal, tensor=False).max(axis=-1) ** 2 + 3 * shear_at_ends.max(axis=0) ** 2
    is_open = bound > (normal_at_ends**2 + 3 * shear_at_ends**2).max(axis=0)
    q, line = normal[:, is_open, :, None], shear[:, is_open, None, :]

    checkpoint()
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        vertex = -q[1] / (2 * q[2])
        # The cubic is u³ - 3 radius² u + constant, in the distance u from the vertex.
        radius = np.sqrt((-2 * q[2] * polyval(vertex, q, tensor=False) - 3 * line[1] ** 2) / (6 * q[2] ** 2))
        constant = 3 * line[1] * polyval(vertex, line, tensor=False) / (2 * q[2] ** 2)
        places = _on_member(vertex + 2 * radius * np.sin(np.arcsin(constant / (2 * radius**3)) / 3))
    squares = polyval(places, q, tensor=False) ** 2 + 3 * polyval(places, line, tensor=False) ** 2
    found = np.zeros(is_open.shape)
    found[is_open] = _where_largest(squares.reshape(-1, 16), places.reshape(-1, 16))
    return found


def of_distance(parts: Floats) -> Floats:
    """Of the length of a vector [power, axis, item]. Newton's method climbs every hump that a fine grid shows."""
    square = np.zeros((2 * len(parts) - 1, parts.shape[2]))
    for power, term in enumerate(parts):
        square[power : power + len(parts)] += (term * parts).sum(axis=1)
    sampled = square.T @ polyvander(_SAMPLES, len(square) - 1).T
    beside = np.pad(sampled, ((0, 0), (1, 1)), constant_values=-np.inf)
    item, sample = np.nonzero((sampled > beside[:, :-2]) & (sampled >= beside[:, 2:]))

    hump, place = square[:, item], _SAMPLES[sample]
    for _ in cancellable(range(_NEWTON_STEPS)):
        slope, bend = (polyval(place, polyder(hump, order), tensor=False) for order in (1, 2))
        step = np.divide(-slope, bend, out=np.zeros(len(place)), where=bend < 0)
        place = _on_member(place + np.clip(step, -_SAMPLES[1], _SAMPLES[1]))
    places = np.tile(_SAMPLES, (len(sampled), 1))
    places[item, sample], sampled[item, sample] = place, polyval(place, hump, tensor=False)
    return _where_largest(sampled, places)


def _on_member(places: Floats) -> Floats:
    """NaN, which stands for no maximum, becomes the first end."""
    return np.where(places > 0, np.minimum(places, 1), 0)


def _where_largest(values: Floats, places: Floats) -> Floats:
    return np.asarray(places[np.arange(len(places)), values.argmax(axis=1)])

"""The matrices of a beam element, in local axes: ux, uy, uz, rx, ry, rz at one end, then at the other."""

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.instance.frame import Members, Properties

# Which of the rigidities EA, EIy, EIz and GJ acts on each freedom.
PART = np.array([0, 2, 1, 3, 1, 2] * 2)
_AXIAL, _TWIST = [0, 6], [3, 9]
# Each plane's freedoms (deflection, slope, deflection, slope), and whether the rotation is the slope or its negative.
_PLANES = (([2, 4, 8, 10], -1), ([1, 5, 7, 11], 1))

_SPRING = np.array([[1.0, -1], [-1, 1]])
# Cubic shapes on a length of 1.
_BENDING = np.array([[12.0, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
# By whether each end is hinged: the stiffness, and the end loads of a uniform load of 1.
_HINGED_BENDING = np.array(
    [
        [_BENDING, 3 * np.outer([1, 1, -1, 0], [1, 1, -1, 0])],
        [3 * np.outer([1, 0, -1, 1], [1, 0, -1, 1]), np.zeros((4, 4))],
    ]
)
_HINGED_LOADS = np.array(
    [[[1 / 2, 1 / 12, 1 / 2, -1 / 12], [5 / 8, 1 / 8, 3 / 8, 0]], [[3 / 8, 0, 5 / 8, -1 / 8], [1 / 2, 0, 1 / 2, 0]]]
)


def rigidities(members: Members, section: Properties) -> Floats:
    """[member, part], for each member's own section."""
    modulus = members.elastic_modulus
    return np.stack(
        [modulus * section.area, modulus * section.iy, modulus * section.iz, members.shear_modulus * section.j], 1
    )


def stiffness(members: Members, rigidity: Floats) -> Floats:
    """With the hinges condensed out."""
    length = members.length
    matrix = np.zeros((len(length), 12, 12))
    _place(matrix, _AXIAL, _SPRING, 1 / length)
    _place(matrix, _TWIST, _SPRING, ~members.is_truss / length)
    for about, (freedoms, sign) in enumerate(_PLANES):
        shape = _HINGED_BENDING[tuple(members.released[:, :, about].T.astype(int))]
        _place(matrix, freedoms, _with_length(shape, sign * length), length**-3)
    return matrix * rigidity[:, PART, None]


def end_loads(members: Members, load: Floats) -> Floats:
    """[..., member, 12]: what uniform loads [..., member, local axis] put on the ends."""
    length = members.length
    loads = np.zeros((*load.shape[:-1], 12))
    loads[..., _AXIAL] = (load[..., 0] * length / 2)[..., None]
    for about, (freedoms, sign) in enumerate(_PLANES):
        shares = _HINGED_LOADS[tuple(members.released[:, :, about].T.astype(int))] * _lever(sign * length)
        loads[..., freedoms] = (load[..., freedoms[0]] * length)[..., None] * shares
    return loads


def string_stiffness(members: Members, tension: Floats) -> Floats:
    """What a tension adds against the turning of the chord."""
    matrix = np.zeros((len(tension), 12, 12))
    for freedoms, _ in _PLANES:
        _place(matrix, freedoms[::2], _SPRING, tension / members.length)
    return matrix


def rotation(members: Members) -> Floats:
    """[member, local freedom, global freedom]"""
    matrix = np.zeros((len(members.ids), 12, 12))
    for start in range(0, 12, 3):
        matrix[:, start : start + 3, start : start + 3] = members.axes
    return matrix


def to_global(members: Members, local: Floats) -> Floats:
    turn = rotation(members)
    return turn.mT @ local @ turn


def _lever(signed_length: Floats) -> Floats:
    return np.where([False, True, False, True], signed_length[:, None], 1)


def _with_length(shape: Floats, signed_length: Floats) -> Floats:
    lever = _lever(signed_length)
    return shape * lever[:, :, None] * lever[:, None, :]


def _place(matrix: Floats, freedoms: list[int], block: Floats, factor: Floats) -> None:
    matrix[:, np.array(freedoms)[:, None], freedoms] += block * factor[:, None, None]

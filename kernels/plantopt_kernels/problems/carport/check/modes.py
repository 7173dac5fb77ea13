"""The first natural frequency and the elastic buckling factor, on a finer mesh."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import bsr_array, csr_array
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.check import elements
from plantopt_kernels.problems.carport.check.statics import Analysis, mean_and_peak

ELEMENTS_PER_MEMBER = 4
_MOST_DENSE_UNKNOWNS = 120
_EIGEN_TOLERANCE = 1e-9


class Mode(NamedTuple):
    """`value` is the frequency in Hz, or the buckling factor."""

    value: float
    # [member, point, local freedom]
    shape: Floats
    combination: int = 0


class Mesh:
    """Frame members are cut into equal elements; a truss member stays whole, and a hinge is an unknown of its own."""

    def __init__(self, analysis: Analysis, divisions: int = ELEMENTS_PER_MEMBER) -> None:
        members = analysis.frame.members
        self._analysis, self._divisions = analysis, divisions
        self._member, first = np.nonzero(~members.is_truss[:, None] | (np.arange(divisions) == 0))
        self._is_truss = members.is_truss[self._member]
        self._points = np.stack([first, np.where(self._is_truss, divisions, first + 1)], axis=1)
        self._length = members.length[self._member] * (self._points[:, 1] - first) / divisions
        self._to_points = self._point_map()
        rows = 6 * (self._member[:, None] * (divisions + 1) + self._points)[:, :, None] + np.arange(6)
        self._to_elements = self._to_points[rows.ravel()]
        released = np.broadcast_to(self._is_truss[:, None, None], (len(first), 2, 2))
        self._local = elements.beam_stiffness(self._length, analysis.rigidity[self._member], self._is_truss, released)
        self._stiffness = self._assembled(self._local)
        self._factor: Any = None

    def vibration(self) -> Mode | None:
        """None if nothing can move."""
        if not self._stiffness.shape[0]:
            return None
        flexibility, shape = self._largest(self._assembled(np.add(*self._masses)))
        return Mode(flexibility**-0.5 / (2 * np.pi), shape)

    def buckling(self, ceiling: float) -> Mode | None:
        """The least factor over the strength combinations; None if it is above the ceiling."""
        if not self._stiffness.shape[0]:
            return None
        axial = self._analysis.forces.axial[:, self._member]
        tension = axial[..., 0] + (axial[..., -1] - axial[..., 0]) * self._points.mean(axis=1) / self._divisions
        compression = np.maximum(-tension, 0) @ self._length * self._analysis.frame.loads.for_strength
        unit, least = elements.geometric_stiffness(self._length, self._is_truss), None
        order = np.argsort(-compression, kind="stable")[: np.count_nonzero(compression)]
        waiting = [order] if len(order) else []
        while waiting:
            # One factorisation rules out a whole set of combinations, if the frame stands their envelope.
            some, level = waiting.pop(), least.value if least else ceiling
            softening = self._assembled(-tension[some].min(axis=0)[:, None, None] * unit)
            if _is_definite(self._stiffness - level * softening):
                continue
            if len(some) > 1:
                waiting += np.split(some, [len(some) // 2 if least else 1])[::-1]
                continue
            flexibility, shape = self._largest(softening)
            if flexibility * level > 1 + _EIGEN_TOLERANCE:
                least = Mode(1 / flexibility, shape, int(some[0]))
        return least

    def energy_shares(self, mode: Mode) -> Floats:
        """[member, part]: where the mode's strain energy lies."""
        ends = mode.shape[self._member[:, None], self._points].reshape(-1, 12)
        shares = np.zeros(self._analysis.rigidity.shape)
        np.add.at(shares, (self._member[:, None], elements.PART), ends * np.einsum("eij,ej->ei", self._local, ends))
        return np.asarray(shares / shares.sum())

    def mass_shares(self, mode: Mode) -> Floats:
        """[member]: the part of a vibration's kinetic energy that is in the member itself, not in its roof."""
        ends = mode.shape[self._member[:, None], self._points].reshape(-1, 12)
        own, roof = (np.einsum("ei,eij,ej->e", ends, mass, ends) for mass in self._masses)
        return np.asarray(np.bincount(self._member, own) / (own + roof).sum())

    def mean_and_peak(self, mode: Mode) -> tuple[float, float]:
        members, moves = self._analysis.frame.members, mode.shape[..., :3]
        straight = np.linspace(moves[:, 0], moves[:, -1], self._divisions + 1, axis=1)
        sizes = np.linalg.norm(np.where(members.is_truss[:, None, None], straight, moves), axis=-1)
        mean, peak = mean_and_peak(sizes, members.length)
        return float(mean), float(peak)

    @cached_property
    def _masses(self) -> list[Floats]:
        """The elements' own mass matrices, and those of the roof on them."""
        frame, section, at = self._analysis.frame, self._analysis.section, self._member
        density, roof = frame.members.density, frame.members.roof_width * frame.loads.roof_mass_per_area
        parts = ((density * section.area, density * (section.iy + section.iz)), (roof, 0 * roof))
        return [elements.consistent_mass(self._length, line[at], polar[at], self._is_truss) for line, polar in parts]

    def _point_map(self) -> Any:
        """A sparse matrix from the unknowns to [member, point, local freedom]."""
        frame, last = self._analysis.frame, self._divisions
        members, shape = frame.members, (len(frame.members.ids), last + 1, 6)
        own = np.zeros(shape, bool)
        own[:, 1:last] = True
        own[:, ::last, 4:] = members.released
        own[members.is_truss] = False
        places = np.arange(own.size).reshape(shape)
        # An end's local freedom is a sum over three of its node's.
        unknown = frame.nodes.unknown[members.ends].reshape(-1, 2, 2, 1, 3)
        rows, columns, cosines = np.broadcast_arrays(
            places[:, ::last].reshape(-1, 2, 2, 3, 1), unknown, members.axes[:, None, None]
        )
        shared = (columns >= 0) & (cosines != 0) & ~own.ravel()[rows]
        count, own_count = frame.nodes.unknown_count, int(own.sum())
        entries = (np.append(rows[shared], places[own]), np.append(columns[shared], count + np.arange(own_count)))
        return csr_array((np.append(cosines[shared], np.ones(own_count)), entries), shape=(own.size, count + own_count))

    def _assembled(self, local: Floats) -> Any:
        steps = np.arange(len(local) + 1)
        diagonal = bsr_array((local, steps[:-1], steps)).tocsr()
        diagonal.eliminate_zeros()
        return (self._to_elements.T @ (diagonal @ self._to_elements)).tocsc()

    def _largest(self, matrix: Any) -> tuple[float, Floats]:
        """The largest value of: matrix x = value stiffness x."""
        count = matrix.shape[0]
        if count <= _MOST_DENSE_UNKNOWNS:
            values, vectors = eigh(matrix.toarray(), self._stiffness.toarray(), subset_by_index=[count - 1] * 2)
        else:
            self._factor = self._factor or _factorised(self._stiffness)
            inverse = LinearOperator(matrix.shape, self._factor.solve, dtype=np.float64)
            start = np.random.default_rng(0).normal(size=count)
            values, vectors = eigsh(matrix, 1, self._stiffness, Minv=inverse, which="LA", v0=start, tol=1e-7)
        return float(values[0]), (self._to_points @ vectors[:, 0]).reshape(-1, self._divisions + 1, 6)


def _factorised(matrix: Any) -> Any:
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _is_definite(matrix: Any) -> bool:
    try:
        return bool((_factorised(matrix).U.diagonal() > 0).all())
    except RuntimeError:  # Exactly singular.
        return False

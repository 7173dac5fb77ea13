"""The first natural frequency and the elastic buckling factor."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import bsr_array, csr_array
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.carport import shape_functions
from plantopt_kernels.problems.carport.check import elements
from plantopt_kernels.problems.carport.check.banded import Band
from plantopt_kernels.problems.carport.check.statics import STATIONS, Analysis, mean_and_peak
from plantopt_kernels.problems.carport.shape_functions import BENDS, END_FREEDOMS, FREEDOM_COUNT

_MOST_DENSE_UNKNOWNS = 120
_EIGEN_TOLERANCE = 1e-9
# [chain, value or slope]: the local freedom at a member's end that it is, and its sign. A rod has no slope.
_END_FREEDOM = np.array([[0, 0], [2, 4], [1, 5], [3, 3]])
_END_SIGN = np.array([[1, 0], [1, -1], [1, 1], [1, 0]])


class Mode(NamedTuple):
    """`value` is the frequency in Hz, or the buckling factor."""

    value: float
    # [member, chain, freedom]
    shape: Floats
    combination: int = 0


class Mesh:
    """Each member is one element of `shape_functions`. A truss member stays straight; a hinge is an unknown."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._members = analysis, analysis.frame.members
        self._kind = self._members.is_truss.astype(np.int64)

    def vibration(self) -> Mode | None:
        """None if nothing can move."""
        if not self._stiffness.shape[0]:
            return None
        flexibility, shape = self._largest(self._assembled(np.add(*self._masses)))
        return Mode(flexibility**-0.5 / (2 * np.pi), shape)

    def buckling(self, highest: float) -> Mode | None:
        """The least factor over the strength combinations; None if it is above the highest."""
        analysis, length = self._analysis, self._members.length
        tension = analysis.forces.axial[..., [0, -1]] * analysis.frame.loads.for_strength[:, None, None]
        compression = np.maximum(-tension.min(axis=2), 0)
        if _surely_stands(analysis, highest * compression.max(axis=0)) or not self._stiffness.shape[0]:
            return None
        _, _, at_i, at_j = shape_functions.integrals()
        order = np.argsort(-compression @ length, kind="stable")[: compression.any(axis=1).sum()]
        waiting, least = [order] if len(order) else [], None
        while waiting:
            # One factorisation rules out a whole set of combinations, if the frame stands their envelope.
            some, level = waiting.pop(), least.value if least else highest
            push_i, push_j = -tension[some].min(axis=0).T[:, :, None] / length[:, None]
            softening = self._assembled(self._scaled(at_i, push_i) + self._scaled(at_j, push_j))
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
        energy = _energy(self._local, mode)
        return np.asarray(energy / energy.sum())

    def mass_shares(self, mode: Mode) -> Floats:
        """[member]: the part of a vibration's kinetic energy that is in the member itself, not in its roof."""
        own, roof = (_energy(mass, mode).sum(axis=1) for mass in self._masses)
        return np.asarray(own / (own + roof).sum())

    def mean_and_peak(self, mode: Mode) -> tuple[float, float]:
        moves = np.einsum("mcf,mcfs->msc", mode.shape, shape_functions.values(STATIONS)[self._kind])
        mean, peak = mean_and_peak(np.linalg.norm(moves[..., :3], axis=-1), self._members.length)
        return float(mean), float(peak)

    def _scaled(self, integral: Floats, factor: Floats) -> Floats:
        """[member, chain, freedom, freedom], for a factor [member, chain]."""
        return np.asarray(integral[self._kind] * factor[:, :, None, None])

    @cached_property
    def _local(self) -> Floats:
        factor = self._analysis.rigidity / self._members.length[:, None] ** np.where(BENDS, 3, 1)
        return self._scaled(shape_functions.integrals().stiffness, factor)

    @cached_property
    def _stiffness(self) -> Any:
        return self._assembled(self._local)

    @cached_property
    def _factor(self) -> Any:
        return _factorised(self._stiffness)

    @cached_property
    def _masses(self) -> list[Floats]:
        """The members' own mass matrices, and those of the roof on them."""
        members, section = self._members, self._analysis.section
        own = members.density[:, None] * np.column_stack([section.area] * 3 + [section.iy + section.iz])
        roof = np.outer(members.roof_width * self._analysis.frame.loads.roof_mass_per_area, [1, 1, 1, 0])
        return [self._scaled(shape_functions.integrals().mass, each * members.length[:, None]) for each in (own, roof)]

    @cached_property
    def _to_members(self) -> Any:
        """A sparse matrix from the unknowns to [member, chain, freedom]."""
        members, nodes, used = self._members, self._analysis.frame.nodes, shape_functions.is_used()[self._kind]
        own = used & (np.arange(FREEDOM_COUNT) >= END_FREEDOMS)
        own[:, 1:3, 1:END_FREEDOMS:2] = members.released.mT & ~members.is_truss[:, None, None]
        places = np.arange(own.size).reshape(own.shape)
        # An end's freedom is a sum over three of its node's. These are [member, chain, end, value or slope, 3].
        rows = places[:, :, :END_FREEDOMS].reshape(-1, 4, 2, 2, 1)
        columns = nodes.unknown[members.ends].reshape(-1, 2, 2, 3)[:, :, _END_FREEDOM // 3].swapaxes(1, 2)
        # The shape functions take a slope times the length.
        lever = _END_SIGN * members.length[:, None, None] ** np.arange(2)
        cosines = (members.axes[:, _END_FREEDOM % 3] * lever[..., None])[:, :, None]
        rows, columns, cosines = np.broadcast_arrays(rows, columns, cosines)
        shared = (columns >= 0) & (cosines != 0) & (used & ~own).ravel()[rows]
        count, own_count = nodes.unknown_count, int(own.sum())
        entries = (np.append(rows[shared], places[own]), np.append(columns[shared], count + np.arange(own_count)))
        return csr_array((np.append(cosines[shared], np.ones(own_count)), entries), shape=(own.size, count + own_count))

    def _assembled(self, local: Floats) -> Any:
        blocks = local.reshape(-1, FREEDOM_COUNT, FREEDOM_COUNT)
        steps = np.arange(len(blocks) + 1)
        diagonal = bsr_array((blocks, steps[:-1], steps)).tocsr()
        diagonal.eliminate_zeros()
        return (self._to_members.T @ (diagonal @ self._to_members)).tocsc()

    def _solved(self, loads: Floats) -> Floats:
        # ARPACK calls this in every iteration, so a long one can be cancelled.
        checkpoint()
        return np.asarray(self._factor.solve(loads))

    def _largest(self, matrix: Any) -> tuple[float, Floats]:
        """The largest value of: matrix x = value stiffness x."""
        count = matrix.shape[0]
        if count <= _MOST_DENSE_UNKNOWNS:
            values, vectors = eigh(matrix.toarray(), self._stiffness.toarray(), subset_by_index=[count - 1] * 2)
        else:
            inverse = LinearOperator(matrix.shape, self._solved, dtype=np.float64)
            start = np.random.default_rng(0).normal(size=count)
            values, vectors = eigsh(matrix, 1, self._stiffness, Minv=inverse, which="LA", v0=start, tol=1e-7)
        return float(values[0]), (self._to_members @ vectors[:, 0]).reshape(-1, 4, FREEDOM_COUNT)


def _surely_stands(analysis: Analysis, compression: Floats) -> bool:
    """A quick test that errs on the safe side, for these compressions of the members.

    By Wirtinger's inequality a member keeps at least 1 - N / its Euler load of its stiffness in bending from its chord.
    """
    members, rigidity = analysis.frame.members, analysis.rigidity.copy()
    rigidity[:, 1:3] -= (~members.is_truss * compression * (members.length / np.pi) ** 2)[:, None]
    if (rigidity <= 0).any():
        return False
    local = elements.stiffness(members, rigidity) + elements.string_stiffness(members, -compression)
    try:
        Band(analysis.frame.nodes, members, elements.to_global(members, local))
    except np.linalg.LinAlgError:
        return False
    return True


def _energy(matrices: Floats, mode: Mode) -> Floats:
    """[member, chain]"""
    return np.asarray((mode.shape * (matrices @ mode.shape[..., None])[..., 0]).sum(axis=2))


def _factorised(matrix: Any) -> Any:
    checkpoint()
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _is_definite(matrix: Any) -> bool:
    try:
        return bool((_factorised(matrix).U.diagonal() > 0).all())
    except RuntimeError:  # Exactly singular.
        return False

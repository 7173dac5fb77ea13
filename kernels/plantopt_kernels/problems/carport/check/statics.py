"""Linear elastic analysis of one design under every combination. Arrays begin with the combination."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.check import elements, peaks
from plantopt_kernels.problems.carport.check.banded import Band
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, Design, Frame, Properties

# Where a deflected shape is reported. No check uses these.
STATIONS = np.linspace(0, 1, 11)


class Forces(NamedTuple):
    """In local axes, on the face of a cut that looks towards the to-node."""

    axial: Floats
    shear_y: Floats
    shear_z: Floats
    torque: Floats
    moment_y: Floats
    moment_z: Floats


@dataclass(frozen=True)
class Analysis:
    frame: Frame
    # These three are by member.
    section: Properties
    rigidity: Floats
    stiffness: Floats
    band: Band
    # [combination, node, freedom], in global axes.
    displacements: Floats
    reactions: Floats
    # [combination, member, ...], in local axes.
    end_displacements: Floats
    end_forces: Floats
    uniform_loads: Floats

    @cached_property
    def force_places(self) -> Floats:
        """[combination, member, place], from 0 to 1: the first end, the peak of each moment and of stress, the last."""
        forces, section = self._force_polynomials, self.section
        worst = peaks.of_stress(
            forces.axial / section.area,
            (forces.moment_y / section.wy, forces.moment_z / section.wz),
            np.abs(forces.torque) / section.wt,
            (forces.shear_y / section.avy, forces.shear_z / section.avz),
        )
        inside = [peaks.of_parabola(forces.moment_y), peaks.of_parabola(forces.moment_z), worst]
        return np.stack([np.zeros(worst.shape), *inside, np.ones(worst.shape)], axis=-1)

    @cached_property
    def forces(self) -> Forces:
        """At `force_places`."""
        return Forces(*(_at(each, self.force_places) for each in self._force_polynomials))

    @cached_property
    def deflection_places(self) -> Floats:
        """[combination, member, 1]: where the deflection peaks, if it has a limit."""
        is_limited = self.frame.loads.for_service[:, None] & (self.frame.members.span_ratio > 0)
        places = np.full(is_limited.shape, 0.5)
        places[is_limited] = peaks.of_distance(self._deflection_polynomials[:, :, is_limited])
        return places[..., None]

    @cached_property
    def deflections(self) -> tuple[Floats, Floats]:
        """At `deflection_places`: from the chord, along local y and along local z."""
        along_y, along_z = _at(self._deflection_polynomials, self.deflection_places)
        return along_y, along_z

    @cached_property
    def shape(self) -> Floats:
        """[combination, member, station, global axis]: the displacement of every station."""
        local = np.tensordot(self._shape_polynomials, np.vander(STATIONS, 5, increasing=True), (0, 1))
        return np.asarray(np.moveaxis(local, 0, -1) @ self.frame.members.axes)

    def peak_displacement(self, combination: int) -> float:
        """Between the stations too."""
        parts = self._shape_polynomials[:, :, combination]
        return float(np.linalg.norm(_at(parts, peaks.of_distance(parts)[:, None]), axis=0).max())

    @cached_property
    def _force_polynomials(self) -> Forces:
        """[power of the place, combination, member], by statics from the first end."""
        members = self.frame.members
        fx, fy, fz, mx, my, mz = np.moveaxis(self.end_forces[..., :6], 2, 0)
        # These three are the loads on the whole length.
        wx, wy, wz = np.moveaxis(self.uniform_loads, 2, 0) * members.length
        fy, fz, wy, wz = (members.bends * each for each in (fy, fz, wy, wz))
        zero, length = np.zeros(fx.shape), members.length
        return Forces(
            axial=np.stack([-fx, -wx, zero]),
            shear_y=np.stack([-fy, -wy, zero]),
            shear_z=np.stack([-fz, -wz, zero]),
            torque=np.stack([-mx, zero, zero]),
            moment_y=np.stack([-my, -fz * length, -wz * length / 2]),
            moment_z=np.stack([-mz, fy * length, wy * length / 2]),
        )

    @cached_property
    def _deflection_polynomials(self) -> Floats:
        """[power, y or z, combination, member]: the curvature, integrated twice, less the chord."""
        forces, rigidity = self._force_polynomials, self.rigidity
        curvature = np.stack([forces.moment_z / rigidity[:, 2], -forces.moment_y / rigidity[:, 1]], axis=1)
        bowed = curvature * self.frame.members.length**2 / np.reshape([2, 6, 12], (3, 1, 1, 1))
        return np.concatenate([0 * bowed[:1], -bowed.sum(axis=0, keepdims=True), bowed])

    @cached_property
    def _shape_polynomials(self) -> Floats:
        """[power, local axis, combination, member]"""
        stretch = self.uniform_loads[..., 0] * self.frame.members.length**2 / (2 * self.rigidity[:, 0])
        shape = np.concatenate([np.multiply.outer([0, 1, -1, 0, 0], stretch[None]), self._deflection_polynomials], 1)
        first, last = (np.moveaxis(self.end_displacements[..., at : at + 3], 2, 0) for at in (0, 6))
        shape[:2] += [first, last - first]
        return shape

    def mean_and_peak(self) -> tuple[Floats, Floats]:
        """Of the length of the displacement, by combination."""
        return mean_and_peak(np.linalg.norm(self.shape, axis=-1), self.frame.members.length)


def mean_and_peak(sizes: Floats, length: Floats) -> tuple[Floats, Floats]:
    """Of [..., member, equally spaced point]: the mean by length, with the trapezoid rule, and the largest."""
    along = np.trapezoid(sizes, dx=1 / (sizes.shape[-1] - 1), axis=-1)
    return along @ length / length.sum(), sizes.max(axis=(-2, -1))


def analyse(frame: Frame, design: Design) -> Analysis:
    """Raises LinAlgError if the sections differ so much that rounding makes the frame a mechanism."""
    members, loads = frame.members, frame.loads
    section = frame.stock.properties.at(design[members.group])
    rigidity = elements.rigidities(members, section)
    stiffness, turn = elements.stiffness(members, rigidity), elements.rotation(members)
    band = Band(frame.nodes, members, turn.mT @ stiffness @ turn)

    uniform = loads.on_members.copy()
    uniform[..., 2] -= np.outer(loads.self_weight, GRAVITY * members.density * section.area)
    uniform = _each(members.axes, uniform)
    end_loads = elements.end_loads(members, uniform)
    displacements = band.solve(loads.on_nodes + _onto_nodes(frame, _each(turn.mT, end_loads)))

    ends = end_displacements(frame, displacements)
    end_forces = _each(stiffness, ends) - end_loads
    reactions = (_onto_nodes(frame, _each(turn.mT, end_forces)) - loads.on_nodes) * frame.nodes.held
    return Analysis(frame, section, rigidity, stiffness, band, displacements, reactions, ends, end_forces, uniform)


def end_displacements(frame: Frame, displacements: Floats) -> Floats:
    """[case, node, freedom] to [case, member, local freedom]."""
    members = frame.members
    at_ends = displacements[:, members.ends].reshape(len(displacements), len(members.ids), 12)
    return _each(elements.rotation(members), at_ends)


def _at(polynomials: Floats, places: Floats) -> Floats:
    return np.asarray(polyval(places, polynomials[..., None], tensor=False))


def _each(matrices: Floats, vectors: Floats) -> Floats:
    """Each member's matrix times its vector in every case."""
    return (vectors.swapaxes(0, 1) @ matrices.mT).swapaxes(0, 1)


def _onto_nodes(frame: Frame, at_ends: Floats) -> Floats:
    size = frame.nodes.held.size
    places = (6 * frame.members.ends[:, :, None] + np.arange(6)).ravel()
    sums = np.array([np.bincount(places, case.ravel(), size) for case in at_ends], np.float64)
    return sums.reshape(len(at_ends), -1, 6)

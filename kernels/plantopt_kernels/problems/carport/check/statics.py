"""Linear elastic analysis of one design under every combination. Arrays begin with the combination."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.check import elements
from plantopt_kernels.problems.carport.check.banded import Band
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, STATION_COUNT, Design, Frame, Properties

STATIONS = np.linspace(0, 1, STATION_COUNT)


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
    def forces(self) -> Forces:
        """[combination, member, station], by statics from the first end."""
        x = self.frame.members.length[:, None] * STATIONS
        fx, fy, fz, mx, my, mz = np.moveaxis(self.end_forces[..., :6, None], 2, 0)
        wx, wy, wz = np.moveaxis(self.uniform_loads[..., None], 2, 0)
        bends = ~self.frame.members.is_truss[:, None]
        fy, fz, wy, wz = (bends * each for each in (fy, fz, wy, wz))
        return Forces(
            axial=-fx - wx * x,
            shear_y=-fy - wy * x,
            shear_z=-fz - wz * x,
            torque=-mx + 0 * x,
            moment_y=-my - (fz + wz * x / 2) * x,
            moment_z=-mz + (fy + wy * x / 2) * x,
        )

    @cached_property
    def deflections(self) -> tuple[Floats, Floats]:
        """[combination, member, station]: from the chord, along local y and along local z."""
        members, xi = self.frame.members, STATIONS
        length, bends = members.length[:, None], ~members.is_truss[:, None]

        def from_chord(curving: Floats, load: Floats, rigidity: Floats) -> Floats:
            by_ends = -(length**2) / 6 * xi * (1 - xi) * (curving[..., :1] * (2 - xi) + curving[..., -1:] * (1 + xi))
            by_load = bends * load[..., None] * length**4 / 24 * xi * (1 - 2 * xi**2 + xi**3)
            return np.asarray((by_ends + by_load) / rigidity[:, None])

        return (
            from_chord(self.forces.moment_z, self.uniform_loads[..., 1], self.rigidity[:, 2]),
            from_chord(-self.forces.moment_y, self.uniform_loads[..., 2], self.rigidity[:, 1]),
        )

    @cached_property
    def shape(self) -> Floats:
        """[combination, member, station, global axis]: the displacement of every station."""
        members, xi = self.frame.members, STATIONS
        stretch = (
            (self.uniform_loads[..., 0] * members.length**2 / (2 * self.rigidity[:, 0]))[..., None] * xi * (1 - xi)
        )
        first, last = self.end_displacements[:, :, None, :3], self.end_displacements[:, :, None, 6:9]
        local = first + (last - first) * xi[:, None] + np.stack([stretch, *self.deflections], axis=-1)
        return np.asarray(local @ members.axes)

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


def _each(matrices: Floats, vectors: Floats) -> Floats:
    """Each member's matrix times its vector in every case."""
    return (vectors.swapaxes(0, 1) @ matrices.mT).swapaxes(0, 1)


def _onto_nodes(frame: Frame, at_ends: Floats) -> Floats:
    size = frame.nodes.held.size
    places = (6 * frame.members.ends[:, :, None] + np.arange(6)).ravel()
    sums = np.array([np.bincount(places, case.ravel(), size) for case in at_ends], np.float64)
    return sums.reshape(len(at_ends), -1, 6)

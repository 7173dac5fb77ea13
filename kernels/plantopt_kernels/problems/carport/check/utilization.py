"""The four checks. Each formula broadcasts, so that a search can also ask it about other sections."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.carport.check.statics import Analysis, Forces
from plantopt_kernels.problems.carport.instance.frame import ILL_CONDITIONED, Frame, Properties


class Utilizations(NamedTuple):
    """0 where a check does not apply."""

    stress: Floats  # [combination, member, force place]
    buckling: Floats  # [combination, member, 1]
    deflection: Floats  # [combination, member, 1]
    displacement: Floats  # [combination, node, axis]


def utilizations(analysis: Analysis) -> Utilizations:
    frame = analysis.frame
    section = Properties(*(column[:, None] for column in analysis.section))
    for_strength, for_service = frame.loads.for_strength[:, None, None], frame.loads.for_service[:, None, None]
    found = (
        for_strength * stress(frame, section, analysis.forces),
        for_strength * buckling(frame, section, *buckling_actions(analysis.forces)),
        for_service * deflection(frame, *analysis.deflections),
        for_service * np.abs(analysis.displacements[..., :3]) / frame.limits.displacement,
    )
    return Utilizations(*(np.fmin(each, ILL_CONDITIONED) for each in found))


# In the three below, the last axis but one is the member.


def stress(frame: Frame, section: Properties, forces: Forces) -> Floats:
    axial, shear_y, shear_z, torque, moment_y, moment_z = map(np.abs, forces)
    normal = axial / section.area + moment_y / section.wy + moment_z / section.wz
    shear = torque / section.wt + np.maximum(shear_y / section.avy, shear_z / section.avz)
    return np.asarray(
        frame.limits.material_factor * np.sqrt(normal**2 + 3 * shear**2) / frame.members.strength[:, None]
    )


def buckling(frame: Frame, section: Properties, compression: Floats, moment_y: Floats, moment_z: Floats) -> Floats:
    members = frame.members
    strength = members.strength[:, None]
    about_y, about_z = members.buckling_length[:, :1], members.buckling_length[:, 1:]
    critical = (
        np.pi**2 * members.elastic_modulus[:, None] * np.minimum(section.iy / about_y**2, section.iz / about_z**2)
    )
    slenderness = np.sqrt(section.area * strength / critical)
    phi = (1 + section.alpha * (slenderness - 0.2) + slenderness**2) / 2
    chi = np.minimum(1, 1 / (phi + np.sqrt(np.maximum(phi**2 - slenderness**2, 0))))
    demand = compression / (chi * section.area) + moment_y / section.wy + moment_z / section.wz
    return np.asarray(frame.limits.member_buckling * frame.limits.material_factor * demand / strength)


def deflection(frame: Frame, along_y: Floats, along_z: Floats) -> Floats:
    return np.asarray(np.sqrt(along_y**2 + along_z**2) * (frame.members.span_ratio / frame.members.length)[:, None])


def buckling_actions(forces: Forces) -> tuple[Floats, Floats, Floats]:
    """Each member's largest compression, or 0, and its largest moments."""
    compression = np.maximum(-forces.axial.min(axis=-1, keepdims=True), 0)
    moment_y, moment_z = (np.abs(each).max(axis=-1, keepdims=True) for each in (forces.moment_y, forces.moment_z))
    return compression, moment_y, moment_z

"""A second opinion on a design: PyNiteFEA's forces and deflections on a fine grid, and a textbook buckling analysis."""

import numpy as np
from scipy.linalg import eigh

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.definition import PROBLEM
from tests.problems.carport import peer
from tests.problems.carport.frames import random_design, random_frame, sway_frame

_POINTS = 2001


def ratios(model, plan, divisions=16):
    """The largest stress and deflection over their limits, and 1 over the buckling factor. Sections are boxes."""
    theirs, found = peer.analysed(model, plan), {"stress": 0, "deflection": 0}
    kinds = {row.id: row.kind for row in model.combinations}
    strength = [name for name, kind in kinds.items() if kind != api.COMBINATION_KIND_SERVICE]
    for row in model.members:
        found["stress"] = max(found["stress"], *(_stress(theirs, model, row, name) for name in strength))
        for name in (name for name, kind in kinds.items() if kind != api.COMBINATION_KIND_STRENGTH and row.span_ratio):
            member = theirs.members[row.id]
            moves = np.array([member.deflection_array(axis, _POINTS, name)[1] for axis in ("dy", "dz")])
            sag = np.linalg.norm(moves - np.linspace(moves[:, 0], moves[:, -1], _POINTS, axis=1), axis=0).max()
            found["deflection"] = max(found["deflection"], sag * row.span_ratio / member.L())
    return found | {"buckling_factor": max(softness(theirs, model, name, divisions) for name in strength)}


def _stress(theirs, model, row, name):
    member = theirs.members[row.id]
    section, box = member.section, next(each for each in model.sections if each.id == member.section.name)
    depth, width, wall = box.depth_mm / 1000, box.width_mm / 1000, box.wall_mm / 1000
    normal, shear = np.abs(member.axial_array(_POINTS, name)[1]) / section.A, 0
    if row.kind != api.MEMBER_KIND_TRUSS or any(load.member_id == row.id for load in model.member_loads):
        my, mz = (np.abs(member.moment_array(axis, _POINTS, name)[1]) for axis in ("My", "Mz"))
        vy, vz = (np.abs(member.shear_array(axis, _POINTS, name)[1]) for axis in ("Fy", "Fz"))
        normal = normal + my * depth / 2 / section.Iy + mz * width / 2 / section.Iz
        shear = abs(member.torque(0, name)) / (2 * (depth - wall) * (width - wall) * wall)
        shear = shear + np.maximum(vy / width, vz / depth) * (depth + width) / section.A
    strength = next(each.yield_strength_pa for each in model.materials if each.id == member.material.name)
    return np.sqrt(normal**2 + 3 * shear**2).max() / strength


def softness(theirs, model, name, divisions):
    """1 over the buckling factor, by cubic elements with their consistent geometric stiffness."""
    size = 6 * len(model.nodes) + (4 * divisions + 4) * len(model.members)
    unit, spare = np.eye(size), iter(range(6 * len(model.nodes), size))
    strains, slopes = [], []
    for row in model.members:
        member = theirs.members[row.id]
        length, section, material = member.L(), member.section, member.material
        nodes = [unit[6 * node.ID : 6 * node.ID + 6] for node in (member.i_node, member.j_node)]
        ends = np.asarray(member.T()) @ np.vstack(nodes)
        push = np.array([member.axial(0, name), member.axial(length, name)])
        strains.append(([ends[6] - ends[0]], [[material.E * section.A / length]]))
        if row.kind == api.MEMBER_KIND_TRUSS:
            slopes.append((ends[7:9] - ends[1:3], np.eye(2) * push.mean() / length))
            continue
        strains.append(([ends[9] - ends[3]], [[material.G * section.J / length]]))
        h = length / divisions
        for hinge, move, turn, sign, inertia in ((1, 2, 4, -1, section.Iy), (2, 1, 5, 1, section.Iz)):
            first, last = (
                [
                    ends[6 * end + move],
                    unit[next(spare)] if hinge + 2 * end in row.releases else sign * h * ends[6 * end + turn],
                ]
                for end in (0, 1)
            )
            chain = np.array([*first, *(unit[next(spare)] for _ in range(2 * divisions - 2)), *last])
            bending, bowing = np.zeros((2, len(chain), len(chain)))
            for at in range(divisions):
                block, mean = np.s_[2 * at : 2 * at + 4, 2 * at : 2 * at + 4], np.interp(at + 0.5, [0, divisions], push)
                bending[block] += material.E * inertia / h**3 * _BENDING
                bowing[block] += (mean * _BOWING + (push[1] - push[0]) / divisions * _BOWING_SLOPE) / h
            strains.append((chain, bending))
            slopes.append((chain, bowing))
    stiffness, softening = (
        np.vstack([rows for rows, _ in parts]).T @ np.vstack([np.dot(local, rows) for rows, local in parts])
        for parts in (strains, slopes)
    )
    free = stiffness.diagonal() > 0
    for node in theirs.nodes.values():
        free[6 * node.ID : 6 * node.ID + 6] &= [not getattr(node, f"support_{each}") for each in peer.FREEDOMS]
    kept = np.ix_(free, free)
    return eigh(softening[kept], stiffness[kept], eigvals_only=True, subset_by_index=[free.sum() - 1] * 2)[0]


_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_BOWING = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
_BOWING_SLOPE = np.array([[0, 3, 0, -3], [3, -2, -3, 0], [0, -3, 0, 3], [-3, 0, 3, 2]]) / 60


def at_the_limit(seed):
    """A random frame with default limits, and a design. The loads are scaled until the checker only just passes it."""
    request = sway_frame(seed) if seed % 2 else random_frame(seed, node_count=4 + seed // 2 % 4)
    model, plan = request.instance, random_design(request.instance, seed)
    del model.displacement_limits[:]
    for row in model.members:
        if row.span_ratio and seed % 4 == 0:
            row.span_ratio = 2000
    report = PROBLEM.check(PROBLEM.read(model, api.Goal(report_modes=True)), plan).report
    return scaled(request, 1 / max(report.utilization, 1 / (report.buckling_factor or np.inf))), plan


def scaled(request, share):
    """Every result of a linear analysis grows with the loads."""
    result = api.SolveRequest()
    result.CopyFrom(request)
    for row in result.instance.factors:
        row.factor *= share
    return result


def genome_of(model, plan):
    """The stock must be listed by rising area."""
    names = [row.id for row in model.sections]
    return np.array([[names.index(row.section_id) for row in plan.choices]], np.int32)

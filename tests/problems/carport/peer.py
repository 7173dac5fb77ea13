"""The same model in PyNiteFEA, set up from the messages alone."""

import math

import numpy as np
from Pynite import FEModel3D

from plantopt.api.carport.v1 import carport_pb2 as api

FREEDOMS = ("DX", "DY", "DZ", "RX", "RY", "RZ")


def _properties(row):
    """A, Iy, Iz and J."""
    if not row.HasField("wall_mm"):
        return row.area_m2, row.iy_m4 or 1e-8, row.iz_m4 or 1e-8, row.j_m4 or 1e-8
    h, b, t = row.depth_mm / 1000, row.width_mm / 1000, row.wall_mm / 1000
    iy, iz = ((w * d**3 - (w - 2 * t) * (d - 2 * t) ** 3) / 12 for d, w in ((h, b), (b, h)))
    return 2 * t * (h + b - 2 * t), iy, iz, 2 * t * ((h - t) * (b - t)) ** 2 / (h + b - 2 * t)


def _add_members(peer, model, plan):
    section_of = {row.group_id: row.section_id for row in plan.choices}
    for row in model.members:
        material = row.material_id or model.materials[0].id
        peer.add_member(row.id, row.from_node_id, row.to_node_id, material, section_of[row.group_id])
        member = peer.members[row.id]
        x, y, z = np.asarray(member.T())[:3, :3]
        up = [row.up_x, row.up_y, row.up_z]
        up = up if any(up) else [1, 0, 0] if math.hypot(x[0], x[1]) <= 1 / 20 else [0, 0, 1]
        member.rotation = math.degrees(math.atan2(-y @ up, z @ up))
        is_bar = row.kind == api.MEMBER_KIND_TRUSS
        hinges = {name: is_bar or at in row.releases for at, name in enumerate(("Ryi", "Rzi", "Ryj", "Rzj"), 1)}
        peer.def_releases(row.id, Rxi=is_bar, **hinges)


def _add_loads(peer, model):
    normal = np.array([model.roof.normal_x, model.roof.normal_y, model.roof.normal_z or 1])
    normal /= np.linalg.norm(normal)

    def along(member, case, load):
        for axis, value in zip("XYZ", load, strict=True):
            if value:
                peer.add_member_dist_load(member, f"F{axis}", value, value, case=case)

    for case in model.load_cases:
        for row in model.members:
            member, width = peer.members[row.id], row.roof_width_m
            weight = 9.80665 * (member.material.rho * member.section.A + width * model.roof.mass_kg_per_m2)
            down = case.self_weight_factor * weight + case.roof_snow_pa * width * normal[2]
            along(row.id, case.id, case.roof_uplift_pa * width * normal - [0, 0, down])
    for row in model.member_loads:
        along(row.member_id, row.load_case_id, (row.wx_n_per_m, row.wy_n_per_m, row.wz_n_per_m))
    for row in model.node_loads:
        for field in ("fx_n", "fy_n", "fz_n", "mx_nm", "my_nm", "mz_nm"):
            peer.add_node_load(row.node_id, field[:2].upper(), getattr(row, field), case=row.load_case_id)
    for name in (row.id for row in model.combinations):
        rows = [row for row in model.factors if row.combination_id == name]
        peer.add_load_combo(name, {row.load_case_id: row.factor if row.HasField("factor") else 1 for row in rows})


def analysed(model, plan):
    peer = FEModel3D()
    for row in model.materials:
        nu = row.poisson_ratio if row.HasField("poisson_ratio") else 0.3
        peer.add_material(
            row.id, row.elastic_modulus_pa, row.elastic_modulus_pa / (2 + 2 * nu), nu, row.density_kg_per_m3
        )
    for row in model.sections:
        peer.add_section(row.id, *_properties(row))
    beams = [row for row in model.members if row.kind != api.MEMBER_KIND_TRUSS]
    turning = {name for row in beams for name in (row.from_node_id, row.to_node_id)}
    for row in model.nodes:
        peer.add_node(row.id, row.x_m, row.y_m, row.z_m)
        held = {*row.restraints, *range(1, 1 + 3 * row.support), *(() if row.id in turning else (4, 5, 6))}
        peer.def_support(row.id, *(freedom in held for freedom in range(1, 7)))
    _add_members(peer, model, plan)
    _add_loads(peer, model)
    peer.analyze_linear(check_stability=False)
    return peer


def numbers(rows):
    """The fields after a row's two ids."""
    return np.array([[getattr(row, field.name) for field in row.DESCRIPTOR.fields[2:]] for row in rows])


def displacement_error(peer, report):
    """The largest difference over the largest value, of translations or of rotations."""
    nodes = [(peer.nodes[row.node_id], row.combination_id) for row in report.displacements]
    theirs = np.array([[getattr(node, name)[combination] for name in FREEDOMS] for node, combination in nodes])
    pairs = zip(np.hsplit(numbers(report.displacements), 2), np.hsplit(theirs, 2), strict=True)
    return max(np.abs(one - other).max() / np.abs(other).max() for one, other in pairs if other.any())


def imbalance(peer, model, report):
    """The reactions plus the peer's loads, in force and in moment about the origin, over the largest term."""
    place = {row.id: np.array([row.x_m, row.y_m, row.z_m]) for row in model.nodes}
    worst = 0
    for name in (row.id for row in model.combinations):
        loads = np.asarray(peer.P(name) - peer.FER(name)).reshape(-1, 6)
        reactions = [row for row in report.reactions if row.combination_id == name]
        actions = np.vstack([[loads[peer.nodes[node].ID] for node in place], numbers(reactions)])
        actions[:, 3:] += np.cross([*place.values(), *(place[row.node_id] for row in reactions)], actions[:, :3])
        worst = max(worst, np.abs(actions.sum(axis=0)).max() / np.abs(actions).max())
    return worst

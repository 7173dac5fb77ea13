"""Synthetic frames for tests and benchmarks."""

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.problems.carport.generator import carport_model, hollow_sections, steel

# Round figures, for checks by hand.
BAR = {
    "area_m2": 1e-3,
    **{"iy_m4": 2e-6, "iz_m4": 1e-6, "j_m4": 1e-6},
    **{"wy_m3": 4e-5, "wz_m3": 2e-5, "wt_m3": 5e-5, "avy_m2": 4e-4, "avz_m2": 5e-4},
}


def cantilever(**tip):
    """2 m along X from a fixed end, with E = 200 GPa, fy = 200 MPa and 8,000 kg/m³."""
    return api.SolveRequest(
        instance={
            "materials": [{"id": "m", "elastic_modulus_pa": 2e11, "density_kg_per_m3": 8000, "yield_strength_pa": 2e8}],
            "sections": [{"id": "bar", **BAR}],
            "groups": [{"id": "beam"}],
            "nodes": [{"id": "a", "support": api.SUPPORT_FIXED}, {"id": "b", "x_m": 2}],
            "members": [{"id": "ab", "from_node_id": "a", "to_node_id": "b", "group_id": "beam"}],
            "load_cases": [{"id": "tip"}],
            "node_loads": [{"load_case_id": "tip", "node_id": "b", **tip}],
            "combinations": [{"id": "all"}],
            "factors": [{"combination_id": "all", "load_case_id": "tip"}],
        }
    )


def random_frame(seed, node_count=7, group_count=4, section_count=6):
    """Each node hangs rigidly from an earlier one; further members are hinged at random, or are bars."""
    random = np.random.default_rng(seed)

    def between(low, high, size=None):
        return np.round(random.uniform(low, high, size), 3)

    model = api.Instance(materials=[steel()], sections=hollow_sections()[2::3][:section_count])
    model.materials.add(
        id="alloy", elastic_modulus_pa=7e10, poisson_ratio=0.33, density_kg_per_m3=2700, yield_strength_pa=2e8
    )
    for row in model.sections:
        row.price_per_m = between(0.5, 1.5) * row.depth_mm / 10
    for number in range(node_count):
        x, y, z = between(0, 3, 3)
        model.nodes.add(id=f"n{number}", x_m=x, y_m=y, z_m=z, support=(2, 1)[number] if number < 2 else 0)
    model.nodes[2].restraints.append(api.FREEDOM_UZ)
    tree = [(int(random.integers(number)), number) for number in range(1, node_count)]
    others = [(one, other) for other in range(node_count) for one in range(other) if (one, other) not in tree]
    for number, (one, other) in enumerate([*tree, *random.permutation(others)[:node_count].tolist()]):
        row = model.members.add(id=f"m{number}", from_node_id=f"n{one}", to_node_id=f"n{other}")
        row.group_id, row.material_id = f"g{number % group_count}", model.materials[int(number % 3 == 0)].id
        row.up_x, row.up_y, row.up_z = between(-1, 1, 3) * (number % 2)
        if number >= len(tree) and number % 4 == 0:
            row.kind = api.MEMBER_KIND_TRUSS
        else:
            row.releases.extend(np.flatnonzero(random.random(4) < 0.4 * (number >= len(tree))) + 1)
            row.span_ratio, row.roof_width_m = 300, between(0, 0.5)
    model.groups.extend(api.Group(id=f"g{number}") for number in range(group_count))
    model.roof.CopyFrom(api.Roof(normal_y=-0.2, normal_z=1, mass_kg_per_m2=12))
    model.load_cases.add(id="dead", self_weight_factor=1)
    model.load_cases.add(id="live", roof_snow_pa=500, roof_uplift_pa=200)
    for node in model.nodes[1:]:
        values = dict(zip(("fx_n", "fy_n", "fz_n", "mx_nm", "my_nm", "mz_nm"), between(-900, 900, 6), strict=True))
        model.node_loads.add(load_case_id="live", node_id=node.id, **values)
    for member in model.members[::2]:
        x, y, z = between(-600, 600, 3)
        model.member_loads.add(load_case_id="live", member_id=member.id, wx_n_per_m=x, wy_n_per_m=y, wz_n_per_m=z)
    for name, kind, dead, live in (("u", "STRENGTH", 1.35, 1.5), ("s", "SERVICE", 1, 1), ("b", "BOTH", 1, -0.8)):
        model.combinations.add(id=name, kind=f"COMBINATION_KIND_{kind}")
        model.factors.add(combination_id=name, load_case_id="dead", factor=dead)
        model.factors.add(combination_id=name, load_case_id="live", factor=live)
    model.displacement_limits.add(max_displacement_m=0.008)
    return api.SolveRequest(instance=model)


def sway_frame(seed):
    """A portal whose columns carry heavy loads along them, so that it often buckles before any member fails."""
    random = np.random.default_rng(seed)
    span, height = random.uniform(2, 6), random.uniform(3, 7)
    model = api.Instance(
        materials=[steel()], sections=hollow_sections()[4:20:3], groups=[{"id": "post"}, {"id": "beam"}]
    )
    model.load_cases.add(id="dead", self_weight_factor=1)
    model.load_cases.add(id="live")
    for side, support in enumerate((api.SUPPORT_FIXED, random.integers(1, 3))):
        foot = model.nodes.add(id=f"foot{side}", x_m=side * span, support=support).id
        top = model.nodes.add(id=f"top{side}", x_m=side * span, y_m=random.normal(0, 0.005), z_m=height).id
        model.members.add(id=f"post{side}", from_node_id=foot, to_node_id=top, group_id="post")
        case = model.load_cases[side].id
        model.node_loads.add(load_case_id=case, node_id=top, fx_n=random.normal(0, 50), fz_n=random.uniform(-2e4, 0))
        model.member_loads.add(load_case_id="live", member_id=f"post{side}", wz_n_per_m=random.uniform(-4000, 1000))
    hinges = [api.RELEASE_MY_I] * int(random.random() < 0.3)
    model.members.add(
        id="beam", from_node_id="top0", to_node_id="top1", group_id="beam", releases=hinges, span_ratio=200
    )
    model.member_loads.add(load_case_id="live", member_id="beam", wy_n_per_m=5, wz_n_per_m=random.uniform(-600, 0))
    for name, kind, dead, live in (("u", "STRENGTH", 1.35, 0.5), ("b", "BOTH", 0.8, 1)):
        model.combinations.add(id=name, kind=f"COMBINATION_KIND_{kind}")
        model.factors.add(combination_id=name, load_case_id="dead", factor=dead)
        model.factors.add(combination_id=name, load_case_id="live", factor=live)
    return api.SolveRequest(instance=model)


def long_carport(bay_count, purlin_count=10, *, by_frame=True):
    """With 33 bays it has 2,040 unknowns. `by_frame` gives each frame and each bay groups of its own."""
    concept = api.Concept(bay_count=bay_count, bay_length_m=3, span_m=7.2, height_m=2.5, purlin_count=purlin_count)
    model = carport_model(
        api.GenerateRequest(concept=concept, site=api.Site(snow_pa=750, uplift_pa=600, side_wind_pa=500))
    )
    if by_frame:
        for row in model.members:
            row.group_id = "-".join(row.id.split("-")[:2])
        del model.groups[:]
        model.groups.extend(api.Group(id=name) for name in dict.fromkeys(row.group_id for row in model.members))
    return api.SolveRequest(instance=model)


def random_design(model, seed):
    names = np.random.default_rng(seed).choice([row.id for row in model.sections], len(model.groups))
    return api.Plan(
        choices=[{"group_id": row.id, "section_id": name} for row, name in zip(model.groups, names, strict=True)]
    )

"""Synthetic requests that are costly to read or to answer."""

from functools import partial

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from tests.problems.carport.frames import long_carport, steel


def scaled(factor):
    return long_carport(10 * factor)


def _finished(model, combination_count, load_rows=1, section_count=500, group_count=1000):
    """Adds the stock, the groups and loads that differ in each combination."""
    random = np.random.default_rng(0)
    model.materials.append(steel())
    for number in range(section_count):
        model.sections.add(id=f"s{number}", diameter_mm=40 + number, wall_mm=3)
    for number, member in enumerate(model.members):
        member.group_id = f"g{number % group_count}"
    model.groups.extend(api.Group(id=f"g{number}") for number in range(min(group_count, len(model.members))))
    for number in range(combination_count):
        case = model.load_cases.add(id=str(number), self_weight_factor=1).id
        model.factors.add(combination_id=model.combinations.add(id=case).id, load_case_id=case)
    for number, (x, y, z) in enumerate(random.normal(0, 300, (max(load_rows, combination_count), 3)).tolist()):
        case, node = str(number % combination_count), model.nodes[int(random.integers(len(model.nodes)))].id
        model.node_loads.add(load_case_id=case, node_id=node, fx_n=x, fy_n=y, fz_n=-20 * abs(z))
        member = model.members[int(random.integers(len(model.members)))].id
        model.member_loads.add(load_case_id=case, member_id=member, wx_n_per_m=x, wz_n_per_m=z)
    return api.SolveRequest(instance=model, goal={"report_modes": True})


def lattice(shape, combination_count, **sizes):
    """A block of rigid joints on fixed feet. A cube has the widest band for its members."""
    model = api.Instance()
    for place in np.ndindex(*shape):
        x, y, z = place
        model.nodes.add(id=str(place), x_m=2 * x, y_m=2 * y, z_m=2 * z, support=0 if z else api.SUPPORT_FIXED)
        for other in ((x - 1, y, z), (x, y - 1, z), (x, y, z - 1)):
            if z and min(other) >= 0:
                model.members.add(id=f"m{len(model.members)}", from_node_id=str(other), to_node_id=str(place))
    return _finished(model, combination_count, **sizes)


def posts(count, combination_count, padding="", **sizes):
    """Separate posts have the most nodes and supports for their members, and so the longest report."""
    model = api.Instance()
    for number in range(count):
        foot = model.nodes.add(id=f"{padding}a{number}", x_m=number, support=api.SUPPORT_FIXED).id
        top = model.nodes.add(id=f"{padding}b{number}", x_m=number, z_m=3, restraints=[api.FREEDOM_RZ]).id
        model.members.add(id=f"{padding}{number}", from_node_id=foot, to_node_id=top)
    return _finished(model, combination_count, **sizes)


def _every_table_full():
    request = lattice((10, 10, 9), 44, load_rows=100_000)
    model, request.goal.max_section_count = request.instance, 400
    model.displacement_limits.extend([api.DisplacementLimit(max_displacement_m=0.01)] * 12_000)
    for group in model.groups:
        group.section_ids.extend(row.id for row in model.sections)
    return request


def _evaluation(request, plan_count):
    section = request.instance.sections[20].id
    plan = api.Plan(choices=[{"group_id": row.id, "section_id": section} for row in request.instance.groups])
    return api.EvaluateRequest(instance=request.instance, goal=request.goal, plans=[plan] * plan_count)


def _concept(name, bay_count, purlin_count):
    return api.Concept(id=name, bay_count=bay_count, bay_length_m=3, span_m=8, height_m=3, purlin_count=purlin_count)


def _generation(bay_count):
    site = api.Site(snow_pa=750, uplift_pa=600, side_wind_pa=500, uneven_snow=False)
    return api.GenerateRequest(concept=_concept("long", bay_count, 50), site=site)


def _ranking(count, bay_count):
    concepts = [_concept(str(number), bay_count, 10) for number in range(count)]
    return api.RankRequest(concepts=concepts, site={"snow_pa": 750, "uplift_pa": 600}, include_first_mode=True)


def costliest():
    return {
        "Solve/every table full": _every_table_full,
        "Solve/long ids": partial(posts, 2000, 50, "\N{TOOLBOX}" * 190),
        "Evaluate/18 large frames": lambda: _evaluation(long_carport(100), 18),
        "Evaluate/buckling under 200 combinations": lambda: _evaluation(lattice((6, 6, 6), 200), 10),
        "Generate/3,000 members": partial(_generation, 30),
        "Rank/50 concepts": partial(_ranking, 50, 8),
    }


def past_limits():
    return {
        "Solve/members times combinations": partial(posts, 2000, 51),
        "Solve/the band": partial(lattice, (11, 11, 11), 1),
        "Evaluate/24 large frames": lambda: _evaluation(long_carport(100), 24),
        "Generate/members": partial(_generation, 100),
        "Rank/members times combinations": partial(_ranking, 50, 12),
    }

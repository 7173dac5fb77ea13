"""An Instance and a Goal to a Frame."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.problems.carport.instance import geometry, joints
from plantopt_kernels.problems.carport.instance.frame import Frame, Goal, Limits, Members, Nodes, Stock
from plantopt_kernels.problems.carport.instance.loads import loaded_across, read_loads
from plantopt_kernels.problems.carport.instance.mechanism import refuse_mechanism
from plantopt_kernels.problems.carport.instance.stock import read_groups, read_stock
from plantopt_kernels.validation import Faults, listed

MOST_ROWS = {
    "materials": 100,
    "sections": 500,
    "groups": 1000,
    "nodes": 4000,
    "members": 4000,
    "load_cases": 200,
    "combinations": 200,
    "factors": 40_000,
}
_MOST_OPTIONAL_ROWS = {"node_loads": 100_000, "member_loads": 100_000, "displacement_limits": 12_000, "pins": 1000}
_MAX_MEMBER_RESULTS = 100_000
_MAX_BAND_ENTRIES = 3_000_000
_SUSPECT_LENGTH = 100


def read(instance: api.Instance, goal: api.Goal) -> Frame:
    faults, notices = Faults(), list[Notice]()
    _check_sizes(instance, faults)
    stock = read_stock(instance, faults)
    aim = _goal(goal, instance.limits, stock, faults)
    node_numbers = faults.index("instance.nodes", instance.nodes)
    faults.index("instance.members", instance.members)
    limits = _limits(instance, node_numbers, faults)
    xyz, held = geometry.read_nodes(instance, faults)
    members = geometry.read_members(instance, node_numbers, xyz, faults)

    loads = read_loads(instance, node_numbers, members, faults, notices)
    members = replace(members, bends=members.bends | loaded_across(members, loads))
    groups = read_groups(instance, stock, members, limits.member_buckling, faults)
    nodes = geometry.number_unknowns(list(node_numbers), xyz, held, members, faults)
    _check_band(nodes, faults)
    if instance.limits.min_buckling_factor and not loads.for_strength.any():
        faults.add("instance.limits.min_buckling_factor", "needs a combination for strength")
    if (
        instance.displacement_limits or members.span_ratio.any()
    ) and loads.for_strength.any() > loads.for_service.any():
        message = "no combination is for service, so the limits on displacement and span_ratio would go unchecked"
        faults.add("instance.combinations[0].kind", f"{message}; add one, or make this one 'both'")
    faults.raise_any()
    joints.refuse_loose_joints(instance, nodes, members, faults)
    faults.raise_any()
    joints.refuse_open_spans(nodes, members, limits.displacement, faults)
    faults.raise_any()
    refuse_mechanism(nodes, members, faults)
    faults.raise_any()

    notices += [*joints.connection_notices(instance, nodes, members), *_member_notices(instance, members)]
    return Frame(stock, groups, nodes, members, loads, limits, aim, notices)


def _member_notices(instance: api.Instance, members: Members) -> Iterator[Notice]:
    if (longest := members.length.max()) > _SUSPECT_LENGTH:
        text = f"A member is {longest:,.0f} m long. Coordinates are read as metres."
        yield warning("long_member", text, [members.ids[members.length.argmax()]])
    lean = np.hypot(*members.axes[:, 0, :2].T)
    is_unturned = members.bends & [not (row.up_x or row.up_y or row.up_z) for row in instance.members]
    if leaning := [members.ids[at] for at in np.flatnonzero(is_unturned & (lean > 1e-9) & (lean <= geometry.PLUMB))]:
        text = f"These members lean, and have their depth along X as a plumb column has: {listed(leaning)}."
        yield note("taken_as_vertical", text, leaning)


def _check_sizes(instance: api.Instance, faults: Faults) -> None:
    for table, most in (MOST_ROWS | _MOST_OPTIONAL_ROWS).items():
        faults.size(f"instance.{table}", getattr(instance, table), most, required=table in MOST_ROWS)
    if (results := len(instance.members) * len(instance.combinations)) > _MAX_MEMBER_RESULTS:
        message = f"members times combinations is {results:,}; the limit is {_MAX_MEMBER_RESULTS:,}"
        faults.add("instance.combinations", message)
    faults.raise_any()


def _check_band(nodes: Nodes, faults: Faults) -> None:
    if (entries := nodes.unknown_count * nodes.bandwidth) > _MAX_BAND_ENTRIES:
        size = f"{nodes.unknown_count:,} unknowns in a band {nodes.bandwidth:,} wide make {entries:,} entries"
        faults.add("instance.nodes", f"{size}; the limit is {_MAX_BAND_ENTRIES:,}")


def _goal(goal: api.Goal, limits: api.Limits, stock: Stock, faults: Faults) -> Goal:
    faults.enum("goal", goal, "objective")
    faults.enum("goal", goal, "method")
    names = ("mass", "utilization") if stock.prices is None else ("mass", "utilization", "cost")
    if goal.objective == api.OBJECTIVE_COST:
        names = ("cost", "mass", "utilization")
        if stock.prices is None:
            faults.add("goal.objective", "cost needs a price_per_m on every section")
    cap = faults.optional("goal", goal, "max_section_count", len(stock.ids), least=1)
    report_modes = goal.report_modes or bool(limits.min_frequency_hz or limits.min_buckling_factor)
    return Goal(names, int(min(cap, len(stock.ids))), report_modes, goal.brief_report)


def _limits(instance: api.Instance, nodes: Mapping[str, int], faults: Faults) -> Limits:
    displacement = np.full((len(instance.nodes), 3), np.inf)
    for number, row in enumerate(instance.displacement_limits):
        path = f"instance.displacement_limits[{number}]"
        most = faults.number(path, row, "max_displacement_m", least=1e-9, most=1000)
        axes = geometry.flags(f"{path}.axes", row.axes or (1, 2, 3), 3, faults)
        for name in row.node_ids:
            if name not in nodes:
                faults.unknown(f"{path}.node_ids", "node", name, nodes)
        chosen = [nodes[name] for name in row.node_ids if name in nodes] or slice(None)
        displacement[chosen] = np.minimum(displacement[chosen], np.where(axes, most, np.inf))
    path, limits = "instance.limits", instance.limits
    return Limits(
        displacement,
        member_buckling=limits.check_member_buckling or not limits.HasField("check_member_buckling"),
        material_factor=faults.optional(path, limits, "material_factor", 1, least=0.1, most=100),
        frequency=faults.optional(path, limits, "min_frequency_hz", 0, least=0.001, most=1e5),
        buckling_factor=faults.optional(path, limits, "min_buckling_factor", 1, most=1e4),
    )

"""An Instance and a Goal to a Frame."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import index, value
from plantopt_kernels.problems.carport.instance import geometry, joints
from plantopt_kernels.problems.carport.instance.frame import Frame, Goal, Limits, Members, Nodes, Stock
from plantopt_kernels.problems.carport.instance.loads import loaded_across, read_loads
from plantopt_kernels.problems.carport.instance.mechanism import refuse_mechanism
from plantopt_kernels.problems.carport.instance.stock import read_groups, read_stock
from plantopt_kernels.validation import Faults, listed, refuse

_MAX_MEMBER_RESULTS = 100_000
_MAX_BAND_ENTRIES = 3_000_000
_SUSPECT_LENGTH = 100


def read(instance: api.Instance, goal: api.Goal) -> Frame:
    faults, notices = Faults(), list[Notice]()
    if (results := len(instance.members) * len(instance.combinations)) > _MAX_MEMBER_RESULTS:
        refuse(
            "instance.combinations", f"members times combinations is {results:,}; the limit is {_MAX_MEMBER_RESULTS:,}"
        )
    stock = read_stock(instance, faults)
    checked_goal = _goal(goal, instance.limits, stock, faults)
    node_numbers = index(instance.nodes)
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
    has_service_limits = instance.displacement_limits or members.span_ratio.any()
    if has_service_limits and loads.for_strength.any() and not loads.for_service.any():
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
    return Frame(stock, groups, nodes, members, loads, limits, checked_goal, notices)


def _member_notices(instance: api.Instance, members: Members) -> Iterator[Notice]:
    if (longest := members.length.max()) > _SUSPECT_LENGTH:
        text = f"A member is {longest:,.0f} m long. Coordinates are read as metres."
        yield warning("long_member", text, [members.ids[members.length.argmax()]])
    lean = np.hypot(*members.axes[:, 0, :2].T)
    is_unturned = members.bends & [not (row.up_x or row.up_y or row.up_z) for row in instance.members]
    if leaning := [members.ids[at] for at in np.flatnonzero(is_unturned & (lean > 1e-9) & (lean <= geometry.PLUMB))]:
        text = f"These members lean, and have their depth along X as a plumb column has: {listed(leaning)}."
        yield note("taken_as_vertical", text, leaning)


def _check_band(nodes: Nodes, faults: Faults) -> None:
    if (entries := nodes.unknown_count * nodes.bandwidth) > _MAX_BAND_ENTRIES:
        size = f"{nodes.unknown_count:,} unknowns in a band {nodes.bandwidth:,} wide make {entries:,} entries"
        faults.add("instance.nodes", f"{size}; the limit is {_MAX_BAND_ENTRIES:,}")


def _goal(goal: api.Goal, limits: api.Limits, stock: Stock, faults: Faults) -> Goal:
    names = ("mass", "utilization") if stock.prices is None else ("mass", "utilization", "cost")
    if goal.objective == api.OBJECTIVE_COST:
        names = ("cost", "mass", "utilization")
        if stock.prices is None:
            faults.add("goal.objective", "cost needs a price_per_m on every section")
    cap = value(goal, "max_section_count", len(stock.ids))
    report_modes = goal.report_modes or bool(limits.min_frequency_hz or limits.min_buckling_factor)
    return Goal(names, int(min(cap, len(stock.ids))), report_modes, goal.brief_report)


def _limits(instance: api.Instance, nodes: Mapping[str, int], faults: Faults) -> Limits:
    displacement, everywhere = np.full((len(instance.nodes), 3), np.inf), np.full(3, np.inf)
    for number, row in enumerate(cancellable(instance.displacement_limits)):
        path = f"instance.displacement_limits[{number}]"
        by_axis = np.where(
            geometry.flags(f"{path}.axes", row.axes or (1, 2, 3), 3, faults), row.max_displacement_m, np.inf
        )
        if row.node_ids:
            chosen = faults.references(f"{path}.node_ids", row.node_ids, nodes, "node")
            displacement[chosen] = np.minimum(displacement[chosen], by_axis)
        else:
            everywhere = np.minimum(everywhere, by_axis)
    limits = instance.limits
    return Limits(
        np.minimum(displacement, everywhere),
        member_buckling=limits.check_member_buckling or not limits.HasField("check_member_buckling"),
        material_factor=value(limits, "material_factor"),
        frequency=limits.min_frequency_hz,
        buckling_factor=value(limits, "min_buckling_factor"),
    )

"""Load cases, summed into their combinations."""

from collections.abc import Mapping

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, critical, note, warning
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, Loads, Members
from plantopt_kernels.problems.carport.instance.geometry import turning_nodes, vector
from plantopt_kernels.validation import MAX_NUMBER, Faults, listed, quote

_NODE_FIELDS = ("fx_n", "fy_n", "fz_n", "mx_nm", "my_nm", "mz_nm")
_DOWN = np.array([0.0, 0.0, -1.0])
# A load with less than this share across a member acts along it.
_ALONG = 1e-3


def read_loads(
    instance: api.Instance, nodes: Mapping[str, int], members: Members, faults: Faults, notices: list[Notice]
) -> Loads:
    cases = faults.index("instance.load_cases", instance.load_cases)
    factors = _factors(instance, cases, faults)
    normal, roof_mass = _roof(instance.roof, faults)
    on_nodes, on_members = _on_nodes(instance, cases, nodes, members, faults), _on_members(instance, cases, faults)
    self_weight = np.zeros(len(instance.load_cases))
    for number, row in enumerate(instance.load_cases):
        path = f"instance.load_cases[{number}]"
        self_weight[number] = faults.number(path, row, "self_weight_factor", least=-100, most=100)
        snow = faults.number(path, row, "roof_snow_pa")
        uplift = faults.number(path, row, "roof_uplift_pa", least=-MAX_NUMBER)
        if (snow or uplift) and not members.roof_width.any():
            field = "roof_snow_pa" if snow else "roof_uplift_pa"
            faults.add(f"{path}.{field}", "would load nothing, because no member has a roof_width_m")
        pressure = (snow * normal[2] + self_weight[number] * GRAVITY * roof_mass) * _DOWN + uplift * normal
        on_members[number] += np.outer(members.roof_width, pressure)

    kinds = np.array([row.kind for row in instance.combinations])
    checked = kinds != api.COMBINATION_KIND_REPORT
    ids, for_strength = [row.id for row in instance.combinations], checked & (kinds != api.COMBINATION_KIND_SERVICE)
    # A displacement means nothing if the frame yields or buckles first.
    uncovered = checked & factors[:, ~factors[for_strength].any(axis=0)].any(axis=1)
    if names := [ids[at] for at in np.flatnonzero(uncovered)]:
        text = f"These are checked for strength too, as no strength combination has all their loads: {listed(names)}."
        notices.append(note("service_checked_for_strength", text, names))
    if not checked.any():
        notices.append(critical("nothing_checked", "Every combination is only reported, so no load is checked.", ids))
    elif unused := [name for name, number in cases.items() if not factors[checked, number].any()]:
        notices.append(warning("load_case_unused", f"No checked combination holds {listed(unused)}.", unused))
    if not self_weight.any():
        text = "No load case has a self_weight_factor, so the frame's own weight is no load."
        notices.append(warning("no_self_weight", text))
    return Loads(
        ids=ids,
        for_strength=for_strength | uncovered,
        for_service=checked & (kinds != api.COMBINATION_KIND_STRENGTH),
        on_nodes=np.tensordot(factors, on_nodes, 1),
        on_members=np.tensordot(factors, on_members, 1),
        self_weight=factors @ self_weight,
        roof_mass_per_area=roof_mass,
    )


def loaded_across(members: Members, loads: Loads) -> Bools:
    across = np.linalg.norm(np.cross(loads.on_members, members.axes[:, 0]), axis=2)
    return np.asarray((across > _ALONG * np.linalg.norm(loads.on_members, axis=2)).any(axis=0))


def _factors(instance: api.Instance, cases: Mapping[str, int], faults: Faults) -> Floats:
    combinations = faults.index("instance.combinations", instance.combinations)
    factors, seen = np.zeros((len(instance.combinations), len(instance.load_cases))), set[tuple[int, int]]()
    for number, row in enumerate(instance.factors):
        path = f"instance.factors[{number}]"
        combination = faults.reference(path, row, "combination_id", combinations, "combination")
        case = faults.reference(path, row, "load_case_id", cases, "load case")
        factor = faults.optional(path, row, "factor", 1, least=-1000, most=1000)
        if combination is not None and case is not None:
            faults.unique(f"{path}.load_case_id", (combination, case), seen, "combination and load case")
            factors[combination, case] = factor
    filled = {row.combination_id for row in instance.factors}
    for number, named in enumerate(instance.combinations):
        faults.enum(f"instance.combinations[{number}]", named, "kind")
        if named.id not in filled:
            faults.add(f"instance.combinations[{number}].id", f"{quote(named.id)} has no row in factors")
    return factors


def _roof(roof: api.Roof, faults: Faults) -> tuple[Floats, float]:
    """Its unit normal and its mass per area."""
    level = vector("instance.roof", roof, ("normal_x", "normal_y"), faults)
    normal = np.array([*level, faults.number("instance.roof", roof, "normal_z")])
    normal = normal / np.abs(normal).max() if normal.any() else -_DOWN
    return normal / np.linalg.norm(normal), faults.number("instance.roof", roof, "mass_kg_per_m2", most=1e5)


def _on_nodes(
    instance: api.Instance, cases: Mapping[str, int], nodes: Mapping[str, int], members: Members, faults: Faults
) -> Floats:
    loads, turns = np.zeros((len(instance.load_cases), len(nodes), 6)), turning_nodes(members, len(nodes))
    for number, row in enumerate(instance.node_loads):
        path = f"instance.node_loads[{number}]"
        case = faults.reference(path, row, "load_case_id", cases, "load case")
        node = faults.reference(path, row, "node_id", nodes, "node")
        values = vector(path, row, _NODE_FIELDS, faults)
        if case is None or node is None:
            continue
        loads[case, node] += values
        for field, moment in zip(_NODE_FIELDS[3:], values[3:], strict=True):
            if moment and not turns[node]:
                faults.add(f"{path}.{field}", f"only truss members meet {quote(row.node_id)}, so it takes no moment")
    return loads


def _on_members(instance: api.Instance, cases: Mapping[str, int], faults: Faults) -> Floats:
    members = {row.id: number for number, row in enumerate(instance.members)}
    loads = np.zeros((len(instance.load_cases), len(members), 3))
    for number, row in enumerate(instance.member_loads):
        path = f"instance.member_loads[{number}]"
        case = faults.reference(path, row, "load_case_id", cases, "load case")
        member = faults.reference(path, row, "member_id", members, "member")
        values = vector(path, row, ("wx_n_per_m", "wy_n_per_m", "wz_n_per_m"), faults)
        if case is not None and member is not None:
            loads[case, member] += values
    return loads

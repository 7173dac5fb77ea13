"""Load cases, summed into their combinations."""

from collections.abc import Mapping

import numpy as np

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt.notices import Notice, critical, note, warning
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.columns import column, index, references
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, Loads, Members
from plantopt_kernels.problems.carport.instance.geometry import turning_nodes, vectors
from plantopt_kernels.validation import Faults, listed, quote

_NODE_FIELDS = ("fx_n", "fy_n", "fz_n", "mx_nm", "my_nm", "mz_nm")
_DOWN = np.array([0.0, 0.0, -1.0])
# A load with less than this share across a member acts along it.
_ALONG = 1e-3


def read_loads(
    instance: api.Instance, nodes: Mapping[str, int], members: Members, faults: Faults, notices: list[Notice]
) -> Loads:
    cases = index(instance.load_cases)
    factors = _factors(instance, cases, faults)
    normal, roof_mass = _unit_normal(instance.roof), instance.roof.mass_kg_per_m2
    on_nodes, on_members = _on_nodes(instance, cases, nodes, members, faults), _on_members(instance, cases)
    self_weight = column(instance.load_cases, "self_weight_factor")
    for number, row in enumerate(instance.load_cases):
        snow, uplift = row.roof_snow_pa, row.roof_uplift_pa
        if (snow or uplift) and not members.roof_width.any():
            field = "roof_snow_pa" if snow else "roof_uplift_pa"
            faults.add(
                f"instance.load_cases[{number}].{field}", "would load nothing, because no member has a roof_width_m"
            )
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
    rows, factors = instance.factors, np.zeros((len(instance.combinations), len(cases)))
    combination = references(rows, "combination_id", index(instance.combinations))
    factors[combination, references(rows, "load_case_id", cases)] = column(rows, "factor")
    for number in np.setdiff1d(np.arange(len(factors)), combination).tolist():
        name = quote(instance.combinations[number].id)
        faults.add(f"instance.combinations[{number}].id", f"{name} has no row in factors")
    return factors


def _unit_normal(roof: api.Roof) -> Floats:
    normal = np.array([roof.normal_x, roof.normal_y, roof.normal_z])
    normal = normal / np.abs(normal).max() if normal.any() else -_DOWN
    return np.asarray(normal / np.linalg.norm(normal))


def _on_nodes(
    instance: api.Instance, cases: Mapping[str, int], nodes: Mapping[str, int], members: Members, faults: Faults
) -> Floats:
    rows, loads = instance.node_loads, np.zeros((len(cases), len(nodes), 6))
    node, values = references(rows, "node_id", nodes), vectors(rows, *_NODE_FIELDS)
    np.add.at(loads, (references(rows, "load_case_id", cases), node), values)
    for number, axis in np.argwhere((values[:, 3:] != 0) & ~turning_nodes(members, len(nodes))[node, None]):
        message = f"only truss members meet {quote(rows[number].node_id)}, so it takes no moment"
        faults.add(f"instance.node_loads[{number}].{_NODE_FIELDS[3 + axis]}", message)
    return loads


def _on_members(instance: api.Instance, cases: Mapping[str, int]) -> Floats:
    rows, loads = instance.member_loads, np.zeros((len(cases), len(instance.members), 3))
    cells = references(rows, "load_case_id", cases), references(rows, "member_id", index(instance.members))
    np.add.at(loads, cells, vectors(rows, "wx_n_per_m", "wy_n_per_m", "wz_n_per_m"))
    return loads

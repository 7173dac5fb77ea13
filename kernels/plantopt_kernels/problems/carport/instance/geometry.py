"""Nodes, materials and members, and the numbering of the unknowns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.carport.instance.frame import Members, Nodes
from plantopt_kernels.validation import MAX_ID_LENGTH, MAX_NUMBER, Faults, quote

_FARTHEST, _SHORTEST, _LONGEST = 1e7, 1e-3, 1e3
# The sine of the lean up to which a member is a column. Erection tolerances and notional sway lie well within it.
PLUMB = 1 / 20
# Nearer to the member than this sine, "up" would leave the turn of the section to small errors in the coordinates.
_PARALLEL = 1 / 50
_HELD_BY = {api.SUPPORT_PINNED: 3, api.SUPPORT_FIXED: 6}


def vector(path: str, row: Any, fields: Iterable[str], faults: Faults, most: float = MAX_NUMBER) -> list[float]:
    return [faults.number(path, row, field, least=-most, most=most) for field in fields]


def flags(path: str, values: Iterable[int], count: int, faults: Faults) -> Bools:
    """Which of an enum's values, from 1 to `count`, a list holds."""
    found = np.zeros(count, bool)
    for value in values:
        if 1 <= value <= count:
            found[value - 1] = True
        else:
            faults.add(path, f"{value} is not one of its values")
    return found


def read_nodes(instance: api.Instance, faults: Faults) -> tuple[Floats, Bools]:
    """Where each node is, and which of its freedoms are held."""
    xyz, held = [], []
    for number, row in enumerate(instance.nodes):
        path = f"instance.nodes[{number}]"
        xyz.append(vector(path, row, ("x_m", "y_m", "z_m"), faults, _FARTHEST))
        faults.enum(path, row, "support")
        held.append(flags(f"{path}.restraints", row.restraints, 6, faults))
        held[-1][: _HELD_BY.get(row.support, 0)] = True
    return np.array(xyz), np.array(held)


def read_members(instance: api.Instance, nodes: Mapping[str, int], xyz: Floats, faults: Faults) -> Members:
    """Raises every fault noted so far, because lengths and axes need sound nodes."""
    groups = faults.index("instance.groups", instance.groups)
    materials = faults.index("instance.materials", instance.materials)
    constants = np.array(
        [_material(f"instance.materials[{number}]", row, faults) for number, row in enumerate(instance.materials)]
    )
    links, numbers, hinges = [], [], []
    for number, row in enumerate(instance.members):
        path = f"instance.members[{number}]"
        ends = [faults.reference(path, row, field, nodes, "node") for field in ("from_node_id", "to_node_id")]
        implied = not row.material_id and len(instance.materials) == 1
        material = 0 if implied else faults.reference(path, row, "material_id", materials, "material")
        links.append([*ends, faults.reference(path, row, "group_id", groups, "group"), material])
        faults.enum(path, row, "kind")
        hinges.append(flags(f"{path}.releases", row.releases, 4, faults))
        numbers.append(_member_numbers(path, row, faults))
    faults.raise_any()

    link, value = np.array(links), np.array(numbers)
    is_truss = np.array([row.kind == api.MEMBER_KIND_TRUSS for row in instance.members])
    length, axes = _orient(xyz[link[:, 1]] - xyz[link[:, 0]], value[:, :3], faults)
    elastic_modulus, shear_modulus, density, strength = constants[link[:, 3]].T
    return Members(
        ids=[row.id for row in instance.members],
        ends=link[:, :2],
        length=length,
        axes=axes,
        group=link[:, 2],
        material_ids=[instance.materials[number].id for number in link[:, 3].tolist()],
        is_truss=is_truss,
        bends=~is_truss,
        released=np.array(hinges).reshape(-1, 2, 2) | is_truss[:, None, None],
        elastic_modulus=elastic_modulus,
        shear_modulus=shear_modulus,
        density=density,
        strength=strength,
        buckling_length=np.where(value[:, 3:5] > 0, value[:, 3:5], length[:, None]),
        span_ratio=value[:, 5],
        roof_width=value[:, 6],
        pieces=[row.piece for row in instance.members],
    )


def _material(path: str, row: api.Material, faults: Faults) -> list[float]:
    # The least values catch a figure in MPa or GPa.
    modulus = faults.number(path, row, "elastic_modulus_pa", least=1e6, most=1e13)
    return [
        modulus,
        modulus / (2 + 2 * faults.optional(path, row, "poisson_ratio", 0.3, most=0.5)),
        faults.number(path, row, "density_kg_per_m3", least=1, most=1e5),
        faults.number(path, row, "yield_strength_pa", least=1e4),
    ]


def _member_numbers(path: str, row: api.Member, faults: Faults) -> list[float]:
    if row.kind == api.MEMBER_KIND_TRUSS and row.HasField("span_ratio"):
        faults.add(f"{path}.span_ratio", "a truss member does not bend; make it a frame member with releases")
    if len(row.piece) > MAX_ID_LENGTH:
        faults.id(f"{path}.piece", row.piece)
    return [
        *vector(path, row, ("up_x", "up_y", "up_z"), faults),
        faults.optional(path, row, "buckling_length_y_m", 0, least=_SHORTEST, most=1e4),
        faults.optional(path, row, "buckling_length_z_m", 0, least=_SHORTEST, most=1e4),
        faults.optional(path, row, "span_ratio", 0, least=1, most=1e6),
        faults.number(path, row, "roof_width_m", most=1000),
    ]


def _orient(chords: Floats, up: Floats, faults: Faults) -> tuple[Floats, Floats]:
    length = np.linalg.norm(chords, axis=1)
    for number in np.flatnonzero((length < _SHORTEST) | (length > _LONGEST)):
        message = f"makes the member {length[number]:g} m long; it must be from {_SHORTEST} to {_LONGEST:,.0f} m"
        faults.add(f"instance.members[{number}].to_node_id", message)
    faults.raise_any()
    x = chords / length[:, None]
    is_vertical = np.hypot(x[:, 0], x[:, 1]) <= PLUMB
    up = np.where(up.any(axis=1, keepdims=True), up, np.where(is_vertical[:, None], [1, 0, 0], [0, 0, 1]))
    up = up / np.abs(up).max(axis=1, keepdims=True)
    z = up - (up * x).sum(axis=1, keepdims=True) * x
    size = np.linalg.norm(z, axis=1)
    for number in np.flatnonzero(size < _PARALLEL * np.linalg.norm(up, axis=1)):
        field = f"up_{'xyz'[np.abs(up[number]).argmax()]}"
        faults.add(
            f"instance.members[{number}].{field}", "'up' lies along the member, or nearly; it must point across it"
        )
    faults.raise_any()
    z /= size[:, None]
    return length, np.stack([x, np.cross(z, x), z], axis=1)


def number_unknowns(ids: list[str], xyz: Floats, held: Bools, members: Members, faults: Faults) -> Nodes:
    """In whichever of a few orders of the nodes gives the narrowest band."""
    for number in np.setdiff1d(np.arange(len(ids)), members.ends):
        faults.add(f"instance.nodes[{number}].id", f"no member meets the node {quote(ids[number])}")
    free = ~held
    free[~turning_nodes(members, len(ids)), 3:] = False

    def numbered(order: Ints) -> Nodes:
        unknown = np.empty(free.shape, np.int64)
        unknown[order] = np.where(free[order], np.cumsum(free[order]).reshape(free.shape) - 1, -1)
        joined = unknown[members.ends].reshape(-1, 12)
        widths = joined.max(axis=1) - np.where(joined < 0, free.size, joined).min(axis=1)
        return Nodes(ids, xyz, held, unknown, int(free.sum()), max(int(widths.max()), 0))

    orders = [_cuthill_mckee(members.ends[(free[members.ends].sum(axis=2) > 0).all(axis=1)], len(ids))]
    orders += [np.lexsort(np.roll(xyz, shift, axis=1).T) for shift in range(3)]
    return min(map(numbered, orders), key=lambda nodes: nodes.bandwidth)


def turning_nodes(members: Members, node_count: int) -> Bools:
    """The nodes that a frame member meets. The others have no rotations."""
    return np.isin(np.arange(node_count), members.ends[~members.is_truss])


def _cuthill_mckee(edges: Ints, node_count: int) -> Ints:
    graph = csr_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), shape=(node_count, node_count))
    return np.asarray(csgraph.reverse_cuthill_mckee(graph), np.int64)

"""Nodes, materials and members, and the numbering of the unknowns."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from google.protobuf.message import Message
from scipy.sparse import csgraph, csr_array

from plantopt.api.carport.v1 import carport_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.columns import column, index, references
from plantopt_kernels.problems.carport.instance.frame import Members, Nodes
from plantopt_kernels.validation import Faults, quote

_SHORTEST, _LONGEST = 1e-3, 1e3
# The sine of the lean up to which a member is a column. Erection tolerances and notional sway lie well within it.
PLUMB = 1 / 20
# Nearer to the member than this sine, "up" would leave the turn of the section to small errors in the coordinates.
_PARALLEL = 1 / 50
_MATERIAL_FIELDS = ("elastic_modulus_pa", "poisson_ratio", "density_kg_per_m3", "yield_strength_pa")
_HELD_BY = {api.SUPPORT_PINNED: 3, api.SUPPORT_FIXED: 6}


def vectors(rows: Sequence[Message], *fields: str) -> Floats:
    """[row, field]"""
    return np.column_stack([column(rows, field) for field in fields])


def flags(path: str, values: Iterable[int], count: int, faults: Faults) -> Bools:
    """Which of an enum's values, from 1 to `count`, a list holds."""
    found = np.zeros(count, bool)
    for number in set(values):
        if number:
            found[number - 1] = True
        else:
            faults.add(path, "0 is not one of its values")
    return found


def read_nodes(instance: api.Instance, faults: Faults) -> tuple[Floats, Bools]:
    """Where each node is, and which of its freedoms are held."""
    held = np.zeros((len(instance.nodes), 6), bool)
    for number, row in enumerate(instance.nodes):
        held[number] = flags(f"instance.nodes[{number}].restraints", row.restraints, 6, faults)
        held[number, : _HELD_BY.get(row.support, 0)] = True
    return vectors(instance.nodes, "x_m", "y_m", "z_m"), held


def read_members(instance: api.Instance, nodes: Mapping[str, int], xyz: Floats, faults: Faults) -> Members:
    """Raises every fault noted so far, because what is read next needs the members' lengths and axes."""
    rows, materials, hinges = instance.members, instance.materials, []
    for number, row in enumerate(rows):
        path = f"instance.members[{number}]"
        hinges.append(flags(f"{path}.releases", row.releases, 4, faults))
        if not row.material_id and len(materials) > 1:
            faults.add(f"{path}.material_id", "is required")
        if row.kind == api.MEMBER_KIND_TRUSS and row.HasField("span_ratio"):
            faults.add(f"{path}.span_ratio", "a truss member does not bend; make it a frame member with releases")
    ends = np.column_stack([references(rows, field, nodes) for field in ("from_node_id", "to_node_id")])
    length, axes = _orient(xyz[ends[:, 1]] - xyz[ends[:, 0]], vectors(rows, "up_x", "up_y", "up_z"), faults)
    material = references(rows, "material_id", index(materials)).clip(0)
    elastic_modulus, poisson_ratio, density, strength = vectors(materials, *_MATERIAL_FIELDS)[material].T
    is_truss = column(rows, "kind") == api.MEMBER_KIND_TRUSS
    buckling_length = vectors(rows, "buckling_length_y_m", "buckling_length_z_m")
    return Members(
        ids=[row.id for row in rows],
        ends=ends,
        length=length,
        axes=axes,
        group=references(rows, "group_id", index(instance.groups)),
        material_ids=[materials[number].id for number in material.tolist()],
        is_truss=is_truss,
        bends=~is_truss,
        released=np.array(hinges).reshape(-1, 2, 2) | is_truss[:, None, None],
        elastic_modulus=elastic_modulus,
        shear_modulus=elastic_modulus / (2 + 2 * poisson_ratio),
        density=density,
        strength=strength,
        buckling_length=np.where(buckling_length > 0, buckling_length, length[:, None]),
        span_ratio=column(rows, "span_ratio"),
        roof_width=column(rows, "roof_width_m"),
        pieces=[row.piece for row in rows],
    )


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

"""A frame as the kernel's arrays. The member is the last axis, and a padded member is weightless and slack.

A member has six deformations: stretch, twist, and in each of two planes the turn of each end from the chord. A pure
truss has the first alone, and three freedoms at each end; the shapes of the arrays tell the kernel so.
"""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.problems.carport.instance.frame import GRAVITY, MAX_UTILIZATION, Frame, Members

# The kernel works these out in this order, and returns them in the goal's.
MEASURES = ("mass", "utilization", "cost")
# Which of A, Iy, Iz and J resists each deformation.
RESISTED_BY = (0, 3, 1, 1, 2, 2)
# Up to this many unknowns, or three times the band, one dense block is quicker than several.
_DENSE_UNKNOWNS = 64


class Layout(NamedTuple):
    """Where members' matrices go in a block-tridiagonal matrix, stored as [block, itself or its link to the next]."""

    freedom: Any  # [end freedom, member]: its unknown, or one past the last
    places: Any  # [entry of the lower triangle, member]: a flat index, or one past the last
    spare: Any  # [block, unknown]: 1 for padding, which keeps the matrix definite


class Loading(NamedTuple):
    """The strength combinations, then the service ones. Member loads are along it, then in its two planes."""

    on_unknowns: Any  # [combination, unknown]
    on_members: Any  # [combination, 3, member]
    self_weight: Any  # [combination]
    weight_on_ends: Any  # [end freedom, member], for an area of 1
    weight_on_members: Any  # [3, member], likewise
    fixed_moments: Any  # [plane, end, member], for a load of 1
    strength_slots: Any  # One for each strength combination; false for padding.


class Chains(NamedTuple):
    """Members as the elements of `shape_functions`: all four chains if frequency counts, else those that bend."""

    is_truss: Any
    roof_mass: Any
    hinged: Any  # [chain, end, member]
    ends: Any  # [chain, its end freedom, end freedom of the member, member]


class Stability(NamedTuple):
    """For the limits on frequency and buckling; a limit of 0 is none. It has either `chains` or `string`."""

    circular_squared: Any
    buckling_factor: Any
    chains: Chains | None
    # For a pure truss that may only buckle, [entry of the lower triangle, member]: the stiffness of a tension of 1.
    string: Any


class Model(NamedTuple):
    sections: Any  # [group, gene]
    is_group: Any
    properties: Any  # [property, section]
    prices: Any
    measure_order: Any
    max_section_count: Any
    group: Any
    length: Any
    elastic_modulus: Any
    shear_modulus: Any
    density: Any
    metres: Any  # The length, but 0 for padding.
    yield_strength: Any
    stress_scale: Any
    buckling_scale: Any
    buckling_length: Any  # [plane, member]
    deflection_scale: Any
    displacement_scale: Any  # [unknown]
    pieces: Any  # [property, entry of the lower triangle, member]: the stiffness for a property of 1
    actions: Any  # [deformation, end freedom, member]: the force or moment for a property of 1
    layout: Layout
    loading: Loading
    stability: Stability | None


def _size(count: int, smallest: int) -> int:
    """Padded sizes are twice as close as usual, because a factorisation costs the cube of its size."""
    size = bucket(count, smallest)
    return 3 * size // 4 if size > smallest and count <= 3 * size // 4 else size


def _wide(values: Any, count: int, fill: float = 0) -> Any:
    """Padded along the last axis."""
    values = np.asarray(values)
    return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, count - values.shape[-1])], constant_values=fill)


def model_of(frame: Frame) -> Model:
    members, limits, groups = frame.members, frame.limits, frame.groups
    count, group_count = _size(len(members.ids), 16), bucket(len(groups.ids), 16)
    section_count = bucket(len(frame.stock.ids), 64)
    is_pure_truss = not members.bends.any()
    kept = np.array([0, 1, 2, 6, 7, 8]) if is_pure_truss else np.arange(12)
    layout = _layout(frame, kept, count)

    strain = _strain(members)[:, :, kept]
    actions = _basic_stiffness(members) @ strain
    row, column = np.tril_indices(len(kept))
    pieces = np.zeros((4, len(row), len(members.ids)))
    for deformation, resisting in enumerate(RESISTED_BY):
        pieces[resisting] += (strain[:, deformation, row] * actions[:, deformation, column]).T

    sections = np.zeros((group_count, section_count), np.int32)
    for group, options in enumerate(groups.options):
        sections[group, : len(options)] = options
    names = dict.fromkeys((*frame.goal.objective_names, *MEASURES))
    stress_scale = limits.material_factor / members.strength
    return Model(
        sections=sections,
        is_group=np.arange(group_count) < len(groups.ids),
        properties=_wide(frame.stock.properties, section_count, 1),
        prices=padded(() if frame.stock.prices is None else frame.stock.prices, section_count, np.float64),
        measure_order=np.array([MEASURES.index(name) for name in names], np.int32),
        max_section_count=np.float64(frame.goal.max_section_count),
        group=padded(members.group, count, np.int32),
        length=_wide(members.length, count, 1),
        elastic_modulus=_wide(members.elastic_modulus, count, 1),
        shear_modulus=_wide(members.shear_modulus, count, 1),
        density=_wide(members.density, count),
        metres=_wide(members.length, count),
        yield_strength=_wide(members.strength, count, 1),
        stress_scale=_wide(stress_scale, count),
        buckling_scale=_wide(stress_scale * limits.member_buckling, count),
        buckling_length=_wide(members.buckling_length.T, count, 1),
        deflection_scale=_wide(members.span_ratio / members.length, count),
        displacement_scale=_by_unknown(frame, _wide(1 / limits.displacement, 6), layout),
        pieces=_wide(pieces[: 1 if is_pure_truss else 4], count),
        actions=_wide(np.moveaxis(actions[:, : 1 if is_pure_truss else 6], 0, -1), count),
        layout=layout,
        loading=_loading(frame, kept, layout, count),
        stability=_stability(frame, kept, count),
    )


def _layout(frame: Frame, kept: Ints, count: int) -> Layout:
    nodes = frame.nodes
    size = _size(nodes.bandwidth, 16)
    if nodes.unknown_count <= max(_DENSE_UNKNOWNS, 3 * size):
        size = _size(nodes.unknown_count, 16)
    blocks = _size(-(-nodes.unknown_count // size), 1)
    halves = min(blocks, 2)
    freedom = _wide(nodes.unknown[frame.members.ends].reshape(-1, 12)[:, kept].T, count, -1)
    one, other = (freedom[each] for each in np.tril_indices(len(kept)))
    (low_block, low), (high_block, high) = divmod(np.minimum(one, other), size), divmod(np.maximum(one, other), size)
    within = np.where(low_block == high_block, high * size + low, (size + low) * size + high)
    places = np.where(low_block < 0, blocks * halves * size**2, low_block * halves * size**2 + within)
    spare = (np.arange(blocks * size) >= nodes.unknown_count).reshape(blocks, size).astype(np.float64)
    return Layout(np.where(freedom < 0, spare.size, freedom).astype(np.int32), places.astype(np.int32), spare)


def _by_unknown(frame: Frame, by_freedom: Floats, layout: Layout) -> Floats:
    free, result = frame.nodes.unknown >= 0, np.zeros((*by_freedom.shape[:-2], layout.spare.size))
    result[..., frame.nodes.unknown[free]] = by_freedom[..., free]
    return result


def _planes(members: Members) -> list[tuple[Floats, Floats]]:
    """For bending about y and about z: the direction of deflection, and the axis whose rotation is its slope."""
    return [(-members.axes[:, 2], members.axes[:, 1]), (members.axes[:, 1], members.axes[:, 2])]


def _strain(members: Members) -> Floats:
    """[member, deformation, end freedom]"""
    along, strain = members.axes[:, 0], np.zeros((len(members.ids), 6, 4, 3))
    for deformation in (0, 1):
        strain[:, deformation, deformation], strain[:, deformation, 2 + deformation] = -along, along
    for plane, (across, about) in enumerate(_planes(members)):
        for end in (0, 1):
            turn = strain[:, 2 + 2 * plane + end]
            turn[:, 0], turn[:, 1 + 2 * end] = across / members.length[:, None], about
            turn[:, 2] = -turn[:, 0]
    return strain.reshape(-1, 6, 12)


def _basic_stiffness(members: Members) -> Floats:
    """[member, deformation, deformation], for properties of 1."""
    stiffness = np.zeros((len(members.ids), 6, 6))
    stiffness[:, 0, 0], stiffness[:, 1, 1] = 1, ~members.is_truss * members.shear_modulus / members.elastic_modulus
    for plane in (0, 1):
        first, (rigid_i, rigid_j) = 2 + 2 * plane, ~members.released[:, :, plane].T
        stiffness[:, first, first] = rigid_i * (3 + rigid_j)
        stiffness[:, first + 1, first + 1] = rigid_j * (3 + rigid_i)
        stiffness[:, first, first + 1] = stiffness[:, first + 1, first] = 2 * (rigid_i & rigid_j)
    return stiffness * (members.elastic_modulus / members.length)[:, None, None]


def _loading(frame: Frame, kept: Ints, layout: Layout, count: int) -> Loading:
    members, loads = frame.members, frame.loads
    rigid = ~members.released.T
    fixed_moments = rigid * np.where(rigid[:, ::-1], 1 / 12, 1 / 8) * [[-1], [1]] * members.length**2
    directions = np.stack([members.axes[:, 0], *(across * members.bends[:, None] for across, _ in _planes(members))])
    turns = _strain(members)[:, 2:].reshape(-1, 2, 2, 12)

    def resolved(uniform: Floats) -> tuple[Floats, Floats]:
        """Global loads [..., member, axis]: in the member's own directions, and as loads on its ends."""
        local = np.einsum("dmi,...mi->...dm", directions, uniform)
        halves = np.tile(_wide(uniform * members.length[:, None] / 2, 6), 2)
        return local, halves - np.einsum("...pm,pem,mpef->...mf", local[..., 1:, :], fixed_moments, turns)

    local, on_ends = resolved(loads.on_members)
    on_nodes = loads.on_nodes.copy()
    np.add.at(on_nodes.swapaxes(0, 1), members.ends.ravel(), on_ends.reshape(len(on_ends), -1, 6).swapaxes(0, 1))
    local_weight, weight_on_ends = resolved(np.outer(members.density, [0, 0, -GRAVITY]))

    # A padded slot takes the row of zeros that is added last.
    slots = [np.flatnonzero(chosen) for chosen in (loads.for_strength, loads.for_service)]
    slots = [padded(rows, _size(len(rows), 2), np.int64, -1) for rows in slots]

    def slotted(values: Floats) -> Any:
        return np.concatenate([values, 0 * values[:1]])[np.concatenate(slots)]

    return Loading(
        on_unknowns=slotted(_by_unknown(frame, on_nodes, layout)),
        on_members=slotted(_wide(local, count)),
        self_weight=slotted(loads.self_weight),
        weight_on_ends=_wide(weight_on_ends[:, kept].T, count),
        weight_on_members=_wide(local_weight, count),
        fixed_moments=_wide(fixed_moments, count),
        strength_slots=slots[0] >= 0,
    )


def _stability(frame: Frame, kept: Ints, count: int) -> Stability | None:
    members, limits = frame.members, frame.limits
    if not limits.frequency and not limits.buckling_factor:
        return None
    circular_squared = np.float64(2 * np.pi * limits.frequency / MAX_UTILIZATION) ** 2
    factor, (row, column) = np.float64(limits.buckling_factor / MAX_UTILIZATION), np.tril_indices(len(kept))

    # The chains follow A, Iy, Iz and J. Each has a value, and a slope times the length, at each end.
    ends = np.zeros((4, 4, len(members.ids), 4, 3))
    hinged = np.zeros((4, 2, len(members.ids)), np.bool_)
    for end in (0, 1):
        ends[0, 2 * end, :, 2 * end] = ends[3, 2 * end, :, 2 * end + 1] = members.axes[:, 0]
        for plane, (across, about) in enumerate(_planes(members)):
            hinged[1 + plane, end] = members.released[:, end, plane] & ~members.is_truss
            ends[1 + plane, 2 * end, :, 2 * end] = across
            ends[1 + plane, 2 * end + 1, :, 2 * end + 1] = about * members.length[:, None]
    ends = ends.reshape(4, 4, -1, 12)[..., kept].swapaxes(2, 3)

    if not limits.frequency and not members.bends.any():
        turns = ends[1:3, 2] - ends[1:3, 0]
        string = (turns[:, row] * turns[:, column]).sum(axis=0) / members.length
        return Stability(circular_squared, factor, None, _wide(string, count))
    used = slice(None) if limits.frequency else slice(1, 3)
    chains = Chains(
        is_truss=_wide(members.is_truss, count, True),
        roof_mass=_wide(members.roof_width * frame.loads.roof_mass_per_area, count),
        hinged=_wide(hinged[used], count),
        ends=_wide(ends[used], count),
    )
    return Stability(circular_squared, factor, chains, None)

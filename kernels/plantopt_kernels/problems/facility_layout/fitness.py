"""The JAX kernel: slicing trees to costs. Masks of each cut's leaves stand in for recursion."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import put, take
from plantopt_kernels.device.shapes import bucket, padded, power_of_two_within
from plantopt_kernels.problems.facility_layout.check.rules import shape_faults
from plantopt_kernels.problems.facility_layout.instance.site import Site
from plantopt_kernels.problems.facility_layout.slicing import LEAST_CELL_SIDE, leaves_of
from plantopt_kernels.search.populations.permutations import has_repeats

_SMALLEST_BUCKET = 16
# Pairs of leaves that are worked on at once.
_PAIRS_AT_ONCE = 2**16


class Data(NamedTuple):
    """Leaves and items are padded to one size. Rectangles are [4, size]: the centres' x and y, widths and heights."""

    counts: Any  # leaves, departments, most moves, metric
    leaf_area: Any
    region: Any
    area: Any
    widths: Any
    is_machine: Any
    needs_wall: Any
    is_fixed: Any
    places: Any
    has_current: Any
    current: Any
    # Whether its pin, or else today's rectangle, breaks a rule of shape.
    misshapen: Any
    move_costs: Any
    weights: Any
    gaps: Any
    floor: Any  # infinite on an open site
    scalars: Any  # aisle width, tolerance, perimeter cost, whether the total is the objective


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    size = len(data.area)
    at_once = min(len(genomes), power_of_two_within(_PAIRS_AT_ONCE // size**2))
    objectives, violations = jax.lax.map(partial(_score, data), genomes, batch_size=at_once)
    return objectives, jnp.where(has_repeats(genomes[:, :size], data.counts[0]), jnp.nan, violations)


def _score(data: Data, genome: Array) -> tuple[Array, Array]:
    order, rank, axis, stays = genome.reshape(4, -1)
    _, tolerance, perimeter_cost, is_total = data.scalars
    is_department = jnp.arange(len(order), dtype=jnp.int32) < data.counts[1]
    staying = (stays > 0) & data.has_current
    layout = jnp.where(staying[None], data.current, _layout_in(data, _cells(data, order, rank, axis)))
    layout = jnp.where(data.is_fixed[None], data.places, layout)
    centres, sides = layout[:2], layout[2:]
    low, high = centres - sides / 2, centres + sides / 2

    dx, dy = (jnp.abs(each[:, None] - each[None]) for each in centres)
    metric = data.counts[3]
    distance = jnp.where(metric == api.METRIC_CHEBYSHEV, jnp.maximum(dx, dy), dx + dy)
    distance = jnp.where(metric == api.METRIC_EUCLIDEAN, jnp.sqrt(dx * dx + dy * dy), distance)
    travel = (data.weights * distance).sum()
    change = jnp.concatenate([low - data.current[:2] + data.current[2:] / 2, sides - data.current[2:]])
    moved = data.has_current & (jnp.abs(change) > tolerance).any(axis=0)
    carried = jnp.abs(centres - data.current[:2]).sum(axis=0)
    moving = jnp.where(moved, data.move_costs[0] + data.move_costs[1] * carried, 0).sum()
    box = jnp.where(is_department[None], high, -jnp.inf).max(1) - jnp.where(is_department[None], low, jnp.inf).min(1)
    total = travel + is_total * (moving + 2 * perimeter_cost * box.sum())

    width, height = ((each[:, None] + each[None]) / 2 for each in sides)
    too_near = data.gaps - jnp.maximum(dx - width, dy - height)
    to_wall = jnp.minimum(low, data.floor[:, None] - high).min(axis=0)
    off_wall = jnp.where(data.needs_wall, jnp.abs(to_wall), -to_wall)
    off_wall = jnp.where(is_department & jnp.isfinite(data.floor[0]), off_wall, 0)
    faults = (
        jnp.maximum(moved.sum() - data.counts[2].astype(int), 0) + (data.misshapen & (staying | data.is_fixed)).sum()
    )
    violation = sum(jnp.where(depth > tolerance, depth, 0).sum() for depth in (too_near, off_wall))
    return jnp.stack([total, travel]), violation + faults.astype(float)


def _cells(data: Data, order: Array, rank: Array, axis: Array) -> Array:
    """[4, size]: each leaf's corner and size. Cut c lies between the leaves at c and c + 1."""
    place = jnp.arange(len(order), dtype=jnp.int32)
    count, mine, theirs = data.counts[0], place[:, None], place[None]
    order = jnp.where(place < count, order, place)
    is_cut = place < count - 1
    rank = jnp.where(is_cut, rank, -1)
    first = jnp.where((theirs < mine) & (rank[None] <= rank[:, None]), theirs + 1, 0).max(axis=1)
    last = jnp.where((theirs > mine) & (rank[None] < rank[:, None]), theirs, count - 1).min(axis=1)
    below = is_cut[:, None] & (first[:, None] <= theirs) & (theirs <= mine)
    above = is_cut[:, None] & (mine < theirs) & (theirs <= last[:, None])
    area = take(data.leaf_area, order)
    low_area, high_area = (jnp.where(side, area[None], 0).sum(axis=1) for side in (below, above))
    whole = jnp.where(is_cut, low_area + high_area, 1)
    shares = jnp.where(below, (low_area / whole)[:, None], jnp.where(above, (high_area / whole)[:, None], 1))

    # A leaf's width is the product of its shares at the upright cuts above it; its height follows from its area.
    upright = axis == 0
    width = data.region[2] * jnp.where(upright[:, None], shares, 1).prod(axis=0)
    inside = (first[:, None] <= theirs) & (theirs < last[:, None]) & (mine != theirs)
    cut_width = data.region[2] * jnp.where(upright[:, None] & inside, shares, 1).prod(axis=0)
    offset = jnp.where(upright, cut_width * low_area / whole, low_area / cut_width)
    x, y = (jnp.where(above & along[:, None], offset[:, None], 0).sum(axis=0) for along in (upright, ~upright))
    cells = jnp.stack([data.region[0] + x, data.region[1] + y, width, area / width], axis=1)
    return put(jnp.zeros_like(cells), order, cells).T


def _layout_in(data: Data, cells: Array) -> Array:
    aisle, tolerance = data.scalars[:2]
    (room_x, room_y), (least, most) = jnp.maximum(cells[2:] - aisle, LEAST_CELL_SIDE), data.widths
    flexible = jnp.clip(jnp.sqrt(data.area * room_x / room_y), least, most)
    width = jnp.where(data.is_machine, jnp.where(room_x >= room_y * (1 - 1e-9), most, least), flexible)
    centres, sides = cells[:2] + cells[2:] / 2, jnp.stack([width, data.area / width])
    room = jnp.concatenate([centres - sides / 2, data.floor[:, None] - centres - sides / 2])
    nearest = (room <= room.min(axis=0)[None] + tolerance).argmax(axis=0)
    shift = jnp.where(data.needs_wall[None] & (jnp.arange(4)[:, None] == nearest[None]), room, 0)
    return jnp.concatenate([centres - shift[:2] + shift[2:], sides])


def encode(site: Site) -> Encoding:
    leaves, departments, goal = leaves_of(site), site.departments, site.goal
    count, items = len(leaves.area), len(site.ids)
    size = bucket(max(count, items), _SMALLEST_BUCKET)

    def rows(table: Any, fill: float = 0) -> Any:
        return np.stack([padded(np.nan_to_num(column), size, np.float64, fill) for column in table.T])

    def square(table: Any, fill: float) -> Any:
        return np.pad(np.where(np.tri(items, dtype=bool), fill, table), (0, size - items), constant_values=fill)

    data = Data(
        counts=np.array([count, site.count, goal.max_move_count, site.metric], np.int32),
        leaf_area=padded(leaves.area, size, np.float64),
        region=leaves.region,
        area=padded(departments.area, size, np.float64, 1),
        widths=rows(site.widths, 1),
        is_machine=padded(site.is_machine, size, bool),
        needs_wall=padded(departments.needs_wall, size, bool),
        is_fixed=padded(site.is_fixed, size, bool),
        places=rows(site.places),
        has_current=padded(site.has_current, size, bool),
        current=rows(site.current),
        misshapen=padded(_misshapen(site), size, bool),
        move_costs=rows(np.column_stack([departments.move_cost, departments.move_cost_per_length])),
        weights=square(site.weights, 0),
        gaps=square(site.gaps, -np.inf),
        floor=np.full(2, np.inf) if site.floor is None else site.floor,
        scalars=np.array([site.aisle_width, site.length_tolerance, goal.perimeter_cost, goal.is_total]),
    )
    lengths = (count, count - 1, count - 1, site.count if site.has_current.any() else 0)
    most = np.repeat([count - 1, count - 2, 1, 1], lengths).astype(np.int32)
    segments = tuple(Segment(length, size) for length in lengths)
    return Encoding(fitness, data, goal.objective_names, 2, segments, np.zeros_like(most), most, row_genes=size**2 // 2)


def _misshapen(site: Site) -> list[bool]:
    given = np.where(site.is_fixed[: site.count, None], site.places[: site.count], site.current)
    return [any(shape_faults(site, at, rectangle)) for at, rectangle in enumerate(given.tolist())]

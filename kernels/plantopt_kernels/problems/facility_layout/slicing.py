"""The genome: a slicing tree, whose cuts divide a region into one cell for each department and filler."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.rectangles import plan_of, with_fixtures
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.validation import refuse

# A cell has room for the aisle around any shape up to this aspect ratio.
_LONGEST_WITH_AISLE = 4.0
_OPEN_SITE_SPARE = 0.25
LEAST_CELL_SIDE = 1e-9


class Leaves(NamedTuple):
    """The departments, then fillers that share the spare floor equally. Their areas add up to the region's."""

    area: Floats
    # The floor and half an aisle around it, as lower left corner and size.
    region: Floats


def cell_areas(site: Site) -> Floats:
    """Each department with half an aisle around it."""
    area, aisle = site.departments.area, site.aisle_width
    longest = np.maximum(site.widths[:, 1], area / site.widths[:, 0])
    longest = np.where(site.is_machine, longest, np.minimum(longest, np.sqrt(_LONGEST_WITH_AISLE * area)))
    return np.asarray(area + aisle * (longest + area / longest) + aisle**2)


def with_fillers(area: Floats, total: float) -> Floats:
    """Areas that add up to the total: with fillers, at most one for every two others and one more; or else scaled."""
    spare = total - area.sum()
    count = min(math.ceil(spare / area.mean() - 0.01), len(area) // 2 + 1)
    return np.append(area, np.full(count, spare / count)) if count > 0 else area * (total / area.sum())


def leaves_of(site: Site) -> Leaves:
    area, aisle = cell_areas(site), site.aisle_width
    size = np.full(2, math.sqrt(area.sum() * (1 + _OPEN_SITE_SPARE))) if site.floor is None else site.floor + aisle
    return Leaves(with_fillers(area, size.prod()), np.array([-aisle / 2, -aisle / 2, *size]))


def layout_in(site: Site, cells: Floats) -> Layout:
    """Each department in the middle of its cell, or against the nearest wall if it needs one; or else on its pin."""
    inner = np.maximum(cells[:, 2:] - site.aisle_width, LEAST_CELL_SIDE)
    layout = np.column_stack([cells[:, :2] + cells[:, 2:] / 2, shapes.nearest_sides(site, *inner.T)])
    if site.floor is not None:
        room = shapes.wall_clearances(site.floor, layout)
        for at in np.flatnonzero(site.departments.needs_wall):
            wall = shapes.nearest_wall(site, room[at])
            layout[at, wall % 2] += room[at, wall] if wall >= 2 else -room[at, wall]
    return np.where(site.is_fixed[:, None], site.places, with_fixtures(site, layout))


def cut(region: Floats, axis: int, share: float) -> tuple[Floats, Floats]:
    low, high = region.copy(), region.copy()
    low[2 + axis] *= share
    high[2 + axis] *= 1 - share
    high[axis] += low[2 + axis]
    return low, high


def layout_of_genome(site: Site, leaves: Leaves, genome: Ints) -> Layout:
    count = len(leaves.area)
    order, rank, axis, stays = np.split(genome.astype(np.int64), [count, 2 * count - 1, 3 * count - 2])
    if (mentions := np.bincount(order, minlength=count)).max() > 1:
        refuse("", f"names leaf {mentions.argmax()} {mentions.max()} times; it must name each leaf once")
    area, cells = leaves.area[order], np.empty((count, 4))
    parts = [(0, count, leaves.region)]
    while parts:
        first, end, region = parts.pop()
        if end - first == 1:
            cells[order[first]] = region
        else:
            middle = first + 1 + int(rank[first : end - 1].argmin())
            low, high = cut(region, axis[middle - 1], area[first:middle].sum() / area[first:end].sum())
            parts += [(first, middle, low), (middle, end, high)]
    layout = layout_in(site, cells[: site.count])
    staying = np.flatnonzero(stays)
    staying = staying[site.has_current[staying] & ~site.is_fixed[staying]]
    layout[staying] = site.current[staying]
    return layout


def decoder(site: Site) -> Callable[[Ints], api.Plan]:
    leaves = leaves_of(site)
    return lambda genome: plan_of(site, layout_of_genome(site, leaves, genome))

"""Geometry that the methods share. The checker has its own."""

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site


def nearest_sides(site: Site, width: Floats, height: Floats) -> Floats:
    """[n, 2]: each department's allowed shape, at its exact area, whose proportions are nearest to those given."""
    area, (least, most) = site.departments.area, site.widths.T
    flexible = np.clip(np.sqrt(area * width / height), least, most)
    chosen = np.where(site.is_machine, np.where(width >= height * (1 - 1e-9), most, least), flexible)
    return np.column_stack([chosen, area / chosen])


def with_allowed_shapes(site: Site, layout: Layout) -> Layout:
    """Each shape becomes the nearest allowed one. Departments that are pinned or stay get their exact rectangles."""
    count, result = site.count, layout.copy()
    result[:count, 2:] = nearest_sides(site, layout[:count, 2], layout[:count, 3])
    staying = np.flatnonzero(site.may_stay & site.is_home(layout))
    result[staying] = site.current[staying]
    result[site.is_fixed] = site.places[site.is_fixed]
    return result


def clearances(site: Site, layout: Layout) -> Floats:
    """[axis, items, items]: the room between two rectangles beyond their least gap. One axis must have some."""
    centres, sides = layout[:, :2].T, layout[:, 2:].T
    apart = np.abs(centres[:, :, None] - centres[:, None]) - (sides[:, :, None] + sides[:, None]) / 2
    return np.asarray(apart - site.gaps)


def wall_clearances(floor: Floats, layout: Layout) -> Floats:
    """[items, 4]: the room to the left, lower, right and upper wall."""
    return np.column_stack([layout[:, :2] - layout[:, 2:] / 2, floor - layout[:, :2] - layout[:, 2:] / 2])


def nearest_wall(site: Site, room: Floats) -> int:
    """The wall with the least of one item's clearances. The first wins a tie, whatever the rounding."""
    return int((room <= room.min() + site.length_tolerance).argmax())


def length(metric: int, dx: Floats, dy: Floats) -> Floats:
    if metric == api.METRIC_EUCLIDEAN:
        return np.hypot(dx, dy)
    return np.maximum(np.abs(dx), np.abs(dy)) if metric == api.METRIC_CHEBYSHEV else np.abs(dx) + np.abs(dy)


def cost_of(site: Site, layout: Layout) -> float:
    """The goal's objective."""
    (source, target, weight), prices, own = site.pairs, site.prices, layout[: site.count]
    cost = weight @ length(site.metric, *(layout[source, :2] - layout[target, :2]).T)
    carried = np.nan_to_num(np.abs(own[:, :2] - site.current[:, :2]).sum(axis=1))
    cost += (prices.move + prices.carry * carried) @ ~site.is_home(layout)
    box = (own[:, :2] + own[:, 2:] / 2).max(axis=0) - (own[:, :2] - own[:, 2:] / 2).min(axis=0)
    return float(cost + 2 * prices.perimeter * box.sum())


def wall_violations(site: Site, layout: Layout) -> Floats:
    """How far each department passes through walls, or stands off the one that it needs."""
    if site.floor is None:
        return np.zeros(site.count)
    room = wall_clearances(site.floor, layout[: site.count])
    depths = np.column_stack([-room, np.abs(room).min(axis=1) * site.departments.needs_wall])
    return np.asarray(np.where(depths > site.length_tolerance, depths, 0).sum(axis=1))


def violators(site: Site, layout: Layout) -> Bools:
    """The departments that break a rule of place."""
    too_near = clearances(site, layout).max(axis=0)[: site.count] < -site.length_tolerance
    return np.asarray(too_near.any(axis=1) | (wall_violations(site, layout) > 0))


def infeasibility(site: Site, layout: Layout) -> float:
    """The total length by which rules of place are broken, with a typical side for each move too many."""
    depth = -clearances(site, layout).max(axis=0)
    extra_moves = max((site.has_current & ~site.is_home(layout)).sum() - site.goal.max_move_count, 0)
    between = depth[depth > site.length_tolerance].sum() / 2
    return float(between + wall_violations(site, layout).sum() + extra_moves * site.typical_side)

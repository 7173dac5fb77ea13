"""The paper's zone construction: one department after another takes the cheapest free place.

A cheapest place lies level with a flow partner or against something, on each axis, so only those lines are tried.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site

# With another metric than the rectilinear, this many of the nearest places are measured in it.
_SHORTLIST = 64
_OVERSHOOT_PRICE = 1e6


class Placement(NamedTuple):
    # [departments, options, 2]: the widths and heights that each may take.
    sides: Floats
    # Breaks ties; without it they go to the least x, and then the least y.
    random: np.random.Generator | None = None
    # Draws all towards the floor's lower left corner, in typical pulls, which packs them more tightly.
    gravity: float = 0


def flattest(site: Site, upright: Bools) -> Floats:
    """The paper's one option for each department: its largest aspect ratio."""
    width = np.where(upright, *site.widths.T)
    return np.column_stack([width, site.departments.area / width])[:, None]


def by_attachment(site: Site) -> Ints:
    """The free departments, each next one being that with the most traffic to those before it."""
    waiting, order = ~site.is_fixed, []
    attachment = site.weights[site.is_fixed].sum(axis=0) + 1e-3 * site.pulls
    for _ in site.free:
        order.append(at := int(np.where(waiting, attachment, -1).argmax()))
        waiting[at] = False
        attachment += site.weights[at]
    return np.array(order, np.int64)


def construct(
    site: Site,
    sequence: Ints,
    placement: Placement,
    given: Layout | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> Layout | None:
    """Places the sequence around the fixed things, or around the rows of `given` that are not NaN. None if stopped.

    Under a cap on moves, only the first of the sequence may leave today's rectangle.
    """
    layout = (site.places if given is None else given).copy()
    if site.is_capped:
        keeps = site.is_home(layout)
        keeps[sequence] = site.may_stay[sequence]
        spare = max(site.goal.max_move_count - (site.has_current & ~keeps).sum(), 0)
        for at in sequence[site.may_stay[sequence]][spare:]:
            if _is_free(site, layout, at, site.current[at]):
                layout[at] = site.current[at]
    for at in cancellable(sequence[np.isnan(layout[sequence, 0])]):
        if stopped():
            return None
        options = [
            _cheapest_place(site, layout, at, sides, placement) for sides in np.unique(placement.sides[at], axis=0)
        ]
        if site.may_stay[at] and _is_free(site, layout, at, site.current[at]):
            options.append((_travel(site, layout, at, site.current[at, :2, None])[0], site.current[at]))
        layout[at] = min(options, key=lambda option: option[0])[1]
    return layout


def _is_free(site: Site, layout: Layout, at: int, rectangle: Floats) -> bool:
    apart = np.abs(layout[:, :2] - rectangle[:2]) - (layout[:, 2:] + rectangle[2:]) / 2
    return not (apart.max(axis=1) < site.gaps[at] - site.length_tolerance).any()


def _travel(site: Site, layout: Layout, at: int, centres: Floats, metric: int = 0) -> Floats:
    """To the partners that have a place, from each column of centres."""
    partners = np.flatnonzero((site.weights[at] > 0) & ~np.isnan(layout[:, 0]))
    dx, dy = (centres[axis, :, None] - layout[partners, axis] for axis in range(2))
    return np.asarray(shapes.length(metric or site.metric, dx, dy) @ site.weights[at, partners])


def _cheapest_place(site: Site, layout: Layout, at: int, sides: Floats, placement: Placement) -> tuple[float, Floats]:
    across, up = (_lines(site, layout, at, sides[axis], axis, placement) for axis in range(2))
    cost = across.cost[:, None] + up.cost + site.prices.move[at]
    if site.departments.needs_wall[at]:
        cost += _OVERSHOOT_PRICE * site.typical_pull * np.minimum(across.to_wall[:, None], up.to_wall)
    cost[across.crossing @ up.crossing.T > 0] = np.inf
    count = 1 if site.metric == api.METRIC_RECTILINEAR else min(_SHORTLIST, np.isfinite(cost).sum())
    slack = 1e-9 * site.typical_pull * site.typical_side
    limit = cost.min() if count == 1 else np.partition(cost, count - 1, axis=None)[count - 1]
    columns, rows = np.nonzero(cost <= limit + slack)
    centres, costs = np.stack([across.centre[columns], up.centre[rows]]), cost[columns, rows]
    if count > 1:
        costs += _travel(site, layout, at, centres) - _travel(site, layout, at, centres, api.METRIC_RECTILINEAR)
    ties = np.flatnonzero(costs <= costs.min() + slack)
    chosen = ties[0] if placement.random is None else placement.random.choice(ties)
    return costs[chosen], np.concatenate([centres[:, chosen], sides])


class _Lines(NamedTuple):
    """The places that a centre may take on one axis."""

    centre: Floats
    cost: Floats
    to_wall: Floats
    # [lines, placed items]: 1 where the two are too near on this axis.
    crossing: Floats


def _lines(site: Site, layout: Layout, at: int, side: float, axis: int, placement: Placement) -> _Lines:
    placed = np.flatnonzero(~np.isnan(layout[:, 0]))
    others, weight, prices = layout[placed, axis], site.weights[at, placed], site.prices
    reach = (layout[placed, 2 + axis] + side) / 2 + site.gaps[at, placed]
    own = placed[placed < site.count]
    # One with no partner yet keeps near the others.
    middle = layout[own, axis].mean() if len(own) else 0.0 if site.floor is None else site.floor[axis] / 2
    walls = [] if site.floor is None else [side / 2, site.floor[axis] - side / 2]
    home = [site.current[at, axis]] if prices.carry[at] else []
    centre = np.concatenate([others[weight > 0], others - reach, others + reach, walls, home, [middle]])
    centre = np.unique(centre[np.isfinite(centre)])

    apart = np.abs(centre[:, None] - others)
    cost = apart @ weight if weight.any() else 1e-3 * site.typical_pull * np.abs(centre - middle)
    cost += placement.gravity * site.typical_pull * centre
    if home:
        cost += prices.carry[at] * np.abs(centre - home[0])
    if prices.perimeter and len(own):
        low, high = (layout[own, axis] + sign * layout[own, 2 + axis] / 2 for sign in (-1, 1))
        growth = np.maximum(low.min() - centre + side / 2, 0) + np.maximum(centre + side / 2 - high.max(), 0)
        cost += 2 * prices.perimeter * growth
    to_wall = np.minimum(centre - walls[0], walls[1] - centre) if walls else np.zeros(len(centre))
    to_wall[np.abs(to_wall) < site.length_tolerance / 2] = 0
    cost += 2 * _OVERSHOOT_PRICE * site.typical_pull * np.maximum(-to_wall, 0)
    return _Lines(centre, cost, np.abs(to_wall), (apart < reach - site.length_tolerance / 2).astype(np.float32))

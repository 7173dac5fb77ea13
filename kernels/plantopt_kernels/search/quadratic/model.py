"""Items go to places, one to a place, at a cost of flow times distance over all ordered pairs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Bools, Floats, Ints

# How much an item's target is worth against one unit of the budget, tried in turn until the budget is kept.
_TARGET_WORTHS = (1e3, 1.0, 0.5, 1e-3)


class Quadratic(NamedTuple):
    """Made by `quadratic`. Spare places are held by blank items, numbered from `item_count`, so all is square."""

    item_count: int
    # The cost of a pair is the sum over one or two layers of flow times distance, halved. Diagonals are zero.
    flows: Floats  # [layer, item, item]
    distances: Floats  # [layer, place, place]
    linear: Floats  # [item, place]
    allowed: Bools  # [item, place]
    spend: Floats  # [item, place]
    budget: float


class Assignment(NamedTuple):
    cost: float
    # Of each real item.
    places: Ints


def quadratic(
    flow: ArrayLike,
    distance: ArrayLike,
    *,
    linear: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
    spend: ArrayLike | None = None,
    budget: float = math.inf,
) -> Quadratic:
    """Either matrix may be asymmetric and have a diagonal, and there may be more places than items.

    The other three are [item, place]. An assignment may spend at most `budget`: to cap the moves from today's
    places, let every other place spend 1.
    """
    distance = np.array(distance, float)
    items, size = len(np.asarray(flow)), len(distance)

    def square(values: ArrayLike | None, fill: float, columns: int = size) -> Floats:
        result = np.full((size, size), fill, float)
        if values is not None:
            result[:items, :columns] = values
        return result

    flow = square(flow, 0, items)
    own = square(linear, 0) + np.outer(flow.diagonal(), distance.diagonal())
    np.fill_diagonal(flow, 0)
    np.fill_diagonal(distance, 0)
    if np.array_equal(distance, distance.T):
        flows, distances = [flow + flow.T], [distance]
    elif np.array_equal(flow, flow.T):
        flows, distances = [flow], [distance + distance.T]
    else:
        flows, distances = [flow, flow.T], [distance, distance.T]
    layers = np.ascontiguousarray(flows), np.ascontiguousarray(distances)
    return Quadratic(items, *layers, own, square(allowed, 1) > 0, square(spend, 0), float(budget))


def costed(problem: Quadratic, places: Ints) -> Assignment:
    count = problem.item_count
    places = np.array(places[:count], np.int64)
    pairs = (problem.flows[:, :count, :count] * problem.distances[:, places][:, :, places]).sum() / 2
    return Assignment(float(pairs + problem.linear[np.arange(count), places].sum()), places)


def with_blanks(places: Ints, size: int) -> Ints:
    """A whole permutation: blank items take the free places."""
    free = np.ones(size, bool)
    free[places] = False
    return np.concatenate([places, np.flatnonzero(free)]).astype(np.int64)


def nearest_legal(
    allowed: Bools, spend: Floats, budget: float, target: Ints, random: np.random.Generator
) -> Ints | None:
    """Distinct allowed places within the budget, many of them as in `target`; None only if there are none."""
    items = np.arange(len(target))
    allowed, spend = allowed[items], spend[items]
    if allowed[items, target].all() and spend[items, target].sum() <= budget and len(set(target)) == len(target):
        return target
    wish = 1e-3 * random.random(allowed.shape) / len(items)
    wish[items, target] += random.uniform(0.5, 2.5, len(items)) / len(items)
    for worth in (*(worth * len(items) for worth in _TARGET_WORTHS), 0.0):
        places = cheapest_places(spend - worth * wish, allowed)
        if places is None or spend[items, places].sum() <= budget:
            return places
    return None


def cheapest_places(cost: Floats, allowed: Bools) -> Ints | None:
    """The linear assignment; None if the items cannot all have an allowed place."""
    # Importing this takes most of a second, and most requests never need it.
    from scipy.optimize import linear_sum_assignment

    if len(cost) > cost.shape[1]:
        return None
    try:
        return np.asarray(linear_sum_assignment(np.where(allowed, cost, np.inf))[1], np.int64)
    except ValueError:
        return None

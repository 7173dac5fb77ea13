"""Steepest descent and a lower bound in plain NumPy: they need no compile."""

from collections.abc import Iterator

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.search.quadratic.model import Quadratic, cheapest_places, with_blanks


def descent(problem: Quadratic, start: Ints) -> Iterator[Ints]:
    """From a legal start, the places after each best swap, until none gains."""
    places = with_blanks(start, len(problem.linear))
    layers = list(zip(problem.flows, problem.distances, strict=True))
    cost_at = problem.linear + sum(flow.T @ distance[places] for flow, distance in layers)
    while True:
        delta = _swap_changes(cost_at, places)
        for flow, distance in layers:
            delta += flow * (distance + distance.T)[places][:, places]
        spare = problem.budget - problem.spend[np.arange(len(places)), places].sum()
        allowed = problem.allowed[:, places]
        delta[~(allowed & allowed.T) | (_swap_changes(problem.spend, places) > spare)] = 0
        first, second = divmod(int(delta.argmin()), len(places))
        if delta[first, second] >= -1e-12 * np.abs(cost_at).max():
            return
        here, there = places[first], places[second]
        for flow, distance in layers:
            cost_at += np.outer(flow[first] - flow[second], distance[there] - distance[here])
        places[first], places[second] = there, here
        yield places[: problem.item_count].copy()


def _swap_changes(table: Floats, places: Ints) -> Floats:
    """[item, item]: how a table of [item, place] changes in sum if the two swap."""
    moved = table[:, places] - table[np.arange(len(places)), places][:, None]
    return np.asarray(moved + moved.T)


def lower_bound(problem: Quadratic) -> float:
    """Gilmore and Lawler's: at best, an item's largest flows go to its place's nearest neighbours."""
    count, size = problem.item_count, len(problem.linear)
    others = ~np.eye(size, dtype=bool)
    cost = problem.linear.copy()
    for flow, distance in zip(problem.flows, problem.distances, strict=True):
        flows, lengths = (np.sort(table[others].reshape(size, size - 1)) for table in (flow, distance))
        cost += flows[:, ::-1] @ lengths.T / 2
    places = cheapest_places(cost[:count], problem.allowed[:count])
    return np.inf if places is None else float(cost[np.arange(count), places].sum())

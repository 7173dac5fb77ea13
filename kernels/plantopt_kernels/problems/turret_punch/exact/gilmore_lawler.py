"""Branch and bound for a quadratic assignment problem with the Gilmore-Lawler bound, for one set of orders or all."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.runtime.worker_process import Link

_NODES_PER_MESSAGE = 300
_TOLERANCE = 1e-12


class Constraints(NamedTuple):
    legs: Floats
    # [holder, station]
    allowed: Bools
    move_costs: Floats
    max_moves: int


class Route(NamedTuple):
    weight: float
    holders: list[int]
    # For each slot, the slots that must come earlier, as bits.
    needs: list[int]


class Update(NamedTuple):
    """The least cost so far, and its layout if that is new."""

    cost: float
    layout: Ints | None
    is_proof: bool = False


def best_layout(link: Link, constraints: Constraints, flow: Floats, cutoff: float) -> None:
    _Tree(link, constraints, cutoff).search([flow])


def best_over_all_orders(link: Link, constraints: Constraints, routes: Sequence[Route], cutoff: float) -> None:
    _Tree(link, constraints, cutoff).search(
        _all_flows(routes, len(constraints.allowed), np.array_equal(constraints.legs, constraints.legs.T))
    )


def _all_flows(routes: Sequence[Route], size: int, is_symmetric: bool) -> Iterator[Floats]:
    """The flows under each combination of orders. Unlike itertools.product, it never lists a route's orders."""
    orders = [_orders(route, is_symmetric) for route in routes]
    current = [next(each) for each in orders]
    while True:
        flow = np.zeros((size, size))
        for route, order in zip(routes, current, strict=True):
            for before, after in pairwise(order):
                flow[route.holders[before], route.holders[after]] += route.weight
        yield flow
        for at, route in enumerate(routes):
            if order := next(orders[at], []):
                current[at] = order
                break
            orders[at] = _orders(route, is_symmetric)
            current[at] = next(orders[at])
        else:
            return


def _orders(route: Route, is_symmetric: bool) -> Iterator[list[int]]:
    def extended(order: list[int], done: int) -> Iterator[list[int]]:
        if len(order) == len(route.needs):
            yield order
        for slot, needed in enumerate(route.needs):
            if not done >> slot & 1 and not needed & ~done:
                yield from extended([*order, slot], done | 1 << slot)

    is_reversible = is_symmetric and not any(route.needs)
    return (order for order in extended([], 0) if not is_reversible or order[0] <= order[-1])


class _Tree:
    def __init__(self, link: Link, constraints: Constraints, cutoff: float) -> None:
        self._link, self._constraints, self._cutoff, self._node_count = link, constraints, cutoff, 0

    def search(self, flows: Iterator[Floats] | list[Floats]) -> None:
        constraints = self._constraints
        for flow in flows:
            if self._link.stop.is_set():
                return
            holders = np.argsort(-(flow + flow.T).sum(axis=1), kind="stable")
            layout = np.zeros(len(flow), np.int64)
            self._branch(
                flow, layout, holders, np.arange(len(constraints.legs)), np.where(constraints.allowed, 0, np.inf), 0, 0
            )
        self._link.send(Update(self._cutoff, None, is_proof=not self._link.stop.is_set()))

    def _branch(
        self, flow: Floats, layout: Ints, holders: Ints, free: Ints, linear: Floats, cost: float, moves: float
    ) -> None:
        """`linear` is [holder, station]: what it would add there, by its flows with the holders already placed."""
        from scipy.optimize import linear_sum_assignment

        constraints = self._constraints
        self._node_count += 1
        if self._node_count % _NODES_PER_MESSAGE == 0:
            self._link.send(Update(self._cutoff, None))
        if not len(holders):
            if cost < self._cutoff * (1 - _TOLERANCE):
                self._cutoff = cost
                self._link.send(Update(cost, layout.copy()))
            return
        # At best, a holder's largest flows go over its station's shortest legs.
        flows = -np.sort(-_off_diagonal(flow[holders][:, holders]), axis=1)
        legs = np.sort(_off_diagonal(constraints.legs[free][:, free]), axis=1)[:, : len(holders) - 1]
        least = linear[holders][:, free] + flows @ legs.T
        try:
            bound = cost + least[linear_sum_assignment(least)].sum()
        except ValueError:  # The holders left cannot all have an allowed station.
            return
        holder = holders[0]
        for station in free[np.argsort(least[0], kind="stable")]:
            if bound >= self._cutoff * (1 - _TOLERANCE) or self._link.stop.is_set():
                return
            if (
                constraints.allowed[holder, station]
                and (spent := moves + constraints.move_costs[holder, station]) <= constraints.max_moves
            ):
                layout[holder] = station
                added = np.outer(flow[holder], constraints.legs[station]) + np.outer(
                    flow[:, holder], constraints.legs[:, station]
                )
                rest = holders[1:], free[free != station]
                self._branch(flow, layout, *rest, linear + added, cost + linear[holder, station], spent)


def _off_diagonal(square: Floats) -> Floats:
    return square[~np.eye(len(square), dtype=bool)].reshape(len(square), -1)

"""Dynamic programming over sets of vessels, with dominance and a beam. It fills one berth after another.

A label is a partial plan. Of those that have served the same vessels, only the ones that no other beats in both cost
and time go on. A layer that is too wide loses its least promising labels, and the least of their bounds still holds.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.runtime.worker_process import Link

# A set of vessels is the bits of one integer.
MAX_VESSELS = 63
# Sorting a label takes as long as timing this many stays.
_WORK_OF_A_LABEL = 10


class LagrangianBound(NamedTuple):
    """From the Lagrangian relaxation: what the rest of a plan costs at least, at its prices."""

    price: Floats  # by vessel, and last for a move
    node: Ints
    cost_to_go: Floats  # one longer than the nodes
    base: Ints
    grid: int


class Outcome(NamedTuple):
    options: Ints | None
    # No plan under the cutoff costs less; infinite if there is none.
    bound: float
    work: int


class _Labels(NamedTuple):
    served: Ints
    moves: Ints
    cargo: Ints
    free: Ints
    cost: Floats
    bound: Floats
    unpaid: Floats  # the prices of the vessels that are left
    # Its last entry in the history, and the option that it has added since, or -1.
    entry: Ints
    option: Ints

    def at(self, rows: Any) -> "_Labels":
        return _Labels._make(column[rows] for column in self)


def _joined(parts: list[_Labels]) -> _Labels:
    return _Labels._make(map(np.concatenate, zip(*parts, strict=True)))


def search_in_worker(
    link: Link, arrays: PortArrays, cutoff: float, width: int, lagrangian: LagrangianBound | None
) -> None:
    link.send(search(arrays, cutoff, width, lagrangian, lambda _work: link.stop.is_set()))


def search(
    arrays: PortArrays, cutoff: float, width: int, lagrangian: LagrangianBound | None, give_up: Callable[[int], bool]
) -> Outcome:
    """The cheapest plan under the cutoff. Costs leave out the vessels that have started."""
    return _Search(arrays, cutoff, width, lagrangian).run(give_up)


class _Search:
    def __init__(self, arrays: PortArrays, cutoff: float, width: int, lagrangian: LagrangianBound | None) -> None:
        self._arrays, self._cutoff, self._width, self._lagrangian = arrays, cutoff, width, lagrangian
        self._bits = 1 << np.arange(len(arrays.number))
        self._price = lagrangian.price if lagrangian else np.zeros(len(arrays.number) + 1)
        self._counts_moves = arrays.max_moves < arrays.most_by_vessel(arrays.is_move).sum()
        self._history = [np.array([[0], [-1]], np.int32)]
        self._entry_count, self._work, self._least_dropped = 1, 0, math.inf

    def run(self, give_up: Callable[[int], bool]) -> Outcome:
        arrays = self._arrays
        alone = arrays.feasible_costs(np.arange(len(arrays.vessel)), *arrays.alone())
        first = (0, 0, 0, 0, 0.0, -math.inf, self._price[:-1].sum(), 0, -1)
        closed = _Labels._make(np.array([value]) for value in first)
        for berth in arrays.berth_order().tolist():
            options = np.flatnonzero(arrays.berth == berth)
            alone[options] = math.inf
            elsewhere, sizes = arrays.least_by_vessel(alone), np.bitwise_count(closed.served)
            closed.free[:], closed.cargo[:] = arrays.free[berth], arrays.last_cargo[berth]
            layer = closed.at(slice(0))
            layers = [layer]
            for size in range(len(self._bits) + 1):
                if len(layer.cost) or size in sizes:
                    layer = self._narrowed(berth, _joined([layer, closed.at(sizes == size)]))
                    ending, layer = self._grown(berth, options, elsewhere, layer)
                    layers.append(ending)
                if give_up(self._work):
                    return Outcome(None, -math.inf, self._work)
            closed = _joined(layers)
        if not len(closed.cost):
            return Outcome(None, self._least_dropped, self._work)
        best = closed.cost.argmin()
        return Outcome(self._trace(closed.entry[best]), min(self._least_dropped, closed.cost[best]), self._work)

    def _narrowed(self, berth: int, labels: _Labels) -> _Labels:
        bound = labels.bound
        if lagrangian := self._lagrangian:
            cost_to_go = lagrangian.cost_to_go[
                np.searchsorted(lagrangian.node, lagrangian.base[berth] + labels.free // lagrangian.grid)
            ]
            spare_moves = self._arrays.max_moves - labels.moves
            bound = np.maximum(bound, labels.cost + labels.unpaid + cost_to_go - lagrangian.price[-1] * spare_moves)
        labels = labels._replace(bound=bound).at(np.flatnonzero(bound < self._cutoff))
        self._work += _WORK_OF_A_LABEL * len(labels.cost)

        state = labels.cargo + (labels.moves << 32) * self._counts_moves
        order = np.lexsort((labels.free, labels.cost, state, labels.served))
        is_first = (np.diff(labels.served[order], prepend=-1) | np.diff(state[order], prepend=-1)) != 0
        # Each run of like labels lies below all earlier ones, so one running minimum serves them all.
        time = labels.free[order] - (np.cumsum(is_first) << 33)
        is_first[1:] = time[1:] < np.minimum.accumulate(time)[:-1]
        kept = order[is_first]
        if len(kept) > self._width:
            kept = kept[np.argsort(labels.bound[kept], kind="stable")]
            self._least_dropped = min(self._least_dropped, labels.bound[kept[self._width]])
        return labels.at(kept[: self._width])

    def _grown(self, berth: int, options: Ints, elsewhere: Floats, labels: _Labels) -> tuple[_Labels, _Labels]:
        """The labels that can leave the rest to later berths, and those with one more vessel at this one."""
        arrays, vessels = self._arrays, self._arrays.vessel[options]
        is_left = labels.served[:, None] & self._bits == 0
        self._work += is_left.size
        here = arrays.feasible_costs(options[None], *arrays.stays(options[None], labels.free[:, None]))
        least = np.where(is_left, elsewhere, 0)
        if_ended = labels.cost + least.sum(axis=1)
        least[:, vessels] = np.where(is_left[:, vessels], np.minimum(here, elsewhere[vessels]), 0)
        if_going_on = labels.cost + least.sum(axis=1)

        self._history.append(np.array([labels.entry, labels.option], np.int32))
        entry = self._entry_count + np.arange(len(labels.cost))
        self._entry_count += len(entry)
        labels = labels._replace(entry=entry, option=np.full(len(entry), -1))
        ending = labels._replace(bound=np.maximum(labels.bound, if_ended)).at(if_ended < self._cutoff)

        row, column = np.nonzero(is_left[:, vessels] & (here < math.inf) & (if_going_on < self._cutoff)[:, None])
        option, vessel = options[column], vessels[column]
        cleaning = arrays.cleaning[berth, labels.cargo[row], arrays.cargo[vessel]]
        start, departure = arrays.stays(option, labels.free[row] + cleaning)
        moves = labels.moves[row] + arrays.is_move[option]
        cost = np.where(moves > arrays.max_moves, math.inf, arrays.feasible_costs(option, start, departure))
        return ending, _Labels(
            served=labels.served[row] | self._bits[vessel],
            moves=moves,
            cargo=arrays.cargo[vessel],
            free=departure,
            cost=labels.cost[row] + cost,
            bound=np.maximum(labels.bound[row], if_going_on[row] - least[row, vessel] + cost),
            unpaid=labels.unpaid[row] - self._price[vessel],
            entry=entry[row],
            option=option,
        )

    def _trace(self, entry: int) -> Ints:
        earlier, added = np.concatenate(self._history, axis=1)
        options = []
        while entry:
            options.append(added[entry])
            entry = earlier[entry]
        return np.array([option for option in reversed(options) if option >= 0], np.int64)

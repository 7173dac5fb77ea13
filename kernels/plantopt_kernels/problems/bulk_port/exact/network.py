"""The time-indexed model: an arc for each start of each option, and the berths one after another on one line of time.

A plan is a set of arcs that do not overlap, one for each vessel. The model leaves out cleaning, may round times down
to a grid, and lets a vessel do without an arc at the price of its ceiling. So its optimum is a lower bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.bulk_port.quay import LineUp, Quay

MAX_ARCS = 1_500_000


class Network(NamedTuple):
    # By arc, in the order of `tail`. A node is its berth's `base`, plus its time on the grid.
    tail: Ints
    head: Ints
    option: NDArray[np.int32]
    cost: Floats
    # 2 * vessel, plus 1 if it is a move.
    item: NDArray[np.uint32]
    # The first arc that can follow it.
    after: NDArray[np.uint32]
    # By vessel: no stay that has no arc costs less.
    ceiling: Floats
    base: Ints
    grid: int

    def only(self, kept: Bools) -> "Network":
        """With some of its arcs."""
        new_number = np.concatenate([np.zeros(1, np.uint32), np.cumsum(kept, dtype=np.uint32)])
        at = np.flatnonzero(kept)
        columns = {name: getattr(self, name)[at] for name in ("tail", "head", "option", "cost", "item")}
        return self._replace(**columns, after=new_number[self.after[at]])

    def node(self, berth: Ints, time: Ints) -> Ints:
        return self.base[berth] + time // self.grid

    def starts(self, quay: Quay, arcs: Ints) -> Ints:
        return (self.tail[arcs] - self.base[quay.berth[self.option[arcs]]]) * self.grid


def build(quay: Quay, reach: Ints) -> Network:
    """With the starts of each vessel up to its `reach`, on the finest grid that keeps within MAX_ARCS."""
    options = np.arange(len(quay.vessel))
    first, departure = quay.alone()
    last = np.minimum(quay.latest_starts(), reach[quay.vessel])
    grid = 1 + int(np.maximum(last - first + 1, 0).sum()) // MAX_ARCS
    order = quay.berth_order()
    base = np.argsort(order) << 32
    # A stay shorter than the grid would take no time on it, so it gets no arcs.
    beyond = np.where(quay.duration < grid, first, np.maximum(first, reach[quay.vessel] + 1))
    ceiling = quay.least_by_vessel(quay.feasible_costs(options, *quay.stays(options, beyond)))
    useful = (last >= first) & (quay.feasible_costs(options, first, departure) < ceiling[quay.vessel])
    parts, arc_count = [], 0
    for berth in order:
        own = np.flatnonzero(useful & (quay.berth == berth))
        counts = last[own] // grid - first[own] // grid + 1
        option = np.repeat(own, counts)
        step = np.arange(len(option)) - np.repeat(np.cumsum(counts) - counts - first[own] // grid, counts)
        start, leaving = quay.stays(option, np.maximum(step * grid, quay.free[berth]))
        cost = quay.feasible_costs(option, start, leaving)
        at = np.flatnonzero((start // grid == step) & (cost < ceiling[quay.vessel[option]]))
        at = at[np.argsort(step[at], kind="stable")]
        tail, head = base[berth] + step[at], base[berth] + leaving[at] // grid
        item = (2 * quay.vessel + quay.is_move).astype(np.uint32)[option[at]]
        after = (arc_count + np.searchsorted(tail, head)).astype(np.uint32)
        parts.append((tail, head, option[at].astype(np.int32), cost[at], item, after))
        arc_count += len(at)
    return Network._make([*map(np.concatenate, zip(*parts, strict=True)), ceiling, base, grid])


def room_for_a_twin(quay: Quay, line: LineUp) -> Ints:
    """By vessel: when a second vessel like it could leave without delaying any. Later starts are seldom worth arcs."""
    leaving = np.empty(len(quay.vessel), np.int64)
    for berth in range(len(quay.free)):
        options, own = np.flatnonzero(quay.berth == berth), quay.berth[line.option] == berth
        _, departure = quay.stays(options[:, None], np.append(quay.free[berth], line.departure[own])[None])
        fits = np.column_stack([departure[:, :-1] <= line.start[own], np.ones(len(options), bool)])
        leaving[options] = departure[np.arange(len(options)), fits.argmax(axis=1)]
    room: Ints = quay.least_by_vessel(leaving)
    np.maximum.at(room, quay.vessel[line.option], line.departure)
    return room

"""The time-indexed model: an arc for each start of each option, and the berths one after another on one line of time.

A plan is a set of arcs that do not overlap, one for each vessel. The model leaves out cleaning, may round times down
to a grid, and lets a vessel do without an arc at its `skip_cost`. So its optimum is a lower bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays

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
    skip_cost: Floats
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

    def starts(self, arrays: PortArrays, arcs: Ints) -> Ints:
        return (self.tail[arcs] - self.base[arrays.berth[self.option[arcs]]]) * self.grid


def build(arrays: PortArrays, reach: Ints) -> Network:
    """With the starts of each vessel up to its `reach`, on the finest grid that keeps within MAX_ARCS."""
    options = np.arange(len(arrays.vessel))
    first, departure = arrays.alone()
    last = np.minimum(arrays.latest_starts(), reach[arrays.vessel])
    grid = 1 + int(np.maximum(last - first + 1, 0).sum()) // MAX_ARCS
    order = arrays.berth_order()
    base = np.argsort(order) << 32
    # A stay shorter than the grid would take no time on it, so it gets no arcs.
    beyond = np.where(arrays.duration < grid, first, np.maximum(first, reach[arrays.vessel] + 1))
    skip_cost = arrays.least_by_vessel(arrays.feasible_costs(options, *arrays.stays(options, beyond)))
    useful = (last >= first) & (arrays.feasible_costs(options, first, departure) < skip_cost[arrays.vessel])
    parts, arc_count = [], 0
    for berth in order:
        own = np.flatnonzero(useful & (arrays.berth == berth))
        counts = last[own] // grid - first[own] // grid + 1
        option = np.repeat(own, counts)
        step = np.arange(len(option)) - np.repeat(np.cumsum(counts) - counts - first[own] // grid, counts)
        start, leaving = arrays.stays(option, np.maximum(step * grid, arrays.free[berth]))
        cost = arrays.feasible_costs(option, start, leaving)
        at = np.flatnonzero((start // grid == step) & (cost < skip_cost[arrays.vessel[option]]))
        at = at[np.argsort(step[at], kind="stable")]
        tail, head = base[berth] + step[at], base[berth] + leaving[at] // grid
        item = (2 * arrays.vessel + arrays.is_move).astype(np.uint32)[option[at]]
        after = (arc_count + np.searchsorted(tail, head)).astype(np.uint32)
        parts.append((tail, head, option[at].astype(np.int32), cost[at], item, after))
        arc_count += len(at)
    return Network._make([*map(np.concatenate, zip(*parts, strict=True)), skip_cost, base, grid])


def latest_useful_starts(arrays: PortArrays, line: LineUp) -> Ints:
    """By vessel: when a second vessel like it could leave without delaying any. Later starts are seldom worth arcs."""
    leaving = np.empty(len(arrays.vessel), np.int64)
    for berth in range(len(arrays.free)):
        options, own = np.flatnonzero(arrays.berth == berth), arrays.berth[line.option] == berth
        _, departure = arrays.stays(options[:, None], np.append(arrays.free[berth], line.departure[own])[None])
        fits = np.column_stack([departure[:, :-1] <= line.start[own], np.ones(len(options), bool)])
        leaving[options] = departure[np.arange(len(options)), fits.argmax(axis=1)]
    room: Ints = arrays.least_by_vessel(leaving)
    np.maximum.at(room, arrays.vessel[line.option], line.departure)
    return room

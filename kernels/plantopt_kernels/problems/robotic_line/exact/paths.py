"""An arc-flow formulation of one model's splits: paths through the sets of blocks that are done after each slot."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.exact.allocation import Allocation
from plantopt_kernels.problems.robotic_line.instance.line import Line

_MOST_BLOCKS, _MOST_LISTED, _MOST_ARCS = 40, 20_000, 4_000


class Arc(NamedTuple):
    """One slot's work. Sets are bit masks over the model's blocks."""

    source: int
    added: int
    load: float


class Paths(NamedTuple):
    arcs: list[list[Arc]]  # by slot
    # The least largest load of any path; infinite if there is none.
    least_load: float


class _Reached(NamedTuple):
    """A set of blocks: the work that is left, and the least largest load and the fewest moves that lead to it."""

    left: float
    largest: float
    moves: float


def paths(line: Line, allocation: Allocation, model: int, cap: float) -> Paths | None:
    """Those with no load above the cap, less some that move too much. None if they are too many."""
    blocks, stations = allocation.blocks, allocation.stations
    if len(own := blocks.of_model(line, model)) > _MOST_BLOCKS:
        return None
    bit = {block: 1 << at for at, block in enumerate(own.tolist())}
    needs = [sum(bit.get(before, 0) for before in blocks.predecessors[block]) for block in bit]
    overhead, time_factor = line.stations.overhead[stations], line.stations.time_factor[stations]
    times = blocks.time[own, model].tolist()
    room = ((cap + ABSOLUTE_TOLERANCE - overhead) / time_factor).clip(0).tolist()
    # A move is counted in the slot that makes it certain: where the block goes, or the last where it could stay.
    price = np.where(allocation.domains[own], blocks.moves[own][:, stations], len(blocks.of) + 1)
    least_price = np.minimum.accumulate(np.c_[price, price.max(axis=1) + 1][:, ::-1], axis=1)[:, ::-1]
    reached, listed, layers = {0: _Reached(sum(times), 0, int(least_price[:, 0].sum()))}, 0, []
    for slot, (fixed, factor) in enumerate(zip(overhead.tolist(), time_factor.tolist(), strict=True)):
        allowed, later = np.flatnonzero(allocation.domains[own, slot]).tolist(), sum(room[slot + 1 :])
        to_wait = (least_price[:, slot + 1] - least_price[:, slot]).tolist()
        to_place = (price[:, slot] - least_price[:, slot + 1]).tolist()
        arcs, ends = [], dict[int, _Reached]()
        for source, (left, largest, moves) in reached.items():
            free = [at for at in allowed if not source >> at & 1]
            stack = [(0, source, 0.0, moves + sum(to_wait[at] for at in free))]
            while stack:
                if (listed := listed + 1) > _MOST_LISTED:
                    return None
                start, done, work, moved = stack.pop()
                if left - work <= later + ABSOLUTE_TOLERANCE and moved <= line.max_moves:
                    load = fixed + factor * work if done != source else 0
                    arcs.append(Arc(source, done ^ source, load))
                    known = ends.get(done, _Reached(0, math.inf, math.inf))
                    ends[done] = _Reached(left - work, min(known.largest, max(largest, load)), min(known.moves, moved))
                for after, at in enumerate(free[start:], start + 1):
                    if not needs[at] & ~done and work + times[at] <= room[slot]:
                        stack.append((after, done | 1 << at, work + times[at], moved + to_place[at]))
        layers.append(arcs)
        reached = ends
    everything = sum(bit.values())
    alive = {everything}
    for arcs in reversed(layers):
        arcs[:] = [arc for arc in arcs if arc.source | arc.added in alive]
        alive = {arc.source for arc in arcs}
    least_load = reached[everything].largest if everything in reached else math.inf
    return Paths(layers, least_load) if sum(map(len, layers)) <= _MOST_ARCS else None

"""First fit decreasing, the thesis's Algorithm 1: the longest ready operation goes to the first station with room."""

import heapq

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import running_seconds
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, NOWHERE, Line

_FEW = 64


def first_fit(line: Line, blocks: Blocks, domains: Bools, caps: Floats, *, literal: bool) -> Ints | None:
    """Each operation's station, with no load above its model's cap.

    A `literal` pass, like the thesis, reckons wear at the largest loads so far, and gives None if no station fits.
    Otherwise wear is reckoned at the caps, and an operation that fits nowhere goes where it violates least.
    """
    partial = _PartialLine(line, blocks, caps, literal)
    # What can go to one station only is there from the start, so that nothing takes its room.
    for block in np.flatnonzero(domains.sum(axis=1) == 1).tolist():
        if not partial.put(block, np.flatnonzero(domains[block])):
            return None
    owner = line.operations.model.tolist()
    keys = [
        (-time, owner[members[0]], members[0], block)
        for block, (time, members) in enumerate(zip(blocks.time.sum(axis=1).tolist(), blocks.members, strict=True))
    ]
    waiting = [len(predecessors) for predecessors in blocks.predecessors]
    ready = sorted(key for key, count in zip(keys, waiting, strict=True) if not count)
    while ready:
        block = heapq.heappop(ready)[-1]
        if partial.place[block] == NOWHERE:
            first = max((partial.place[before] for before in blocks.predecessors[block]), default=0)
            if not partial.put(block, first + np.flatnonzero(domains[block, first:])):
                return None
        for after in blocks.successors[block]:
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, keys[after])
    return np.array(partial.place)[blocks.of]


class _PartialLine:
    def __init__(self, line: Line, blocks: Blocks, caps: Floats, literal: bool) -> None:
        self._stations, self._blocks, self._caps, self._literal = line.stations, blocks, caps[:, None], literal
        self._running = running_seconds(line)[:, None]
        self._load = np.tile(line.stations.overhead, (len(caps), 1))
        self._spots = np.zeros_like(self._load)
        self._largest = np.zeros((len(caps), 1))
        # Stations whose site another one has taken.
        self._shut = np.zeros(len(line.stations.ids), bool)
        self._used: set[int] = set()
        self.place = [NOWHERE] * len(blocks.members)

    def put(self, block: int, options: Ints) -> bool:
        checkpoint()
        if len(options) > _FEW:
            # On a long line, one of the first few with time for the block will nearly always do.
            model = self._blocks.time[block].argmax()
            load = self._load[model, options] + self._blocks.time[block, model] * self._stations.time_factor[options]
            likely = options[load - ABSOLUTE_TOLERANCE <= self._caps[model]][:_FEW]
            if len(likely) and self._put(block, likely, must_fit=True):
                return True
        return self._put(block, options, must_fit=self._literal)

    def _put(self, block: int, options: Ints, *, must_fit: bool) -> bool:
        blocks, stations = self._blocks, self._stations
        load = self._load[:, options] + blocks.time[block, :, None] * stations.time_factor[options]
        spots = self._spots[:, options] + blocks.spots[block, :, None]
        cycles = np.maximum(np.maximum(self._largest, load), ABSOLUTE_TOLERANCE) if self._literal else self._caps
        worn = (self._running / cycles * spots).sum(axis=0) / stations.life[options] - 1 - LIFE_TOLERANCE
        overload = ((load - ABSOLUTE_TOLERANCE) / self._caps).max(axis=0) - 1
        violation = np.maximum(np.maximum(worn, overload), 0) + self._shut[options]
        if incompatibles := blocks.incompatibles[block]:
            violation += np.isin(options, [self.place[other] for other in incompatibles])
        best = int(violation.argmin())
        if must_fit and violation[best]:
            return False
        at = self.place[block] = int(options[best])
        self._load[:, at], self._spots[:, at] = load[:, best], spots[:, best]
        self._largest = np.maximum(self._largest, load[:, best, None])
        if at not in self._used:
            self._used.add(at)
            self._shut[stations.site == stations.site[at]] = True
            self._shut[at] = False
        return True

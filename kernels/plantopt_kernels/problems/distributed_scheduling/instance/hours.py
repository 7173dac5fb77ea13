"""Open time, and how work advances through it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats

# Times that differ by less are the same.
SLACK = 1e-7


def spells(starts: Sequence[float] | Floats, ends: Sequence[float] | Floats) -> Floats:
    """The union of intervals as rising edges: open, close, open, close, ..."""
    points = np.unique(np.concatenate([starts, ends]))
    depth = np.searchsorted(np.sort(starts), points, "right") - np.searchsorted(np.sort(ends), points, "right")
    return np.asarray(points[np.diff(depth > 0, prepend=False)])


def combined(first: Floats, second: Floats, rule: Callable[[Bools, Bools], Bools]) -> Floats:
    points = np.union1d(first, second)
    inside = rule(*(np.searchsorted(edges, points, "right") % 2 == 1 for edges in (first, second)))
    return np.asarray(points[np.diff(inside, prepend=False)])


class Calendar:
    """Its last spell never ends, so that all work can be timed. `ids` are those whose rows shaped it."""

    def __init__(self, edges: Floats, ids: Sequence[str] = ()) -> None:
        self.edges, self.ids = edges, tuple(ids)
        self.opens: list[float] = edges[0::2].tolist()
        self.closes: list[float] = edges[1::2].tolist()
        self._before: list[float] = [0.0, *np.cumsum(edges[1:-1:2] - edges[0:-2:2]).tolist()]

    @property
    def edges_from_zero(self) -> Floats:
        """Without the past, which only bookings reach into."""
        return combined(self.edges, ALWAYS.edges, np.logical_and) if self.edges[0] < 0 else self.edges

    def next_open(self, time: float) -> float:
        opens = self.opens[bisect_right(self.closes, time + SLACK)]
        return opens if opens > time else time

    def next_close(self, time: float) -> float:
        """The end of the spell that `next_open` falls in."""
        return self.closes[bisect_right(self.closes, time + SLACK)]

    def open_time(self, start: float, end: float) -> float:
        return self._clock(end) - self._clock(start)

    def end_of(self, start: float, work: float) -> float:
        if work <= SLACK:
            return start + work
        reading = self._clock(start) + work
        spell = max(bisect_left(self._before, reading - SLACK) - 1, 0)
        return self.opens[spell] + reading - self._before[spell]

    def start_of(self, end: float, work: float) -> float:
        """The latest."""
        if work <= SLACK:
            return end - work
        reading = self._clock(end) - work
        spell = max(bisect_right(self._before, reading + SLACK) - 1, 0)
        return self.opens[spell] + reading - self._before[spell] - (self.opens[0] if reading < -SLACK else 0)

    def closed_spells(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        while start < end:
            if (opens := self.next_open(start)) > start:
                yield start, min(opens, end)
            start = self.next_close(start)

    def _clock(self, time: float) -> float:
        """The open time so far. A check asks this twenty times for each operation, so it calls no `min`."""
        spell = bisect_right(self.opens, time) - 1
        if spell < 0:
            return 0.0
        closes = self.closes[spell]
        return self._before[spell] + (time if time < closes else closes) - self.opens[spell]


class _Always(Calendar):
    def next_open(self, time: float) -> float:
        return time

    def open_time(self, start: float, end: float) -> float:
        return end - start

    def end_of(self, start: float, work: float) -> float:
        return start + work

    def start_of(self, end: float, work: float) -> float:
        return end - work


ALWAYS: Calendar = _Always(np.array([0, math.inf]))


class Hours(NamedTuple):
    """Of a machine or a pool."""

    staffed: Calendar = ALWAYS
    # All the time in which it is not down.
    up: Calendar = ALWAYS
    # When it would be staffed if it were never down.
    rostered: Calendar = ALWAYS

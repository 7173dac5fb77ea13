"""Calendars, and how work advances through their open time.

A set of intervals is a rising array of edges: start, end, start, end, ...
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats

# Times that differ by less are the same.
SLACK = 1e-7
# The search for a long interval skips blocks of this many shorter ones.
_BLOCK = 1024


def union(starts: Floats, ends: Floats) -> Floats:
    """The edges of the time that any of these intervals covers."""
    order = np.flatnonzero(starts < ends)
    order = order[np.argsort(starts[order], kind="stable")]
    edges = np.column_stack([starts[order], np.maximum.accumulate(ends[order])]).ravel()
    is_kept = np.ones(len(edges), bool)
    is_kept[1:-1:2] = is_kept[2::2] = edges[1:-1:2] < edges[2::2]
    return edges[is_kept]


def overlay(edges: Floats, intervals: Floats, *, is_open: bool) -> Floats:
    """The edges with these intervals opened or closed. If there are none, it returns the same array."""
    if not len(intervals):
        return edges
    starts, ends = intervals[0::2], intervals[1::2]
    outside = edges[intervals.searchsorted(edges, "left") % 2 + intervals.searchsorted(edges, "right") % 2 == 0]
    # An edge of the intervals stays only where the time just outside it is in the other state.
    new_starts = starts[edges.searchsorted(starts, "left") % 2 != is_open]
    new_ends = ends[edges.searchsorted(ends, "right") % 2 != is_open]
    return np.sort(np.concatenate([outside, new_starts, new_ends]), kind="stable")


class Calendar:
    """Open intervals. The last never ends, so that all work can be timed. `ids` name the rows that shaped it."""

    def __init__(self, edges: Floats, ids: Sequence[str] = ()) -> None:
        self.edges, self.ids = edges, tuple(ids)
        # An `array` takes a quarter of a list's memory, and `bisect` reads it far faster than it reads NumPy's.
        self.opens, self.closes = array("d", edges[0::2].tobytes()), array("d", edges[1::2].tobytes())
        self._before = array("d", [0.0])
        self._before.frombytes(np.cumsum(edges[1:-1:2] - edges[0:-2:2]).tobytes())

    @property
    def edges_from_zero(self) -> Floats:
        """Leaves out the past, which only bookings reach into."""
        return overlay(self.edges, np.array([-math.inf, 0]), is_open=False) if self.edges[0] < 0 else self.edges

    def next_open(self, time: float) -> float:
        opens = self.opens[bisect_right(self.closes, time + SLACK)]
        return opens if opens > time else time

    def next_close(self, time: float) -> float:
        """The end of the interval that `next_open` falls in."""
        return self.closes[bisect_right(self.closes, time + SLACK)]

    def next_long_open(self, time: float, length: float) -> float:
        """The start of the first interval that ends after the time and has at least that length."""
        at, least = bisect_right(self.closes, time + SLACK), length - SLACK
        lengths, longest_of_block = self._lengths
        if not (fits := lengths[at : at + _BLOCK] >= least).any():
            block = at // _BLOCK + 1
            at = _BLOCK * (block + int(np.argmax(longest_of_block[block:] >= least)))
            fits = lengths[at : at + _BLOCK] >= least
        return self.opens[at + int(fits.argmax())]

    @cached_property
    def _lengths(self) -> tuple[Floats, Floats]:
        lengths = self.edges[1::2] - self.edges[0::2]
        return lengths, np.maximum.reduceat(lengths, np.arange(0, len(lengths), _BLOCK))

    def open_time(self, start: float, end: float) -> float:
        return self._clock(end) - self._clock(start)

    def end_of(self, start: float, work: float) -> float:
        if work <= SLACK:
            return start + work
        reading = self._clock(start) + work
        interval = max(bisect_left(self._before, reading - SLACK) - 1, 0)
        return self.opens[interval] + reading - self._before[interval]

    def start_of(self, end: float, work: float) -> float:
        """The latest start at which the work is done by `end`."""
        if work <= SLACK:
            return end - work
        reading = self._clock(end) - work
        interval = max(bisect_right(self._before, reading + SLACK) - 1, 0)
        return self.opens[interval] + reading - self._before[interval] - (self.opens[0] if reading < -SLACK else 0)

    def closed_intervals(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        while start < end:
            if (opens := self.next_open(start)) > start:
                yield start, min(opens, end)
            start = self.next_close(start)

    def _clock(self, time: float) -> float:
        """The open time up to `time`. The checker calls this very often, so it avoids a call of `min`."""
        interval = bisect_right(self.opens, time) - 1
        if interval < 0:
            return 0.0
        closes = self.closes[interval]
        return self._before[interval] + (time if time < closes else closes) - self.opens[interval]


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
    """The calendars of a machine or a pool."""

    staffed: Calendar = ALWAYS
    # All the time in which it is not down.
    up: Calendar = ALWAYS
    # When it would be staffed if it were never down.
    rostered: Calendar = ALWAYS

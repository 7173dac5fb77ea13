"""The resource profile: how much of each pool is taken when. It finds the earliest times for a set-up and a run."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Constraints, Mode, Row
from plantopt_kernels.problems.distributed_scheduling.instance.hours import SLACK

# Python is quicker than NumPy over so few steps of a pool's load.
_FEW_STEPS = 24
# How many steps one search for a gap looks at.
_STEPS_AT_ONCE = 2048


class Hold(NamedTuple):
    pool: int
    units: float
    start: float
    end: float


class PoolLoad:
    """A step function: `units[k]` are taken from `times[k]` to `times[k + 1]`.

    One hold or wait can span every step, so long ranges go through NumPy, on a view of the same memory.
    """

    def __init__(self, capacity: float) -> None:
        self.capacity = capacity
        self.times, self.units = array("d", [-math.inf, math.inf]), array("d", [0.0])

    def add(self, start: float, end: float, units: float) -> None:
        first, last = self._cut(start), self._cut(end)
        if last - first > _FEW_STEPS:
            np.frombuffer(self.units)[first:last] += units
        else:
            for step in range(first, last):
                self.units[step] += units

    def short_steps(self, start: float, end: float, units: float) -> list[int] | Ints:
        """The steps between two times in which that many more units would be too many."""
        times, most = self.times, self.capacity - units + SLACK
        first, last = bisect_right(times, start + SLACK) - 1, bisect_left(times, end - SLACK)
        if last - first <= _FEW_STEPS:
            return [at for at in range(first, last) if self.units[at] > most and times[at + 1] - times[at] > SLACK]
        is_short = np.frombuffer(self.units)[first:last] > most
        if is_short.any():
            is_short &= np.diff(np.frombuffer(times)[first : last + 1]) > SLACK
        return first + np.flatnonzero(is_short)

    def shortfall(self, start: float, end: float) -> float:
        """How far the load passes the capacity between two times; 0 if it never does."""
        steps = self.short_steps(start, end, 0)
        return float(np.frombuffer(self.units)[steps].max()) - self.capacity if len(steps) else 0

    def next_gap(self, start: float, end: float, units: float, length: float) -> float:
        """`start` if the units are free until `end`. Otherwise a later time, before which no gap has that length."""
        if not len(steps := self.short_steps(start, end, units)):
            return start
        times, last_short = np.frombuffer(self.times), steps[-1]
        ahead = np.asarray(
            self.short_steps(times[last_short], times[min(last_short + _STEPS_AT_ONCE, len(times) - 1)], units)
        )
        gaps = np.append(times[ahead[1:]] - times[ahead[:-1] + 1], math.inf)
        return float(times[(ahead[np.argmax(gaps >= length - 2 * SLACK)] if len(ahead) else last_short) + 1])

    def _cut(self, time: float) -> int:
        step = bisect_left(self.times, time)
        if self.times[step] != time:
            self.times.insert(step, time)
            self.units.insert(step, self.units[step - 1])
        return step


class ResourceProfile:
    """The loads of all pools. It starts with the running operations."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self.loads = [PoolLoad(pool.capacity) for pool in constraints.pools]
        for row in constraints.running.values():
            self.enter(row)

    def holds(self, row: Row) -> Iterator[Hold]:
        for pool, setup_units, run_units in self._constraints.mode(row.operation, row.machine).needs:
            if setup_units and row.setup_end > row.setup_start:
                yield Hold(pool, setup_units, row.setup_start, row.setup_end)
            if run_units and row.end > row.start:
                yield Hold(pool, run_units, row.start, row.end)

    def enter(self, row: Row) -> None:
        checkpoint()
        for hold in self.holds(row) if self.loads else ():
            self.loads[hold.pool].add(hold.start, hold.end, hold.units)

    def time(self, row: Row, setup: float, work: float, setup_from: float, run_from: float) -> None:
        """Gives the row its earliest times. A set-up that needs no pool is done just in time."""
        mode = self._constraints.mode(row.operation, row.machine)
        ready = setup_from
        if setup:
            row.setup_start, ready = self._window(mode, setup_from, setup, is_setup=True)
        ready = max(ready, run_from)
        start, end = self._window(mode, ready, work, is_setup=False) if work else (ready, ready)
        # Rounding hides the last bit of a sum such as 0.1 + 0.2.
        row.start, row.end = round(start, 9), round(end, 9)
        if not (setup and mode.has_setup_needs):
            row.setup_start = mode.setup_calendar.start_of(row.start, setup)
        row.setup_start = round(row.setup_start, 9)
        row.setup_end = round(mode.setup_calendar.end_of(row.setup_start, setup), 9)

    def _window(self, mode: Mode, start: float, work: float, *, is_setup: bool) -> tuple[float, float]:
        while True:
            checkpoint()
            start = mode.setup_calendar.next_open(start) if is_setup else first_start(mode, start, work)
            later, end = start, (mode.setup_calendar if is_setup else mode.run_calendar).end_of(start, work)
            for pool, setup_units, run_units in mode.needs:
                units, load = setup_units if is_setup else run_units, self.loads[pool]
                # A need above the capacity can never be met. The checker reports it.
                if 0 < units <= load.capacity + SLACK:
                    later = max(later, load.next_gap(start, end, units, work))
            if later == start:
                return start, end
            start = later


def first_start(mode: Mode, ready: float, work: float) -> float:
    """The earliest start that the calendars allow, whatever the pools hold."""
    start = mode.start_calendar.next_open(ready)
    while mode.uninterrupted and (closes := mode.run_calendar.next_close(start)) < start + work - SLACK:
        checkpoint()
        start = mode.start_calendar.next_open(mode.run_calendar.next_long_open(closes, work))
    return start

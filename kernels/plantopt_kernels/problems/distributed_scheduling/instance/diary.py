"""Who holds which pool when, and the earliest times at which work finds its calendars open and its pools free."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from plantopt_kernels.problems.distributed_scheduling.instance.floor import Floor, Mode, Row
from plantopt_kernels.problems.distributed_scheduling.instance.hours import SLACK


class Hold(NamedTuple):
    pool: int
    units: float
    start: float
    end: float


class Load:
    """Of one pool: `units[k]` are taken from `times[k]` to `times[k + 1]`."""

    def __init__(self, capacity: float) -> None:
        self.capacity = capacity
        self.times, self.units = [-math.inf, math.inf], [0.0]

    def add(self, start: float, end: float, units: float) -> None:
        for step in range(self._cut(start), self._cut(end)):
            self.units[step] += units

    def shortages(self, start: float, end: float, units: float) -> Iterator[tuple[float, float, float]]:
        """(from, to, how many are lacking) wherever that many more units would be too many."""
        times = self.times
        for step in range(bisect_right(times, start + SLACK) - 1, bisect_left(times, end - SLACK)):
            lacking = self.units[step] + units - self.capacity
            if lacking > SLACK and times[step + 1] - times[step] > SLACK:
                yield times[step], times[step + 1], lacking

    def _cut(self, time: float) -> int:
        step = bisect_left(self.times, time)
        if self.times[step] != time:
            self.times.insert(step, time)
            self.units.insert(step, self.units[step - 1])
        return step


class Diary:
    """It starts with the running operations."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.loads = [Load(pool.capacity) for pool in floor.pools]
        for row in floor.running.values():
            self.enter(row)

    def holds(self, row: Row) -> Iterator[Hold]:
        for pool, setup_units, run_units in self._floor.mode(row.operation, row.machine).needs:
            if setup_units and row.setup_end > row.setup_start:
                yield Hold(pool, setup_units, row.setup_start, row.setup_end)
            if run_units and row.end > row.start:
                yield Hold(pool, run_units, row.start, row.end)

    def enter(self, row: Row) -> None:
        for hold in self.holds(row) if self.loads else ():
            self.loads[hold.pool].add(hold.start, hold.end, hold.units)

    def time(self, row: Row, setup: float, work: float, setup_from: float, run_from: float) -> None:
        """Gives the row its earliest times. A set-up that needs no pool is done just in time."""
        mode = self._floor.mode(row.operation, row.machine)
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
            start = mode.setup_calendar.next_open(start) if is_setup else first_start(mode, start, work)
            later, end = start, (mode.setup_calendar if is_setup else mode.run_calendar).end_of(start, work)
            for pool, setup_units, run_units in mode.needs:
                units, load = setup_units if is_setup else run_units, self.loads[pool]
                # A need that can never be met is for the checker to name.
                if 0 < units <= load.capacity + SLACK:
                    later = max([later, *(until for _, until, _ in load.shortages(start, end, units))])
            if later == start:
                return start, end
            start = later


def first_start(mode: Mode, ready: float, work: float) -> float:
    """By the calendars alone."""
    start = mode.start_calendar.next_open(ready)
    while mode.uninterrupted and (closes := mode.run_calendar.next_close(start)) < start + work - SLACK:
        start = mode.start_calendar.next_open(closes)
    return start

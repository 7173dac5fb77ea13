"""A validated port. Every time is a whole number of minutes, or infinite where there is no limit."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice
from plantopt.time_origins import Origin
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE, excess

MINUTES_A_DAY = 1440
MEASURES = ("total_service", "weighted_service", "weighted_waiting", "makespan", "net_demurrage")
_SUMS = {
    api.OBJECTIVE_WEIGHTED_SERVICE: "weighted_service",
    api.OBJECTIVE_WEIGHTED_WAITING: "weighted_waiting",
    api.OBJECTIVE_NET_DEMURRAGE: "net_demurrage",
}


@dataclass(frozen=True)
class Vessels:
    ids: list[str]
    number: dict[str, int]
    cargo: list[str]
    arrival: Floats
    length: Floats
    draft: Floats
    departure_draft: Floats
    width: Floats
    tonnes: Floats  # NaN where not given
    latest_departure: Floats
    max_wait: Floats  # its own limit, or else the goal's
    laytime: Floats
    laytime_start: Floats  # never before the arrival
    demurrage: Floats  # for a day
    despatch: Floats


@dataclass(frozen=True)
class Berths:
    ids: list[str]
    number: dict[str, int]
    length: Floats
    depth: Floats
    width: Floats
    approach_depth: Floats
    rate: Floats  # NaN where not given
    free_from: Floats
    closing: Floats
    mooring: Floats


class Tide(NamedTuple):
    start: int
    end: int
    height: float


@dataclass(frozen=True)
class Calendar:
    clearance: float
    tides: list[Tide]  # by start
    closures: list[list[tuple[int, int]]]  # of each berth, by start

    @cached_property
    def highest_tide(self) -> float:
        return max((tide.height for tide in self.tides), default=0)

    def next_water(self, rise: float, time: float) -> float | None:
        """The first moment from `time` on at which the tide is that high; None after the last such tide."""
        if not rise:
            return time
        ends, heights, latest_ends = self._tide_columns
        # `excess` forgives rounding, so a time a little past a tide's end still counts.
        least_end = time - ABSOLUTE_TOLERANCE - RELATIVE_TOLERANCE * abs(time)
        at = bisect_left(latest_ends, least_end)
        if at < len(ends) and heights[at] < rise:
            later = np.flatnonzero((heights[at:] >= rise) & (ends[at:] >= least_end))
            at = at + later[0] if len(later) else len(ends)
        return max(self.tides[at].start, time) if at < len(ends) else None

    def closures_during(self, stay: "Stay") -> Iterator[tuple[int, int]]:
        periods = self.closures[stay.berth]
        for at in range(bisect_right(self._latest_reopenings[stay.berth], stay.start), len(periods)):
            if not excess(stay.departure, periods[at][0]):
                return
            if excess(periods[at][1], stay.start):
                yield periods[at]

    # Periods may overlap, so their ends are not in order. The running maximum of the ends is, and can be bisected.

    @cached_property
    def _tide_columns(self) -> tuple[Floats, Floats, list[int]]:
        ends = [tide.end for tide in self.tides]
        return np.array(ends, float), np.array([tide.height for tide in self.tides]), list(accumulate(ends, max))

    @cached_property
    def _latest_reopenings(self) -> list[list[int]]:
        return [list(accumulate((end for _, end in periods), max)) for periods in self.closures]


@dataclass(frozen=True)
class Fit:
    """By vessel and berth."""

    # With mooring; 0 where there is neither a rate nor an estimate.
    handling: Ints
    # Where each rule of eligibility is broken, by the rule's name.
    misfits: dict[str, Bools]
    eligible: Bools
    # The tide that it takes to come in and to sail; 0 where none is needed.
    rise_in: Floats
    rise_out: Floats


@dataclass(frozen=True)
class Cleanings:
    """Cargoes are numbered from 1. Number 0 is no cargo, which needs no cleaning before or after."""

    minutes: Ints  # [berth, cargo before, cargo after]
    vessel_cargo: Ints
    last_cargo: Ints  # by berth


class Booking(NamedTuple):
    """A pin, or a visit of the current plan."""

    berth: int
    start: int | None


class Stay(NamedTuple):
    vessel: int
    berth: int
    start: float
    end: float
    departure: float


@dataclass(frozen=True)
class Goal:
    objective: api.Objective.ValueType
    max_makespan: float
    max_moves: float
    move_cost: float
    delay_cost: float

    @property
    def sum_name(self) -> str:
        """The sum over vessels that is minimised: first, or after or beside the makespan."""
        return _SUMS.get(self.objective, "total_service")

    @property
    def is_penalized(self) -> bool:
        return bool(self.move_cost or self.delay_cost)

    @property
    def cost_name(self) -> str:
        return f"penalized_{self.sum_name}" if self.is_penalized else self.sum_name


@dataclass(frozen=True)
class Port:
    vessels: Vessels
    berths: Berths
    priority: Floats
    fit: Fit
    calendar: Calendar
    cleanings: Cleanings
    now: float
    pins: dict[int, Booking]
    # What has happened already, by vessel, in order of start.
    started: dict[int, Stay]
    # Of the vessels that have not started.
    current: dict[int, Booking]
    goal: Goal
    origin: Origin
    notices: list[Notice]
    # If times had to be rounded, the same port with each rounded the other way: no plan of the caller's is lost there.
    loosened: "Callable[[], Port] | None"

    @property
    def has_money(self) -> bool:
        return bool(self.vessels.demurrage.any() or self.vessels.despatch.any())

    @property
    def objective_names(self) -> tuple[str, ...]:
        goal = self.goal
        leading = {
            api.OBJECTIVE_MAKESPAN: ["makespan", goal.cost_name],
            api.OBJECTIVE_FRONT: [goal.cost_name, "makespan"],
        }.get(goal.objective, [goal.cost_name])
        return tuple(dict.fromkeys([*leading, goal.sum_name, *MEASURES[: None if self.has_money else -1]]))

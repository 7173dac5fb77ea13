"""Lays weekly shifts and their exceptions out on the time axis.

A machine's or pool's hours are built in layers: its shifts with the plant's exceptions, then its calendar's, then its
own. Each layer is built once and shared, so an owner costs one pass over its intervals.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.time_axis import unit_seconds
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.columns import value
from plantopt_kernels.problems.distributed_scheduling.instance.hours import ALWAYS, Calendar, Hours, overlay, union
from plantopt_kernels.validation import Faults, quote, refuse

# Shifts are laid out this far around now.
DAYS_BACK, DAYS_AHEAD = 90, 3 * 365
MAX_CALENDARS, MAX_INTERVALS = 5_000, 2_000_000
# Exceptions can close most of a long calendar, so the intervals that go into the layers have a limit too.
MAX_INTERVALS_READ = 3 * MAX_INTERVALS
_DAY, _WEEK = 86_400, 7 * 86_400
_WORKDAYS = range(api.WEEKDAY_MONDAY, api.WEEKDAY_SATURDAY)
_PLANT = ("", "")
_NO_INTERVALS = np.zeros(0)

# ("calendar_id", "machine_id" or "pool_id"; the id)
Owner = tuple[str, str]


class _Layer(NamedTuple):
    rostered: Floats
    down: Floats


class Calendars:
    def __init__(self, instance: api.Instance, now: float, faults: Faults) -> None:
        self._instance, self._now, self._faults = instance, now, faults
        self._shifts: dict[str, list[api.Shift]] = defaultdict(list)
        self._exceptions: dict[tuple[Owner, int], list[tuple[float, float]]] = defaultdict(list)
        self._read_shifts()
        self._read_exceptions()
        endless = self._shifts or any(end == math.inf for each in self._exceptions.values() for _, end in each)
        # All work must end by the limit. After it every calendar is open, so that a plan which overruns can be timed.
        self.limit: float = now + DAYS_AHEAD * _DAY / unit_seconds(instance) if endless else math.inf
        # Running work may have begun before zero, so the calendars reach back to its start.
        began = min((row.start for row in instance.bookings if not row.HasField("end")), default=0)
        self._always = np.array([min(max(began, now - DAYS_BACK * _DAY / unit_seconds(instance)), 0), math.inf])
        self._owners = {owner for owner, _ in self._exceptions}
        self._layers: dict[tuple[str, Owner], _Layer] = {}
        self._hours: dict[tuple[str, Owner], Hours] = {}
        # By the id of a layer's array of edges.
        self._rosters: dict[int, Calendar] = {}
        self._shared: dict[frozenset[Calendar], Calendar] = {}
        self._count = self._interval_count = self._read_count = 0

    def check(self, path: str, row: api.Machine | api.Pool) -> None:
        if row.calendar_id and row.calendar_id not in self._shifts:
            self._faults.add(f"{path}.calendar_id", f"no shift belongs to a calendar {quote(row.calendar_id)}")

    def hours(self, field: str, row: api.Machine | api.Pool) -> Hours:
        key = row.calendar_id, (field, row.id) if (field, row.id) in self._owners else ("calendar_id", row.calendar_id)
        if key not in self._hours:
            self._hours[key] = self._hours_of(self._layer(*key), [name for name in (key[0], key[1][1]) if name])
        return self._hours[key]

    def shared(self, calendars: Iterable[Calendar]) -> Calendar:
        """The time in which all are open."""
        distinct = list(dict.fromkeys(each for each in calendars if each is not ALWAYS))
        if len(distinct) < 2:
            return distinct[0] if distinct else ALWAYS
        if (key := frozenset(distinct)) not in self._shared:
            self._charge(sum(len(each.opens) for each in distinct))
            edges = distinct[0].edges
            for other in distinct[1:]:
                edges = overlay(edges, np.append(-math.inf, other.edges[:-1]), is_open=False)
            self._shared[key] = self._calendar(edges, (name for each in distinct for name in each.ids))
        return self._shared[key]

    def _read_shifts(self) -> None:
        instance, faults = self._instance, self._faults
        for at, row in enumerate(instance.shifts):
            if api.WEEKDAY_UNSPECIFIED in row.days:
                faults.add(f"instance.shifts[{at}].days", "must be days of the week")
            self._shifts[row.calendar_id].append(row)
        if instance.shifts and not instance.HasField("time_origin"):
            faults.add("instance.time_origin", "is required with shifts, to place them on the time axis")
        elif instance.shifts and not -6e10 < instance.time_origin.seconds + self._now * unit_seconds(instance) < 2e11:
            faults.add("instance.now", "with shifts it must lie in the years 100 to 8000")

    def _read_exceptions(self) -> None:
        faults = self._faults
        for at, row in enumerate(cancellable(self._instance.calendar_exceptions)):
            path, start, end = f"instance.calendar_exceptions[{at}]", row.start, value(row, "end", math.inf)
            if end <= start:
                faults.add(f"{path}.end", "must be after the start")
            if row.calendar_id and row.calendar_id not in self._shifts:
                faults.unknown(f"{path}.calendar_id", "calendar", row.calendar_id, self._shifts)
            named = [field for field in ("calendar_id", "machine_id", "pool_id") if getattr(row, field)]
            if len(named) > 1:
                faults.add(f"{path}.{named[1]}", f"a row is for one calendar, machine or pool, but {named[0]} is given")
            owner = (named[0], getattr(row, named[0])) if named else _PLANT
            self._exceptions[owner, row.kind or api.EXCEPTION_KIND_CLOSED].append((start, end))

    def _layer(self, calendar_id: str, owner: Owner) -> _Layer:
        """The layer below the owner's, with the owner's exceptions on top."""
        if (calendar_id, owner) not in self._layers:
            if owner == _PLANT:
                below = _Layer(self._weekly(calendar_id), _NO_INTERVALS)
            else:
                below = self._layer(calendar_id, _PLANT if owner[0] == "calendar_id" else ("calendar_id", calendar_id))
            opened, closed, down = (
                self._dated(owner, kind)
                for kind in (api.EXCEPTION_KIND_OPEN, api.EXCEPTION_KIND_CLOSED, api.EXCEPTION_KIND_DOWN)
            )
            self._charge(sum(map(len, (*below, opened, closed, down))) // 2)
            rostered = overlay(overlay(below.rostered, opened, is_open=True), closed, is_open=False)
            down = overlay(below.down, down, is_open=True) if len(below.down) else down
            self._layers[calendar_id, owner] = _Layer(rostered, down)
        return self._layers[calendar_id, owner]

    def _dated(self, owner: Owner, kind: int) -> Floats:
        if (rows := self._exceptions.get((owner, kind))) is None:
            return _NO_INTERVALS
        return union(*np.clip(rows, self._always[0], self.limit).T)

    def _hours_of(self, layer: _Layer, ids: list[str]) -> Hours:
        staffed = self._calendar(overlay(layer.rostered, layer.down, is_open=False), ids)
        if not len(layer.down):
            return Hours(staffed, ALWAYS, staffed)
        if id(layer.rostered) not in self._rosters:
            self._rosters[id(layer.rostered)] = self._calendar(layer.rostered, ())
        up = self._calendar(overlay(self._always, layer.down, is_open=False), ids)
        return Hours(staffed, up, self._rosters[id(layer.rostered)])

    def _calendar(self, edges: Floats, ids: Iterable[str]) -> Calendar:
        if len(edges) == 2 and edges[0] == self._always[0]:
            return ALWAYS
        self._count, self._interval_count = self._count + 1, self._interval_count + len(edges) // 2
        self._charge(0)
        return Calendar(edges, list(dict.fromkeys(ids)))

    def _charge(self, interval_count: int, to_come: int = 0) -> None:
        """Refuses the request before the work is done, if it would pass a limit."""
        checkpoint()
        self._read_count += interval_count
        for count, most, what in (
            (self._count, MAX_CALENDARS, "different calendars"),
            (self._interval_count, MAX_INTERVALS, "intervals of open time in three years"),
            (self._read_count + to_come, MAX_INTERVALS_READ, "intervals to combine"),
        ):
            if count > most:
                table = "shifts" if self._shifts else "calendar_exceptions"
                refuse(f"instance.{table}", f"with the exceptions and pools, these make more than {most:,} {what}")

    def _weekly(self, calendar_id: str) -> Floats:
        """Merges the shifts of one week, and repeats that week. After the limit the calendar is open."""
        if calendar_id not in self._shifts:
            return self._always
        one_week = []
        for shift in self._shifts[calendar_id]:
            start, end = round(3600 * shift.start_hour), round(3600 * shift.end_hour)
            for day in set(shift.days or _WORKDAYS):
                # Day 0, 1 January 1970, was a Thursday.
                midnight = _DAY * ((day - api.WEEKDAY_THURSDAY) % 7)
                one_week.append((midnight + start, midnight + end + _DAY * (end <= start)))
        first, last = _DAY * self._days.start, _DAY * self._days.stop
        weeks = _WEEK * np.arange(first // _WEEK - 1, last // _WEEK + 1)
        pattern = union(*np.array(one_week, float).T)
        # The plant's layer and the calendar's will each read them again.
        self._charge(len(weeks) * len(pattern) // 2, to_come=len(weeks) * len(pattern))
        on_clock = union(*np.clip(weeks[:, None] + pattern, first, last).reshape(-1, 2).T)
        edges = np.clip(np.maximum.accumulate(self._on_axis(on_clock)), self._always[0], self.limit)
        return union(np.append(edges[0::2], self.limit), np.append(edges[1::2], math.inf))

    @cached_property
    def _days(self) -> range:
        today = int(self._instance.time_origin.seconds + self._now * unit_seconds(self._instance)) // _DAY
        return range(today - DAYS_BACK, today + DAYS_AHEAD + 2)

    def _on_axis(self, wall_seconds: Floats) -> Floats:
        """A time that summer time skips counts as an hour later, and one that comes twice as the first."""
        day = (wall_seconds // _DAY).astype(int) - self._days[0]
        offsets = self._midnight_offsets[day]
        for at in np.flatnonzero(offsets != self._midnight_offsets[day + 1]):
            offsets[at] = self._offset(wall_seconds[at])
        origin = self._instance.time_origin
        return np.asarray((wall_seconds - offsets - origin.seconds - origin.nanos / 1e9) / unit_seconds(self._instance))

    @cached_property
    def _midnight_offsets(self) -> Floats:
        return np.array([self._offset(_DAY * day) for day in range(self._days[0], self._days[-1] + 4)])

    def _offset(self, wall_seconds: float) -> float:
        zone = ZoneInfo(self._instance.time_zone) if self._instance.time_zone else UTC
        wall = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=float(wall_seconds))
        return (wall.utcoffset() or timedelta()).total_seconds()

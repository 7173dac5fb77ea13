"""Lays weekly shifts and their exceptions out on the time axis."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import cached_property, reduce
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.tables.time_axis import unit_seconds
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.instance.hours import ALWAYS, Calendar, Hours, combined, spells
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

# Shifts are laid out this far around now.
DAYS_BACK, DAYS_AHEAD = 90, 3 * 365
MAX_CALENDARS, MAX_SPELLS = 1_000, 1_000_000
_DAY = 86_400
_WEEKDAYS = range(api.WEEKDAY_MONDAY, api.WEEKDAY_SUNDAY + 1)
_PLANT = ("", "")

# ("calendar_id", "machine_id" or "pool_id"; the id)
Owner = tuple[str, str]


class Calendars:
    def __init__(self, instance: api.Instance, now: float, owners: Mapping[str, Mapping[str, int]], faults: Faults):
        """`owners` has the ids that an exception's machine_id and pool_id may name."""
        self._instance, self._now, self._faults = instance, now, faults
        self._shifts: dict[str, list[api.Shift]] = defaultdict(list)
        self._exceptions: dict[tuple[Owner, int], list[tuple[float, float]]] = defaultdict(list)
        self._read_shifts()
        self._read_exceptions({"calendar_id": dict.fromkeys(self._shifts, 0), **owners})
        endless = self._shifts or any(end == math.inf for each in self._exceptions.values() for _, end in each)
        # All work must end by then. Beyond it every calendar is open, so that a plan which does not can still be timed.
        self.limit: float = now + DAYS_AHEAD * _DAY / unit_seconds(instance) if endless else math.inf
        # Work that is running may have begun before zero, and the open time since then counts.
        began = min((row.start for row in instance.bookings if not row.HasField("end")), default=0)
        self._always = np.array([min(max(began, now - DAYS_BACK * _DAY / unit_seconds(instance)), 0), math.inf])
        self._owners = {owner for owner, _ in self._exceptions}
        self._hours: dict[tuple[Owner, ...], Hours] = {}
        self._shared: dict[frozenset[Calendar], Calendar] = {}
        self._count = self._spell_count = 0

    def check(self, path: str, row: api.Machine | api.Pool) -> None:
        if row.calendar_id and row.calendar_id not in self._shifts:
            self._faults.add(f"{path}.calendar_id", f"no shift belongs to a calendar {quote(row.calendar_id)}")

    def hours(self, field: str, row: api.Machine | api.Pool) -> Hours:
        own = [(field, row.id)] if (field, row.id) in self._owners else []
        owners = (_PLANT, ("calendar_id", row.calendar_id), *own)
        if owners not in self._hours:
            self._hours[owners] = self._laid_out(owners)
        return self._hours[owners]

    def shared(self, calendars: Iterable[Calendar]) -> Calendar:
        """The time in which all are open."""
        distinct = list(dict.fromkeys(each for each in calendars if each is not ALWAYS))
        if len(distinct) < 2:
            return distinct[0] if distinct else ALWAYS
        if (key := frozenset(distinct)) not in self._shared:
            edges = reduce(lambda both, more: combined(both, more.edges, np.logical_and), distinct, self._always)
            self._shared[key] = self._calendar(edges, (name for each in distinct for name in each.ids))
        return self._shared[key]

    def _read_shifts(self) -> None:
        instance, faults = self._instance, self._faults
        for at, row in enumerate(instance.shifts):
            path = f"instance.shifts[{at}]"
            faults.id(f"{path}.calendar_id", row.calendar_id)
            for field in ("start_hour", "end_hour"):
                faults.number(path, row, field, most=24)
            if any(day not in _WEEKDAYS for day in row.days):
                faults.add(f"{path}.days", "must be days of the week")
            self._shifts[row.calendar_id].append(row)
        if instance.shifts and not instance.HasField("time_origin"):
            faults.add("instance.time_origin", "is required with shifts, to place them on the time axis")
        elif instance.shifts and not -6e10 < instance.time_origin.seconds + self._now * unit_seconds(instance) < 2e11:
            faults.add("instance.now", "with shifts it must lie in the years 100 to 8000")

    def _read_exceptions(self, known: Mapping[str, Mapping[str, int]]) -> None:
        faults = self._faults
        for at, row in enumerate(self._instance.calendar_exceptions):
            path = f"instance.calendar_exceptions[{at}]"
            faults.enum(path, row, "kind")
            start = faults.number(path, row, "start", least=-MAX_NUMBER)
            end = faults.optional(path, row, "end", math.inf, least=-MAX_NUMBER)
            if end <= start:
                faults.add(f"{path}.end", "must be after the start")
            named = [field for field in known if getattr(row, field)]
            for field in named:
                faults.reference(path, row, field, known[field], field.removesuffix("_id"))
            if len(named) > 1:
                faults.add(f"{path}.{named[1]}", f"a row is for one calendar, machine or pool, but {named[0]} is given")
            owner = (named[0], getattr(row, named[0])) if named else _PLANT
            self._exceptions[owner, row.kind or api.EXCEPTION_KIND_CLOSED].append((start, end))

    def _laid_out(self, owners: tuple[Owner, ...]) -> Hours:
        def dated(owner: Owner, kind: int) -> Floats:
            return spells(*np.reshape(self._exceptions.get((owner, kind), []), (-1, 2)).T)

        def without(first: Any, second: Any) -> Any:
            return first & ~second

        shifts = self._shifts.get(owners[1][1])
        staffed, up = self._weekly(shifts) if shifts else self._always, self._always
        for owner in owners:
            staffed = combined(staffed, dated(owner, api.EXCEPTION_KIND_OPEN), np.logical_or)
            staffed = combined(staffed, dated(owner, api.EXCEPTION_KIND_CLOSED), without)
            up = combined(up, dated(owner, api.EXCEPTION_KIND_DOWN), without)
        ids = [name for _, name in owners if name]
        rostered = combined(staffed, self._always, np.logical_and)
        working = self._calendar(combined(rostered, up, np.logical_and), ids)
        is_ever_down = not np.array_equal(up, self._always)
        return Hours(working, self._calendar(up, ids), Calendar(self._endless(rostered)) if is_ever_down else working)

    def _endless(self, edges: Floats) -> Floats:
        return combined(edges, spells([self.limit], [math.inf]), np.logical_or)

    def _calendar(self, edges: Floats, ids: Iterable[str]) -> Calendar:
        edges = self._endless(edges)
        if np.array_equal(edges, self._always):
            return ALWAYS
        self._count, self._spell_count = self._count + 1, self._spell_count + len(edges) // 2
        if self._count > MAX_CALENDARS or self._spell_count > MAX_SPELLS:
            limits = f"{MAX_CALENDARS:,} different calendars, or {MAX_SPELLS:,} spells of work in three years"
            table = "shifts" if self._shifts else "calendar_exceptions"
            self._faults.add(f"instance.{table}", f"with the exceptions and pools, these make more than {limits}")
            self._faults.raise_any()
        return Calendar(edges, list(dict.fromkeys(ids)))

    def _weekly(self, shifts: list[api.Shift]) -> Floats:
        days, starts, ends = self._days, [], []
        for shift in shifts:
            # Day 0, 1 January 1970, was a Thursday.
            midnights = _DAY * days[np.isin((days + 3) % 7 + 1, shift.days or _WEEKDAYS[:5])]
            start, end = round(3600 * shift.start_hour), round(3600 * shift.end_hour)
            starts.append(midnights + start)
            ends.append(midnights + end + _DAY * (end <= start))
        edges = np.maximum.accumulate(self._on_axis(spells(np.concatenate(starts), np.concatenate(ends))))
        return combined(spells(edges[0::2], edges[1::2]), self._always, np.logical_and)

    @cached_property
    def _days(self) -> Ints:
        today = int(self._instance.time_origin.seconds + self._now * unit_seconds(self._instance)) // _DAY
        return np.arange(today - DAYS_BACK, today + DAYS_AHEAD + 2)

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

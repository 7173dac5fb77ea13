"""Reads a ToolCalendar request, and names every fault. Times become whole milliseconds."""

import math
from dataclasses import dataclass
from datetime import UTC, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from google.protobuf.message import Message

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.time_axis import unit_seconds
from plantopt_kernels.columns import value
from plantopt_kernels.problems.robotic_line.calendar.tips import Tips
from plantopt_kernels.problems.robotic_line.instance.crew import MAX_BREAKS, Crew, read_crew
from plantopt_kernels.validation import Faults, quote, refuse

MAX_CELLS = 50_000
_SECOND, _HOUR, _DAY = 1000, 3_600_000, 86_400_000
_MOST_TIME = 40_000 * _DAY


class Break(NamedTuple):
    start: int
    end: int
    row: int


@dataclass(frozen=True)
class CalendarProblem:
    instance: api.CalendarInstance
    # Milliseconds in the instance's unit of time.
    unit: int
    now: int
    # Those that are still to come, in order.
    breaks: list[Break]
    tips: Tips
    crew: Crew | None
    horizons_per_year: float


class _TimeReader(NamedTuple):
    unit: int
    faults: Faults

    def read(self, path: str, row: Message, field: str, least: float = -_MOST_TIME) -> int:
        """Its range depends on the unit, so no field option can state it."""
        time = self.faults.number(path, row, field, least=least / self.unit, most=_MOST_TIME / self.unit)
        return round(time * self.unit)


def read(request: api.ToolCalendarRequest) -> CalendarProblem:
    instance, faults = request.instance, Faults()
    times, crew = _TimeReader(_SECOND * unit_seconds(instance), faults), read_crew(instance.crew)
    tools = [_read_tool(f"instance.tools[{at}]", row, times) for at, row in enumerate(instance.tools)]
    breaks = _read_breaks(instance, crew, times)
    now, given_end = times.read("instance", instance, "now"), times.read("instance", instance, "end")
    faults.raise_any()

    breaks, last = _repeated(instance, breaks, instance.day_count) if instance.day_count else (breaks, breaks[-1].end)
    end = given_end if instance.HasField("end") else last
    if end <= now:
        field = "end" if instance.HasField("end") else "now"
        refuse(f"instance.{field}", f"now, {now / times.unit:g}, must be before the end, {end / times.unit:g}")
    breaks = [each for each in breaks if (each.end > now or each.start == now) and each.start <= end]
    if (cells := len(breaks) * len(tools)) > MAX_CELLS:
        refuse("instance.breaks", f"breaks times tools is {cells:,}; the limit is {MAX_CELLS:,}")
    # The line produces from now to the first break, from its end to the next, and so on.
    edges = np.clip([now, *(edge for each in breaks for edge in each[:2]), end], now, end)
    life, left, cost = map(np.array, zip(*tools, strict=True))
    reserve = np.rint(instance.safety_margin * life).astype(np.int64)
    tips = Tips(
        ends=np.diff(edges)[::2].cumsum(),
        room=np.array([_room(instance, crew, each, now) for each in breaks], np.int64),
        life=life - reserve,
        left=left - reserve,
        cost=cost,
        stop_cost=instance.stop_cost if instance.HasField("stop_cost") else None,
    )
    # A year has 50 weeks of five working days, and a weekend adds none.
    weeks, rest = divmod(max(round((end - now) / _DAY), 1), 7)
    horizons = value(instance, "horizons_per_year", 250 / (5 * weeks + min(rest, 5)))
    return CalendarProblem(instance, times.unit, now, breaks, tips, crew, horizons)


def _read_tool(path: str, row: api.Tool, times: _TimeReader) -> tuple[int, int, float]:
    """Its life, what is left of that, and its cost."""
    faults = times.faults
    cost, in_time = row.cost, row.HasField("life")
    for field, _ in row.ListFields():
        if field.name in (("life_spots", "welded_spots", "spots_per_hour") if in_time else ("remaining_life",)):
            faults.add(f"{path}.{field.name}", "cannot go with life" if in_time else "needs life")
    if in_time:
        life = times.read(path, row, "life", least=_SECOND)
        left = times.read(path, row, "remaining_life") if row.HasField("remaining_life") else life
        if left > life and row.remaining_life > row.life > 0:
            faults.add(f"{path}.remaining_life", f"must be at most the life, {row.life:g}, not {row.remaining_life:g}")
        return life, left, cost
    if not row.HasField("life_spots"):
        faults.add(f"{path}.life", "is required, unless life_spots is given")
    elif not row.HasField("spots_per_hour"):
        faults.add(f"{path}.spots_per_hour", "is required with life_spots")
    spots, welded = row.life_spots or 1, row.welded_spots
    per_spot = _HOUR / (row.spots_per_hour or 1)
    if not _SECOND <= spots * per_spot <= max(spots, welded) * per_spot <= _MOST_TIME:
        faults.add(f"{path}.spots_per_hour", "must give the tip a life between a second and a century")
        return 1, 1, cost
    return round(spots * per_spot), round((spots - welded) * per_spot), cost


def _read_breaks(instance: api.CalendarInstance, crew: Crew | None, times: _TimeReader) -> list[Break]:
    faults, breaks = times.faults, []
    for at, row in enumerate(instance.breaks):
        path = f"instance.breaks[{at}]"
        breaks.append(Break(times.read(path, row, "start"), times.read(path, row, "end"), at))
        if row.end < row.start:
            faults.add(f"{path}.end", "must not be before the start; a break past midnight ends on the next day")
        if row.crew_seconds and crew is None:
            faults.add(f"{path}.crew_seconds", "needs instance.crew.tip_seconds, unless it is 0")
    faults.raise_any()
    breaks.sort()
    for earlier, later in pairwise(breaks):
        if later.start < earlier.end:
            faults.add(
                f"instance.breaks[{later.row}].start", f"lies inside break {quote(instance.breaks[earlier.row].id)}"
            )
    return breaks


def _repeated(instance: api.CalendarInstance, breaks: list[Break], days: int) -> tuple[list[Break], int]:
    """The breaks of all days, and when the first break of the day after them starts."""
    if (count := days * len(breaks)) > MAX_BREAKS:
        refuse("instance.day_count", f"makes {count:,} breaks; the limit is {MAX_BREAKS:,}")
    try:
        origin, zone = instance.time_origin.ToDatetime(UTC), ZoneInfo(instance.time_zone or "UTC")

        def later(time: int, day: int) -> int:
            if not day or not instance.HasField("time_origin"):
                return time + day * _DAY
            on_the_clock = (origin + timedelta(milliseconds=time)).astimezone(zone) + timedelta(days=day)
            return round((on_the_clock.astimezone(UTC) - origin) / timedelta(milliseconds=1))

        if breaks[-1].end > later(breaks[0].start, 1):
            refuse("instance.day_count", "needs breaks that span at most one day")
        repeats, free = [], breaks[0].start
        for day in range(days):
            for start, end, row in breaks:
                # A change of the clocks can put a break before the end of the last one.
                begins = max(later(start, day), free)
                free = max(later(end, day), begins)
                repeats.append(Break(begins, free, row))
        return repeats, max(later(breaks[0].start, days), free)
    except OverflowError:
        refuse("instance.time_origin", "puts the breaks outside the years 1 to 9999")


def _room(instance: api.CalendarInstance, crew: Crew | None, pause: Break, now: int) -> int:
    row, most = instance.breaks[pause.row], len(instance.tools)
    if crew is None:
        return 0 if row.HasField("crew_seconds") else most
    # Of a break that has begun, only the rest is left.
    rest = (pause.end - max(pause.start, now)) / _SECOND
    if row.HasField("crew_seconds"):
        return crew.room(min(row.crew_seconds, rest if pause.start < now else math.inf), most)
    return crew.room(min(crew.break_seconds, rest), most)

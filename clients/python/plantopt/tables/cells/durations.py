"""Lengths of time and times of day, as they are typed with colons or held in a spreadsheet's time cells."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from plantopt import units
from plantopt.tables.diagnostics import quoted

HOURS, MINUTES = 3_600, 60

_COLONS = re.compile(r"([-\u2212]?)(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?")
_PATTERN = re.compile(
    r"\[?\b(?:(h|hh|hrs?|hours?|std)|m|mm|mins?|minutes?)\]?\s*:\s*(?:m|s)[a-z]*(?::s[a-z]*)?(?:\.0+)?"
)
_PART = re.compile(r"(\d+) ?([a-z]+) ?")
_TIME_OF_DAY = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::(\d\d))?)?\s*(?:([ap])\.?(?:m\.?)?|uhr|hrs|h)?")
# A spreadsheet counts its first day, 1 January 1900, as 24:00.
_DAY_ZERO = datetime(1899, 12, 31)


def colon_pattern(remark: str) -> tuple[int | None, str]:
    """The seconds in the first part of a pattern such as mm:ss in a header, if there is one, and the other words."""
    if not (pattern := _PATTERN.search(remark.casefold())):
        return None, remark
    return HOURS if pattern[1] else MINUTES, _PATTERN.sub("", remark.casefold())


@dataclass
class DurationReader:
    """Reads a column's lengths of time as seconds. `first` is what the 1 of 1:30 counts; None if that is not known."""

    first: int | None
    peers: Callable[[], Iterable[Any]]

    def in_text(self, text: str) -> float | None:
        seconds = _parse_span(text, self.first)
        # A spreadsheet saves a typed 02:30 as 02:30:00.
        is_saved = seconds and self.first == MINUTES and seconds >= HOURS and re.fullmatch(r"\d+:\d\d:00", text)
        return self.in_cell(timedelta(seconds=seconds)) if seconds and is_saved else seconds

    def in_cell(self, cell: time | timedelta) -> float:
        """A spreadsheet takes a typed 02:30 for hours and minutes, whatever the header says."""
        seconds = _seconds_in(cell)
        if self.first == HOURS or seconds % 60 or not seconds:
            return seconds
        if self.first == MINUTES and self._has_hours and not self._has_seconds:
            return seconds / 60
        if seconds < HOURS and self._has_seconds and not self._has_hours:
            return seconds
        raise ValueError(_either_way(cell))

    @cached_property
    def _has_hours(self) -> bool:
        return any(isinstance(cell, time) and cell.hour and not cell.second for cell in self.peers())

    @cached_property
    def _has_seconds(self) -> bool:
        texts = (_COLONS.fullmatch(cell.strip()) for cell in self.peers() if isinstance(cell, str))
        return any(span and span[4] not in (None, "00") for span in texts) or any(
            _seconds_in(cell) % 60 for cell in self.peers() if isinstance(cell, time | timedelta)
        )


def _parse_span(text: str, first: int | None) -> float | None:
    """The seconds in 1:30:00, 1:30 or 1 h 30 min, or None."""
    if not (span := _COLONS.fullmatch(text)):
        words = text.casefold()
        sizes = [(int(count), units.size(unit, "time")) for count, unit in _PART.findall(words)]
        is_span = len(sizes) > 1 and not _PART.sub("", words) and all(size for _, size in sizes)
        return sum(count * (size or 0) for count, size in sizes) if is_span else None
    sign, one, two, fraction = -1 if span[1] else 1, int(span[2]), int(span[3]), float(f"0.{span[5] or 0}")
    if span[4]:
        return sign * (one * HOURS + two * MINUTES + int(span[4]) + fraction)
    # Only seconds have decimals.
    if not (first := MINUTES if span[5] else first):
        raise ValueError(_either_way(text))
    return sign * (one * first + (two + fraction) * first / 60)


def _either_way(cell: object) -> str:
    return (
        f"{quoted(str(cell))} may be hours and minutes or minutes and seconds; write it as a number or as in 150 s, "
        "or as text under a header that says (h:mm) or (mm:ss)"
    )


def _seconds_in(cell: time | timedelta) -> float:
    return (datetime.combine(date.min, cell) - datetime.min if isinstance(cell, time) else cell).total_seconds()


def hour_of_day(cell: object) -> float | None:
    """The hours since midnight in 6:30, 6:30 AM, 6h30, 0630, 24:00 or a time cell; None for a plain number."""
    if isinstance(cell, time | timedelta):
        return _seconds_in(cell) / HOURS
    if isinstance(cell, date) and cell.year <= 1900:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return max(moment - _DAY_ZERO, moment - datetime.combine(moment, time())) / timedelta(hours=1)
    text = cell.casefold() if isinstance(cell, str) else ""
    if text in ("noon", "midnight"):
        return 12 if text == "noon" else 0
    if re.fullmatch(r"\d{1,2}[.,][1-4]0|0\d[.,][14]5", text):
        raise ValueError(f"{quoted(cell)} may be decimal hours, or hours and minutes; write it with a colon, as 08:30")
    if not (parts := _TIME_OF_DAY.fullmatch(text)) or re.fullmatch(r"\d{1,3}|\d+\.\d+( ?h)?", text):
        return None
    hour, minute, second = (int(part or 0) for part in parts.groups()[:3])
    if minute > 59 or second > 59 or (parts[4] and not 1 <= hour <= 12):
        raise ValueError(f"{quoted(cell)} is not a time of day")
    return (hour % 12 + 12 * (parts[4] == "p") if parts[4] else hour) + minute / 60 + second / HOURS

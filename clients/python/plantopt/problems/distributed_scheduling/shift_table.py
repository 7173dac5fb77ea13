"""Calendar sheets as planners type them: days off among the shifts, and their own words for an exception."""

import re
from contextlib import suppress
from datetime import time
from typing import Any

from plantopt.tables.cells.durations import hour_of_day
from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.cells.weekdays import parse_weekdays
from plantopt.tables.grid import BadCell, is_blank

_HOURS = ("start_hour", "end_hour")
_OFF = {"off", "day off", "closed", "free", "rest", "x", "frei", "geschlossen"}
_ASK = "Write 00:00 and 24:00 for the whole day; for a day off, leave the day out of the calendar"
_KINDS = {
    **dict.fromkeys(("holiday", "public holiday", "bank holiday", "day off"), "closed"),
    **dict.fromkeys(("overtime", "extra shift"), "open"),
    **dict.fromkeys(("maintenance", "breakdown", "repair", "downtime"), "down"),
}


def name_kinds(rows: list[dict[str, Any]]) -> None:
    for row in rows:
        if kind := _KINDS.get(str(row.get("kind")).strip().casefold()):
            row["kind"] = kind


def prepare_shifts(rows: list[dict[str, Any]]) -> None:
    """Drop the rows that mark a day off, and ask where a row may mean that or the whole day."""
    filled = [name for name in _HOURS if not all(is_blank(row.get(name, "")) for row in rows)]
    # A request is written with plain numbers, where 0 to 0 is the whole day, and a column of zeros is left blank.
    is_typed = any(_is_clock_time(row[name]) for row in rows for name in filled)
    days_off = []
    worked: dict[str, set[int]] = {}
    for row in rows:
        missing = [name for name in filled if _is_missing(row[name])]
        if missing and len(missing) == len(filled):
            days_off.append(row)
            continue
        worked.setdefault(_calendar(row), set()).update(_days(row))
        start, end = (row.get(name, "") for name in _HOURS)
        if missing:
            row[missing[0]] = BadCell("a shift needs both its start and its end; midnight is 00:00 or 24:00")
        elif is_typed and _is_zero(start) and _is_zero(end):
            row[filled[-1]] = BadCell(f"is 00:00 to 00:00 the whole day, or a day off? {_ASK}")
        elif _may_be_afternoon(start, end):
            row["end_hour"] = BadCell(f"does the shift end at {end} AM or PM? Add that, or write it as 17:00 or 05:00")
    for row in days_off:
        days = worked.get(_calendar(row))
        if days is None:
            row[filled[0]] = BadCell(f"this calendar has no hours on any day. {_ASK}")
        elif not _days(row) or days & _days(row):
            row[filled[0]] = BadCell(f"this row has no hours, but another row has work on its days. {_ASK}")
        else:
            row.clear()


def _calendar(row: dict[str, Any]) -> str:
    return str(row.get("calendar_id", "")).strip().removesuffix(".0")


def _days(row: dict[str, Any]) -> set[int]:
    """Days that cannot be read are reported with their cell."""
    with suppress(ValueError):
        return set(parse_weekdays(str(row.get("days", "")).strip().removesuffix(".0") or "weekdays"))
    return set()


def _is_missing(cell: object) -> bool:
    return is_blank(cell) or (isinstance(cell, str) and (is_no_value(cell) or cell.strip().casefold() in _OFF))


def _hour(cell: object) -> float | None:
    with suppress(ValueError):
        return hour_of_day(cell.strip() if isinstance(cell, str) else cell)
    return None


def _is_clock_time(cell: object) -> bool:
    return _hour(cell) is not None


def _is_zero(cell: object) -> bool:
    return cell in (0, "0", "", time()) or _hour(cell) == 0


def _may_be_afternoon(start: object, end: object) -> bool:
    """Whether the hours are like 9:00 to 5:00."""
    if not isinstance(end, str) or not re.fullmatch(r"[1-9]:\d\d", end.strip()):
        return False
    return (_hour(end) or 0) < (_hour(start) or 0) < 12

"""A field's values to cells that read back as the same values."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

from plantopt.tables.cells import Clock
from plantopt.tables.columns import Column, Kind
from plantopt.tables.literals import join_list
from plantopt.tables.time_axis import TimeAxis

# How far a date, which a cell holds to the second, may be from the number that it shows.
EXACT, ROUNDING_ERROR, ANY = 0.0, 1e-9, math.inf


def cells_of(values: list[Any], column: Column, clock: Clock, tolerance: float) -> list[Any]:
    """A column's cells; None is blank. Its moments are dates only if all of them can be, within `tolerance`."""
    if column.is_list:
        return [join_list(_item_text(_cell(item, column, clock)) for item in items or ()) or None for items in values]
    if column.moment and clock.axis:
        dates = {number: _date(number, clock.axis, tolerance) for number in set(values) - {None}}
        if all(dates.values()):
            return [dates.get(number) for number in values]
    return [None if value in (None, "") else _cell(value, column, clock) for value in values]


def _cell(value: Any, column: Column, clock: Clock) -> Any:
    if column.kind is Kind.CHOICE:
        return next((name for name, number in column.choices.items() if number == value), value)
    if column.kind is Kind.DURATION:
        return value.ToNanoseconds() / 1e9
    if column.kind is Kind.TIMESTAMP:
        moment = value.ToDatetime(UTC)
        plain = not value.nanos and 1950 < moment.year < 9999
        return _on_the_clock(moment.astimezone(clock.zone)) if plain else value.ToJsonString()
    if column.kind is Kind.INTEGER and abs(value) >= 10**15:
        return str(value)  # a cell's number has 15 digits
    return value


def _item_text(item: Any) -> str:
    if isinstance(item, bool):
        return "yes" if item else "no"
    if not isinstance(item, float):
        return str(item)
    text = repr(item).removesuffix(".0")
    return text + "0" * (len(text.partition(".")[2]) == 3 and "e" not in text)  # 1.125 could be read as 1125


def _date(number: float, axis: TimeAxis, tolerance: float) -> datetime | str | None:
    try:
        instant = (axis.moment(number).astimezone(UTC) + timedelta(seconds=0.5)).replace(microsecond=0)
        moment = instant.astimezone(axis.zone)
    except (OverflowError, ValueError):
        return None
    return _on_the_clock(moment) if moment.year > 1950 and abs(axis.number(moment) - number) <= tolerance else None


def _on_the_clock(moment: datetime) -> datetime | str:
    """A cell's date has no zone, so one in the hour that comes twice is written as text, with its offset."""
    if moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset():
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")
    return moment.replace(tzinfo=None, fold=0)

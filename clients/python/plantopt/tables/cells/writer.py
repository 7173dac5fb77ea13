"""A field's values to cells that read back as the same values."""

import math
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from plantopt.tables.cells.literals import join_list
from plantopt.tables.cells.reader import UnitContext, is_plan
from plantopt.tables.columns import Column, Kind
from plantopt.time_axis import TimeAxis

# How far a date may be from the number that it shows: in a request, in a plan, and in a report.
EXACT, ROUNDING_ERROR, ANY = 0.0, 1e-9, math.inf


def cells_of(values: list[Any], column: Column, context: UnitContext, tolerance: float) -> list[Any]:
    """A column's cells; None is blank. Its moments are dates if all of them can be, within `tolerance`."""
    if column.is_list:
        return [join_list(_item_text(_cell(item, column, context)) for item in items or ()) or None for items in values]
    if column.moment and context.axis and (dates := _dates(set(values) - {None}, context.axis, tolerance)):
        cells = [dates.get(number) for number in values]
        return _as_days(cells) if column.is_end and not column.in_period and tolerance == EXACT else cells
    return [None if value in (None, "") else _cell(value, column, context) for value in values]


def _cell(value: Any, column: Column, context: UnitContext) -> Any:
    if column.kind is Kind.CHOICE:
        return next((name for name, number in column.choices.items() if number == value), value)
    if column.kind is Kind.DURATION:
        return value.ToNanoseconds() / 1e9
    if column.kind is Kind.TIMESTAMP:
        moment = value.ToDatetime(UTC)
        if value.nanos or not 1950 < moment.year < 9999:
            return value.ToJsonString()
        # A plan names no zone, so its origin keeps the offset.
        return (iso_text if is_plan(column.field.containing_type) else _on_the_clock)(moment.astimezone(context.zone))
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


def _as_days(ends: list[Any]) -> list[Any]:
    """Ends that are all at midnight are written as the days that they end, as they were typed."""
    if all(end is None or (isinstance(end, datetime) and end.time() == time()) for end in ends):
        return [end and end.date() - timedelta(days=1) for end in ends]
    return ends


def _dates(numbers: set[float], axis: TimeAxis, tolerance: float) -> dict[float, datetime | str]:
    """A date for each number; empty if one has none."""
    try:
        moments = {number: _rounded(number, axis, 10**6 if tolerance == ANY else 10**3) for number in numbers}
    except (OverflowError, ValueError):
        return {}
    if any(moment.year <= 1950 for moment in moments.values()):
        return {}
    if all(abs(axis.number(moment) - number) <= tolerance for number, moment in moments.items()):
        return {number: _on_the_clock(moment) for number, moment in moments.items()}
    return {} if tolerance == EXACT else {number: _with_all_digits(number, axis) for number in numbers}


def _rounded(number: float, axis: TimeAxis, microseconds: int) -> datetime:
    instant = axis.moment(number).astimezone(UTC) + timedelta(microseconds=microseconds // 2)
    return instant.replace(microsecond=instant.microsecond // microseconds * microseconds).astimezone(axis.zone)


def _with_all_digits(number: float, axis: TimeAxis) -> str:
    """A date cell holds milliseconds, so a finer time is written as text."""
    elapsed = Decimal(repr(number)) * int(axis.unit.total_seconds()) + Decimal(axis.origin.microsecond).scaleb(-6)
    seconds = math.floor(elapsed)
    moment = (axis.origin.replace(microsecond=0) + timedelta(seconds=seconds)).astimezone(axis.zone)
    text = (moment if _comes_twice(moment) else moment.replace(tzinfo=None)).isoformat(" ")
    return text[:19] + f"{(elapsed - seconds).normalize():f}".removeprefix("0") + text[19:]


def _on_the_clock(moment: datetime) -> datetime | str:
    """A cell's date has no zone, so one in the hour that comes twice is written as text, with its offset."""
    return iso_text(moment) if _comes_twice(moment) else moment.replace(tzinfo=None, fold=0)


def _comes_twice(moment: datetime) -> bool:
    return moment.replace(fold=1 - moment.fold).utcoffset() != moment.utcoffset()


def iso_text(moment: datetime) -> str:
    """Only as fine as it needs to be, and with its offset if it has a zone."""
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds" if moment.second else "minutes")

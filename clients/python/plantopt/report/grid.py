"""A table as people read it: headings with units, and every value as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

from plantopt.readable import date, decimals_for, number

_MOST_PRINTED_ROWS = 400
_TOP_ROWS = 40


@dataclass(frozen=True)
class Grid:
    title: str
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]

    @property
    def printed_count(self) -> int:
        """How many rows go to paper or to a terminal: all, or of a very long table its top."""
        return len(self.rows) if len(self.rows) <= _MOST_PRINTED_ROWS else _TOP_ROWS


@dataclass(frozen=True)
class Series:
    """A column's values. A unit of "%" shows fractions as percentages."""

    heading: str
    values: Sequence[Any]
    unit: str = ""
    mixed: bool = False
    """Whether each row has a unit of its own, so that 0.105 mm must not be rounded like 400 rpm."""
    is_due: bool = False
    """Whether a midnight ends a day, and is shown as that day alone."""


def grid_of(title: str, columns: Sequence[Series]) -> Grid:
    numeric = [any(map(_is_number, column.values)) for column in columns]
    headings = [
        f"{column.heading} ({column.unit})" if column.unit and is_numeric else column.heading
        for column, is_numeric in zip(columns, numeric, strict=True)
    ]
    return Grid(title, headings, [list(row) for row in zip(*map(_texts, columns), strict=True)], numeric)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _texts(column: Series) -> list[str]:
    """A column's numbers share their decimals, so that the digits line up. Its dates show years if those differ."""
    numbers = [value for value in column.values if _is_number(value) and math.isfinite(value)]
    most = decimals_for(max(map(abs, numbers), default=0))
    decimals = max((len(f"{value:.{most}f}".rstrip("0").partition(".")[2]) for value in numbers), default=0)
    years = len({value.year for value in column.values if isinstance(value, datetime)}) > 1

    def text(value: Any) -> str:
        if _is_number(value):
            if column.unit == "%":
                return f"{100 * value:,.1f}"
            # What is not zero never reads as zero.
            fits = not value or 0.5 * 10**-decimals < abs(value) < 1e15
            return f"{value + 0.0:,.{decimals}f}" if fits and not column.mixed else number(value)
        if isinstance(value, datetime):
            if column.is_due and value.time() == time() and value.year > 1:
                return date(value - timedelta(days=1), year=years).removesuffix(" 00:00")
            return date(value, year=years)
        if isinstance(value, list):
            return ", ".join(map(text, value))
        return "yes" if value is True else str(value or "")

    return [text(value) for value in column.values]

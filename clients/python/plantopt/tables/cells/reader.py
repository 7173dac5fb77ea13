"""One cell to one field's value."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from plantopt import units
from plantopt.fields import MessageType
from plantopt.notices import Notice, note
from plantopt.tables.cells.dates import day_order, in_zone, parse_date, without_date_remarks
from plantopt.tables.cells.durations import (
    HOURS,
    MINUTES,
    DurationReader,
    colon_pattern,
    hour_of_day,
)
from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.header_units import PIECE, HeaderUnits
from plantopt.tables.cells.literals import SHORTENED, plain_text, split_list
from plantopt.tables.cells.numbers import CLEAR_NUMBER, Percentage, one_or_several, parse_number, split_numbers
from plantopt.tables.cells.weekdays import parse_weekdays
from plantopt.tables.columns import Column, Kind
from plantopt.tables.diagnostics import quoted
from plantopt.tables.grid import BadCell
from plantopt.tables.names import key, suggestion
from plantopt.time_axis import TimeAxis, unit_seconds, zone_of

_YES = {"true", "yes", "y", "t", "1", "x", "on", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "✓", "✔"}
_NO = {"false", "no", "n", "f", "0", "off", "nein", "falsch", "non", "faux"}
_NO_VALUE = {"-", "--", "\u2013", "\u2014", "n/a", "n.a.", "na", "null", "none", "\\n"}
_OTHER_WORDS = {
    "minimize": ("min", "minimum", "minimise", "smallerisbetter", "smallerthebetter", "lowerisbetter"),
    "maximize": ("max", "maximum", "maximise", "largerisbetter", "largerthebetter", "higherisbetter"),
}
_SYMBOLS = {"METERS": "m", "MILLIMETERS": "mm", "FEET": "ft", "INCHES": "in"}
# In N, N/m or Pa, no structure is designed for less.
_SMALL_LOAD = 100
_NUMBERS = (Kind.NUMBER, Kind.INTEGER)
_WITH_UNIT = re.compile(r"(?P<number>.*[0-9.])\s*(?P<unit>[^\W\d_]+[2-4]?(/[^\W\d_]+)?|[%°])\.?")
_PLUS_MINUS = re.compile(r"(±|\+/?-)\s*")
_LOST_LIST = re.compile(r"(\d{2,3}|\d,[1-9]\d\d)(,[1-9]\d\d)+(\.0)?")
_SHORT_TIME = re.compile(r"cycle|takt|piece|part", re.IGNORECASE)
_CLOCK_STYLE = re.compile(r"(12|24)[- ]?(h|hr|hours?)( clock)?|(24h )?am/pm|local( time)?|time", re.IGNORECASE)
_UTC = re.compile(r"\b(utc|gmt)\b(?!\s*[-+]\d)", re.IGNORECASE)
_CURRENCY = re.compile(r"[€$£¥]|\b(EUR|USD|GBP|CHF)\b")
_BELOW_MICROSECONDS = re.compile(r"[-\d]{10}[ T][:\d]{8}\.\d{6}(\d+)(?:$|[+-])")
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?")
_SHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


@dataclass(frozen=True)
class UnitContext:
    """What an instance says about its times, and about the units that it names."""

    unit_seconds: float = 60
    zone: tzinfo = UTC
    axis: TimeAxis | None = None
    weight_unit: str = ""
    length_unit: str = ""
    chosen_units: dict[str, tuple[str, float | str]] = field(default_factory=dict, compare=False)
    """The units that a file's headers have given so far to money, and to lengths and weights that name none."""

    @classmethod
    def of(cls, instance: Message | None) -> Self:
        weight, length = (_named_unit(instance, f"{kind}_unit") for kind in ("weight", "length"))
        axis = None if instance is None or is_plan(instance.DESCRIPTOR) else TimeAxis.of(instance)
        return cls(unit_seconds(instance), zone_of(instance), axis, weight, length)

    def within(self, message: Any) -> Self:
        """The context for a message's tables: a plan may state an origin and a time unit of its own."""
        if message is None or not is_plan(message.DESCRIPTOR):
            return self
        seconds = unit_seconds(message) if getattr(message, "time_unit", 0) else self.unit_seconds
        own = TimeAxis.of(message) or self.axis
        axis = TimeAxis(own.origin, self.zone, timedelta(seconds=seconds)) if own and self.axis else None
        return replace(self, unit_seconds=seconds, axis=axis)

    def unit_of(self, column: Column) -> str:
        """The column's unit; for "weight" and "length", the instance's name for it."""
        return {"weight": self.weight_unit, "length": self.length_unit}.get(column.doc.unit) or column.doc.unit

    def concrete_unit(self, column: Column) -> str:
        """The column's unit, with the instance's own in place of "time", "weight" and "length"."""
        time_unit = {1: "seconds", 60: "minutes", 3_600: "hours", 86_400: "days"}[int(self.unit_seconds)]
        unit = re.sub(r"^time$|time unit$", time_unit, self.unit_of(column))
        if units.family_of(self.length_unit) == "length" and not unit.startswith("the "):
            return unit.replace("length squared", f"{self.length_unit}2").replace("length", self.length_unit)
        return unit


def _named_unit(instance: Any, name: str) -> str:
    if isinstance(unit := getattr(instance, name, ""), str):
        return unit.strip().casefold()
    value = instance.DESCRIPTOR.fields_by_name[name].enum_type.values_by_number.get(unit)
    return _SYMBOLS.get(value.name.rpartition("_")[2], "") if value else ""


def is_plan(descriptor: MessageType) -> bool:
    """A plan has an origin, but takes its zone from the instance."""
    return "time_origin" in descriptor.fields_by_name and "time_zone" not in descriptor.fields_by_name


class ColumnError(ValueError):
    """A fault that every cell of a column would have, and that is reported once."""


class CellReader:
    """Reads one column's cells, which `peers` lists.

    `unit` is what the column's header, `title`, adds in brackets; ValueError if that cannot be honoured.
    """

    def __init__(
        self,
        column: Column,
        context: UnitContext,
        locale: FileLocale,
        unit: str = "",
        peers: Callable[[], Iterable[Any]] = list,
        title: str = "",
    ) -> None:
        self.column = column
        self.remarks: list[Notice] = []
        self._said: set[str] = set()
        self._context, self._locale, self._peers, self._title = context, locale, peers, title
        self._zone = UTC if _UTC.search(unit) else context.zone
        self._order = day_order(unit)
        declared = context.concrete_unit(column)
        self._units = HeaderUnits(declared, column.path[-1], column.doc.meaning, context.chosen_units)
        self._seconds = units.size(declared, "time") if units.family_of(declared) == "time" else None
        self._pattern, self._unit = colon_pattern(unit) if self._seconds else (None, unit)
        if column.moment or column.kind is Kind.TIMESTAMP:
            self._pattern, self._unit = None, without_date_remarks(unit, context.zone)
        self._factor = self._header_factor()
        self._divisor = _whole_divisor(self._factor)
        self._is_plain_number = column.kind is Kind.NUMBER and not (column.is_list or column.is_time_of_day)
        self._is_id = column.kind is Kind.TEXT and column.name.rpartition("_")[2] in ("id", "ids")
        self._known: dict[str, Any] = {}
        self._convert: Callable[[Any], Any] = {
            Kind.TEXT: self._text,
            Kind.INTEGER: self._integer,
            Kind.NUMBER: self._number,
            Kind.FLAG: self._flag,
            Kind.CHOICE: self._choice,
            Kind.TIMESTAMP: self._timestamp,
            Kind.DURATION: self._duration,
        }[column.kind]

    def read(self, cell: Any) -> Any:
        """The cell's value, or None if it is blank. ValueError says what is wrong with it."""
        if isinstance(cell, str):
            if (value := self._known.get(cell)) is None:
                if self._is_id and SHORTENED.fullmatch(cell):
                    raise ValueError(
                        f"{quoted(cell)} looks like a long id that a spreadsheet shortened, so its digits are lost; "
                        "export it again as text, or put ' before it if that is the id"
                    )
                is_clear = self._is_plain_number and CLEAR_NUMBER.fullmatch(cell)
                value = self._known[cell] = self._bare(float(cell)) if is_clear else self._from_text(plain_text(cell))
            return value
        if self._is_plain_number and type(cell) is float and cell == cell:
            return self._bare(cell)
        if isinstance(cell, BadCell):
            raise ValueError(cell.reason)
        return [self._lone_item(cell)] if self.column.is_list else self._convert(cell)

    def item(self, value: Any) -> Any:
        """One value that is not from a sheet, and so needs no tidying."""
        return self._convert(value)

    def take_remarks(self) -> list[Notice]:
        """What deserves a warning since the last call. Each remark is made once for a column."""
        remarks, self.remarks = self.remarks, []
        return remarks

    def _remark(self, remark: Notice) -> None:
        if remark.message not in self._said:
            self._said.add(remark.message)
            self.remarks.append(remark)

    def _from_text(self, text: str) -> Any:
        if not text:
            return None
        if means_blank(text, self.column) and not self._is_choice(text):
            self._remark(note("read_as_blank", f"{quoted(text)} is read as a blank"))
            return None
        if not self.column.is_list:
            return self._convert(text)
        if self._is_weekdays:
            return parse_weekdays(text) or None
        if self.column.kind is Kind.TEXT and "|" not in text and re.search("[,;\n]", text):
            raise ValueError(one_or_several(text))
        if self.column.kind in _NUMBERS and "|" not in text:
            return [self._convert(item) for item in split_numbers(text, whole=self.column.kind is Kind.INTEGER)]
        return [self._convert(item) for item in split_list(text)] or None

    def _lone_item(self, cell: Any) -> Any:
        """Refuses a number that may be a list: a spreadsheet turns a typed 100,200,300 into one number."""
        if self.column.kind in _NUMBERS and isinstance(cell, float | int) and _LOST_LIST.fullmatch(f"{cell:,}"):
            raise ValueError(one_or_several(f"{cell:,.0f}"))
        return self._convert(cell)

    @cached_property
    def _is_weekdays(self) -> bool:
        return self.column.kind is Kind.CHOICE and self.column.choices.get("monday") == 1

    def _is_choice(self, text: str) -> bool:
        return self.column.kind is Kind.CHOICE and key(text) in map(key, self.column.choices)

    def _header_factor(self) -> float:
        unit, kind = self._unit.strip(), self.column.kind
        if not unit or kind in (Kind.TEXT, Kind.FLAG, Kind.CHOICE) or (unit == "s" and self.column.is_list):
            return 1
        if unit == self.column.doc.unit or (self.column.is_time_of_day and _CLOCK_STYLE.fullmatch(unit)):
            return 1
        if kind is Kind.TIMESTAMP:
            raise ValueError(f"{quoted(unit)} is not understood; dates are on the plant's clock, or in (UTC)")
        if unit == "%" and self.column.doc.unit == "fraction" and all(map(_shows_percent, self._peers())):
            return 1
        if (factor := self._units.factor(unit)) != 1:
            self._remark(
                note("unit_converted", f"the header says {quoted(unit)}, so its numbers are converted from that unit")
            )
        return factor

    def _text(self, cell: Any) -> str:
        if isinstance(cell, str):
            return cell
        if isinstance(cell, bool):
            return str(cell).upper()
        if isinstance(cell, int):
            return str(cell)
        if not isinstance(cell, float):
            raise ValueError(
                f"text is expected, but the cell holds the date or time {cell}; if a spreadsheet made that of an id "
                "such as 1-2, format the column as text and type it again"
            )
        if not abs(cell) < 1e15:
            raise ValueError("this id is stored as a number too long to keep its digits; enter it as text")
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"

    def _number(self, cell: Any) -> float:
        if self.column.is_time_of_day and (hour := hour_of_day(cell)) is not None:
            return hour
        if isinstance(cell, str):
            return self._number_in_text(cell)
        if isinstance(cell, bool) or cell != cell:
            raise ValueError(f"a number is expected, not {str(cell).upper()}")
        if isinstance(cell, Percentage):
            return self._from_percentage(cell)
        if isinstance(cell, float | int):
            return self._bare(float(cell))
        if isinstance(cell, date):
            return self._from_date(cell)
        return self._from_duration(self._durations.in_cell(cell))

    def _number_in_text(self, text: str) -> float:
        if (number := self._parse(text)) is not None:
            return self._bare(number)
        if moment := self._parse_date(text):
            number = self._from_date(moment)
            if finer := _BELOW_MICROSECONDS.match(text):
                exact = Decimal(f"{number * self._context.unit_seconds:.6f}") + Decimal(f"0.000000{finer[1]}")
                return float(exact / int(self._context.unit_seconds))
            return number
        if (seconds := self._durations.in_text(text)) is not None:
            return self._from_duration(seconds)
        if (number := self._with_own_unit(text)) is not None:
            return number
        if self.column.moment:
            raise ValueError(f"{quoted(text)} is neither a number nor a date such as 2027-03-15 14:30")
        raise ValueError(f"{quoted(text)} is not a number")

    def _with_own_unit(self, text: str) -> float | None:
        if self.column.path[-1].startswith("plus_minus") and (sign := _PLUS_MINUS.match(text)):
            return self._number_in_text(text[sign.end() :])
        sign = _CURRENCY.search(text) if "money" in self.column.doc.unit else None
        if sign and (number := self._parse(text.replace(sign[0], "", 1))) is not None:
            return self._bare(number) * self._units.factor(sign[0])
        if (parts := _WITH_UNIT.fullmatch(text)) and (number := self._parse(parts["number"])) is not None:
            if parts["unit"] == "%" and (self.column.doc.unit == "fraction" or self.column.name.endswith("_factor")):
                return number / 100
            if self.column.doc.unit in ("units", "pieces", "parts") and PIECE.fullmatch(parts["unit"].casefold()):
                return number
            if (ratio := units.ratio(parts["unit"], self._units.declared)) is not None:
                return number / divisor if (divisor := _whole_divisor(ratio)) else number * ratio
        return None

    def _from_percentage(self, cell: Percentage) -> float:
        unit = self.column.doc.unit
        if unit == "percent":
            return float(f"{100 * cell:.15g}")
        if unit in ("", "fraction", "mm/mm") or unit.startswith("the "):
            return float(cell)
        raise ValueError(
            f"the cell shows {100 * cell:g}% and holds {cell:g}, but {self.column.name} is in {self._units.declared}; "
            "format it as a number"
        )

    @cached_property
    def _durations(self) -> DurationReader:
        if self._pattern or not self._seconds or self.column.moment:
            first: int | None = self._pattern or HOURS
        elif units.names_time(self._unit):
            first = HOURS if self._factor * self._seconds > MINUTES else None
        else:
            first = None if self._seconds < MINUTES or _SHORT_TIME.search(self._title) else HOURS
        return DurationReader(first, self._peers)

    def _parse(self, text: str) -> float | None:
        return parse_number(text, lambda: self._locale.marks(text), whole=self.column.kind is Kind.INTEGER)

    def _parse_date(self, text: str) -> date | None:
        return parse_date(text, lambda: {self._order} if self._order else self._locale.orders)

    def _bare(self, number: float) -> float:
        """A number without a unit of its own."""
        if self._pattern and number and not self.column.is_time_of_day:
            raise ValueError(f"the header asks for a time with a colon, and {number:g} has none; add its unit")
        if self.column.needs_unit and number and self._title and not units.names_time(f"{self._title} {self._unit}"):
            raise ColumnError(f"is {number:g} in minutes, hours or days? Add the unit to the header, as in (h)")
        if self.column.often_in_thousands and number and self._may_be_thousands:
            unit = self.column.doc.unit
            raise ColumnError(f"is {number:g} in {unit} or in k{unit}? Add the unit to the header, as in (k{unit})")
        if self.column.is_time_of_day and 0 < number < 1 and self._holds_lost_times:
            raise ColumnError("the hours look like times that lost their format; write them as 08:00")
        if self.column.moment and number > 30_000 and not units.names_time(self._unit) and self._holds_lost_dates:
            raise ColumnError(
                "the numbers in this column look like dates that lost their format; format them as dates or write "
                "them as 2027-03-15, or, if they are times from zero, put their unit in the header, as in (minutes)"
            )
        return number / self._divisor if self._divisor else number * self._factor

    @cached_property
    def _may_be_thousands(self) -> bool:
        names_no_unit = self._title and not self._unit and key(self._title) != key(self.column.name)
        return bool(names_no_unit) and all(abs(number) < _SMALL_LOAD for number in self._peer_numbers())

    @cached_property
    def _holds_lost_times(self) -> bool:
        """Whether all its numbers are parts of a day, as a spreadsheet holds 08:00, and not all are quarter hours."""
        numbers = self._peer_numbers()
        return all(number <= 1 for number in numbers) and any(number % 0.25 for number in numbers)

    def _peer_numbers(self) -> list[float]:
        cells = [parse_number(cell, lambda: ".") if isinstance(cell, str) else cell for cell in self._peers()]
        return [cell for cell in cells if isinstance(cell, float | int)]

    @cached_property
    def _holds_lost_dates(self) -> bool:
        """Whether all its numbers are days near the origin, as a spreadsheet counts them or written as 20270315."""
        if not (axis := self._context.axis):
            return False
        day, year = (axis.origin - _SHEET_EPOCH).days, axis.origin.year
        numbers = self._peer_numbers()
        return bool(numbers) and all(
            -400 < number - day < 800 or abs(number // 10_000 - year) <= 1 for number in numbers
        )

    def _from_date(self, moment: date) -> float:
        if moment.year < 1950 or not self.column.moment:
            raise ValueError(f"a number is expected, but the cell holds the date {moment}; check the cell's format")
        if not self._context.axis:
            raise ColumnError("a date needs the date and time of zero: give time_origin in the settings")
        return self._context.axis.number(in_zone(moment, self._zone, is_end=self.column.is_end))

    def _from_duration(self, seconds: float) -> float:
        if not self._seconds:
            raise ValueError("a number is expected, but the cell holds a time")
        if self.column.moment:
            raise ValueError("this is a time of day without its day; give the date too, or a number")
        return seconds / self._seconds

    def _integer(self, cell: Any) -> int:
        number = int(cell) if isinstance(cell, str) and re.fullmatch(r"-?[0-9]{16,19}", cell) else self._number(cell)
        limit = 2**63 if self.column.field.type == FieldDescriptor.TYPE_INT64 else 2**31
        if not -limit <= number < limit:
            raise ValueError(f"{number:g} is too large; the limit is {limit - 1:,}")
        if abs(number - round(number)) > 1e-9:
            raise ValueError(f"a whole number is expected, not {number!r}")
        return round(number)

    def _flag(self, cell: Any) -> bool:
        if (flag := yes_or_no(cell)) is None:
            raise ValueError(f"{quoted(cell)} is neither yes nor no")
        return flag

    def _choice(self, cell: Any) -> int:
        choices, word = self.column.choices, key(self._text(cell))
        for name, number in choices.items():
            full_name = self.column.field.enum_type.values_by_number[number].name
            same_unit = any(
                (size := units.size(name, of)) and size == units.size(word, of) for of in ("time", "length")
            )
            spellings = (key(name), key(full_name), *_OTHER_WORDS.get(name, ()))
            if word in spellings or same_unit or self._text(cell) == str(number):
                return number
        if self._is_weekdays and len(days := parse_weekdays(self._text(cell))) == 1:
            return days[0]
        offered = [name for name in choices if name != "unspecified"]
        near = suggestion(self._text(cell), {name: [name] for name in offered})
        raise ValueError(f"{quoted(cell)} is not one of {', '.join(offered)}" + (f"; is it {near}?" if near else ""))

    def _timestamp(self, cell: Any) -> Timestamp:
        stamp = Timestamp()
        if isinstance(cell, str) and re.fullmatch(r"[-\d]{10}T[:\d]{8}\.\d{7,9}Z", cell):
            stamp.FromJsonString(cell)  # finer than a datetime
            return stamp
        moment = self._parse_date(cell) if isinstance(cell, str) else isinstance(cell, date) and cell
        if not moment and _SERIAL.fullmatch(str(cell)):  # a date that lost its format
            seconds = round(float(str(cell).replace(",", ".")) * 86_400)
            moment = _SHEET_EPOCH.replace(tzinfo=None) + timedelta(seconds=seconds)
        if not moment or not 1 < moment.year < 9999:
            raise ValueError(f"{quoted(cell)} is not a date such as 2027-03-15 06:00")
        stamp.FromDatetime(in_zone(moment, self._zone, is_end=self.column.is_end).astimezone(UTC))
        return stamp

    def _duration(self, cell: Any) -> Duration:
        # Proto JSON's own form, such as "1.500s", has no doubtful decimal mark.
        exact = isinstance(cell, str) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?s", cell)
        seconds = float(cell[:-1]) if exact else self._number(cell)
        if not abs(seconds) < 1e10:
            raise ValueError(f"{seconds:g} seconds is too long")
        duration = Duration()
        duration.FromNanoseconds(round(seconds * 1e9))
        return duration


def _whole_divisor(factor: float) -> int:
    """60 for a sixtieth, since dividing rounds once and multiplying twice; 0 if there is no such number."""
    divisor = round(1 / factor)
    return divisor if math.isclose(divisor * factor, 1, rel_tol=1e-14) else 0


def _shows_percent(cell: Any) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.strip()[-1:] in ("", "%"))


def yes_or_no(cell: Any) -> bool | None:
    word = cell.strip().casefold() if isinstance(cell, str) else {0: "0", 1: "1"}.get(cell)
    return True if word in _YES else False if word in _NO else None


def means_blank(text: str, column: Column) -> bool:
    """Minitab writes * for a missing number. Among days or flags it may mean all or yes."""
    is_missing = text.strip() == "*" and column.kind in _NUMBERS and not (column.is_list or column.is_time_of_day)
    return is_missing or (column.kind is not Kind.TEXT and is_no_value(text))


def is_no_value(text: str) -> bool:
    """Whether a text is a dash, "n/a" or the like, which people and exports write for a blank."""
    return text.strip().casefold() in _NO_VALUE

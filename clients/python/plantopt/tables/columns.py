"""A field that fits in one cell: its kind, its names and its choices."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

from google.protobuf.descriptor import FieldDescriptor as Field

from plantopt.api.common.v1.field_rules_pb2 import TIME_KIND_END, TIME_KIND_TIME_OF_DAY
from plantopt.fields import is_moment, rules_of
from plantopt.tables.field_docs import FieldDoc, doc_of
from plantopt.tables.forms import Forms

Path = tuple[str, ...]


class Kind(Enum):
    TEXT = auto()
    INTEGER = auto()
    NUMBER = auto()
    FLAG = auto()
    CHOICE = auto()
    TIMESTAMP = auto()
    DURATION = auto()


_SCALARS = {
    Field.TYPE_STRING: Kind.TEXT,
    Field.TYPE_INT32: Kind.INTEGER,
    Field.TYPE_INT64: Kind.INTEGER,
    Field.TYPE_DOUBLE: Kind.NUMBER,
    Field.TYPE_BOOL: Kind.FLAG,
    Field.TYPE_ENUM: Kind.CHOICE,
}
_WELL_KNOWN = {"google.protobuf.Timestamp": Kind.TIMESTAMP, "google.protobuf.Duration": Kind.DURATION}


def kind_of(field: Any) -> Kind | None:
    """What a cell for this field holds, or None if it does not fit in one."""
    return _WELL_KNOWN.get(field.message_type.full_name) if field.message_type else _SCALARS.get(field.type)


@dataclass(frozen=True, eq=False)
class Column:
    """A table's column or a setting. `path` leads to it from the row, or from the whole message."""

    name: str
    path: Path
    field: Any
    kind: Kind
    doc: FieldDoc
    required: bool
    moment: bool
    aliases: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    is_end: bool = False
    """Whether a date alone means the end of that day."""
    is_time_of_day: bool = False
    needs_unit: bool = False
    often_in_thousands: bool = False
    in_period: bool = False

    @cached_property
    def is_list(self) -> bool:
        return bool(self.field.is_repeated)

    @cached_property
    def choices(self) -> dict[str, int]:
        """An enum's numbers by their short names: METHOD_ISLAND_GA is island_ga."""
        enum = self.field.enum_type
        prefix = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", enum.name).upper() + "_"
        return {value.name.removeprefix(prefix).lower(): value.number for value in enum.values}


def column_of(field: Any, forms: Forms, path: Path, name: str, *, inside_required: bool = True) -> Column:
    kind, doc, form = kind_of(field), doc_of(field), forms.of(field.containing_type)
    if kind is None:
        raise TypeError(f"{field.full_name} does not fit in a cell")
    required, moment = inside_required and doc.required, is_moment(field)
    aliases, hints = form.aliases.get(field.name, ()), form.hints.get(field.name, ())
    return Column(
        *(name, path, field, kind, doc, required, moment, aliases, hints),
        is_end=rules_of(field).time == TIME_KIND_END,
        is_time_of_day=rules_of(field).time == TIME_KIND_TIME_OF_DAY,
        needs_unit=field.name in form.unit_needed,
        often_in_thousands=field.name in form.often_in_thousands,
        in_period=field.name in form.period,
    )


def nested(values: dict[Column, Any]) -> dict[str, Any]:
    """Values by column as a message's keyword arguments."""
    arguments: dict[str, Any] = {}
    for column, value in values.items():
        if len(path := column.path) == 1:
            arguments[path[0]] = value
            continue
        inner = arguments
        for name in column.path[:-1]:
            inner = inner.setdefault(name, {})
        inner[column.path[-1]] = value
    return arguments


def oneof_conflicts(values: dict[Column, Any]) -> Iterator[tuple[Column, str]]:
    """Each column that shares a `oneof` with an earlier one, with the reason: protobuf would keep only the last."""
    taken: dict[tuple[Path, str], Column] = {}
    for column in values:
        if oneof := column.field.containing_oneof:
            first = taken.setdefault((column.path[:-1], oneof.name), column)
            if first is not column:
                yield column, f"give {first.name} or {column.name}, not both"

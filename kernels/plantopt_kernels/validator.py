"""Validates messages by their field options, which field_rules.proto defines.

The rules of each message type are compiled once, into checks that each read one column of a table. Row limits come
first, so an oversized request is refused before any row is read. Plans are left to their problem's checker, which
tolerates more, and the common messages, such as options and tensors, to the service.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.fields import is_number, rules_of
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.validation import MAX_FAULTS, MAX_ID_LENGTH, MAX_NUMBER, Faults, inside, quote

_ROWS_AT_ONCE = 5_000


def validate(message: Message, path: str = "") -> None:
    """Raises InvalidInput with every fault of the message, which stands at `path` in the request."""
    validate_parts({path: message})


def validate_parts(parts: Mapping[str, Message]) -> None:
    """The same for several parts of one request, by their paths. Each may refer to the tables of "instance"."""
    faults = Faults()
    for path, message in parts.items():
        _check_sizes(message, path, faults)
    faults.raise_any()
    outer = _Scope(faults).inside(parts["instance"]) if "instance" in parts else _Scope(faults)
    for path, message in parts.items():
        _check_message(message, path, outer)
    faults.raise_any()


@dataclass(frozen=True)
class _Ids:
    """The ids of a table that other rows refer to, and the word for one of its rows."""

    ids: set[str]
    noun: str


class _Scope:
    """The messages around a field, innermost first. A reference names a table of one of them."""

    def __init__(self, faults: Faults, messages: Sequence[Message] = ()) -> None:
        self.faults, self._messages = faults, messages
        self._tables: dict[str, _Ids | None] = {}

    def inside(self, message: Message) -> "_Scope":
        instance = getattr(message, "instance", None)
        return _Scope(self.faults, [message, *([instance] if instance else []), *self._messages])

    def table(self, name: str) -> _Ids | None:
        """None if there is no such table around, as when a plan is validated alone."""
        if name not in self._tables:
            self._tables[name] = next((_ids_in(each, name) for each in self._messages if hasattr(each, name)), None)
        return self._tables[name]


def _ids_in(message: Message, table: str) -> _Ids:
    row_type = message.DESCRIPTOR.fields_by_name[table].message_type
    assert row_type is not None
    noun = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", row_type.name).lower()
    return _Ids({row.id for row in cancellable(getattr(message, table))}, noun)


# From the values of one field, to the position of each wrong value and what is wrong with it.
_Check = Callable[[list[Any], _Scope], Iterator[tuple[int, str]]]


@dataclass(frozen=True)
class _Field:
    """One field's compiled rules."""

    name: str
    is_repeated: bool
    has_presence: bool
    is_required: bool
    max_rows: int
    entry: str
    # For numbers, enums, texts and timestamps.
    check: _Check | None
    # Whether it holds messages with rules of their own.
    is_nested: bool

    def size_fault(self, count: int) -> str:
        if self.max_rows and count > self.max_rows:
            return f"has {count:,} rows; the limit is {self.max_rows:,}"
        return f"needs at least one {self.entry}" if self.is_required and not count else ""


@dataclass(frozen=True)
class _Key:
    """Columns in which no two rows may be alike, and the column to blame; without one, the row is blamed."""

    columns: tuple[str, ...]
    blamed: str
    message: str


@cache
def _fields_of(message: Descriptor) -> tuple[_Field, ...]:
    return tuple(_compile(field) for field in message.fields if not rules_of(field).conditional)


def _compile(field: FieldDescriptor) -> _Field:
    rules, inner = rules_of(field), field.message_type
    is_nested = inner is not None and inner.name != "Plan" and inner.file.package not in _SHARED_PACKAGES
    return _Field(
        name=field.name,
        is_repeated=field.is_repeated,
        has_presence=field.has_presence,
        is_required=rules.required,
        max_rows=rules.max_rows,
        entry="row" if inner else "value",
        check=_check_for(field),
        is_nested=is_nested,
    )


_SHARED_PACKAGES = ("google.protobuf", common.DESCRIPTOR.package)


@cache
def _keys_of(table: FieldDescriptor) -> list[_Key]:
    assert table.message_type is not None
    keys = []
    for field in (table, *table.message_type.fields):
        rules, blamed = rules_of(field), "" if field is table else field.name
        if rules.unique:
            keys.append(_Key((blamed,), blamed, "{} is the id of an earlier row too"))
        if rules.unique_by and not (blamed and field.message_type):
            words = " and ".join(name.removesuffix("_id").replace("_", " ") for name in rules.unique_by)
            keys.append(_Key(tuple(rules.unique_by), blamed, f"an earlier row is for the same {words}"))
    return keys


def _check_sizes(message: Message, path: str, faults: Faults) -> None:
    for field in _fields_of(message.DESCRIPTOR):
        if field.is_repeated:
            if fault := field.size_fault(len(getattr(message, field.name))):
                faults.add(inside(path, field.name), fault)
        elif _goes_into(message, field):
            _check_sizes(getattr(message, field.name), inside(path, field.name), faults)


def _goes_into(message: Message, field: _Field) -> bool:
    """A required part that is missing is read as an empty one, so that the faults name what it needs."""
    return field.is_nested and (field.is_required or message.HasField(field.name))


def _check_message(message: Message, path: str, outer: _Scope) -> None:
    scope = outer.inside(message)
    for field in _fields_of(message.DESCRIPTOR):
        if field.is_nested and field.is_repeated:
            _check_table(message, field.name, inside(path, field.name), scope)
        elif field.is_nested and _goes_into(message, field):
            _check_message(getattr(message, field.name), inside(path, field.name), scope)
        elif field.check:
            for _, place, fault in _column_faults([message], field, scope):
                scope.faults.add(inside(path, place), fault)


def _check_table(owner: Message, name: str, path: str, scope: _Scope) -> None:
    table = owner.DESCRIPTOR.fields_by_name[name]
    fields, keys = _fields_of(table.message_type), [(key, set[object]()) for key in _keys_of(table)]
    all_rows = getattr(owner, name)
    for first in range(0, len(all_rows), _ROWS_AT_ONCE):
        rows, found = all_rows[first : first + _ROWS_AT_ONCE], list[tuple[int, str, str]]()
        for field in fields:
            checkpoint()
            found += islice(_column_faults(rows, field, scope), MAX_FAULTS)
        for key, seen in keys:
            found += _repeats(rows, key, seen)
        for at, place, fault in sorted(found, key=lambda each: each[0]):
            scope.faults.add(inside(f"{path}[{first + at}]", place), fault)
        for field in fields:
            if field.is_nested:
                _check_inside_rows(rows, first, field, path, scope)


def _check_inside_rows(rows: list[Message], first: int, field: _Field, path: str, scope: _Scope) -> None:
    for at, row in enumerate(cancellable(rows), first):
        place = f"{path}[{at}].{field.name}"
        if field.is_repeated:
            _check_table(row, field.name, place, scope)
        elif _goes_into(row, field):
            _check_sizes(getattr(row, field.name), place, scope.faults)
            _check_message(getattr(row, field.name), place, scope)


def _repeats(rows: list[Message], key: _Key, seen: set[object]) -> Iterator[tuple[int, str, str]]:
    cells_of: Callable[[Message], object] = attrgetter(*key.columns)
    for at, cells in enumerate(map(cells_of, rows)):
        # A blank id has its own fault.
        if cells in seen and cells != "":
            yield at, key.blamed, key.message.format(quote(str(cells)))
        seen.add(cells)


def _column_faults(rows: list[Message], field: _Field, scope: _Scope) -> Iterator[tuple[int, str, str]]:
    """The row, the path inside it and the message of each fault in one column."""
    if field.is_repeated:
        yield from _list_faults(rows, field, scope)
    elif field.check:
        numbers: Sequence[int] = range(len(rows))
        if field.has_presence:
            is_set = [row.HasField(field.name) for row in rows]
            if field.is_required:
                yield from ((at, field.name, "is required") for at in numbers if not is_set[at])
            numbers = [at for at in numbers if is_set[at]]
            rows = [rows[at] for at in numbers]
        for at, fault in field.check(list(map(attrgetter(field.name), rows)), scope):
            yield numbers[at], field.name, fault


def _list_faults(rows: list[Message], field: _Field, scope: _Scope) -> Iterator[tuple[int, str, str]]:
    for at, entries in enumerate(cancellable(map(attrgetter(field.name), rows))):
        if fault := field.size_fault(len(entries)):
            yield at, field.name, fault
        elif field.check:
            for first in cancellable(range(0, len(entries), _ROWS_AT_ONCE)):
                # A list is one cell of a sheet, so the path ends at the list and the message names the value.
                for _, fault in field.check(entries[first : first + _ROWS_AT_ONCE], scope):
                    yield at, field.name, fault


def _check_for(field: FieldDescriptor) -> _Check | None:
    rules = rules_of(field)
    # Without presence, a field that was left out reads as 0 or as empty.
    hides_blank = not field.has_presence and not field.is_repeated
    may_be_blank = hides_blank and not rules.required
    if is_number(field):
        return _Range(field, may_be_blank, " or blank" if hides_blank else "").faults
    if field.enum_type:
        defined = set(field.enum_type.values_by_number) - ({0} if hides_blank and rules.required else set())
        return partial(_enum_faults, field.enum_type.name, defined)
    if field.message_type:
        return _timestamp_faults if field.message_type.full_name == "google.protobuf.Timestamp" else None
    if rules.time_zone:
        return _zone_faults
    if field.type == field.TYPE_STRING and (rules.required or rules.id or rules.unique or rules.refers_to):
        needs_text = not may_be_blank and (hides_blank or rules.id or rules.unique or bool(rules.refers_to))
        return partial(_text_faults, needs_text, rules.id or rules.unique, rules.refers_to)
    return None


class _Range:
    def __init__(self, field: FieldDescriptor, may_be_blank: bool, after_zero: str) -> None:
        rules = rules_of(field)
        self._least, self._too_small = -MAX_NUMBER, f"{-MAX_NUMBER:g} or more"
        self._most, self._too_large = MAX_NUMBER, f"at most {MAX_NUMBER:g}"
        if rules.HasField("min"):
            self._least, self._too_small = rules.min, f"{rules.min:g} or more"
        if rules.HasField("above"):
            self._least, self._too_small = math.nextafter(rules.above, math.inf), f"above {rules.above:g}"
        if rules.HasField("max"):
            self._most, self._too_large = rules.max, f"at most {rules.max:g}"
        if rules.HasField("below"):
            self._most, self._too_large = math.nextafter(rules.below, -math.inf), f"under {rules.below:g}"
        self._may_be_blank, self._after_zero = may_be_blank, after_zero

    def faults(self, values: list[float], _scope: _Scope) -> Iterator[tuple[int, str]]:
        least, most = self._least, self._most
        for at, value in enumerate(values):
            if not least <= value <= most and (value or not self._may_be_blank):
                rule = self._too_large if value > most else self._too_small
                rule = rule if math.isfinite(value) else "a finite number"
                yield at, f"must be {rule}, not {value:g}{'' if value else self._after_zero}"


def _enum_faults(name: str, defined: set[int], values: list[int], _scope: _Scope) -> Iterator[tuple[int, str]]:
    for at, value in enumerate(values):
        if value not in defined:
            yield at, f"{value} is not a value of {name}" if value else "is required"


def _text_faults(
    needs_text: bool, is_id: bool, refers_to: str, values: list[str], scope: _Scope
) -> Iterator[tuple[int, str]]:
    table = scope.table(refers_to) if refers_to else None
    guesses = 0
    for at, text in enumerate(values):
        if not text:
            if needs_text:
                yield at, "is required"
        elif is_id and text.isspace():
            yield at, "is required"
        elif is_id and len(text) > MAX_ID_LENGTH:
            yield at, f"has {len(text):,} characters; the limit is {MAX_ID_LENGTH}"
        elif table and text not in table.ids:
            guess = scope.faults.guess(text, table.ids, earlier=guesses)
            guesses += 1
            yield at, f"there is no {table.noun} {quote(text)}{guess}"


def _timestamp_faults(values: list[Any], _scope: _Scope) -> Iterator[tuple[int, str]]:
    for at, timestamp in enumerate(values):
        try:
            timestamp.ToDatetime()
        except (ValueError, OverflowError):
            yield at, "must lie in the years 1 to 9999"


def _zone_faults(values: list[str], _scope: _Scope) -> Iterator[tuple[int, str]]:
    for at, name in enumerate(values):
        try:
            ZoneInfo(name or "UTC")
        except (KeyError, ValueError, OSError):
            yield at, f"{quote(name)} is not an IANA zone such as 'Europe/Berlin'"

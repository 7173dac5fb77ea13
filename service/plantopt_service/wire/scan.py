"""Walks a request's bytes before they are parsed, to count its rows, bound its memory and cut it into parts.

An empty row takes 2 bytes on the wire and about 100 once it is parsed, so the size of a request says little.
"""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from plantopt.fields import max_rows
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.validation import Fault, Faults, InvalidInput, refuse
from plantopt_service.wire.fields import FIXED32, FIXED64, LENGTH_DELIMITED, LONGEST_VARINT, VARINT, Buffer, read_field

# The parser holds the interpreter's lock for at most some 20 ms for a part of this size.
PART_BYTES = 256 * 1024
# The memory that a byte of a request can take once it is parsed, if it is all empty rows.
WORST_GROWTH = 50
# For a table or list whose field states no limit.
MAX_ROWS = 4_000_000

# Sizes in upb, the parser: a message's header, a field, a list's header, and an entry in a list that grows by doubling.
_MESSAGE_BYTES, _FIELD_BYTES, _TEXT_FIELD_BYTES, _LIST_BYTES, _ENTRY_BYTES = 16, 8, 16, 96, 16
# The same as WORST_GROWTH, for lists of numbers or texts.
_LIST_GROWTH = 8
# Each step of the scan is charged too, so that the bound on memory also bounds its time.
_STEP_BYTES = 64
# Counting goes on this far past a limit, so that a refusal can usually give the true count.
_COUNTED_PAST_LIMIT = 100_000
# The format lets a field that is no list come again, but no writer does that often.
_MOST_REPEATS = 10_000

# A short row has its length in one byte. A regular expression skips a run of them ten times as fast as a loop would.
_SHORT_BYTES, _RUN_ROWS = 128, 128
_SHORT_VALUE = b"(?:%b)" % b"|".join(rb"\x%02x.{%d}" % (length, length) for length in range(_SHORT_BYTES))
_TAG = rb"([\x00-\x7f]|[\x80-\xff][\x00-\x7f])"

_WIRE_TYPES = {
    **dict.fromkeys(
        (FieldDescriptor.TYPE_DOUBLE, FieldDescriptor.TYPE_FIXED64, FieldDescriptor.TYPE_SFIXED64), FIXED64
    ),
    **dict.fromkeys((FieldDescriptor.TYPE_FLOAT, FieldDescriptor.TYPE_FIXED32, FieldDescriptor.TYPE_SFIXED32), FIXED32),
    **dict.fromkeys(
        (FieldDescriptor.TYPE_STRING, FieldDescriptor.TYPE_BYTES, FieldDescriptor.TYPE_MESSAGE), LENGTH_DELIMITED
    ),
}


class UnknownField(InvalidInput):
    """The request has a field that this release does not know. Dropping it might drop a hard limit."""

    def __init__(self, path: str, number: int) -> None:
        text = f"has a field with the number {number}, which this server does not know; it may be an older release"
        super().__init__([Fault(path, text)])
        self.number = number


class Part(NamedTuple):
    """Whole fields of one message. A large field stands alone, and if it is a message it has parts of its own."""

    start: int
    end: int
    large_field: FieldDescriptor | None = None
    parts: "list[Part] | None" = None


class _Layout(NamedTuple):
    """What the scan needs to know of a field."""

    field: FieldDescriptor
    most_rows: int
    # Parsed memory for each value, and at worst for each byte of a value that the scan does not look into.
    value_bytes: int
    growth: int
    is_table: bool
    is_packed: bool
    is_message: bool


def inside(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent else name


class Scan:
    def __init__(self, data: Buffer, most_bytes: float) -> None:
        self._data, self._most_bytes = data, most_bytes
        # An estimate of the parsed message's memory, apart from its texts.
        self.parsed_bytes = 0

    def cut(self, message_type: Descriptor, start: int, end: int, path: str) -> list[Part]:
        """Raises InvalidInput for an unknown field, too many rows or too much memory, and DecodeError for damage."""
        layouts, counts = _layouts(message_type), Counter[int]()
        parts: list[Part] = []
        part_start = position = start
        while position < end:
            checkpoint()
            tag, value_start, field_end = read_field(self._data, position, end)
            if (layout := layouts.get(tag)) is None:
                raise UnknownField(path, tag >> 3)
            rows, size, growth, inner = 1, field_end - value_start, layout.growth, None
            if layout.is_table and counts[tag] % _RUN_ROWS == 0 and (run := _run().match(self._data, position, end)):
                rows, size, field_end = _RUN_ROWS, run.end() - position, run.end()
            elif layout.is_packed:
                rows = size // LONGEST_VARINT
            elif layout.is_message and size >= (_SHORT_BYTES if growth else PART_BYTES):
                place = inside(path, layout.field.name) + (f"[{counts[tag]}]" if layout.is_table else "")
                inner, growth = self.cut(_type_of(layout.field), value_start, field_end, place), 0
            counts[tag] += rows
            self.parsed_bytes += _STEP_BYTES + rows * layout.value_bytes + size * growth
            if counts[tag] > layout.most_rows + _COUNTED_PAST_LIMIT or self.parsed_bytes > self._most_bytes:
                _check_counts(layouts, counts, path, are_whole=False)
                text = "makes the request take more memory than the server allows for it (--max-held-mb)"
                refuse(inside(path, layout.field.name), text)
            if size >= PART_BYTES:
                parts += [Part(part_start, position), Part(position, field_end, layout.field, inner)]
                part_start = field_end
            elif field_end - part_start >= PART_BYTES:
                parts.append(Part(part_start, field_end))
                part_start = field_end
            position = field_end
        _check_counts(layouts, counts, path, are_whole=True)
        return [*parts, Part(part_start, end)]


def _check_counts(layouts: dict[int, _Layout], counts: Counter[int], path: str, *, are_whole: bool) -> None:
    faults = Faults()
    for tag, count in counts.items():
        if count > (layout := layouts[tag]).most_rows:
            about = "" if are_whole and not layout.is_packed else "at least "
            text = f"has {about}{count:,} rows" if layout.field.is_repeated else f"is given {about}{count:,} times"
            faults.add(inside(path, layout.field.name), f"{text}; the limit is {layout.most_rows:,}")
    faults.raise_any()


@cache
def _run() -> re.Pattern[bytes]:
    return re.compile(rb"%b%b(?:\1%b){%d}" % (_TAG, _SHORT_VALUE, _SHORT_VALUE, _RUN_ROWS - 1), re.DOTALL)


@cache
def _layouts(message_type: Descriptor) -> dict[int, _Layout]:
    """By tag. A list of numbers has two, because it may come packed or one number at a time."""
    layouts = {}
    for field in message_type.fields:
        wire_type, is_list = _WIRE_TYPES.get(field.type, VARINT), field.is_repeated
        most_rows = (max_rows(field) or MAX_ROWS) if is_list else _MOST_REPEATS
        value_bytes, growth = _memory_of(field.message_type) if field.message_type else (0, 0)
        is_table = is_list and wire_type == LENGTH_DELIMITED
        value_bytes += is_list * _ENTRY_BYTES
        layout = _Layout(field, most_rows, value_bytes, growth, is_table, False, bool(field.message_type))
        layouts[field.number << 3 | wire_type] = layout
        if is_list and not is_table:
            growth = _LIST_GROWTH if wire_type == VARINT else 1
            layouts[field.number << 3 | LENGTH_DELIMITED] = layout._replace(
                value_bytes=0, growth=growth, is_packed=True
            )
    return layouts


def _memory_of(message_type: Descriptor) -> tuple[int, int]:
    """The size of an empty message, and the most that each byte of its content can add."""
    size, growth = _MESSAGE_BYTES, 0
    for field in message_type.fields:
        if field.is_repeated:
            size += _LIST_BYTES
        else:
            size += _TEXT_FIELD_BYTES if field.cpp_type == field.CPPTYPE_STRING else _FIELD_BYTES
        growth = max(growth, WORST_GROWTH if field.message_type else _LIST_GROWTH * field.is_repeated)
    return size, growth


def _type_of(field: FieldDescriptor) -> Descriptor:
    assert field.message_type is not None
    return field.message_type

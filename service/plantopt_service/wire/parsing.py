"""Parses a request within its share of memory, and refuses fields that this release does not know."""

from typing import TypeVar, cast

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from plantopt_kernels.cancellation import cancellable
from plantopt_service.admission import Reservation
from plantopt_service.wire.fields import Buffer
from plantopt_service.wire.scan import WORST_GROWTH, Part, Scan, UnknownField, inside

Parsed = TypeVar("Parsed", bound=Message)

# A request up to this size is charged for the worst case, which saves the scan and a thread.
SMALL_BYTES = 16 * 1024


def parse(kind: type[Parsed], data: Buffer, memory: Reservation | None = None, path: str = "") -> Parsed:
    """Raises InvalidInput or DecodeError. Above SMALL_BYTES it may take seconds, so call it off the event loop."""
    memory = memory or Reservation.unlimited()
    if len(data) <= SMALL_BYTES:
        memory.grow(WORST_GROWTH * len(data))
        return _parse_known(kind, bytes(data), path)
    scan, message = Scan(data, memory.available), kind()
    parts = scan.cut(cast(Descriptor, message.DESCRIPTOR), 0, len(data), path)
    memory.grow(scan.parsed_bytes)
    _merge(message, memoryview(data), parts, path)
    return message


def _merge(target: Message, data: memoryview, parts: list[Part], path: str) -> None:
    """The parser holds the interpreter's lock, so other threads can run only between parts."""
    for start, end, field, inner_parts in cancellable(parts):
        if field is None or inner_parts is None:
            piece = bytes(data[start:end])
            if field is None:
                _parse_known(type(target), piece, path, target)
            target.MergeFromString(piece)
        elif field.is_repeated:
            rows = getattr(target, field.name)
            place = f"{inside(path, field.name)}[{len(rows)}]"
            _merge(rows.add(), data, inner_parts, place)
        else:
            _merge(getattr(target, field.name), data, inner_parts, inside(path, field.name))


def _parse_known(kind: type[Parsed], data: bytes, path: str, earlier: Message | None = None) -> Parsed:
    """Comparing sizes finds an unknown field at any depth without a Python loop over the rows."""
    message = kind.FromString(data)
    size = message.ByteSize()
    message.DiscardUnknownFields()
    if message.ByteSize() != size:
        _raise_for_unknown(kind.FromString(data), path, earlier)
    return message


def _raise_for_unknown(message: Message, path: str, earlier: Message | None = None) -> None:
    """`earlier` holds the rows that came before this part of the message."""
    if len(unknown := UnknownFieldSet(message)):
        raise UnknownField(path, unknown[0].field_number)
    for field, value in message.ListFields():
        if field.message_type is None:
            continue
        place, before = inside(path, field.name), None if earlier is None else getattr(earlier, field.name)
        if field.is_repeated:
            for number, row in enumerate(value, len(before or ())):
                _raise_for_unknown(row, f"{place}[{number}]")
        else:
            _raise_for_unknown(value, place, before)

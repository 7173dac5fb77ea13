"""The protobuf wire format, as far as is needed to find where a field begins and ends."""

from google.protobuf.message import DecodeError

Buffer = bytes | bytearray | memoryview

# Wire types: the low three bits of a tag.
VARINT, FIXED64, LENGTH_DELIMITED, FIXED32 = 0, 1, 2, 5
LONGEST_VARINT = 10
_FIXED_SIZES = {FIXED64: 8, FIXED32: 4}


def read_field(data: Buffer, start: int, end: int) -> tuple[int, int, int]:
    """The tag of the field at `start`, where its value begins, and where the field ends."""
    tag, value_start = _read_varint(data, start, end)
    wire_type = tag & 7
    if wire_type == LENGTH_DELIMITED:
        length, value_start = _read_varint(data, value_start, end)
        field_end = value_start + length
    elif wire_type == VARINT:
        _, field_end = _read_varint(data, value_start, end)
    elif wire_type in _FIXED_SIZES:
        field_end = value_start + _FIXED_SIZES[wire_type]
    else:
        raise DecodeError
    if field_end > end or tag < 8:
        raise DecodeError
    return tag, value_start, field_end


def header(number: int, length: int) -> bytes:
    """What precedes the value of a length-delimited field."""
    encoded = bytearray()
    for value in (number << 3 | LENGTH_DELIMITED, length):
        rest = value
        while rest >= 0x80:
            encoded.append(rest & 0x7F | 0x80)
            rest >>= 7
        encoded.append(rest)
    return bytes(encoded)


def _read_varint(data: Buffer, start: int, end: int) -> tuple[int, int]:
    if start < end and data[start] < 0x80:
        return data[start], start + 1
    value = 0
    for count, byte in enumerate(data[start : min(start + LONGEST_VARINT, end)]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, start + count + 1
    raise DecodeError

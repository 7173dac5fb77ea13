"""Requests as bytes, of kinds that a generated class would not build or would build slowly."""

from plantopt_service.wire.fields import header

# Field 999 with the value 1, as a newer client might send it.
NEWER_FIELD = b"\xb8\x3e\x01"


def empty_rows(kind, path, count):
    """A message with nothing but so many empty rows in the table at a dotted path."""
    message_type, numbers = kind.DESCRIPTOR, []
    for name in path.split("."):
        numbers.append(message_type.fields_by_name[name].number)
        message_type = message_type.fields_by_name[name].message_type
    data = header(numbers.pop(), 0) * count
    for number in reversed(numbers):
        data = header(number, len(data)) + data
    return data

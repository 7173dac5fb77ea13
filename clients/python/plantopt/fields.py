"""Reads the rules that the contract's field options give each field. Both the client and the kernels use them."""

from functools import cache
from typing import TYPE_CHECKING

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from plantopt.api.common.v1 import field_rules_pb2
from plantopt.api.common.v1.field_rules_pb2 import TIME_KIND_END, TIME_KIND_MOMENT, FieldRules

# A generated message's descriptors are typed as those of either of protobuf's two implementations.
if TYPE_CHECKING:
    from google._upb import _message as native

    MessageType = Descriptor | native.Descriptor
    Field = FieldDescriptor | native.FieldDescriptor
else:
    MessageType, Field = Descriptor, FieldDescriptor

_BOUNDS = {"min": "{} or more", "above": "above {}", "max": "at most {}", "below": "under {}"}
_NUMBER_TYPES = (FieldDescriptor.CPPTYPE_DOUBLE, FieldDescriptor.CPPTYPE_INT32, FieldDescriptor.CPPTYPE_INT64)


@cache
def rules_of(field: Field) -> FieldRules:
    rules: FieldRules = field.GetOptions().Extensions[field_rules_pb2.field]
    return rules


def max_rows(field: Field) -> int | None:
    return rules_of(field).max_rows or None


def is_number(field: Field) -> bool:
    return field.cpp_type in _NUMBER_TYPES


def is_moment(field: Field) -> bool:
    """Whether the field is a point on the time axis, and not a duration."""
    return rules_of(field).time in (TIME_KIND_MOMENT, TIME_KIND_END)


def moments(message: MessageType) -> list[str]:
    return [field.name for field in message.fields if is_moment(field)]


def range_text(rules: FieldRules) -> str:
    """Such as "0 to 1" or "above 0"; empty if there are no bounds."""
    if rules.range:
        return rules.range
    if rules.HasField("min") and rules.HasField("max"):
        return f"{number_text(rules.min)} to {number_text(rules.max)}"
    given = [(field.name, value) for field, value in rules.ListFields() if field.name in _BOUNDS]
    return ", ".join(_BOUNDS[name].format(number_text(value)) for name, value in given)


def default_text(rules: FieldRules) -> str:
    """What a blank field means; empty if that is just 0, false or nothing."""
    return rules.if_blank or (number_text(rules.default) if rules.HasField("default") else "")


def number_text(number: float) -> str:
    return f"{number:,.12g}".replace("e+", "e").replace("e-0", "e-")

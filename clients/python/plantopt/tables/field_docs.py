"""Describes a field for people: its meaning from the proto's comment, and its rules from its options."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from plantopt.fields import default_text, is_number, range_text, rules_of

# Field numbers in descriptor.proto, by which a comment says what it belongs to.
_FILE_MESSAGES, _FILE_ENUMS, _NESTED_MESSAGES, _NESTED_ENUMS, _MEMBERS = 4, 5, 3, 4, 2


@dataclass(frozen=True)
class FieldDoc:
    meaning: str = ""
    unit: str = ""
    range: str = ""
    default: str = ""
    required: bool = False
    max_rows: int = 0


def doc_of(field: FieldDescriptor) -> FieldDoc:
    rules = rules_of(field)
    default = "" if rules.required else default_text(rules) or _zero_text(field)
    meaning = comments().get(field.full_name, "")
    return FieldDoc(meaning, rules.unit, range_text(rules), default, rules.required, rules.max_rows)


def _zero_text(field: FieldDescriptor) -> str:
    if field.is_repeated or field.has_presence:
        return "none"
    return "0" if is_number(field) else "false" if field.type == field.TYPE_BOOL else "none"


@cache
def comments() -> dict[str, str]:
    """Each field's and enum value's comment, by its type's full name and its own."""
    return comments_in((resources.files("plantopt.api") / "descriptors.binpb").read_bytes())


def comments_in(descriptor_set: bytes) -> dict[str, str]:
    found = {}
    for file in FileDescriptorSet.FromString(descriptor_set).file:
        texts = {tuple(spot.path): spot.leading_comments for spot in file.source_code_info.location}
        for name, path in _members(file.package, (), file.message_type, _FILE_MESSAGES, file.enum_type, _FILE_ENUMS):
            found[name] = " ".join(texts.get(path, "").split())
    return found


def _members(
    scope: str, path: tuple[int, ...], messages: Any, message_tag: int, enums: Any, enum_tag: int
) -> Iterator[tuple[str, tuple[int, ...]]]:
    for index, enum in enumerate(enums):
        for place, value in enumerate(enum.value):
            yield f"{scope}.{enum.name}.{value.name}", (*path, enum_tag, index, _MEMBERS, place)
    for index, message in enumerate(messages):
        name, inner = f"{scope}.{message.name}", (*path, message_tag, index)
        for place, field in enumerate(message.field):
            yield f"{name}.{field.name}", (*inner, _MEMBERS, place)
        yield from _members(name, inner, message.nested_type, _NESTED_MESSAGES, message.enum_type, _NESTED_ENUMS)

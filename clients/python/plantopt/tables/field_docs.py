"""Describes a field for people: its meaning from the proto's comment, and its rules from its options."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import resources

from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

from plantopt.fields import Field, default_text, is_number, range_text, rules_of


@dataclass(frozen=True)
class FieldDoc:
    meaning: str = ""
    unit: str = ""
    range: str = ""
    default: str = ""
    required: bool = False
    max_rows: int = 0


def doc_of(field: Field) -> FieldDoc:
    rules = rules_of(field)
    default = "" if rules.required else default_text(rules) or _zero_text(field)
    meaning = comments().get(field.full_name, "")
    return FieldDoc(meaning, rules.unit, range_text(rules), default, rules.required, rules.max_rows)


def _zero_text(field: Field) -> str:
    if field.is_repeated or field.has_presence:
        return "none"
    return "0" if is_number(field) else "false" if field.type == field.TYPE_BOOL else "none"


@cache
def comments() -> dict[str, str]:
    """Each field's and enum value's comment, by its type's full name and its own."""
    return comments_in((resources.files("plantopt.api") / "descriptors.binpb").read_bytes())


def comments_in(descriptor_set: bytes) -> dict[str, str]:
    """The contract has no nested types."""
    found = {}
    for file in FileDescriptorSet.FromString(descriptor_set).file:
        texts = {tuple(spot.path): spot.leading_comments for spot in file.source_code_info.location}
        for name, path in _members(file):
            found[f"{file.package}.{name}"] = " ".join(texts.get(path, "").split())
    return found


def _members(file: FileDescriptorProto) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each field and enum value, with the path by which a comment says that it belongs to it."""
    for index, enum in enumerate(file.enum_type):
        for place, value in enumerate(enum.value):
            yield f"{enum.name}.{value.name}", (file.ENUM_TYPE_FIELD_NUMBER, index, enum.VALUE_FIELD_NUMBER, place)
    for index, message in enumerate(file.message_type):
        for place, field in enumerate(message.field):
            path = (file.MESSAGE_TYPE_FIELD_NUMBER, index, message.FIELD_FIELD_NUMBER, place)
            yield f"{message.name}.{field.name}", path

"""A Score request read in place: a known instance is never parsed, and the population is never copied."""

from functools import cached_property
from typing import Any, cast

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_service.admission import Reservation
from plantopt_service.wire.fields import LENGTH_DELIMITED, VARINT, Buffer, read_field
from plantopt_service.wire.parsing import parse
from plantopt_service.wire.serializing import serialize

_ABSENT = (memoryview(b""), memoryview(b""))


class _Unusual(Exception):
    """No ordinary writer sends this, so the full parser decides whether it is legal."""


class ScoreRequest:
    def __init__(self, kind: type[Message], data: Buffer, memory: Reservation | None = None) -> None:
        """Raises what `parse` would, but for `instance` and `goal` only once they are used."""
        self._type, self._memory = cast(Descriptor, kind.DESCRIPTOR), memory
        try:
            self._split(memoryview(data).toreadonly())
        except (_Unusual, DecodeError):
            message: Any = parse(kind, data, memory)
            self.instance, self.goal = message.instance, message.goal
            self.instance_bytes, self.goal_bytes = serialize(message.instance), serialize(message.goal)
            self.tensor, self.data = message.population, memoryview(message.population.data)

    @cached_property
    def instance(self) -> Message:
        return self._parse("instance", self.instance_bytes)

    @cached_property
    def goal(self) -> Message:
        return self._parse("goal", self.goal_bytes)

    def _parse(self, name: str, data: bytes) -> Message:
        message_type: Any = self._type.fields_by_name[name].message_type
        return parse(GetMessageClass(message_type), data, self._memory, name)

    def _split(self, data: memoryview) -> None:
        fields = _fields(self._type, data)
        instance, goal, population = (fields.get(name, _ABSENT)[1] for name in ("instance", "goal", "population"))
        self.instance_bytes, self.goal_bytes = bytes(instance), bytes(goal)
        members = _fields(common.Tensor.DESCRIPTOR, population)
        self.data = members.pop("data", _ABSENT)[1]
        dtype_and_shape = b"".join(whole for whole, _ in members.values())
        self.tensor = parse(common.Tensor, dtype_and_shape, self._memory, "population")


def _fields(message_type: Descriptor, data: memoryview) -> dict[str, tuple[memoryview, memoryview]]:
    """Each field by its name: all of its bytes, and those of its value."""
    fields, end = {}, 0
    while (start := end) < len(data):
        tag, value_start, end = read_field(data, start, len(data))
        field = message_type.fields_by_number.get(tag >> 3) if data[start] < 0x80 else None
        if field is None or field.name in fields:
            raise _Unusual
        if tag & 7 != (VARINT if field.type == field.TYPE_ENUM else LENGTH_DELIMITED):
            raise _Unusual
        fields[field.name] = data[start:end], data[value_start:end]
    return fields

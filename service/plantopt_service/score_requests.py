"""A Score request read in place: a known instance is never parsed, and the population is never copied."""

from functools import cached_property
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from plantopt.api.common.v1 import common_pb2 as common

_VARINT, _LENGTH_DELIMITED = 0, 2
_EMPTY = memoryview(b"")


class _Unusual(Exception):
    """Legal or not, no ordinary writer sends this. The full parser decides."""


class ScoreRequest:
    def __init__(self, kind: Any, wire: bytes) -> None:
        """Raises DecodeError as a parser would, but for `instance` and `goal` only once they are used."""
        self._fields = kind.DESCRIPTOR.fields_by_name
        try:
            self._split(wire)
        except _Unusual:
            message = kind.FromString(wire)
            message.DiscardUnknownFields()
            self.instance_bytes, self.goal_bytes = (
                message.instance.SerializeToString(),
                message.goal.SerializeToString(),
            )
            self.tensor, self.data = message.population, memoryview(message.population.data)

    @cached_property
    def instance(self) -> Any:
        return GetMessageClass(self._fields["instance"].message_type).FromString(self.instance_bytes)

    @cached_property
    def goal(self) -> Any:
        return GetMessageClass(self._fields["goal"].message_type).FromString(self.goal_bytes)

    def _split(self, wire: bytes) -> None:
        parts = _parts(memoryview(wire))
        instance, goal, population = (
            parts.get(self._fields[name].number, (_EMPTY, _EMPTY))[1] for name in ("instance", "goal", "population")
        )
        members = _parts(population)
        self.instance_bytes, self.goal_bytes = bytes(instance), bytes(goal)
        self.data = members.pop(common.Tensor.DATA_FIELD_NUMBER, (_EMPTY, _EMPTY))[1]
        # Its dtype and shape.
        self.tensor = common.Tensor.FromString(b"".join(whole for whole, _ in members.values()))


def _parts(wire: memoryview) -> dict[int, tuple[memoryview, memoryview]]:
    """Each field by its number: all of its bytes, and those of its content."""
    parts, end = {}, 0
    while (start := end) < len(wire):
        tag, content = _varint(wire, start)
        number, kind = divmod(tag, 8)
        if kind not in (_VARINT, _LENGTH_DELIMITED) or not 0 < number < 16 or number in parts:
            raise _Unusual
        value, content = _varint(wire, content)
        end = content + (value if kind == _LENGTH_DELIMITED else 0)
        if end > len(wire):
            raise _Unusual
        parts[number] = wire[start:end], wire[content:end]
    return parts


def _varint(wire: memoryview, start: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(wire[start : start + 5]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, start + count + 1
    raise _Unusual

"""Finds the problem of a packed request, and reads a stored one."""

from collections.abc import Sequence
from typing import Any, cast

from google.protobuf import any_pb2
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_kernels.registry import all_problems
from plantopt_service.handlers.messages import SolveRequest, SolveResponse
from plantopt_service.wire.parsing import parse
from plantopt_service.wire.scan import UnknownField
from plantopt_service.wire.serializing import serialize


class Unreadable(Exception):
    """A newer release stored the job. The text names what this one does not know, and quotes no value."""


class ProblemLookup:
    def __init__(self, served: Sequence[Problem[Any]]) -> None:
        self._served = served

    def for_request(self, request: any_pb2.Any) -> Problem[Any] | None:
        return next((each for each in self._served if request.Is(solve_types(each)[0].DESCRIPTOR)), None)

    def read(self, name: str, stored: bytes) -> tuple[Problem[Any], SolveRequest]:
        """Also for a problem that is not served: its job was accepted, so some server must run it."""
        known = [problem for problem in self._served if problem.name == name] or all_problems([name])
        if not known:
            raise Unreadable(f"the problem {name}")
        box, request_type = any_pb2.Any.FromString(stored), solve_types(known[0])[0]
        if not box.Is(request_type.DESCRIPTOR):
            raise Unreadable(f"the type {box.TypeName()}")
        try:
            request = parse(request_type, box.value)
        except UnknownField as unknown:
            raise Unreadable(f"field {unknown.number} of {unknown.faults[0].path or 'its request'}") from None
        _require_known_choices([request])
        return known[0], request


def _require_known_choices(rows: Sequence[Message]) -> None:
    """A newer release may also have added a value to an enum. The rows are of one type."""
    for field in rows[0].DESCRIPTOR.fields if rows else ():
        if field.enum_type is None and field.message_type is None:
            continue
        if field.is_repeated:
            values = [value for row in rows for value in getattr(row, field.name)]
        else:
            values = [getattr(row, field.name) for row in rows if field.enum_type or row.HasField(field.name)]
        if field.enum_type is None:
            _require_known_choices(values)
        elif set(values).difference(field.enum_type.values_by_number):
            raise Unreadable(f"a value of {field.full_name}")


def solve_types(problem: Problem[Any]) -> tuple[type[SolveRequest], type[SolveResponse]]:
    solve = problem.service.methods_by_name["Solve"]
    request_type, response_type = map(GetMessageClass, (solve.input_type, solve.output_type))
    return cast(type[SolveRequest], request_type), cast(type[SolveResponse], response_type)


def packed(message: Message) -> bytes:
    return serialize(
        any_pb2.Any(type_url=f"type.googleapis.com/{message.DESCRIPTOR.full_name}", value=serialize(message))
    )

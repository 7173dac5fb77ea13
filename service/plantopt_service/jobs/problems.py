"""The problems behind packed requests."""

from collections.abc import Sequence
from typing import Any

from google.protobuf import any_pb2
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_kernels.registry import all_problems
from plantopt_service.wire.serializing import serialize


class ProblemLookup:
    def __init__(self, served: Sequence[Problem[Any]]) -> None:
        self._served = served

    def for_request(self, request: any_pb2.Any) -> Problem[Any] | None:
        return next((each for each in self._served if request.Is(solve_types(each)[0].DESCRIPTOR)), None)

    def named(self, name: str) -> Problem[Any] | None:
        """Also one that is not served: a peer or an earlier start has accepted its job, and someone must run it."""
        served = [problem for problem in self._served if problem.name == name]
        return next(iter(served or all_problems([name])), None)


def solve_types(problem: Problem[Any]) -> tuple[Any, Any]:
    solve = problem.service.methods_by_name["Solve"]
    return GetMessageClass(solve.input_type), GetMessageClass(solve.output_type)


def packed(message: Message) -> bytes:
    return serialize(
        any_pb2.Any(type_url=f"type.googleapis.com/{message.DESCRIPTOR.full_name}", value=serialize(message))
    )

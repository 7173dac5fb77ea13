"""The fields that every problem's Solve messages have in common. Each problem has its own generated classes."""

from collections.abc import Sequence
from typing import Any, Protocol

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_service.instances import HasInstance


class SolveRequest(HasInstance, Protocol):
    @property
    def options(self) -> common.SolveOptions: ...

    @property
    def initial_plan(self) -> Message: ...

    def HasField(self, field_name: str, /) -> bool: ...


class SolveResponse(Protocol):
    @property
    def summary(self) -> common.Summary: ...

    @property
    def solutions(self) -> Sequence[Any]: ...

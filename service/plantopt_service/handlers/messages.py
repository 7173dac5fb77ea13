"""For the type checker: the fields that every problem's Solve messages have. Each has its own generated classes."""

from collections.abc import Sequence
from typing import Any

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common


class SolveRequest(Message):
    DESCRIPTOR: Descriptor
    instance: Message
    goal: Message
    options: common.SolveOptions
    initial_plan: Message


class SolveResponse(Message):
    summary: common.Summary
    solutions: Sequence[Any]

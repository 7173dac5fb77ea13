"""Reading a Score request in place gives what the protobuf parser gives."""

import random

import numpy as np
import pytest
from google.protobuf.message import DecodeError

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.tensors import to_tensor
from plantopt_service.score_requests import ScoreRequest
from tests.problems.distributed_scheduling.shops import shop

WIRE = api.ScoreRequest(
    instance=shop({"A": [{"M": 3}]}), goal={"max_makespan": 5}, population=to_tensor(np.arange(200).reshape(2, 100))
).SerializeToString()


def parsed(wire):
    message = api.ScoreRequest.FromString(wire)
    message.DiscardUnknownFields()
    tensor = message.population
    return message.instance, message.goal, tensor.dtype, list(tensor.shape), tensor.data


def read_in_place(wire):
    request = ScoreRequest(api.ScoreRequest, wire)
    for part in (request.instance, request.goal):
        part.DiscardUnknownFields()
    return request.instance, request.goal, request.tensor.dtype, list(request.tensor.shape), bytes(request.data)


@pytest.mark.parametrize("wire", [WIRE, b"", WIRE + WIRE, WIRE + b"\x78\x01", WIRE + b"\x7d\0\0\0\0"])
def test_repeated_and_unknown_fields(wire):
    assert read_in_place(wire) == parsed(wire)


def test_damaged_bytes():
    def outcome(read, wire):
        try:
            return repr(read(wire))
        except DecodeError:
            return None

    draw = random.Random(0)
    for _ in range(2000):
        wire = bytearray(WIRE if draw.random() < 0.8 else WIRE[: draw.randrange(1, len(WIRE))])
        wire[draw.randrange(min(len(wire), 80))] = draw.randrange(256)
        assert outcome(read_in_place, bytes(wire)) == outcome(parsed, bytes(wire)), wire.hex()

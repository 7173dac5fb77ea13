"""Parsing and serializing in parts give what protobuf gives, and a costly request is refused before it is parsed."""

import asyncio
import gzip
import random
import threading
import zlib

import grpc
import numpy as np
import pytest
from google.protobuf.message import DecodeError

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.channel import NO_PROXY
from plantopt.problems import PROBLEMS
from plantopt.tensors import to_tensor
from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.validation import InvalidInput
from plantopt_service.admission import Quota, Reservation
from plantopt_service.refusals import Overloaded, TooLarge
from plantopt_service.wire import parsing, receiving, scan, serializing
from plantopt_service.wire.compression import decompress, is_compressed
from plantopt_service.wire.parsing import parse
from plantopt_service.wire.scan import UnknownField
from plantopt_service.wire.score_requests import ScoreRequest
from tests.contract.cases import cases_of
from tests.problems.distributed_scheduling.shops import random_shop, shop
from tests.wires import NEWER_FIELD, empty_rows

SCORE = api.ScoreRequest(
    instance=shop({"A": [{"M": 3}]}), goal={"max_makespan": 5}, population=to_tensor(np.arange(200).reshape(2, 100))
).SerializeToString()


@pytest.fixture
def tiny_parts(monkeypatch):
    """Small messages then take the path of large ones."""
    monkeypatch.setattr(parsing, "SMALL_BYTES", 0)
    monkeypatch.setattr(scan, "PART_BYTES", 150)
    monkeypatch.setattr(scan, "_RUN_ROWS", 2)
    monkeypatch.setattr(serializing, "PIECE_BYTES", 100)
    scan._run.cache_clear()
    yield
    scan._run.cache_clear()


def reservation(megabytes):
    quota = Quota(megabytes * 2**20, shared=False)
    return quota, Reservation(quota, "a")


def evaluation():
    plans = [{"operations": [{"job_id": f"J{row}", "start": row} for row in range(30)]}] * 3
    return api.EvaluateRequest(instance=random_shop(0, 8, 3, 4), plans=plans, population=to_tensor(np.arange(99)))


def damaged(data, count, within=None):
    draw = random.Random(0)
    for _ in range(count):
        copy = bytearray(data if draw.random() < 0.8 else data[: draw.randrange(1, len(data))])
        copy[draw.randrange(min(len(copy), within or len(copy)))] = draw.randrange(256)
        yield bytes(copy)


def outcome(read, data):
    try:
        return repr(read(data))
    except (DecodeError, InvalidInput):
        return None


def parsed_by_protobuf(kind, data):
    message = kind.FromString(data)
    whole = message.SerializeToString()
    message.DiscardUnknownFields()
    if message.SerializeToString() != whole:
        raise DecodeError
    return message


@pytest.mark.usefixtures("tiny_parts")
@pytest.mark.parametrize("name", PROBLEMS)
def test_parts_give_the_same_message_and_the_same_bytes(name):
    request = cases_of(name).typical(0)
    data = request.SerializeToString(deterministic=True)
    assert parse(type(request), data) == request
    assert parse(type(request), data + data) == type(request).FromString(data + data)
    assert serializing.serialize(request) == data


@pytest.mark.usefixtures("tiny_parts")
def test_damaged_bytes_are_refused_exactly_when_protobuf_refuses_or_does_not_know_them():
    kind, data = api.EvaluateRequest, evaluation().SerializeToString()
    assert serializing.serialize(evaluation()) == data
    for each in damaged(data, 400):
        assert outcome(lambda d: parse(kind, d), each) == outcome(lambda d: parsed_by_protobuf(kind, d), each)


@pytest.mark.parametrize("in_parts", [False, True])
@pytest.mark.parametrize("path", ["", "goal", "instance", "instance.alternatives[17]", "plans[2].operations[29]"])
def test_an_unknown_field_is_refused_by_number_and_path(request, path, in_parts):
    if in_parts:
        request.getfixturevalue("tiny_parts")
    holder = message = evaluation()
    for step in filter(None, path.replace("]", "").replace("[", ".").split(".")):
        holder = holder[int(step)] if step.isdigit() else getattr(holder, step)
    holder.MergeFromString(NEWER_FIELD)
    with pytest.raises(UnknownField, match="number 999") as refusal:
        parse(api.EvaluateRequest, message.SerializeToString())
    assert refusal.value.faults[0].path == path


def test_empty_rows_are_charged_what_they_take_and_refused_before_they_are_parsed(monkeypatch):
    data = empty_rows(api.EvaluateRequest, "plans.operations", 20_000)
    quota, memory = reservation(100)
    parse(api.EvaluateRequest, data, memory)
    # Each row has at least two texts of 16 bytes and a pointer.
    assert 20_000 * 40 < quota.total < 20_000 * 400

    monkeypatch.setattr(parsing, "_merge", None)
    with pytest.raises(InvalidInput, match=r"plans\[0\]\.operations: .* more memory"):
        parse(api.EvaluateRequest, data * 200, reservation(1)[1])
    quota.take("b", quota.capacity - quota.total)
    with pytest.raises(Overloaded):
        parse(api.EvaluateRequest, data, Reservation(quota, "c"))


@pytest.mark.parametrize(("count", "words"), [(30_001, "has 30,001 rows"), (10**7, "has at least 130,0")])
def test_a_table_past_its_limit_is_refused_before_it_is_parsed(monkeypatch, count, words):
    monkeypatch.setattr(parsing, "_merge", None)
    with pytest.raises(InvalidInput, match=f"instance.jobs: {words}.*; the limit is 30,000"):
        parse(api.SolveRequest, empty_rows(api.SolveRequest, "instance.jobs", count))


def test_a_scan_takes_few_steps_and_stops_with_its_caller():
    steps = []
    with cancel_when(lambda: steps.append(1)), pytest.raises(InvalidInput, match=r"options: is given at least"):
        parse(api.SolveRequest, api.SolveRequest(options={}).SerializeToString() * 10**7)
    assert len(steps) < 200_000
    with cancel_when(lambda: True), pytest.raises(Cancelled):
        parse(api.SolveRequest, empty_rows(api.SolveRequest, "instance.jobs", 20_000))


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_decompression_is_charged_and_stops_at_the_limit(compress):
    data = random.Random(0).randbytes(1_200_000) + bytes(3_000_000)
    quota, memory = reservation(100)
    packed = compress(data)
    assert is_compressed(packed) and decompress(packed, len(data), memory) == data
    assert quota.total == len(data)
    assert decompress(packed[:-9], len(data), memory) == packed[:-9]
    with pytest.raises(TooLarge):
        decompress(packed, len(data) - 1, memory)


def test_no_request_can_be_taken_for_a_compressed_one():
    for problem in PROBLEMS.values():
        assert all(15 not in rpc.input_type.fields_by_number for rpc in problem.service.methods)


def test_a_reply_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(serializing, "MAX_MESSAGE_BYTES", 1000)
    with pytest.raises(TooLarge, match="the reply would take"):
        serializing.serialize(evaluation())


@pytest.mark.parametrize("rows", [0, 1, 7])
def test_scores_written_in_pieces_are_what_protobuf_writes(monkeypatch, rows):
    monkeypatch.setattr(serializing, "_TENSOR_ROWS", 2)
    scores = np.arange(3.0 * rows).reshape(rows, 3)
    expected = api.ScoreResponse(objectives=to_tensor(scores[:, 1:]), violations=to_tensor(scores[:, 0]))
    pieces = serializing.tensor_pieces(1, scores[:, 1:]) + serializing.tensor_pieces(2, scores[:, 0])
    assert b"".join(pieces) == expected.SerializeToString()


@pytest.mark.parametrize(("quick_seconds", "is_off_loop"), [(0, True), (1e9, False)])
def test_a_message_that_was_slow_to_arrive_is_copied_off_the_event_loop(monkeypatch, quick_seconds, is_off_loop):
    monkeypatch.setattr(receiving, "_QUICK_SECONDS", quick_seconds)

    async def echo(_requests, context):
        return await receiving.receive(context.read)

    threads = []

    def note_thread(data):
        """gRPC calls this in the same step as it copies the message."""
        threads.append(threading.current_thread())
        return data

    async def call():
        server, handlers = grpc.aio.server(), {"Echo": grpc.stream_unary_rpc_method_handler(echo, note_thread)}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Test", handlers)])
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        await server.start()
        try:
            async with grpc.aio.insecure_channel(address, [NO_PROXY]) as channel:
                return await channel.unary_unary("/Test/Echo")(SCORE)
        finally:
            await server.stop(None)

    assert asyncio.run(call()) == SCORE
    assert [thread is not threading.current_thread() for thread in threads] == [is_off_loop]


def score_by_protobuf(data):
    message = parsed_by_protobuf(api.ScoreRequest, data)
    tensor = message.population
    return message.instance, message.goal, tensor.dtype, list(tensor.shape), tensor.data


def score_in_place(data):
    request = ScoreRequest(api.ScoreRequest, data)
    return request.instance, request.goal, request.tensor.dtype, list(request.tensor.shape), bytes(request.data)


def test_a_score_read_in_place_is_what_protobuf_reads():
    unusual = [SCORE, b"", SCORE + SCORE, SCORE + NEWER_FIELD, SCORE + b"\x7d\0\0\0\0"]
    assert outcome(score_in_place, SCORE + SCORE) and not outcome(score_in_place, SCORE + NEWER_FIELD)
    for data in (*unusual, *damaged(SCORE, 2000, within=80)):
        assert outcome(score_in_place, data) == outcome(score_by_protobuf, data), data.hex()

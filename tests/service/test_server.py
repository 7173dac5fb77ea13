"""The server as operators and plain gRPC callers meet it."""

import subprocess
import sys

import grpc
import numpy as np
import psutil
import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from plantopt import Client, InvalidInputError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from plantopt.problems import PROBLEMS
from tests.faults.load import detail, endless
from tests.problems.distributed_scheduling.shops import random_genomes, random_shop, shop
from tests.servers import Server, log_lines, wait_until

PROBLEM = PROBLEMS["distributed-scheduling"]


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address) as opened:
        yield opened


def command(*words):
    return subprocess.run([sys.executable, "-m", "plantopt_service", *map(str, words)], capture_output=True, text=True)


def test_health_and_reflection_know_every_service(channel):
    names = {problem.service.full_name for problem in PROBLEMS.values()}
    for name in ("", *names):
        reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
        assert reply.status == reply.SERVING
    reflection = ProtoReflectionDescriptorDatabase(channel)
    assert names <= set(reflection.get_services())
    assert reflection.FindFileContainingSymbol(PROBLEM.service.full_name).name == api.DESCRIPTOR.name


def test_the_probes_answer(server):
    assert [server.ready().get(path)[0] for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]


def test_a_score_is_counted_and_its_instance_is_read_once(server):
    request = api.SolveRequest(instance=random_shop(123, 4, 3, 4))
    wanted = {
        "requests_total": ({"rpc": "Score", "code": "OK"}, 2),
        "device_calls_total": ({"work": "score"}, 2),
        "device_queue_seconds_count": ({"work": "score"}, 2),
        "device_compute_seconds_count": ({"work": "score"}, 2),
        "batch_callers_sum": ({"work": "score"}, 2),
        "evaluations_total": ({"work": "score"}, 10),
        "instance_cache_lookups_total": ({"result": "miss"}, 1),
    }

    def readings():
        labelled = ((f"plantopt_{name}", labels) for name, (labels, _) in wanted.items())
        return np.array([server.metric(name, problem=PROBLEM.name, **labels) for name, labels in labelled])

    before = readings()
    with Client(server.address) as client:
        for _ in range(2):
            client.score(PROBLEM, request, random_genomes(request, np.random.default_rng(0), 5))
    assert (readings() - before).tolist() == [count for _, count in wanted.values()]
    assert server.metric("plantopt_batch_padding_ratio_sum", problem=PROBLEM.name) > 0
    assert server.metric("plantopt_device_info", batching="auto") == 1


def test_a_large_population_keeps_its_order_and_its_row_numbers(server):
    request = api.SolveRequest(instance=random_shop(0, 5, 3, 4))
    few = random_genomes(request, np.random.default_rng(0), 7)
    many = np.tile(few, (21_000, 1))
    with Client(server.address) as client:
        expected = np.tile(client.score(PROBLEM, request, few).objectives, (21_000, 1))
        np.testing.assert_array_equal(client.score(PROBLEM, request, many).objectives, expected)
        many[140_000, 2] = 300
        with pytest.raises(InvalidInputError, match="row 140000, gene 2 must be from 0 to 4, not 300"):
            client.score(PROBLEM, request, many)


def test_bytes_that_are_no_message_are_refused(channel):
    for rpc in ("Solve", "Score"):
        with pytest.raises(grpc.RpcError) as failure:
            channel.unary_unary(f"/{PROBLEM.service.full_name}/{rpc}")(b"\x0a\x03\xff\xff\xff")
        assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_thousands_of_errors_still_fit_in_a_reply(channel):
    instance = shop({f"{'é' * 50}{number}": [{"M": -1}] for number in range(3000)})
    with pytest.raises(grpc.RpcError) as failure:
        DistributedSchedulingServiceStub(channel).Solve(api.SolveRequest(instance=instance))
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT and "errors in all" in failure.value.details()
    listed = detail(failure.value, error_details_pb2.BadRequest).field_violations
    assert listed[0].field == "instance.alternatives[0].unit_time" and len(listed) > 10


def test_a_shorter_deadline_gives_the_best_plan_and_no_error(channel):
    def reply_in_time():
        """A busy machine may delay one reply past its deadline, but only a fault delays all of them."""
        call = DistributedSchedulingServiceStub(channel).Solve.future(endless(), timeout=3)
        return call.code() != grpc.StatusCode.DEADLINE_EXCEEDED and call.result()

    reply = wait_until(reply_in_time)
    assert reply.solutions[0].assessment.feasible and reply.summary.stop_reason == common.STOP_REASON_TIME_LIMIT


def test_overload_then_shutdown_with_a_log(tmp_path):
    flags = ("--max-solves", 1, "--max-queued", 0, "--warm-up", "off", "--log-level", "info")
    with (tmp_path / "log").open("w") as log, Server(*flags, log=log) as server:
        workers = psutil.Process(server.process.pid).children()
        with grpc.insecure_channel(server.address) as channel:
            stub = DistributedSchedulingServiceStub(channel)
            next(stream := stub.StreamSolve(endless()))
            with pytest.raises(grpc.RpcError) as failure:
                stub.Solve(endless())
            assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
            assert detail(failure.value, error_details_pb2.RetryInfo).retry_delay.seconds == 1

            server.process.terminate()
            *_, last = stream
            assert last.solutions and last.summary.stop_reason == common.STOP_REASON_INTERRUPTED
        assert server.process.wait(30) == 0
    assert workers and not any(worker.is_running() for worker in workers)
    lines = log_lines(tmp_path / "log")
    ended = [(line["rpc"], line["code"]) for line in lines if line["message"] == "call ended"]
    assert ended == [("Solve", "RESOURCE_EXHAUSTED"), ("StreamSolve", "OK")]


def test_a_port_in_use_is_an_error(server):
    done = command("serve", "--port", server.port, "--metrics-port", 0)
    assert done.returncode == 3 and "is it in use?" in done.stderr


def test_asking_for_a_gpu_where_jax_sees_none_is_an_error(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    done = command("serve", "--device", "gpu", "--port", 0, "--metrics-port", 0)
    assert done.returncode == 3 and "no GPU" in done.stderr


def test_bench_prints_each_kind_of_work():
    done = command("bench", "--problems", PROBLEM.name, "--seconds", 0.05, "--max-batch", 1)
    assert done.returncode == 0, done.stderr
    assert "Device:" in done.stdout and done.stdout.count("Score,") == 5 and done.stdout.count("search step") == 2

"""Calls that are cheap to send and costly to take, through a real channel."""

import select
import socket
import threading
import time
from types import SimpleNamespace

import grpc
import numpy as np
import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from plantopt.api.jobs.v1 import jobs_pb2, jobs_pb2_grpc
from plantopt.channel import CHANNEL_OPTIONS, NO_PROXY
from plantopt.tensors import from_tensor, to_tensor
from plantopt_kernels.validation import InvalidInput
from plantopt_service.admission import Quota, Reservation
from plantopt_service.handlers import evaluate
from tests.faults.faulty_server import Fault, bulky
from tests.faults.load import SCHEDULING, detail, refusal
from tests.problems.distributed_scheduling.shops import random_genomes, random_shop
from tests.servers import wait_until
from tests.service.slow_server import ENDLESS, INVALID, slow_instance, slow_server, solve_request
from tests.wires import NEWER_FIELD, empty_rows

SOLVE = f"/{SCHEDULING.service.full_name}/Solve"
SMALL = solve_request(random_shop(0, 3, 2, 2), 60)


@pytest.fixture(scope="module")
def proxy():
    """A port that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


def proxy_variables(proxy):
    address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
    return {"https_proxy": address, "grpc_proxy": address, "no_proxy": "", "no_grpc_proxy": ""}


@pytest.fixture(scope="module")
def slow(proxy, tmp_path_factory):
    flags = ("--max-request-mb", 8, "--max-held-mb", 8, "--data-dir", tmp_path_factory.mktemp("jobs"))
    with slow_server(*flags, environment=proxy_variables(proxy)) as running:
        yield running


@pytest.fixture
def channel(slow):
    with slow.channel() as opened:
        yield opened
    wait_until(lambda: holds_nothing(slow))


@pytest.fixture
def stub(channel):
    return DistributedSchedulingServiceStub(channel)


def holds_nothing(server):
    return server.metric("plantopt_requests_running") == server.metric("plantopt_requests_held_bytes") == 0


def first_violation(call, *arguments, **options):
    with pytest.raises(grpc.RpcError) as failure:
        call(*arguments, **options)
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    return detail(failure.value, error_details_pb2.BadRequest).field_violations[0]


def job_of(request):
    creation = jobs_pb2.CreateJobRequest()
    creation.request.Pack(request)
    return creation


def caller(channel, rpc, instance):
    """The stub's method, and its request."""
    if rpc == "CreateJob":
        return jobs_pb2_grpc.JobServiceStub(channel).CreateJob, job_of(solve_request(instance, 200))
    method = getattr(DistributedSchedulingServiceStub(channel), rpc)
    if rpc == "Solve":
        return method, solve_request(instance, 200)
    return method, getattr(api, f"{rpc}Request")(instance=instance, population=to_tensor(np.zeros((1, 2), np.uint8)))


RPCS = ["Solve", "Evaluate", "Score", "CreateJob"]


@pytest.mark.parametrize("rpc", RPCS)
def test_reading_stops_with_its_caller(slow, channel, rpc):
    misses = slow.metric("plantopt_instance_cache_lookups_total", result="miss")
    method, request = caller(channel, rpc, slow_instance(ENDLESS))
    call = method.future(request)
    wait_until(lambda: slow.metric("plantopt_instance_cache_lookups_total", result="miss") > misses)
    call.cancel()
    wait_until(lambda: holds_nothing(slow))


@pytest.mark.parametrize("rpc", RPCS)
def test_a_place_and_its_memory_are_held_until_the_thread_has_ended(slow, channel, tmp_path, rpc):
    misses = slow.metric("plantopt_instance_cache_lookups_total", result="miss")
    cancels = slow.metric("plantopt_requests_total", code="CANCELLED")
    method, request = caller(channel, rpc, slow_instance(tmp_path / "go"))
    call = method.future(request)
    wait_until(lambda: slow.metric("plantopt_instance_cache_lookups_total", result="miss") > misses)
    call.cancel()
    wait_until(lambda: slow.metric("plantopt_requests_total", code="CANCELLED") > cancels)
    assert slow.metric("plantopt_requests_running") == 1 and slow.metric("plantopt_requests_held_bytes")
    (tmp_path / "go").touch()


def test_one_callers_leaving_does_not_fail_another_with_the_same_instance(slow, stub, tmp_path):
    request = solve_request(slow_instance(tmp_path / "go"), 200)
    leaver = stub.Solve.future(request)
    wait_until(lambda: slow.metric("plantopt_requests_running") == 1)
    stayer = stub.Solve.future(request)
    wait_until(lambda: slow.metric("plantopt_requests_running") == 2)
    leaver.cancel()
    (tmp_path / "go").touch()
    assert stayer.result().solutions


@pytest.mark.parametrize("validate_only", [False, True])
def test_invalid_input_is_refused_even_if_reading_outlasts_the_time_limit(slow, stub, tmp_path, validate_only):
    call = stub.Solve.future(solve_request(slow_instance(tmp_path / INVALID), 0.01, validate_only=validate_only))
    wait_until(lambda: slow.metric("plantopt_requests_running") or call.done())
    time.sleep(0.3)
    (tmp_path / INVALID).touch()
    assert call.code() == grpc.StatusCode.INVALID_ARGUMENT and "only the reader finds" in call.details()


def test_validation_may_outlast_the_time_limit(slow, stub, tmp_path):
    call = stub.Solve.future(solve_request(slow_instance(tmp_path / "go"), 0.01, validate_only=True))
    wait_until(lambda: slow.metric("plantopt_requests_running") or call.done())
    time.sleep(0.3)
    (tmp_path / "go").touch()
    assert call.result().summary.stop_reason == common.STOP_REASON_VALIDATED


def test_a_solve_gives_up_reading_at_its_time_limit(stub):
    assert refusal(stub.Solve, solve_request(slow_instance(ENDLESS), 0.01)) == ("DEADLINE_EXCEEDED", "NOT_READ_IN_TIME")


@pytest.mark.parametrize("rpc", RPCS)
def test_a_newer_clients_field_is_refused(channel, rpc):
    instance = random_shop(0, 3, 2, 2)
    instance.jobs[1].MergeFromString(NEWER_FIELD)
    violation = first_violation(*caller(channel, rpc, instance))
    assert violation.field == "instance.jobs[1]" and "999" in violation.description


def test_empty_rows_are_refused_compressed_or_not_and_inside_a_job(channel):
    data = empty_rows(api.SolveRequest, "instance.alternatives", 400_000)
    for compression in grpc.Compression:
        assert "memory" in first_violation(channel.unary_unary(SOLVE), data, compression=compression).description
    creation = job_of(api.SolveRequest())
    creation.request.value = data
    assert first_violation(jobs_pb2_grpc.JobServiceStub(channel).CreateJob, creation).field == "instance.alternatives"


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_calls_are_served(channel, stub, compression):
    request = solve_request(random_shop(0, 30, 3, 4), 60)
    assert stub.Solve(request, compression=compression).solutions
    with pytest.raises(grpc.RpcError) as failure:
        health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service="x" * 999), compression=compression
        )
    assert failure.value.code() == grpc.StatusCode.NOT_FOUND
    assert refusal(channel.unary_unary(SOLVE), bytes(9 * 2**20), compression=compression)[1] == "TOO_LARGE"


def test_an_evaluate_whose_reply_would_not_fit_in_memory_is_refused_after_one_plan(stub):
    request = api.SolveRequest(instance=random_shop(0, 30, 5, 4))
    genomes = to_tensor(random_genomes(request, np.random.default_rng(0), 1000).astype(np.uint8))
    violation = first_violation(stub.Evaluate, api.EvaluateRequest(instance=request.instance, population=genomes))
    assert violation.field == "population.shape" and "so a reply holds" in violation.description


def test_a_small_first_solution_does_not_put_that_refusal_off():
    sizes = iter([1, *[100_000] * 99])
    problem = SimpleNamespace(check=lambda *_: api.Solution(plan={"operations": [{"job_id": "J" * next(sizes)}]}))
    call = SimpleNamespace(
        problem=problem,
        request=api.EvaluateRequest(plans=[{}] * 100),
        response_type=api.EvaluateResponse,
        shared=SimpleNamespace(instances=SimpleNamespace(read=lambda *_: None)),
        memory=Reservation(Quota(8 * 2**20, shared=False), ""),
    )
    # A reply may have 2 MB, which 21 of the large solutions would pass.
    with pytest.raises(InvalidInput, match="so a reply holds"):
        evaluate._evaluate(call, problem)
    assert len(list(sizes)) == 98


def test_a_large_job_is_not_read_out_while_other_calls_hold_the_memory(slow, channel, tmp_path):
    jobs = jobs_pb2_grpc.JobServiceStub(channel)
    wanted = jobs_pb2.GetJobRequest(id=jobs.CreateJob(job_of(bulky(Fault.NONE))).id, include_request=True)
    wait_until(lambda: jobs.GetJob(wanted).state == jobs_pb2.STATE_FINISHED)
    wait_until(lambda: holds_nothing(slow))
    request = api.ScoreRequest(instance=slow_instance(tmp_path / "go"), population=to_tensor(np.zeros(7 * 2**17)))
    holder = DistributedSchedulingServiceStub(channel).Score.future(request)
    wait_until(lambda: slow.metric("plantopt_requests_running", queue="quick"))
    try:
        assert refusal(jobs.GetJob, wanted) == ("RESOURCE_EXHAUSTED", "OVERLOADED")
    finally:
        (tmp_path / "go").touch()
        holder.cancel()


def test_a_reply_stays_charged_until_its_caller_has_read_it(slow):
    request = api.ScoreRequest(instance=slow_instance("M"), population=to_tensor(np.zeros((500_000, 2), np.uint8)))
    served = slow.metric("plantopt_requests_total", rpc="Score", code="OK")
    # A stream is not read until it is asked, and with a fixed window the connection takes little of it meanwhile.
    with grpc.insecure_channel(slow.address, [*CHANNEL_OPTIONS, NO_PROXY, ("grpc.http2.bdp_probe", 0)]) as channel:
        replies = channel.unary_stream(f"/{SCHEDULING.service.full_name}/Score")(request.SerializeToString())
        wait_until(lambda: slow.metric("plantopt_requests_total", rpc="Score", code="OK") > served, 200)
        assert slow.metric("plantopt_requests_held_bytes")
        scores = from_tensor(api.ScoreResponse.FromString(next(replies)).objectives)
    assert len(scores) == 500_000 and (scores[:, 0] == 1).all()
    wait_until(lambda: holds_nothing(slow))


def test_calls_that_send_nothing_block_no_other_and_are_counted(server):
    done = threading.Event()
    with server.channel() as channel:
        silent = [channel.stream_unary(SOLVE).future(iter(done.wait, True)) for _ in range(40)]
        try:
            wait_until(lambda: server.metric("plantopt_requests_uploading") == len(silent))
            assert DistributedSchedulingServiceStub(channel).Solve(SMALL, timeout=100).solutions
        finally:
            for call in silent:
                call.cancel()
            done.set()
    wait_until(lambda: server.metric("plantopt_requests_uploading") == 0)


def test_neither_the_server_nor_a_client_of_loopback_uses_a_proxy(slow, proxy, monkeypatch):
    for name, value in proxy_variables(proxy).items():
        monkeypatch.setenv(name, value)
    with Client(slow.address) as client:
        # The server calls itself while Solves arrive, and this one lasts for several such calls.
        with pytest.raises(Exception, match="before the request had been read"):
            client.solve(SCHEDULING, solve_request(slow_instance(ENDLESS), 0.01))
        assert client.solve(SCHEDULING, SMALL).feasible
    assert not select.select([proxy], [], [], 0)[0]

"""Workers, lanes and methods that fail, and the end of a server."""

import grpc
import psutil
import pytest

from plantopt import Client, ServerError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from tests.faults.faulty_server import SECRET, Fault, faulty_server, request_for
from tests.faults.load import SCHEDULING, refusal
from tests.servers import log_lines, wait_until


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    return tmp_path_factory.mktemp("faults") / "log"


@pytest.fixture(scope="module")
def faulty(log_path):
    with log_path.open("w") as log, faulty_server("--max-worker-mb", 400, "--log-level", "debug", log=log) as running:
        yield running


@pytest.mark.parametrize(
    ("fault", "reason", "words"),
    [
        (Fault.WORKER_CRASHES, "crashed", "crashed"),
        (Fault.WORKER_HANGS, "stuck", "was stuck"),
        (Fault.WORKER_SWELLS, "oversized", "took too much memory"),
    ],
)
def test_a_bad_worker_is_replaced_and_its_caller_gets_the_plan_with_a_warning(faulty, fault, reason, words):
    with Client(faulty.address) as client:
        result = client.solve(SCHEDULING, request_for(fault))
    assert result.feasible and any(words in warning for warning in result.warnings)
    assert faulty.metric("plantopt_workers_replaced_total", reason=reason) == 1
    assert faulty.metric("plantopt_workers", state="idle") == 1


def test_a_failure_is_logged_under_its_request_id_and_without_the_callers_data(faulty, log_path):
    with Client(faulty.address) as client:
        assert client.solve(SCHEDULING, request_for(Fault.WORKER_RAISES)).warnings
        assert client.solve(SCHEDULING, request_for(Fault.RAISES_LATER)).summary.stop_reason == common.STOP_REASON_FAULT
        with pytest.raises(ServerError) as failure:
            client.solve(SCHEDULING, request_for(Fault.RAISES_AT_ONCE))
    request_id = str(failure.value).split()[-1]
    traces = [
        line["exception"]
        for line in log_lines(log_path)
        if line.get("request_id") == request_id and "exception" in line
    ]
    assert traces and all("faulty_server.py" in trace and trace.endswith("KeyError") for trace in traces)
    assert SECRET not in log_path.read_text() + faulty.get("/metrics")[1] + str(failure.value)


def test_a_step_that_does_not_compile_is_tried_once_and_shows_in_each_reply_the_log_and_a_metric(faulty, log_path):
    with Client(faulty.address) as client:
        for _ in range(2):
            result = client.solve(SCHEDULING, request_for(Fault.STEP_DOES_NOT_COMPILE, 60))
            assert result.feasible and any("Ran out of input" in warning for warning in result.warnings)
    assert faulty.metric("plantopt_compile_failures_total", compiler="numba") == 1
    assert [line["message"] for line in log_lines(log_path)].count("a compile failed") == 1


def test_a_false_bound_shows_in_the_log_and_a_metric_and_not_in_the_reply(faulty, log_path):
    with Client(faulty.address) as client:
        result = client.solve(SCHEDULING, request_for(Fault.GIVES_A_FALSE_BOUND))
    assert result.feasible and result.summary.bound < 1e9
    assert faulty.metric("plantopt_bounds_disproved_total", problem=SCHEDULING.name) == 1
    assert "a checked plan disproved the bound" in log_path.read_text()


def test_a_lane_that_hangs_turns_the_probes_red_and_the_server_can_still_end():
    with faulty_server("--lane-timeout", 1) as server, Client(server.address) as client:
        assert server.ready().get("/healthz")[0] == 200
        assert client.solve(SCHEDULING, request_for(Fault.LANE_HANGS, 5)).feasible
        wait_until(lambda: server.get("/healthz")[0] == server.get("/readyz")[0] == 503)
    assert server.process.returncode == 0


def test_workers_die_with_a_killed_server_even_while_paused():
    with faulty_server() as server, grpc.insecure_channel(server.address) as channel:
        _call = DistributedSchedulingServiceStub(channel).Solve.future(request_for(Fault.WORKER_HANGS))
        wait_until(lambda: server.metric("plantopt_workers", state="busy"))
        (worker,) = psutil.Process(server.process.pid).children()
        server.kill()
        wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_a_drain_turns_readiness_off_sends_the_queue_on_and_lets_solves_end_or_reply():
    flags = ("--drain-delay", 4, "--drain-time", 6, "--max-solves", 2)
    with faulty_server(*flags) as server, grpc.insecure_channel(server.ready().address) as channel:
        solve = DistributedSchedulingServiceStub(channel).Solve
        long = solve.future(request_for(Fault.IDLES))
        wait_until(lambda: server.metric("plantopt_requests_running") == 1)
        server.process.terminate()
        wait_until(lambda: server.get("/readyz")[0] == 503)
        assert server.get("/healthz")[0] == 200
        short = solve.future(request_for(Fault.IDLES, 5))
        wait_until(lambda: server.metric("plantopt_requests_running") == 2)
        assert refusal(solve, request_for(Fault.IDLES)) == ("UNAVAILABLE", "SHUTTING_DOWN")
        assert short.result().summary.stop_reason == common.STOP_REASON_TIME_LIMIT
        assert long.result().summary.stop_reason == common.STOP_REASON_INTERRUPTED and long.result().solutions
        assert server.process.wait(30) == 0

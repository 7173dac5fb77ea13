"""Two replicas behind one channel."""

import contextlib
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from tests.faults.faulty_server import Fault, faulty_server, request_for
from tests.faults.load import SCHEDULING
from tests.servers import wait_until


def test_both_get_work_and_a_rolling_restart_fails_no_call_even_without_retries(postgres):
    flags = ("--database-url", postgres.new_database(), "--drain-delay", 2, "--drain-time", 20)
    done, calls = threading.Event(), Counter()
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(faulty_server(*flags)) for _ in range(2)]
        client = stack.enter_context(Client("ipv4:" + ",".join(server.address for server in servers), attempts=1))

        def solve():
            result = client.solve(SCHEDULING, request := request_for(Fault.IDLES, 2))
            assert result.summary.stop_reason == common.STOP_REASON_TIME_LIMIT
            assert not result.plan or client.evaluate(SCHEDULING, request, result.plan).feasible

        def run_job():
            assert client.jobs.result(client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 1.5)).id).feasible

        def keep_calling(call):
            while not done.is_set() and calls.total() < 5000:
                call()
                calls[call] += 1

        def has_work(server):
            return server.metric("plantopt_requests_total", rpc="Solve", code="OK") >= 3

        threads = stack.enter_context(ThreadPoolExecutor(4))
        stack.callback(done.set)
        callers = [threads.submit(keep_calling, call) for call in (solve, solve, solve, run_job)]
        wait_until(lambda: all(map(has_work, servers)))
        for old in servers:
            old.process.terminate()
            assert old.process.wait(60) == 0
            new = stack.enter_context(faulty_server(*flags, "--port", old.port))
            wait_until(lambda new=new: has_work(new) or any(caller.done() for caller in callers))
        done.set()
        assert [caller.exception() for caller in callers] == [None] * 4 and calls[run_job]


def test_a_long_silent_solve_outlasts_the_connections_age_and_the_clients_pings():
    pings = [("grpc.keepalive_time_ms", 10_000), ("grpc.http2.max_pings_without_data", 0)]
    with faulty_server("--max-connection-age", 1) as server, grpc.insecure_channel(server.address, pings) as channel:
        solve = DistributedSchedulingServiceStub(channel).Solve
        long = solve.future(request_for(Fault.IDLES, 11))
        while not long.done():
            assert solve(request_for(Fault.IDLES, 3)).summary.stop_reason == common.STOP_REASON_TIME_LIMIT
        assert long.result().solutions and long.result().summary.solve_time.seconds >= 10

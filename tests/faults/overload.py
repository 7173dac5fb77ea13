"""Waves of ten times the calls that a server can hold."""

import queue
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from tests.faults.load import endless


@dataclass
class Figures:
    outcomes: Counter = field(default_factory=Counter)
    # By the caller's clock, from sending until the answer, less the time limit.
    lateness: list = field(default_factory=list)
    health_seconds: list = field(default_factory=list)
    # Plans that a lone Solve scores in a second.
    rate_before: float = 0
    rate_after: float = 0


def overload_drill(server, capacity, wave_count, seconds):
    figures, request, calm = Figures(), endless(seconds), threading.Event()
    with grpc.insecure_channel(server.address) as channel, ThreadPoolExecutor(1) as prober:
        stub, health = DistributedSchedulingServiceStub(channel), health_pb2_grpc.HealthStub(channel)

        def lone_rate():
            summaries = [stub.Solve(request).summary for _ in range(3 if wave_count > 1 else 1)]
            return max(summary.evaluation_count for summary in summaries) / seconds

        def keep_probing():
            while not calm.wait(0.1):
                began = time.monotonic()
                reply = health.Check(health_pb2.HealthCheckRequest(), timeout=10)
                assert reply.status == reply.SERVING and server.get("/healthz")[0] == 200
                figures.health_seconds.append(time.monotonic() - began)

        figures.rate_before, probing = lone_rate(), prober.submit(keep_probing)
        try:
            for _ in range(wave_count):
                _wave(stub, request, 10 * capacity, figures)
        finally:
            calm.set()
        probing.result()
        figures.rate_after = lone_rate()
    return figures


def _wave(stub, request, count, figures):
    """All at once. A future's call leaves this process as it is made, which an asyncio call does not."""
    # A call that nothing refers to is cancelled.
    ended, calls = queue.SimpleQueue(), []
    for _ in range(count):
        began = time.monotonic()
        calls.append(call := stub.Solve.future(request, timeout=60))
        call.add_done_callback(lambda call, began=began: ended.put((call, time.monotonic() - began)))
    for call, seconds in (ended.get() for _ in range(count)):
        if call.exception():
            figures.outcomes[call.code().name] += 1
        else:
            figures.outcomes["answer" if call.result().solutions else "answer without a plan"] += 1
            figures.lateness.append(seconds - request.options.time_limit.ToMilliseconds() / 1000)

"""Waves of ten times the calls that a server can hold."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass, field

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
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
    return asyncio.run(_drill(server, capacity, wave_count, seconds))


async def _drill(server, capacity, wave_count, seconds):
    figures, request = Figures(), endless(seconds)
    async with grpc.aio.insecure_channel(server.address) as channel:
        stub, health = DistributedSchedulingServiceStub(channel), health_pb2_grpc.HealthStub(channel)

        async def lone_rate():
            summaries = [(await stub.Solve(request)).summary for _ in range(3 if wave_count > 1 else 1)]
            return max(summary.evaluation_count for summary in summaries) / seconds

        async def solve(number):
            # Over a tenth of the limit, so that this process's own delay in sending is not taken for the server's.
            await asyncio.sleep(seconds / 10 * number / (10 * capacity))
            began = time.monotonic()
            try:
                reply: api.SolveResponse = await stub.Solve(request, timeout=60)
            except grpc.aio.AioRpcError as failure:
                figures.outcomes[failure.code().name] += 1
            else:
                figures.outcomes["answer" if reply.solutions[:1] else "answer without a plan"] += 1
                figures.lateness.append(time.monotonic() - began - seconds)

        async def probe():
            began = time.monotonic()
            reply = await health.Check(health_pb2.HealthCheckRequest(), timeout=10)
            assert reply.status == reply.SERVING and (await asyncio.to_thread(server.get, "/healthz"))[0] == 200
            figures.health_seconds.append(time.monotonic() - began)

        figures.rate_before = await lone_rate()
        for _ in range(wave_count):
            wave = asyncio.gather(*map(solve, range(10 * capacity)))
            while not wave.done():
                await asyncio.gather(probe(), asyncio.sleep(0.1))
            await wave
        figures.rate_after = await lone_rate()
    return figures

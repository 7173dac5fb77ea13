"""A cancel in each phase of a Solve, and how long the server and its workers then go on computing."""

import contextlib
import time

import grpc
import psutil

from plantopt import Client
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from tests.faults.load import SCHEDULING, endless
from tests.servers import wait_until

_WINDOW_SECONDS, _RESTING_CORES = 0.2, 0.2


def cpu_seconds(server):
    process, total = psutil.Process(server.process.pid), 0
    for each in (process, *process.children()):
        with contextlib.suppress(psutil.Error):
            total += sum(each.cpu_times()[:4])
    return total


def seconds_until_rest(server):
    """Until the start of the first window in which it uses next to no CPU."""
    began = time.monotonic()
    while (start := time.monotonic()) - began < 120:
        before = cpu_seconds(server)
        time.sleep(_WINDOW_SECONDS)
        if cpu_seconds(server) - before < _RESTING_CORES * _WINDOW_SECONDS:
            return round(start - began, 2)
    raise TimeoutError("the server never came to rest")


def cancel_drill(server):
    """For a server that runs one Solve at a time and has compiled nothing. Seconds by phase.

    A compile that has begun runs to its end, so for that phase it is the seconds until the Solve's place is free.
    """
    figures = {}

    def level(name, **labels):
        return server.metric(f"plantopt_{name}", **labels)

    def while_searching(start):
        before = level("device_calls_total", work="search")
        call = start()
        wait_until(lambda: level("device_calls_total", work="search") > before + 5, 200)
        return call

    with grpc.insecure_channel(server.address) as channel, Client(server.address) as client:
        stub = DistributedSchedulingServiceStub(channel)
        next(call := stub.StreamSolve(endless()))
        time.sleep(0.2)
        assert not level("device_calls_total", work="search")
        began = time.monotonic()
        call.cancel()
        wait_until(lambda: not level("requests_running"))
        figures["compiling"] = round(time.monotonic() - began, 2)
        seconds_until_rest(server)

        call = while_searching(lambda: stub.StreamSolve(endless()))
        queued, read = stub.Solve.future(endless(seed=1)), level("instance_cache_lookups_total")
        wait_until(lambda: level("requests_queued"))
        began = time.monotonic()
        queued.cancel()
        wait_until(lambda: not level("requests_queued"))
        figures["queued"] = round(time.monotonic() - began, 2)
        call.cancel()
        figures["searching"] = seconds_until_rest(server)
        assert level("instance_cache_lookups_total") == read

        call = stub.StreamSolve(endless(method=api.METHOD_MILP, job_count=12))
        wait_until(lambda: level("workers", state="busy"))
        before = cpu_seconds(server)
        wait_until(lambda: cpu_seconds(server) > before + 2)
        assert level("workers", state="busy")
        call.cancel()
        figures["in OR-Tools"] = seconds_until_rest(server)

        client.jobs.stop(while_searching(lambda: client.jobs.submit(SCHEDULING, endless())).id)
        figures["a job"] = seconds_until_rest(server)
        assert not level("requests_running") and not level("workers", state="busy")
    return figures

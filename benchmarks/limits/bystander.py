"""What other callers see meanwhile. It is a process of its own, so that sending a large request does not delay it."""

import contextlib
import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2_grpc import DistributedSchedulingServiceStub
from plantopt.channel import NO_PROXY
from tests.faults.load import endless

MEMORY_CAP_MB = 4096
SMALL_SOLVE_SECONDS = 0.5
_PAUSE_SECONDS, _CALL_TIMEOUT_SECONDS = 0.02, 20


@dataclass
class Observed:
    health_seconds: float = 0
    # Of the small Solves, past their time limit. It is infinite if one failed or had no plan.
    lateness: float = 0
    # Of the server and its workers together.
    first_megabytes: float = 0
    peak_megabytes: float = 0


class Bystander:
    def __init__(self, server):
        spawn = multiprocessing.get_context("spawn")
        self._pipe, other_end = spawn.Pipe()
        self._process = spawn.Process(target=_serve, args=(other_end, server.address, server.process.pid), daemon=True)
        self._process.start()
        self._pipe.recv()

    @contextlib.contextmanager
    def watching(self):
        """Gives an Observed, which is filled in when the block ends."""
        self._pipe.send("start")
        self._pipe.recv()
        try:
            yield (observed := Observed())
        finally:
            self._pipe.send("stop")
            vars(observed).update(vars(self._pipe.recv()))

    def close(self):
        self._process.kill()
        self._process.join()


def process_tree(pid):
    with contextlib.suppress(psutil.Error):
        return [process := psutil.Process(pid), *process.children(recursive=True)]
    return []


def total(processes, measure):
    result = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            result += measure(process)
    return result


def megabytes(processes):
    return total(processes, lambda process: process.memory_info().rss) / 2**20


def _serve(pipe, address, pid):
    with grpc.insecure_channel(address, [NO_PROXY]) as channel, ThreadPoolExecutor(3) as threads:
        stub = DistributedSchedulingServiceStub(channel)
        # This compiles the small Solve's search.
        request = endless()
        request.options.step_limit = 2
        pipe.send(stub.Solve(request).summary.status)
        while pipe.recv():
            observed, done = Observed(first_megabytes=megabytes(process_tree(pid))), threading.Event()
            watches = [
                threads.submit(_watch_health, health_pb2_grpc.HealthStub(channel), observed, done),
                threads.submit(_watch_solves, stub, observed, done),
                threads.submit(_watch_memory, pid, observed, done),
            ]
            pipe.send("started")
            pipe.recv()
            done.set()
            for watch in watches:
                watch.result()
            pipe.send(observed)


def _watch_health(stub, observed, done):
    while not done.is_set():
        began = time.monotonic()
        try:
            stub.Check(health_pb2.HealthCheckRequest(), timeout=_CALL_TIMEOUT_SECONDS)
        except grpc.RpcError:
            observed.health_seconds = float("inf")
        observed.health_seconds = max(observed.health_seconds, time.monotonic() - began)
        done.wait(2 * _PAUSE_SECONDS)


def _watch_solves(stub, observed, done):
    request = endless(SMALL_SOLVE_SECONDS)
    while not done.is_set():
        due, call = time.monotonic() + SMALL_SOLVE_SECONDS, stub.Solve.future(request, timeout=_CALL_TIMEOUT_SECONDS)
        while not call.done() and not done.wait(_PAUSE_SECONDS / 4):
            pass
        observed.lateness = max(observed.lateness, time.monotonic() - due)
        if not call.cancel() and (call.exception() or not call.result().solutions):
            observed.lateness = float("inf")
            done.wait(SMALL_SOLVE_SECONDS)


def _watch_memory(pid, observed, done):
    """Ends the server at the cap, as a container's limit would."""
    is_last, listed = False, 0
    while not is_last:
        is_last = done.wait(_PAUSE_SECONDS)
        if time.monotonic() - listed > 0.5:
            processes, listed = process_tree(pid), time.monotonic()
        observed.peak_megabytes = max(observed.peak_megabytes, now := megabytes(processes))
        if now > MEMORY_CAP_MB:
            processes[0].kill()

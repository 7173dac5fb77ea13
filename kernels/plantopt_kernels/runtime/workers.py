"""A pool of pre-warmed worker processes that can be paused and killed."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

import psutil

from plantopt_kernels.runtime import worker_process
from plantopt_kernels.runtime.events import Events

_SLICE_SECONDS = 0.02
_STOP_GRACE_SECONDS = 0.4
_EXAMINE_SECONDS = 0.1
# A solver computes all the time. One that uses less than this share of so many seconds of its time slices is stuck.
_STUCK_SHARE, _STUCK_SECONDS = 0.02, 5.0
# Solvers keep the memory that they once had. At rest, a worker above this share of its limit is replaced.
_RESTING_SHARE, _FRESH_BYTES = 0.25, 200 * 2**20
# The rest is for page tables, files in memory, and what a solver takes between two checks.
_USABLE_SHARE = 0.85

# Why a worker is replaced, by the label that the metrics give it.
LOSSES = {
    "crashed": "crashed",
    "stuck": "was stuck",
    "oversized": "took too much memory",
    "evicted": "was stopped because the server ran short of memory",
    "overran": "ignored a stop",
    "grown": "kept too much memory",
}


class Worker:
    """During a call the process is paused outside `advance`, so it counts against the executor's CPU budget."""

    def __init__(self, max_bytes: float, after_slice: Callable[[], None]) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", worker_process.__name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                # Ctrl-C in a terminal is for the server, which then stops its workers.
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        self._turn = threading.Lock()
        self.usage, self._max_bytes = psutil.Process(self.process.pid), max_bytes
        self._after_slice, self.evicted = after_slice, False
        # Its running time since the last check and since it last used the CPU, and its CPU time then.
        self._unexamined_seconds = self._idle_seconds = self._cpu_seconds = 0.0
        self.busy = False
        # Why the last call failed: what it raised, or that the process was lost.
        self.failure: str | None = None
        # A key of LOSSES, once the process is gone.
        self.lost: str | None = None

    def begin(self, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        self.busy, self.failure, self._idle_seconds = True, None, 0
        try:
            self._connection.send((function, arguments))
        except OSError:
            self._lose("crashed")
        self.process.send_signal(signal.SIGSTOP)

    def advance(self) -> list[Any]:
        """Lets the process run for one slice, and returns what it sent."""
        with self._turn:
            self.process.send_signal(signal.SIGCONT)
            messages = self._receive(_SLICE_SECONDS)
            if self.busy:
                self.process.send_signal(signal.SIGSTOP)
                self._after_slice()
                self._examine()
            return messages

    def settle(self) -> None:
        """Stops its call, if any. Afterwards the process is either ready for the next call, or dead."""
        with self._turn:
            if self.busy:
                with contextlib.suppress(OSError):
                    self.process.send_signal(signal.SIGCONT)
                    self._connection.send(None)
                    self._receive(_STOP_GRACE_SECONDS)
            if self.lost:
                return
            if self.process.poll() is not None:
                self._lose("crashed")
            elif self.busy:
                self._lose("overran")
            elif self._resident_bytes() > max(_RESTING_SHARE * self._max_bytes, _FRESH_BYTES):
                self._lose("grown")

    def evict(self) -> None:
        """For any thread. Whoever holds the worker finds it gone, and learns why."""
        self.evicted = True
        self.process.kill()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        with self._turn:
            self._connection.close()

    def _receive(self, seconds: float) -> list[Any]:
        messages = []
        until = time.monotonic() + seconds
        try:
            while self.busy and (left := until - time.monotonic()) > 0 and self._connection.poll(left):
                kind, content = self._connection.recv()
                self.busy = kind == "message"
                if self.busy:
                    messages.append(content)
                elif kind == "failed":
                    self.failure = content
        except (EOFError, OSError):
            self._lose("crashed")
        return messages

    def _examine(self) -> None:
        self._unexamined_seconds += _SLICE_SECONDS
        if self._unexamined_seconds < _EXAMINE_SECONDS:
            return
        self._idle_seconds += self._unexamined_seconds
        self._unexamined_seconds = 0
        with contextlib.suppress(psutil.Error):
            if (used := sum(self.usage.cpu_times()[:2])) - self._cpu_seconds > _STUCK_SHARE * _STUCK_SECONDS:
                self._cpu_seconds, self._idle_seconds = used, 0
        if self._resident_bytes() > self._max_bytes:
            self._lose("oversized")
        elif self._idle_seconds > _STUCK_SECONDS:
            self._lose("stuck")

    def _resident_bytes(self) -> int:
        try:
            return self.usage.memory_info().rss
        except psutil.Error:
            return 0

    def _lose(self, reason: str) -> None:
        self.process.kill()
        self.process.wait()
        reason = "evicted" if self.evicted else reason
        self.busy, self.lost, self.failure = False, reason, f"the worker {LOSSES[reason]}"


class Workers:
    """`max_bytes` is for each worker, and `total_bytes` for this process and all workers together."""

    def __init__(self, limit: int, max_bytes: float, total_bytes: float, events: Events) -> None:
        self._limit, self._max_bytes, self._events = limit, max_bytes, events
        self._total_bytes, self._server, self._measuring = total_bytes, psutil.Process(), threading.Lock()
        self._changed = threading.Condition()
        self._closed = False
        # A worker dies with the thread that started it, so one lasting thread starts them all.
        self._starter = ThreadPoolExecutor(1, "worker-starter")
        self._all: set[Worker] = set()
        self._idle = [self._start()]

    @property
    def idle_count(self) -> int:
        return len(self._idle)

    @property
    def busy_count(self) -> int:
        return len(self._all) - len(self._idle)

    def available(self, background: bool) -> bool:
        """Background work leaves half of the workers to direct callers."""
        return self.busy_count < (self._limit // 2 if background else self._limit)

    def take(self, timeout: float, background: bool) -> Worker | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self.available(background) and not self._closed, timeout):
                return None
            worker = self._idle.pop() if self._idle else self._start()
        if worker.process.poll() is None:
            return worker
        self.give_back(worker)
        return None

    def give_back(self, worker: Worker, on_overrun: Callable[[], object] = lambda: None) -> None:
        if worker.busy:
            threading.Thread(target=self._recover, args=(worker, on_overrun), name="recovery", daemon=True).start()
        else:
            self._recover(worker, on_overrun)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            workers = list(self._all)
        for worker in workers:
            worker.kill()
        self._starter.shutdown()

    def _start(self) -> Worker:
        worker = self._starter.submit(Worker, self._max_bytes, self._keep_within_memory).result()
        self._all.add(worker)
        return worker

    def _keep_within_memory(self) -> None:
        """Kubernetes kills a whole pod at its memory limit, so the largest worker must go before that."""
        with self._measuring:
            sizes = {worker: _private_bytes(worker.usage) for worker in list(self._all) if not worker.evicted}
            if sizes and _private_bytes(self._server) + sum(sizes.values()) > _USABLE_SHARE * self._total_bytes:
                max(sizes, key=sizes.__getitem__).evict()

    def _recover(self, worker: Worker, on_overrun: Callable[[], object]) -> None:
        worker.settle()
        if worker.lost:
            worker.kill()
        if worker.lost == "overran":
            on_overrun()
        with self._changed:
            if self._closed:
                return
            if worker.lost:
                self._events.worker_lost(worker.lost)
                self._all.discard(worker)
                worker = self._start()
            self._idle.append(worker)
            self._changed.notify_all()


def _private_bytes(process: psutil.Process) -> int:
    """Without the pages of libraries, which the processes share and the kernel can drop."""
    try:
        memory = process.memory_info()
    except psutil.Error:
        return 0
    return memory.rss - int(getattr(memory, "shared", 0))

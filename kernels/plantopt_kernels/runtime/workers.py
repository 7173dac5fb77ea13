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

from plantopt_kernels.runtime import worker_process
from plantopt_kernels.runtime.events import Events

_SLICE_SECONDS = 0.02
_STOP_GRACE_SECONDS = 0.4


class Worker:
    """While it has a call, it runs only inside `advance`, so its CPU time is a lane's."""

    def __init__(self) -> None:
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
        self.busy = False
        # Why the last call failed: what it raised, or that the process died.
        self.failure: str | None = None

    def begin(self, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        self.busy, self.failure = True, None
        try:
            self._connection.send((function, arguments))
        except OSError:
            self._died()
        self.process.send_signal(signal.SIGSTOP)

    def advance(self) -> list[Any]:
        """Lets the process run for one slice, and returns what it sent."""
        with self._turn:
            self.process.send_signal(signal.SIGCONT)
            messages = self._receive(_SLICE_SECONDS)
            if self.busy:
                self.process.send_signal(signal.SIGSTOP)
            return messages

    def interrupt(self) -> None:
        """Asks the call to stop; `busy` stays true if it does not, in time."""
        with self._turn, contextlib.suppress(OSError):
            self.process.send_signal(signal.SIGCONT)
            self._connection.send(None)
            self._receive(_STOP_GRACE_SECONDS)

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
            self._died()
        return messages

    def _died(self) -> None:
        self.process.kill()
        self.process.wait()
        self.busy, self.failure = False, "the worker process died"


class Workers:
    def __init__(self, warm_count: int, limit: int, events: Events) -> None:
        self._limit, self._events = limit, events
        self._changed = threading.Condition()
        self._closed = False
        # A worker dies with the thread that started it, so one lasting thread starts them all.
        self._starter = ThreadPoolExecutor(1, "worker-starter")
        self._all: set[Worker] = set()
        self._idle = [self._start() for _ in range(warm_count)]

    @property
    def available(self) -> bool:
        return bool(self._idle) or len(self._all) < self._limit

    def take(self, timeout: float) -> Worker | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self.available and not self._closed, timeout):
                return None
            worker = self._idle.pop() if self._idle else self._start()
        if worker.process.poll() is None:
            return worker
        self._recover(worker)
        return None

    def give_back(self, worker: Worker) -> None:
        if worker.busy:
            threading.Thread(target=self._recover, args=(worker,), name="worker-recovery", daemon=True).start()
        else:
            self._recover(worker)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            workers = list(self._all)
        for worker in workers:
            worker.kill()
        self._starter.shutdown()

    def _start(self) -> Worker:
        worker = self._starter.submit(Worker).result()
        self._all.add(worker)
        return worker

    def _recover(self, worker: Worker) -> None:
        if worker.busy:
            worker.interrupt()
        died = worker.process.poll() is not None
        if lost := died or worker.busy:
            worker.kill()
        with self._changed:
            if self._closed:
                return
            if lost:
                self._events.worker_lost("crashed" if died else "overran")
                self._all.discard(worker)
                worker = self._start()
            self._idle.append(worker)
            self._changed.notify()

"""The main loop of a worker process. It runs OR-Tools, one call at a time, and never imports JAX."""

import contextlib
import ctypes
import importlib
import os
import queue
import signal
import sys
import threading
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from plantopt_kernels.runtime.tracebacks import without_values

_PR_SET_PDEATHSIG = 1


class Link:
    """What a function in a worker gets as its first argument: the way back, and the stop flag."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._sending = threading.Lock()
        self.stop = threading.Event()

    def send(self, message: Any, kind: str = "message") -> None:
        with self._sending:
            self._connection.send((kind, message))


def _listen(connection: Connection, link: Link, calls: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            call = connection.recv()
            if call is None:
                link.stop.set()
            else:
                link.stop.clear()
                calls.put(call)
    except (EOFError, OSError):
        os._exit(0)
    except Exception as error:
        print(without_values(error), file=sys.stderr)
        os._exit(1)


def main(descriptor: int) -> None:
    if sys.platform == "linux":
        # A paused worker cannot see its pipe close, so the kernel ends it with the server.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # When memory runs out, the kernel should take a worker and spare the server.
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
    connection = Connection(descriptor)
    link = Link(connection)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(connection, link, calls), daemon=True).start()
    importlib.import_module("ortools.sat.python.cp_model")
    while True:
        function, arguments = calls.get()
        try:
            function(link, *arguments)
        except Exception as error:
            link.send(without_values(error), "failed")
        else:
            link.send(None, "done")
        del arguments


if __name__ == "__main__":
    main(int(sys.argv[1]))

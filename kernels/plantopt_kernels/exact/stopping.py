"""Passes a worker's stop flag on to the solver that it is running."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from plantopt_kernels.runtime.worker_process import Link

_POLL_SECONDS = 0.01


@contextlib.contextmanager
def relaying_stop(link: Link, stop_solver: Callable[[], None]) -> Iterator[None]:
    finished = threading.Event()

    def relay() -> None:
        # A stop that comes before the search has begun is lost, so it is repeated.
        while not finished.wait(_POLL_SECONDS):
            if link.stop.is_set():
                stop_solver()

    threading.Thread(target=relay, daemon=True).start()
    try:
        yield
    finally:
        finished.set()

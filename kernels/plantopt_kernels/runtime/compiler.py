"""A queue of compiles with threads of its own, so that no search thread waits for a compiler."""

import logging
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from cachetools import LRUCache, TTLCache

from plantopt_kernels.device.errors import CompileFailed, OutOfMemory, first_line, is_out_of_memory
from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.executor import Caller

# A failure may pass, as a full disk does. But trying again for every caller would keep a core busy.
_RETRY_SECONDS = 300

log = logging.getLogger(__name__)


class Need(IntEnum):
    """Lower compiles first."""

    SCORE = 0
    SEARCH = 1
    SPEED_UP = 2


@dataclass
class _Order:
    build: Callable[[], Any]
    need: Need
    problem: str
    # The compile is dropped once all of these have left. None stands for the server itself, which never leaves.
    callers: set[Caller | None] = field(default_factory=set)
    future: Future[Any] = field(default_factory=Future)
    begun: bool = False


class Compiler:
    """Keeps the most recently used results, up to `capacity`."""

    def __init__(self, kind: str, events: Events, thread_count: int = 1, capacity: int = 256) -> None:
        self._kind, self._events = kind, events
        self._done: LRUCache[Hashable, Any] = LRUCache(capacity)
        self._orders: dict[Hashable, _Order] = {}
        self._failures: TTLCache[Hashable, Exception] = TTLCache(capacity, _RETRY_SECONDS)
        self._changed = threading.Condition()
        self._closed = False
        self._threads = [
            threading.Thread(target=self._serve, name=f"compile-{kind}", daemon=True) for _ in range(thread_count)
        ]
        for thread in self._threads:
            thread.start()

    def ready(self, key: Hashable) -> Any | None:
        with self._changed:
            return self._done.get(key)

    def keys(self) -> list[Any]:
        with self._changed:
            return list(self._done)

    def order(
        self, key: Hashable, build: Callable[[], Any], need: Need, problem: str, caller: Caller | None = None
    ) -> Future[Any]:
        """The future is shared between callers: wait on it, never cancel it."""
        with self._changed:
            order = self._orders.get(key) or _Order(build, need, problem)
            if key in self._done:
                order.future.set_result(self._done[key])
            elif failure := self._failures.get(key):
                order.future.set_exception(copy(failure))
            else:
                order.need = min(order.need, need)
                order.callers.add(caller)
                self._orders[key] = order
                self._changed.notify_all()
            return order.future

    def wait_until_idle(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._orders)

    def close(self, patience: float) -> bool:
        """Lets a running compile reach the disk cache; False if it is still running after `patience` seconds."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        until = time.monotonic() + patience
        for thread in self._threads:
            thread.join(max(0, until - time.monotonic()))
        return not any(thread.is_alive() for thread in self._threads)

    def _waiting(self) -> list[tuple[Hashable, _Order]]:
        return [(key, order) for key, order in self._orders.items() if not order.begun]

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting() or self._closed)
                if self._closed:
                    return
                key, order = min(self._waiting(), key=lambda entry: entry[1].need)
                if all(caller is not None and caller.gone for caller in order.callers):
                    del self._orders[key]
                    continue
                order.begun = True
            self._compile(key, order)

    def _compile(self, key: Hashable, order: _Order) -> None:
        began = time.monotonic()
        try:
            result = order.build()
        except Exception as error:
            self._fail(key, order, error)
            return
        with self._changed:
            del self._orders[key]
            self._done[key] = result
        self._events.compiled(order.problem, self._kind, time.monotonic() - began)
        order.future.set_result(result)

    def _fail(self, key: Hashable, order: _Order, error: Exception) -> None:
        # A compiler sees shapes and types but no request, so its words may be shown.
        cause = first_line(error)
        failure = OutOfMemory(cause) if is_out_of_memory(error) else CompileFailed(cause)
        fields = {"problem": order.problem, "compiler": self._kind, "cause": cause}
        log.error("a compile failed", exc_info=error, extra={"fields": fields})
        self._events.compile_failed(order.problem, self._kind)
        with self._changed:
            del self._orders[key]
            self._failures[key] = failure
        order.future.set_exception(copy(failure))

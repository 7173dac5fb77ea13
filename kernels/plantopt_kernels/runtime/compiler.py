"""Compiles on a thread of its own, one at a time, so that no lane waits for one."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from plantopt_kernels.runtime.events import Events
from plantopt_kernels.runtime.lanes import Caller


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
    # The order lapses once all of these have left; None stands for the server itself.
    callers: set[Caller | None] = field(default_factory=set)
    future: Future[Any] = field(default_factory=Future)


class Compiler:
    """Keeps the most recently used results, up to `capacity`."""

    def __init__(self, kind: str, events: Events, capacity: int = 256) -> None:
        self._kind, self._events, self._capacity = kind, events, capacity
        self._done: OrderedDict[Hashable, Any] = OrderedDict()
        self._orders: dict[Hashable, _Order] = {}
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name=f"compile-{kind}", daemon=True)
        self._thread.start()

    def ready(self, key: Hashable) -> Any | None:
        with self._changed:
            result = self._done.get(key)
            if result is not None:
                self._done.move_to_end(key)
            return result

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
        self._thread.join(patience)
        return not self._thread.is_alive()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._orders or self._closed)
                if self._closed:
                    return
                key, order = min(self._orders.items(), key=lambda entry: entry[1].need)
                if all(caller is not None and caller.gone for caller in order.callers):
                    del self._orders[key]
                    continue
            self._compile(key, order)

    def _compile(self, key: Hashable, order: _Order) -> None:
        began = time.monotonic()
        try:
            result = order.build()
        except Exception as error:
            with self._changed:
                del self._orders[key]
            order.future.set_exception(error)
            return
        with self._changed:
            del self._orders[key]
            self._done[key] = result
            while len(self._done) > self._capacity:
                self._done.popitem(last=False)
        self._events.compiled(order.problem, self._kind, time.monotonic() - began)
        order.future.set_result(result)

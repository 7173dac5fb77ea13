"""Pauses compiles while a caller has no plan yet, because a compile is mostly Python and holds the GIL."""

import threading
import time
from collections.abc import Callable

from numba.core import event

# Each pause is short, so a stream of new callers slows a compile but never stops it.
_PAUSE_SECONDS = 0.1
# A method that has no plan by now may be waiting for that very compile.
_CLAIM_SECONDS = 1.5


class CompileThrottle(event.Listener):
    """Numba tells its listeners of each pass of a compile, which is where one can wait."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._claims: dict[object, float] = {}
        event.register("numba:run_pass", self)

    def claim(self) -> Callable[[], None]:
        """Returns the function that gives the claim up; it may be called often."""
        token = object()

        def release() -> None:
            with self._changed:
                if self._claims.pop(token, None):
                    self._changed.notify_all()

        with self._changed:
            self._claims[token] = time.monotonic() + _CLAIM_SECONDS
        return release

    def give_way(self, patience: float = _CLAIM_SECONDS) -> None:
        with self._changed:
            self._changed.wait_for(lambda: max(self._claims.values(), default=0) < time.monotonic(), patience)

    def on_start(self, _event: event.Event) -> None:
        self.give_way(_PAUSE_SECONDS)

    def on_end(self, _event: event.Event) -> None:
        pass

    def close(self) -> None:
        event.unregister("numba:run_pass", self)

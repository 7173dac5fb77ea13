"""Measures how long a call waited inside gRPC before the server saw it.

gRPC keeps calls in a queue of its own until the event loop takes them, and does not say for how long. In a flood that
is seconds, which count against a time limit. So while Solves arrive, the server sends markers through the same queue:
a call that comes out ahead of a marker was there before that marker was sent.
"""

import contextlib
import math
import secrets
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import grpc

from plantopt.channel import NO_PROXY

_SERVICE, _RPC = "plantopt.Backlog", "Mark"
_SPACING_SECONDS = 0.05
_MARKS_AFTER_A_SOLVE = 6
_MAX_MARKERS = 600


class Backlog:
    def __init__(self) -> None:
        # When each marker that is still on its way was sent, by its content.
        self._sent: dict[bytes, float] = {}
        self._wanted = threading.Event()
        self._call_count = 0
        self._last_overlap = -math.inf

    def attach(self, server: grpc.aio.Server) -> None:
        if sys.platform != "linux":
            return

        async def mark(marker: bytes, _context: object) -> bytes:
            self._sent.pop(marker, None)
            return b""

        handlers: dict[str, Any] = {_RPC: grpc.unary_unary_rpc_method_handler(mark)}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(_SERVICE, handlers)])
        # Any other call at this socket needs the same key or certificate as at the port.
        server.add_insecure_port(address := f"unix-abstract:plantopt-{secrets.token_hex(16)}")
        threading.Thread(target=self._send_markers, args=(address,), name="markers", daemon=True).start()

    @contextlib.contextmanager
    def arrival(self) -> Iterator[float]:
        """Wraps a call that has just come out of gRPC's queue, and gives the least time that it was in there."""
        self._wanted.set()
        now = time.monotonic()
        if self._call_count:
            self._last_overlap = now
        oldest = next(iter(self._sent.copy().values()), now)
        self._call_count += 1
        try:
            # On a busy machine a marker can be slow for its own reasons. It shows a queue only if calls overlap.
            yield max(0, now - oldest) if self._last_overlap >= oldest else 0
        finally:
            self._call_count -= 1

    def _send_markers(self, address: str) -> None:
        send: Any = grpc.insecure_channel(address, [NO_PROXY]).unary_unary(f"/{_SERVICE}/{_RPC}")
        # gRPC cancels a call that nothing refers to.
        calls: deque[object] = deque(maxlen=_MAX_MARKERS)
        while self._wanted.wait():
            self._wanted.clear()
            for _ in range(_MARKS_AFTER_A_SOLVE):
                time.sleep(_SPACING_SECONDS)
                marker = secrets.token_bytes(8)
                self._sent[marker] = time.monotonic()
                calls.append(call := send.future(marker, timeout=_MAX_MARKERS * _SPACING_SECONDS))
                # A marker that fails never reaches `mark`.
                call.add_done_callback(lambda _, marker=marker: self._sent.pop(marker, None))

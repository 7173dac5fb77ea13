"""When a call really arrived.

gRPC keeps calls in a queue of its own until the event loop takes them, and does not say for how long. In a flood that
is seconds, which count against a time limit. So while Solves arrive, the server sends markers through the same queue:
a call that comes out ahead of a marker was there before that marker was sent.
"""

import contextlib
import secrets
import sys
import threading
import time
from collections import deque
from typing import Any

import grpc

_SERVICE, _RPC = "plantopt.Backlog", "Mark"
_SPACING_SECONDS = 0.05
_MARKS_AFTER_A_SOLVE = 6
_MAX_MARKERS = 600


class Backlog:
    def __init__(self) -> None:
        # When each marker that is still in the queue was sent.
        self._sent: deque[float] = deque()
        self._wanted = threading.Event()

    def attach(self, server: grpc.aio.Server) -> None:
        if sys.platform != "linux":
            return

        async def mark(_request: bytes, _context: object) -> bytes:
            return b""

        handlers: dict[str, Any] = {_RPC: grpc.unary_unary_rpc_method_handler(mark)}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(_SERVICE, handlers)])
        # Any other call at this socket needs the same key or certificate as at the port.
        server.add_insecure_port(address := f"unix-abstract:plantopt-{secrets.token_hex(16)}")
        threading.Thread(target=self._send_markers, args=(address,), name="markers", daemon=True).start()

    def wait_seconds(self) -> float:
        """How long at least the call that has just come out of gRPC's queue was in it."""
        self._wanted.set()
        with contextlib.suppress(IndexError):
            return time.monotonic() - self._sent[0]
        return 0

    def _send_markers(self, address: str) -> None:
        send: Any = grpc.insecure_channel(address).unary_unary(f"/{_SERVICE}/{_RPC}")
        # A call that nothing refers to is cancelled.
        calls: deque[object] = deque(maxlen=_MAX_MARKERS)
        while self._wanted.wait():
            self._wanted.clear()
            for _ in range(_MARKS_AFTER_A_SOLVE):
                time.sleep(_SPACING_SECONDS)
                self._sent.append(time.monotonic())
                calls.append(call := send.future(b"", timeout=_MAX_MARKERS * _SPACING_SECONDS))
                call.add_done_callback(lambda _: self._sent.popleft())

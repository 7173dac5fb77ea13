"""Where calls go, and what happens when one fails."""

import random
import re
from collections.abc import Sequence
from typing import Any

import grpc

from plantopt.channel import CHANNEL_OPTIONS
from plantopt.client.calls import Call
from plantopt.client.private_server import PrivateServer
from plantopt.client.status import error_of
from plantopt.errors import FieldError, InvalidInputError, ServerBusyError

_TARGET = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):(?P<port>[0-9]{1,5})|(dns|unix|ipv4|ipv6):\S+")
_SHORTEST_PREPARED_LIMIT = 3.0
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30.0


class Endpoint:
    """A running server's address, or else a private server."""

    def __init__(self, address: str | None, timeout: float, attempts: int, problems: Sequence[str]) -> None:
        if address is not None:
            target = _TARGET.fullmatch(address)
            if not target or not 0 < int(target["port"] or 1) < 65_536:
                message = f"a server's address is HOST:PORT, such as localhost:50051, not {address!r}"
                raise InvalidInputError([FieldError("", message)])
        self.timeout = timeout
        self._attempts = attempts
        self._address = address or ""
        self._private = PrivateServer(problems) if address is None else None

    def address(self) -> str:
        """Waits, if a private server is still starting."""
        return self._private.address() if self._private else self._address

    def prepare(self, problem_name: str, solve: Call) -> None:
        """A private server compiles before a Solve's clock starts, unless the caller is in a hurry."""
        request: Any = solve.request
        if self._private and not request.options.validate_only and solve.time_limit >= _SHORTEST_PREPARED_LIMIT:
            self._private.prepare(problem_name, request.SerializeToString())

    def channel_options(self) -> list[tuple[str, Any]]:
        # gRPC's own wait of a second before it reconnects would waste the first attempts.
        options: list[tuple[str, Any]] = [*CHANNEL_OPTIONS, ("grpc.initial_reconnect_backoff_ms", 200)]
        return [*options, ("grpc.enable_http_proxy", 0)] if self._private else options

    def pause_or_raise(self, failure: grpc.RpcError, call: Call, attempt: int, *, answered: bool = False) -> float:
        """Seconds to wait before the next attempt, or the failure as a typed exception if there is to be none.

        A problem's RPCs store nothing, so sending one twice is safe. But a stream that has begun is never repeated:
        the caller would see its plans get worse.
        """
        error = error_of(failure, self.address(), call.locate)
        if isinstance(error, ServerBusyError):
            pause: float | None = error.retry_delay
        elif failure.code() == grpc.StatusCode.UNAVAILABLE and not self._private:
            pause = min(_FIRST_PAUSE * 2 ** (attempt - 1), _LONGEST_PAUSE)
        else:
            pause = None
        if pause is None or pause > _LONGEST_PAUSE or answered or attempt >= self._attempts:
            raise error from None
        # Callers who were turned away together should not return together.
        return max(pause, 0.0) * random.uniform(1.0, 1.25)

    def close(self) -> None:
        if self._private:
            self._private.close()

"""Where calls go, and what happens when one fails."""

import json
import random
import re
from collections.abc import Sequence
from typing import Any

import grpc

from plantopt.channel import CHANNEL_OPTIONS, is_loopback
from plantopt.client.calls import Call
from plantopt.client.credentials import Credentials
from plantopt.client.private_server import PrivateServer
from plantopt.client.status import error_of
from plantopt.errors import FieldError, InvalidInputError, ServerBusyError

_TARGET = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):(?P<port>[0-9]{1,5})|(dns|unix|ipv4|ipv6):\S+")
_SHORTEST_PREPARED_LIMIT = 3.0
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30.0
# Calls go in turn to every address behind a name, but not to a replica that says it is shutting down.
_BALANCING = json.dumps({"loadBalancingConfig": [{"round_robin": {}}], "healthCheckConfig": {"serviceName": ""}})


class Endpoint:
    """A running server's address, or else a private server."""

    def __init__(
        self,
        address: str | None,
        credentials: Credentials | None,
        timeout: float,
        attempts: int,
        problems: Sequence[str],
    ) -> None:
        self._is_local = address is None or _is_local(address)
        # A private server has no use for them.
        self.credentials = given = credentials if credentials and address else Credentials()
        self._tls = given.for_channel()
        if given.metadata() and not (self._is_local or given.encrypts or given.allow_plaintext_key):
            message = f"the key would travel to {address} in clear; use TLS (--tls), or --allow-plaintext-key"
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

    def channel(self, flavour: Any) -> Any:
        """`flavour` is the module grpc or grpc.aio."""
        options = [
            *CHANNEL_OPTIONS,
            # gRPC's own wait of a second before it reconnects would waste the first attempts.
            ("grpc.initial_reconnect_backoff_ms", 200),
            ("grpc.max_reconnect_backoff_ms", 2000),
            ("grpc.service_config", _BALANCING),
            # A proxy would take a call for this machine, and its key, to another.
            ("grpc.enable_http_proxy", int(not self._is_local)),
        ]
        if self._tls:
            return flavour.secure_channel(self.address(), self._tls, options)
        return flavour.insecure_channel(self.address(), options)

    def pause_or_raise(self, failure: grpc.RpcError, call: Call, attempt: int, *, answered: bool = False) -> float:
        """Seconds to wait before the next attempt, or the failure as a typed exception if there is to be none.

        Sending any RPC twice is safe. But a stream that has begun is never repeated: the caller would see its plans
        get worse.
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


def _is_local(address: str) -> bool:
    """Whether calls to it stay on this machine. It refuses what is no address."""
    target = _TARGET.fullmatch(address)
    if not target or not 0 < int(target["port"] or 1) < 65_536:
        message = f"a server's address is HOST:PORT, such as localhost:50051, not {address!r}"
        raise InvalidInputError([FieldError("", message)])
    scheme, _, rest = address.partition(":")
    if scheme == "unix":
        return True
    members = rest.split(",") if scheme in ("ipv4", "ipv6") else [address.removeprefix("dns:///")]
    return all(is_loopback(member.rpartition(":")[0]) for member in members)

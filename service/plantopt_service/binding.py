"""Binds each RPC to its handler, with one check of access, one error map, one log line and one set of metrics."""

import asyncio
import contextlib
import logging
import math
import re
import secrets
import time
from collections.abc import AsyncIterator, Callable, Mapping
from functools import partial
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_service.errors import failure_of
from plantopt_service.handlers.call import Call, ProblemCall, ServerState
from plantopt_service.handlers.evaluate import evaluate
from plantopt_service.handlers.extra import extra
from plantopt_service.handlers.score import score
from plantopt_service.handlers.solve import solve, stream_solve
from plantopt_service.refusals import Overloaded
from plantopt_service.score_requests import ScoreRequest
from plantopt_service.telemetry import logs

# A coroutine function of the call; for a stream, an asynchronous generator.
Handler = Callable[[Any], Any]

_STANDARD: dict[str, Handler] = {"Solve": solve, "StreamSolve": stream_solve, "Evaluate": evaluate, "Score": score}
# These have a time limit, and share one queue.
_TIMED = (solve, stream_solve, extra)
# A thread costs more than parsing this much does.
_SMALL_REQUEST_BYTES = 256 * 1024
_READ_SECONDS = 120
_REQUEST_ID = re.compile(r"[A-Za-z0-9_.:-]{1,64}")

log = logging.getLogger(__name__)


def bind_problem(server: grpc.aio.Server, problem: Problem[Any], shared: ServerState) -> None:
    shared.metrics.serving(problem.name, problem.service.methods_by_name)
    handlers = _STANDARD | dict.fromkeys(problem.extra_rpcs, extra)
    bind(server, problem.name, problem.service, handlers, shared, partial(ProblemCall, problem=problem))


def bind(
    server: grpc.aio.Server,
    name: str,
    service: ServiceDescriptor,
    handlers: Mapping[str, Handler],
    shared: ServerState,
    call_type: Callable[..., Call] = Call,
) -> None:
    if missing := service.methods_by_name.keys() - handlers.keys():
        raise LookupError(f"{name} has no function for {', '.join(sorted(missing))}")
    bound = {rpc.name: _Rpc(name, rpc, handlers[rpc.name], shared, call_type).handler() for rpc in service.methods}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service.full_name, bound)])


class _Rpc:
    def __init__(
        self,
        service: str,
        method: MethodDescriptor,
        handle: Handler,
        shared: ServerState,
        call_type: Callable[..., Call],
    ) -> None:
        self._labels, self._method, self._handle = (service, method.name), method, handle
        self._shared, self._call_type = shared, call_type
        request_type, self._response_type = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        self._parse: Callable[[bytes], Any] = (
            partial(ScoreRequest, request_type) if method.name == "Score" else request_type.FromString
        )
        # Scores come by the thousand a second.
        self._log_level = logging.DEBUG if method.name == "Score" else logging.INFO

    def handler(self) -> Any:
        """The request is taken as a stream, which is the same on the wire: so a stranger's message is never read."""
        serialize = self._response_type.SerializeToString
        if self._method.server_streaming:
            return grpc.stream_stream_rpc_method_handler(self._stream, response_serializer=serialize)
        return grpc.stream_unary_rpc_method_handler(self._unary, response_serializer=serialize)

    async def _unary(self, _requests: Any, context: Any) -> Any:
        headers = dict(context.invocation_metadata())
        async with self._observed(context, headers) as notes, self._admitted(context, headers, notes) as call:
            return await self._handle(call)

    async def _stream(self, _requests: Any, context: Any) -> None:
        headers = dict(context.invocation_metadata())
        async with (
            self._observed(context, headers) as notes,
            self._admitted(context, headers, notes) as call,
            contextlib.aclosing(self._handle(call)) as responses,
        ):
            async for response in responses:
                # A key may be revoked while a stream runs.
                self._shared.tenants.of(context, headers)
                await context.write(response)

    @contextlib.asynccontextmanager
    async def _admitted(self, context: Any, headers: dict[str, Any], notes: dict[str, Any]) -> AsyncIterator[Call]:
        shared, began, remaining = self._shared, time.monotonic(), context.time_remaining()
        deadline = math.inf if remaining is None else began + remaining
        notes["tenant"] = tenant = shared.tenants.of(context, headers)
        waited = 0.0
        if self._handle in _TIMED:
            waited = shared.backlog.wait_seconds()
            # Before anything is spent on it, so that the server keeps up with a flood.
            shared.solves.refuse_if_full(tenant)
        wire, upload_seconds = await self._read(context, tenant)
        with shared.request_bytes.holding(tenant, len(wire), "the server holds as many bytes of requests as it may"):
            parse = self._parse
            request = parse(wire) if len(wire) <= _SMALL_REQUEST_BYTES else await shared.off_loop(parse, wire)
            del wire
            facts = (tenant, request, self._response_type, began - waited + upload_seconds, deadline, notes)
            yield self._call_type(shared, *self._labels, *facts, backlog_seconds=waited)

    async def _read(self, context: Any, tenant: str) -> tuple[bytes, float]:
        await self._shared.reads.acquire(tenant)
        began = time.monotonic()
        try:
            async with asyncio.timeout(_READ_SECONDS):
                wire = await context.read()
        except TimeoutError:
            raise Overloaded(f"the request did not arrive within {_READ_SECONDS} s") from None
        finally:
            self._shared.reads.release(tenant)
        if not isinstance(wire, bytes):
            raise DecodeError
        # The wait for a small message is the server's own slowness.
        return wire, time.monotonic() - began if len(wire) > _SMALL_REQUEST_BYTES else 0

    @contextlib.asynccontextmanager
    async def _observed(self, context: Any, headers: dict[str, Any]) -> AsyncIterator[dict[str, Any]]:
        shared, began = self._shared, time.monotonic()
        given = headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        context.set_trailing_metadata(trailer := (("x-request-id", request_id),))
        notes: dict[str, Any] = {"request_id": request_id, "problem": self._labels[0], "rpc": self._labels[1]}
        code = grpc.StatusCode.OK
        shared.call_count += 1
        with shared.tracing.span(
            f"{self._method.containing_service.full_name}/{notes['rpc']}", headers, notes
        ) as trace:
            logs.identity.set({"request_id": request_id} | ({"trace_id": trace} if trace else {}))
            try:
                yield notes
            except asyncio.CancelledError:
                code = grpc.StatusCode.CANCELLED
                raise
            except Exception as error:
                if context.cancelled() or context.done():
                    code = grpc.StatusCode.CANCELLED
                    raise asyncio.CancelledError from error
                code, message, metadata = failure_of(error)
                await context.abort(code, message, metadata + trailer)
            finally:
                shared.call_count -= 1
                seconds = time.monotonic() - began
                shared.metrics.requests.labels(*self._labels, code.name).inc()
                shared.metrics.request_seconds.labels(*self._labels).observe(seconds)
                notes.update(code=code.name, seconds=round(seconds, 4))
                log.log(self._log_level, "call ended", extra={"fields": notes})

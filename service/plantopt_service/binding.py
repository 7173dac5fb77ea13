"""Binds each RPC to its handler, with one check of access, one error map, one log line and one set of metrics."""

import asyncio
import contextlib
import logging
import math
import re
import secrets
import time
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import grpc
from google.protobuf import descriptor_pool
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_service.admission import Reservation
from plantopt_service.errors import failure_of
from plantopt_service.handlers.call import Call, ProblemCall, ServerState
from plantopt_service.handlers.evaluate import evaluate
from plantopt_service.handlers.extra import extra
from plantopt_service.handlers.score import score
from plantopt_service.handlers.solve import solve, stream_solve
from plantopt_service.telemetry import logs
from plantopt_service.wire.compression import decompress, is_compressed
from plantopt_service.wire.fields import Buffer
from plantopt_service.wire.parsing import SMALL_BYTES, parse
from plantopt_service.wire.receiving import receive
from plantopt_service.wire.score_requests import ScoreRequest
from plantopt_service.wire.serializing import estimated_size, serialize

# A coroutine function of the call, or for a stream an asynchronous generator. A reply is a message or its bytes.
Handler = Callable[[Any], Any]
Context = grpc.aio.ServicerContext[bytes, bytes]
Headers = dict[str, Any]
Result = TypeVar("Result")

_STANDARD: dict[str, Handler] = {"Solve": solve, "StreamSolve": stream_solve, "Evaluate": evaluate, "Score": score}
# These have a time limit, and share one queue.
_TIMED = (solve, stream_solve, extra)
# A message above this size takes a while to arrive, and is worth a thread even where it is only copied.
_LARGE_BYTES = 256 * 1024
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


def bind_standard(server: grpc.aio.Server, name: str, servicer: object) -> None:
    """Binds gRPC's health or reflection service. Their generated code would take neither compression nor a limit."""

    def deserialize(kind: type[Message], data: Buffer) -> Message:
        if len(data) > SMALL_BYTES:
            raise DecodeError
        return kind.FromString(bytes(decompress(data, SMALL_BYTES, Reservation.unlimited())))

    handler_types = {
        (False, False): grpc.unary_unary_rpc_method_handler,
        (False, True): grpc.unary_stream_rpc_method_handler,
        (True, True): grpc.stream_stream_rpc_method_handler,
    }
    bound = {
        rpc.name: handler_types[rpc.client_streaming, rpc.server_streaming](
            getattr(servicer, rpc.name), partial(deserialize, GetMessageClass(rpc.input_type)), serialize
        )
        for rpc in descriptor_pool.Default().FindServiceByName(name).methods
    }
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(name, bound)])


async def _serialized(call: Call, reply: Message | bytes) -> bytes:
    if isinstance(reply, bytes):
        return reply
    return reply.SerializeToString() if estimated_size(reply) <= _LARGE_BYTES else await call.off_loop(serialize, reply)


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
        self._request_type, self._response_type = map(GetMessageClass, (method.input_type, method.output_type))
        self._parse: Callable[[type[Message], Buffer, Reservation], object] = ScoreRequest if handle is score else parse
        self._inline_bytes = _LARGE_BYTES if handle is score else SMALL_BYTES
        # Scores come by the thousand a second.
        self._log_level = logging.DEBUG if method.name == "Score" else logging.INFO

    def handler(self) -> "grpc.RpcMethodHandler[bytes, bytes]":
        """The request is taken as a stream, which is the same on the wire. So the key is checked before it is read."""
        if self._method.server_streaming:
            return grpc.stream_stream_rpc_method_handler(partial(self._serve, self._stream))
        return grpc.stream_unary_rpc_method_handler(partial(self._serve, self._unary))

    async def _serve(self, answer: Callable[..., Awaitable[Result]], _requests: object, context: Context) -> Result:
        headers = dict(context.invocation_metadata() or ())
        async with self._observed(context, headers) as notes:
            return await answer(context, headers, notes)

    async def _unary(self, context: Context, headers: Headers, notes: dict[str, Any]) -> bytes:
        async with self._received(context, headers, notes) as call:
            reply = await _serialized(call, await self._handle(call))
        if len(reply) > _LARGE_BYTES:
            # gRPC keeps the reply and a copy of it until the caller has read it.
            unsent = Reservation(self._shared.request_bytes, call.tenant)
            unsent.grow(2 * len(reply), force=True)
            context.add_done_callback(lambda _: unsent.release())  # type: ignore[arg-type]
        return reply

    async def _stream(self, context: Context, headers: Headers, notes: dict[str, Any]) -> None:
        async with self._received(context, headers, notes) as call, contextlib.aclosing(self._handle(call)) as replies:
            async for reply in replies:
                # A key may be revoked while a stream runs.
                self._shared.tenants.of(context, headers)
                await context.write(await _serialized(call, reply))

    @contextlib.asynccontextmanager
    async def _received(self, context: Context, headers: Headers, notes: dict[str, Any]) -> AsyncIterator[Call]:
        """The call with its parsed request, whose memory is reserved until the call and its threads have ended."""
        shared, began, remaining = self._shared, time.monotonic(), context.time_remaining()
        deadline = math.inf if remaining is None else began + remaining
        notes["tenant"] = tenant = shared.tenants.of(context, headers)
        is_timed = self._handle in _TIMED
        with shared.backlog.arrival() if is_timed else contextlib.nullcontext(0.0) as waited:
            if is_timed:
                # This comes before anything is spent on the call, so that the server keeps up with a flood.
                shared.solves.refuse_if_full(tenant)
            data = await shared.uploads.receive(tenant, partial(receive, context.read))
            if not isinstance(data, bytes):
                raise DecodeError
            # The time limit starts after a large upload. The wait for a small message is the server's own slowness.
            arrival = (time.monotonic() if len(data) > _LARGE_BYTES else began) - waited
            memory = Reservation(shared.request_bytes, tenant)
            facts = (tenant, None, self._response_type, arrival, deadline, notes)
            call = self._call_type(shared, *self._labels, *facts, backlog_seconds=waited, memory=memory)
            try:
                memory.grow(len(data))
                request = await self._request(call, data)
                del data
                yield replace(call, request=request)
            finally:
                call.after_threads(memory.release)

    async def _request(self, call: Call, data: bytes) -> object:
        if len(data) <= self._inline_bytes and not is_compressed(data):
            return self._parse(self._request_type, data, call.memory)
        parses = self._shared.parses
        await parses.acquire(call.tenant)
        try:
            return await call.off_loop(self._decode, data, call.memory)
        finally:
            call.after_threads(lambda: parses.release(call.tenant))

    def _decode(self, data: Buffer, memory: Reservation) -> object:
        if is_compressed(data):
            data = decompress(data, self._shared.max_request_bytes, memory)
        return self._parse(self._request_type, data, memory)

    @contextlib.asynccontextmanager
    async def _observed(self, context: Context, headers: Headers) -> AsyncIterator[dict[str, Any]]:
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
                # The traceback is part of a cycle, which would keep a large request alive until a full collection.
                traceback.clear_frames(error.__traceback__)
                await context.abort(code, message, metadata + trailer)
            finally:
                shared.call_count -= 1
                seconds = time.monotonic() - began
                shared.metrics.requests.labels(*self._labels, code.name).inc()
                shared.metrics.request_seconds.labels(*self._labels).observe(seconds)
                notes.update(code=code.name, seconds=round(seconds, 4))
                log.log(self._log_level, "call ended", extra={"fields": notes})

"""Binds each RPC of each registered problem to its handler, with one error map, log line and set of metrics."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message_factory import GetMessageClass

from plantopt_kernels.problem import Problem
from plantopt_service.errors import failure_of
from plantopt_service.handlers.call import Call, Shared
from plantopt_service.handlers.evaluate import evaluate
from plantopt_service.handlers.extra import extra
from plantopt_service.handlers.score import score
from plantopt_service.handlers.solve import solve, stream_solve
from plantopt_service.score_requests import ScoreRequest

_UNARY = {"Solve": solve, "Evaluate": evaluate, "Score": score}
# A thread costs more than parsing this much does.
_SMALL_REQUEST_BYTES = 256 * 1024

log = logging.getLogger(__name__)


def bind(server: grpc.aio.Server, problem: Problem[Any], shared: Shared) -> None:
    handlers = {method.name: _Rpc(problem, method, shared).handler() for method in problem.service.methods}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(problem.service.full_name, handlers)])


class _Rpc:
    def __init__(self, problem: Problem[Any], method: MethodDescriptor, shared: Shared) -> None:
        self._problem, self._name, self._shared = problem, method.name, shared
        request_type, self._response_type = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        self._parse: Callable[[bytes], Any] = (
            partial(ScoreRequest, request_type) if method.name == "Score" else request_type.FromString
        )
        if method.name not in (*_UNARY, "StreamSolve", *problem.extra_rpcs):
            raise LookupError(f"{problem.name} has no function for {method.name}")
        # Scores come by the thousand a second.
        self._log_level = logging.DEBUG if method.name == "Score" else logging.INFO

    def handler(self) -> Any:
        """Requests arrive as bytes, so that the clock starts before they are parsed."""
        serialize = self._response_type.SerializeToString
        if self._name == "StreamSolve":
            return grpc.unary_stream_rpc_method_handler(self._stream, response_serializer=serialize)
        return grpc.unary_unary_rpc_method_handler(self._unary, response_serializer=serialize)

    async def _unary(self, wire: bytes, context: Any) -> Any:
        async with self._call(wire, context) as call:
            return await _UNARY.get(self._name, extra)(call)

    async def _stream(self, wire: bytes, context: Any) -> None:
        async with self._call(wire, context) as call, contextlib.aclosing(stream_solve(call)) as responses:
            async for response in responses:
                await context.write(response)

    @contextlib.asynccontextmanager
    async def _call(self, wire: bytes, context: Any) -> AsyncIterator[Call]:
        arrival, remaining, shared = time.monotonic(), context.time_remaining(), self._shared
        deadline = math.inf if remaining is None else arrival + remaining
        code, notes = grpc.StatusCode.OK, dict[str, Any]()
        try:
            parse = self._parse
            request = parse(wire) if len(wire) <= _SMALL_REQUEST_BYTES else await shared.off_loop(parse, wire)
            yield Call(shared, self._problem, self._name, request, self._response_type, arrival, deadline, notes)
        except asyncio.CancelledError:
            code = grpc.StatusCode.CANCELLED
            raise
        except Exception as error:
            if context.cancelled() or context.done():
                code = grpc.StatusCode.CANCELLED
                raise asyncio.CancelledError from error
            code, message, metadata = failure_of(error)
            await context.abort(code, message, metadata)
        finally:
            seconds, labels = time.monotonic() - arrival, (self._problem.name, self._name)
            shared.metrics.requests.labels(*labels, code.name).inc()
            shared.metrics.request_seconds.labels(*labels).observe(seconds)
            if log.isEnabledFor(self._log_level):
                fields = {"problem": labels[0], "rpc": labels[1], "code": code.name, "seconds": round(seconds, 4)}
                log.log(self._log_level, "call ended", extra={"fields": fields | notes})

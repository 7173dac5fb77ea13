"""The client for asyncio code."""

import asyncio
import inspect
import itertools
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from typing import TYPE_CHECKING, Any, Self, Unpack

import grpc
from google.protobuf.message import Message

from plantopt.client.calls import Call, call_of
from plantopt.client.credentials import Credentials
from plantopt.client.endpoint import Endpoint
from plantopt.client.jobs import AsyncJobs
from plantopt.client.judging import PARTS_AT_ONCE, Scores, judging_call, score_parts, scores_of, verdicts_of
from plantopt.client.solving import Options, Solving
from plantopt.errors import InvalidInputError
from plantopt.problem import Problem, Request, Response, Verdicts
from plantopt.result import Result
from plantopt.tables import Loaded

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class AsyncClient:
    """`Client`, with the same arguments, for one event loop. Cancelling a task stops its search on the server."""

    def __init__(
        self,
        address: str | None = None,
        *,
        credentials: Credentials | None = None,
        timeout: float = 300.0,
        attempts: int = 4,
        problems: Sequence[str] = (),
    ) -> None:
        self._endpoint = Endpoint(address, credentials, timeout, attempts, problems)
        self.jobs = AsyncJobs(self._send, self._reply, timeout)
        self._channel: grpc.aio.Channel | None = None
        self._connecting = asyncio.Lock()

    async def solve(
        self,
        problem: Problem[Request, Response, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        on_progress: Callable[[Result[Response]], object] | None = None,
        **options: Unpack[Options],
    ) -> Result[Response]:
        """The best plan within the time limit. `on_progress`, plain or async, gets each improvement on the way."""
        solving = await self._begin(Solving(problem, request, start, options))
        with solving.keeping_the_best():
            async with aclosing(self._send(solving.call("StreamSolve" if on_progress else "Solve"))) as sent:
                async for reply in sent:
                    result = solving.take(reply)
                    if on_progress and not result.final and inspect.isawaitable(pending := on_progress(result)):
                        await pending
        return solving.answer()

    async def stream(
        self,
        problem: Problem[Request, Response, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        **options: Unpack[Options],
    ) -> AsyncGenerator[Result[Response], None]:
        """Each improvement, then the final answer. Leaving the loop early stops the search."""
        solving = await self._begin(Solving(problem, request, start, options))
        async with aclosing(self._send(solving.call("StreamSolve"))) as sent:
            async for reply in sent:
                yield solving.take(reply)
        solving.answer()

    async def evaluate(
        self,
        problem: Problem[Request, Any, Verdicts],
        request: Request | Loaded,
        *plans: Message | Loaded,
        population: "ArrayLike | None" = None,
    ) -> Result[Verdicts]:
        """The checker's verdict on each plan, or on each genome, for the instance and goal of a Solve request."""
        call = judging_call(problem, "Evaluate", request, plans, population)
        return verdicts_of(problem, request, call, await self._reply(call))

    async def score(
        self, problem: Problem[Request, Any, Any], request: Request | Loaded, population: "ArrayLike"
    ) -> Scores:
        """The kernel's scores of a population, one genome a row."""
        places = asyncio.Semaphore(PARTS_AT_ONCE)

        async def ask(genomes: "ArrayLike") -> Any:
            async with places:
                return await self._reply(judging_call(problem, "Score", request, population=genomes))

        if len(parts := score_parts(request, population)) > 1:
            asked = [asyncio.create_task(ask(part)) for part in parts]
            try:
                return scores_of(await asyncio.gather(*asked))
            except InvalidInputError:
                pass  # It counts rows from a part's first, so the whole is sent for the verdict.
            finally:
                for task in asked:
                    task.cancel()
        return scores_of([await ask(population)])

    async def call(
        self,
        problem: Problem[Any, Any, Any],
        rpc: str,
        request: Message | Loaded,
        *,
        plan: Message | Loaded | None = None,
    ) -> Any:
        """Any RPC of a problem, by name, with its own request message. Of a stream it returns the last reply."""
        return await self._reply(call_of(problem.rpc(rpc), request, plan))

    async def close(self) -> None:
        if self._channel:
            await self._channel.close(None)
        await asyncio.to_thread(self._endpoint.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _begin(self, solving: Solving[Response]) -> Solving[Response]:
        await asyncio.to_thread(self._endpoint.prepare, solving.problem.name, solving.call("Solve"))
        if call := solving.baseline_call():
            try:
                solving.take_baseline(await self._reply(call))
            except InvalidInputError as refusal:
                solving.forgo_baseline(refusal)
        return solving

    async def _reply(self, call: Call) -> Any:
        last = None
        async for reply in self._send(call):
            last = reply
        return last

    async def _send(self, call: Call) -> AsyncGenerator[Message, None]:
        method: Any = (await self._connect()).unary_stream(call.path, None, call.response_type.FromString)
        data, answered = call.request.SerializeToString(), False
        for attempt in itertools.count(1):
            metadata = self._endpoint.credentials.metadata()
            replies = method(data, timeout=call.timeout(self._endpoint.timeout), metadata=metadata)
            try:
                async for reply in replies:
                    answered = True
                    yield reply
                return
            except grpc.RpcError as failure:
                await asyncio.sleep(self._endpoint.pause_or_raise(failure, call, attempt, answered=answered))
            finally:
                replies.cancel()

    async def _connect(self) -> grpc.aio.Channel:
        async with self._connecting:
            if self._channel is None:
                await asyncio.to_thread(self._endpoint.address)
                self._channel = self._endpoint.channel(grpc.aio)
            return self._channel

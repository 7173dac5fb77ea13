"""The client for ordinary code."""

import itertools
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any, Self, Unpack

import grpc
from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.client.calls import Call, call_of
from plantopt.client.credentials import Credentials
from plantopt.client.endpoint import Endpoint
from plantopt.client.jobs import Jobs
from plantopt.client.judging import PARTS_AT_ONCE, Scores, judging_call, score_parts, scores_of, verdicts_of
from plantopt.client.solving import Options, Solving
from plantopt.errors import InvalidInputError
from plantopt.problem import Problem, Request, Response, Verdicts
from plantopt.result import Result
from plantopt.tables import Loaded

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Client:
    """Calls the server at `address`, or without one a private server that lasts until `close`. Threads may share it.

    `timeout` is the seconds to wait for a call that has no time limit. `attempts` is how often a call is tried while
    the server is busy or cannot be reached. A private server starts sooner if `problems` names the only ones needed.
    """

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
        self.jobs = Jobs(self._send, self._reply, timeout)
        self._channel: grpc.Channel | None = None
        self._connecting = threading.Lock()

    def solve(
        self,
        problem: Problem[Request, Response, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        on_progress: Callable[[Result[Response]], object] | None = None,
        interruptible: bool = False,
        **options: Unpack[Options],
    ) -> Result[Response]:
        """The best plan within the time limit. `on_progress` gets each improvement on the way.

        `start` is a plan to improve on and compare with. If `interruptible`, Ctrl-C returns the best plan so far.
        """
        solving = self._begin(Solving(problem, request, start, options))
        call = solving.call("StreamSolve" if on_progress or interruptible else "Solve")
        try:
            with solving.keeping_the_best(), closing(self._send(call)) as sent:
                for result in map(solving.take, sent):
                    if on_progress and not result.final:
                        on_progress(result)
        except KeyboardInterrupt:
            if interruptible and (best := solving.best_so_far(common.STOP_REASON_INTERRUPTED)):
                return best
            raise
        return solving.answer()

    def stream(
        self,
        problem: Problem[Request, Response, Any],
        request: Request | Loaded,
        *,
        start: Message | Loaded | None = None,
        **options: Unpack[Options],
    ) -> Generator[Result[Response], None, None]:
        """Each improvement, then the final answer. Leaving the loop early stops the search."""
        solving = self._begin(Solving(problem, request, start, options))
        with closing(self._send(solving.call("StreamSolve"))) as sent:
            yield from map(solving.take, sent)
        solving.answer()

    def evaluate(
        self,
        problem: Problem[Request, Any, Verdicts],
        request: Request | Loaded,
        *plans: Message | Loaded,
        population: "ArrayLike | None" = None,
    ) -> Result[Verdicts]:
        """The checker's verdict on each plan, or on each genome, for the instance and goal of a Solve request."""
        call = judging_call(problem, "Evaluate", request, plans, population)
        return verdicts_of(problem, request, call, self._reply(call))

    def score(self, problem: Problem[Request, Any, Any], request: Request | Loaded, population: "ArrayLike") -> Scores:
        """The kernel's scores of a population, one genome a row."""

        def ask(genomes: "ArrayLike") -> Any:
            return self._reply(judging_call(problem, "Score", request, population=genomes))

        if len(parts := score_parts(request, population)) > 1:
            # A part's refusal would count rows from that part's first, so the whole is sent for the verdict.
            with suppress(InvalidInputError), ThreadPoolExecutor(PARTS_AT_ONCE) as threads:
                return scores_of(list(threads.map(ask, parts)))
        return scores_of([ask(population)])

    def call(
        self,
        problem: Problem[Any, Any, Any],
        rpc: str,
        request: Message | Loaded,
        *,
        plan: Message | Loaded | None = None,
    ) -> Any:
        """Any RPC of a problem, by name, with its own request message. Of a stream it returns the last reply."""
        return self._reply(call_of(problem.rpc(rpc), request, plan))

    def close(self) -> None:
        if self._channel:
            self._channel.close()
        self._endpoint.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin(self, solving: Solving[Response]) -> Solving[Response]:
        self._endpoint.prepare(solving.problem.name, solving.call("Solve"))
        if call := solving.baseline_call():
            try:
                solving.take_baseline(self._reply(call))
            except InvalidInputError as refusal:
                solving.forgo_baseline(refusal)
        return solving

    def _reply(self, call: Call) -> Any:
        last = None
        for reply in self._send(call):
            last = reply
        return last

    def _send(self, call: Call) -> Generator[Message, None, None]:
        # On the wire a unary call is a stream of one reply, so one path serves both.
        method: Any = self._connect().unary_stream(call.path, None, call.response_type.FromString)
        data, answered = call.request.SerializeToString(), False
        for attempt in itertools.count(1):
            metadata = self._endpoint.credentials.metadata()
            replies = method(data, timeout=call.timeout(self._endpoint.timeout), metadata=metadata)
            try:
                for reply in replies:
                    answered = True
                    yield reply
                return
            except grpc.RpcError as failure:
                time.sleep(self._endpoint.pause_or_raise(failure, call, attempt, answered=answered))
            finally:
                replies.cancel()

    def _connect(self) -> grpc.Channel:
        with self._connecting:
            if self._channel is None:
                self._channel = self._endpoint.channel(grpc)
            return self._channel

"""A Solve from the caller's side, without the transport: the calls to make, and what their replies add up to."""

import contextlib
import copy
import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any, Generic, TypedDict

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.client.calls import Call, message_of, require_type
from plantopt.errors import FieldError, InvalidInputError, ServerError
from plantopt.notices import add_notices, notices_of, warning
from plantopt.problem import Problem, Request, Response, request_for
from plantopt.result import Result
from plantopt.tables import Loaded

# Of the time limit: what a solver may spend on judging the start plan, and what the Solve keeps however long that took.
_BASELINE_SHARE, _LEAST_SOLVE_SHARE = 0.25, 0.5
# A shorter limit is not cut: it might leave no time for a first plan.
_LEAST_SOLVE_SECONDS = 2.0


class Options(TypedDict, total=False):
    """The fields of SolveOptions, as keywords that override the request's. `time_limit` is in seconds."""

    time_limit: float
    seed: int
    step_limit: int
    target_gap: float
    max_solution_count: int
    validate_only: bool


class Solving(Generic[Response]):
    def __init__(
        self,
        problem: Problem[Request, Response, Any],
        request: Request | Loaded,
        start: Message | Loaded | None,
        options: Options,
    ) -> None:
        require_type(message_of(request), problem.solve_request.DESCRIPTOR.full_name)
        self.problem = problem
        self._request = copy.deepcopy(message_of(request))
        self._sources: dict[str, object] = {"": request}
        if start is not None:
            self._request.initial_plan.CopyFrom(message_of(start))
            self._sources["initial_plan"] = start
        for name, value in options.items():
            _set_option(self._request.options, name, value)
            self._sources[f"options.{name}"] = value
        self._baseline_began: float | None = None
        self._notices = self.call("Solve").notices
        self._own_columns = self.call("Solve").own_columns
        self._baseline: Message | None = None
        self._latest: Result[Response] | None = None
        self._latest_at = 0.0
        self._progress: list[common.Progress] = []

    def call(self, rpc: str) -> Call:
        call = Call(self.problem.rpc(rpc), self._request, self._sources)
        if self._baseline_began is None:
            return call
        left = call.time_limit - (time.monotonic() - self._baseline_began)
        least = max(_LEAST_SOLVE_SHARE * call.time_limit, min(call.time_limit, _LEAST_SOLVE_SECONDS))
        return call.shortened_to(max(left, least))

    def baseline_call(self) -> Call | None:
        """The Evaluate that judges the start plan, so that the answer can be compared with it."""
        if not self._request.initial_plan.ListFields() or self._request.options.validate_only:
            return None
        method = self.problem.rpc("Evaluate")
        request = request_for(method, self._request)
        request.plans.append(self._request.initial_plan)
        self._baseline_began = time.monotonic()
        call = Call(method, request)
        return call.shortened_to(_BASELINE_SHARE * call.time_limit)

    def take_baseline(self, verdicts: Any) -> None:
        self._baseline = verdicts.solutions[0]

    def forgo_baseline(self, refusal: InvalidInputError) -> None:
        """Solve accepts a stale start that Evaluate refuses; any other fault, Solve reports itself."""
        cause = refusal.errors[0].message
        text = f"The start plan cannot be judged as it stands, so no saving is shown: {cause}"
        self._notices += (warning("start_not_judged", text),)

    def take(self, reply: Any) -> Result[Response]:
        result = Result(self.problem, self._request, reply, self._baseline, self._notices, self._own_columns)
        self._latest, self._latest_at = result, time.monotonic()
        summary = reply.summary
        self._progress.append(
            common.Progress(
                elapsed_seconds=result.seconds,
                value=next(iter(result.objectives.values()), None) if result.feasible else None,
                bound=summary.bound if summary.HasField("bound") else None,
            )
        )
        return result

    @contextlib.contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """Inside, a server's failure carries the best plan that came before it."""
        try:
            yield
        except ServerError as error:
            error.best = self.best_so_far(common.STOP_REASON_FAULT)
            raise

    def answer(self) -> Result[Response]:
        if self._latest is None or not self._latest.final:
            raise ServerError("the server ended the stream without a final answer")
        return self._latest

    def best_so_far(self, reason: common.StopReason.ValueType) -> Result[Response] | None:
        """The last improvement, completed as the server would have completed it; None if no plan has come."""
        if self._latest is None or not self._latest.solutions:
            return None
        if self._latest.final:
            return self._latest
        reply: Any = copy.deepcopy(self._latest.response)
        summary = reply.summary
        summary.stop_reason = reason
        if not self._latest.feasible:
            summary.status = summary.status or common.STATUS_NOT_FOUND
        else:
            summary.status = common.STATUS_PARTIAL if self._latest.partial else summary.status or common.STATUS_FEASIBLE
        add_notices(summary, notices_of(reply.solutions[0].assessment))
        since = int((time.monotonic() - self._latest_at) * 1e9)
        summary.solve_time.FromNanoseconds(summary.solve_time.ToNanoseconds() + since)
        stride = math.ceil(len(self._progress) / 200)
        summary.progress.extend(self._progress[::-stride][::-1])
        return dataclasses.replace(self._latest, response=reply)


def _set_option(options: common.SolveOptions, name: str, value: Any) -> None:
    if name not in Options.__annotations__:
        raise TypeError(f"{name!r} is not an option; they are {', '.join(Options.__annotations__)}")
    try:
        if name == "time_limit":
            options.time_limit.FromNanoseconds(round(value * 1e9))
        else:
            setattr(options, name, value)
    except (ValueError, OverflowError):
        raise InvalidInputError([FieldError(f"options.{name}", f"{value!r} is out of range")]) from None

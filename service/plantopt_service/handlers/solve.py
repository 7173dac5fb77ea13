"""Solve and StreamSolve. The handler owns the clock and the best plan; the method runs on a thread."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncGenerator, Callable
from functools import partial
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.runtime.lanes import Caller
from plantopt_kernels.runtime.ledger import Ledger, Ranking
from plantopt_kernels.runtime.run import Limits, Run, Stopped
from plantopt_kernels.validation import Faults, InvalidInput
from plantopt_service.handlers.call import Call
from plantopt_service.handlers.options import check_options, method_name, reply_due

# A limit too short even for a first plan is stretched by this much, which the promise on lateness allows.
_FIRST_PLAN_GRACE_SECONDS = 0.15
_STOP_GRACE_SECONDS = 0.3
_STREAM_SPACING_SECONDS = 0.05
# The share of its time that a Solve may wait for a burst of arrivals to end.
_BURST_SHARE = 0.1

log = logging.getLogger(__name__)


async def solve(call: Call) -> Any:
    (final,) = [response async for response in _Solve(call).responses(stream=False)]
    return final


def stream_solve(call: Call) -> AsyncGenerator[Any, None]:
    return _Solve(call).responses(stream=True)


class _Solve:
    def __init__(self, call: Call) -> None:
        self._call, self._loop = call, asyncio.get_running_loop()
        self._due = reply_due(call.request.options, call.arrival, call.deadline)
        self._changed = asyncio.Event()
        self._caller = Caller(call.problem.name)
        self._faults = Faults()
        self._method = method_name(call.problem, call.request.goal, self._faults)
        self._started = call.arrival
        self._yield_way: Callable[[], None] = lambda: None
        # Known once the instance has been read.
        self._instance: Any = None
        self._ledger = Ledger(Ranking())
        self._run: Run | None = None
        self._ending = common.STOP_REASON_UNSPECIFIED

    async def responses(self, *, stream: bool) -> AsyncGenerator[Any, None]:
        call, shared = self._call, self._call.shared
        await shared.burst.lull(_BURST_SHARE * (self._due - call.arrival))
        await call.enter(shared.solves, max(0, self._due - time.monotonic()))
        self._started = time.monotonic()
        self._yield_way = shared.resources.right_of_way.claim()
        working = shared.off_loop(self._work)
        working.add_done_callback(self._work_ended)
        shared.interrupts.add(self._interrupt)
        try:
            while not working.done() and (left := self._seconds_left()) > 0:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), left)
                    self._changed.clear()
                    if stream and not working.done() and (update := self._response(final=False)).solutions:
                        yield update
                        await asyncio.wait([working], timeout=min(_STREAM_SPACING_SECONDS, self._seconds_left()))
            if working.done() and (error := working.exception()):
                self._absorb(error)
            self._stop(common.STOP_REASON_COMPLETED if working.done() else common.STOP_REASON_TIME_LIMIT)
            yield self._response(final=True)
        finally:
            # This is reached too when the caller leaves.
            self._stop(common.STOP_REASON_INTERRUPTED)
            shared.interrupts.discard(self._interrupt)

    def _seconds_left(self) -> float:
        return self._due + (0 if self._ledger.has_plan else _FIRST_PLAN_GRACE_SECONDS) - time.monotonic()

    def _work_ended(self, working: asyncio.Future[None]) -> None:
        self._call.shared.solves.leave()
        self._yield_way()
        working.exception()  # Seen, even if the reply has gone.
        self._changed.set()

    def _interrupt(self) -> None:
        self._stop(common.STOP_REASON_INTERRUPTED)
        self._due = min(self._due, time.monotonic() + _STOP_GRACE_SECONDS)
        self._changed.set()

    def _stop(self, reason: common.StopReason.ValueType) -> None:
        self._ending = self._ending or reason
        if self._run is not None:
            self._run.stop(reason)

    def _absorb(self, error: BaseException) -> None:
        """A method that fails after it has found a plan still answers with that plan."""
        if isinstance(error, InvalidInput) or not self._ledger.has_plan:
            raise error
        log.error("a method failed", exc_info=error)
        self._ledger.warn("The method failed; this is the best plan that it had found.")
        self._stop(common.STOP_REASON_FAULT)

    def _improved(self) -> None:
        if self._ledger.has_plan:
            self._yield_way()
        self._loop.call_soon_threadsafe(self._changed.set)

    def _work(self) -> None:
        call, problem, options = self._call, self._call.problem, self._call.request.options
        instance, start, warnings = self._read()
        ledger = Ledger(problem.ranking(instance), options.max_solution_count, call.arrival, self._improved)
        for warning in warnings:
            ledger.warn(warning)
        self._instance, self._ledger = instance, ledger
        if options.validate_only:
            self._stop(common.STOP_REASON_VALIDATED)
        limits = Limits(self._due, options.step_limit, options.target_gap)
        self._run = Run(
            call.shared.resources, self._caller, ledger, partial(problem.check, instance), limits, options.seed
        )
        if self._ending:
            return
        if start is not None:
            self._run.offer(start, is_start=True)
        with contextlib.suppress(Stopped):
            problem.methods[self._method](instance, start, self._run)
        self._run.stop(self._run.stop_reason or common.STOP_REASON_COMPLETED)

    def _read(self) -> tuple[Any, Any, list[str]]:
        """The instance, the initial plan or None, and the warnings. All faults are reported together."""
        call, problem, faults = self._call, self._call.problem, self._faults
        check_options(call.request.options, faults)
        start, dropped = None, list[str]()
        with faults.including():
            instance = call.shared.instances.read(problem, call.request)
            if call.request.HasField("initial_plan"):
                with faults.including("initial_plan"):
                    start, dropped = problem.adopt(instance, call.request.initial_plan)
        faults.raise_any()
        return instance, start, [*problem.warnings(instance), *dropped]

    def _response(self, *, final: bool) -> Any:
        call, run = self._call, self._run
        response = call.response_type()
        self._ledger.write(response, final=final)
        if response.solutions:
            call.problem.compare(self._instance, response.solutions)
        summary = response.summary
        summary.method, summary.seed = self._method, call.request.options.seed
        summary.device = call.shared.resources.device.hardware.kind
        summary.queue_time.FromNanoseconds(round(1e9 * (self._started - call.arrival)))
        summary.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - self._started)))
        if run is not None:
            summary.evaluation_count = run.evaluation_count
            summary.device_evaluation_count = run.device_evaluation_count
        if final:
            summary.stop_reason = (run and run.stop_reason) or self._ending
            if summary.status in (common.STATUS_OPTIMAL, common.STATUS_INFEASIBLE):
                summary.stop_reason = common.STOP_REASON_PROVEN
            elif self._ending == common.STOP_REASON_VALIDATED:
                summary.status, summary.stop_reason = common.STATUS_UNSPECIFIED, self._ending
            call.notes.update(method=self._method, status=common.Status.Name(summary.status))
        return response

"""Solve and StreamSolve. The handler owns the clock and the best plan; the method runs on a thread."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncGenerator, Callable
from functools import partial
from typing import Any

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import Notice, note, warning
from plantopt_kernels.cancellation import Cancelled
from plantopt_kernels.device.errors import DeviceError
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.run import Limits, Run, Stopped
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from plantopt_kernels.validation import Faults, InvalidInput
from plantopt_service.admission import AdmissionQueue
from plantopt_service.handlers.call import ProblemCall, ServerState
from plantopt_service.handlers.messages import SolveRequest, SolveResponse
from plantopt_service.handlers.options import check_options, method_name, reply_due
from plantopt_service.refusals import NotReadInTime, ShuttingDown

# A limit too short even for a first plan is stretched by this much, which the promise on lateness allows.
_FIRST_PLAN_GRACE_SECONDS = 0.15
# Nobody waits on the line for a job, so on a busy server it had better end late than without a plan.
_JOB_GRACE_SECONDS = 10
# Reading is given up at the time limit only after this much CPU time, so a busy machine never fails a small request.
_LEAST_READING_CPU_SECONDS = 0.5
_READING_POLL_SECONDS = 0.02
# A reply that takes longer than this to build is built on a thread.
_INLINE_REPLY_SECONDS = 0.02
_STOP_GRACE_SECONDS = 0.3
_STREAM_SPACING_SECONDS = 0.05
# The share of its time that a Solve may wait for a burst of arrivals to end.
_BURST_SHARE = 0.1

log = logging.getLogger(__name__)


async def solve(call: ProblemCall) -> SolveResponse:
    (final,) = [response async for response in _responses(call, stream=False)]
    return final


def stream_solve(call: ProblemCall) -> AsyncGenerator[SolveResponse, None]:
    return _responses(call, stream=True)


async def _responses(call: ProblemCall, *, stream: bool) -> AsyncGenerator[SolveResponse, None]:
    shared, due = call.shared, reply_due(call.request.options, call.arrival, call.deadline)
    session = SolveSession(call, call.searcher(), due, is_job=False)
    with shared.interruptible(session.interrupt):
        async with contextlib.aclosing(session.responses(shared.solves, stream=stream)) as responses:
            async for response in responses:
                if response.summary.stop_reason:
                    shared.metrics.lateness.labels(call.service).observe(max(0, time.monotonic() - due))
                    count_answer(call, response.summary)
                yield response


def count_answer(call: ProblemCall, summary: common.Summary) -> None:
    status = common.Status.Name(summary.status).removeprefix("STATUS_").lower()
    call.notes.update(method=summary.method, status=status)
    call.shared.metrics.solves.labels(call.problem.name, status).inc()
    if summary.HasField("gap"):
        call.shared.metrics.gap.labels(call.problem.name).observe(summary.gap)


def read_solve(
    shared: ServerState, problem: Problem[Any], request: SolveRequest
) -> tuple[object, Message | None, list[Notice]]:
    """The instance, the initial plan or None, and the notices. All faults are reported together."""
    faults = Faults()
    faults.enum("goal", request.goal, "method")
    check_options(request.options, faults)
    start, dropped = None, list[Notice]()
    with faults.including():
        instance = shared.instances.read(problem, request)
        if request.HasField("initial_plan"):
            with faults.including("initial_plan"):
                start, dropped = problem.adopt(instance, request.initial_plan)
    faults.raise_any()
    return instance, start, [*problem.warnings(instance), *dropped]


class SolveSession:
    """One run of a method, until `due`.

    It goes on from `earlier`, the response of a run that was cut off. A job's request was validated when it was stored.
    Any other gets no reply until it has been read, because NOT_FOUND would hide that it is invalid.
    """

    def __init__(
        self,
        call: ProblemCall,
        caller: Caller,
        due: float,
        earlier: SolveResponse | None = None,
        *,
        is_job: bool,
    ) -> None:
        self._call, self._caller, self._due, self._earlier = call, caller, due, earlier
        self._is_job, self._validate_only = is_job, call.request.options.validate_only
        self._is_over = False
        self._cpu_at_start = 0.0
        self._loop = asyncio.get_running_loop()
        self._changed = asyncio.Event()
        self._method = method_name(call.problem, call.request.goal)
        self._started = call.arrival
        self._resume_compiles: Callable[[], None] = lambda: None
        # Known once the instance has been read.
        self._instance: object = None
        self._pool = SolutionPool(Ranking())
        self._run: Run | None = None
        self._ending = common.STOP_REASON_UNSPECIFIED
        # Rises whenever the plans or the bound get better.
        self.change_count = 0

    async def responses(self, queue: AdmissionQueue, *, stream: bool) -> AsyncGenerator[SolveResponse, None]:
        call, shared = self._call, self._call.shared
        await call.enter(queue, self._due)
        try:
            if shared.call_count > 1:
                await shared.arrivals.wait_for_pause(
                    call.arrival + _BURST_SHARE * (self._due - call.arrival) - time.monotonic()
                )
        except asyncio.CancelledError:
            queue.release(call.tenant)
            raise
        self._started = time.monotonic()
        self._resume_compiles = shared.resources.compile_throttle.claim()
        working = call.start_thread(self._is_cancelled, self._work)
        working.add_done_callback(partial(self._work_ended, queue))
        try:
            while not working.done() and (left := self._seconds_left()) > 0:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), left)
                    self._changed.clear()
                    if stream and not working.done() and self._pool.has_plan:
                        if (update := await self._built(partial(self._response, whole=False))).solutions:
                            yield update
                        await asyncio.wait([working], timeout=min(_STREAM_SPACING_SECONDS, self._seconds_left()))
            if working.done() and (error := working.exception()):
                self._handle_failure(error)
            if self._ending == common.STOP_REASON_INTERRUPTED and not self._pool.has_plan:
                raise ShuttingDown
            self._stop(common.STOP_REASON_COMPLETED if working.done() else common.STOP_REASON_TIME_LIMIT)
            yield await self._built(self._final)
        finally:
            # This is reached too when the caller leaves.
            self._is_over = True
            self._stop(common.STOP_REASON_INTERRUPTED)

    def snapshot(self) -> SolveResponse | None:
        """All that a final response would hold now, but a stop reason; None without a plan. For any thread."""
        return self._response(whole=True) if self._pool.has_plan else None

    def interrupt(self) -> None:
        self._stop(common.STOP_REASON_INTERRUPTED)
        self._due = min(self._due, time.monotonic() + _STOP_GRACE_SECONDS)
        self._changed.set()

    def _seconds_left(self) -> float:
        if self._run is not None and self._pool.has_plan:
            return self._due - self._run.reply_seconds - time.monotonic()
        left = self._due + _FIRST_PLAN_GRACE_SECONDS - time.monotonic()
        if self._ending == common.STOP_REASON_INTERRUPTED:
            return left
        if self._is_job and not self._validate_only:
            return self._due + _JOB_GRACE_SECONDS - time.monotonic()
        needs_verdict = self._validate_only or self._run is None
        return max(left, _READING_POLL_SECONDS) if needs_verdict else left

    def _is_cancelled(self) -> bool:
        """The condition of the checkpoints, which run on the method's thread."""
        if self._is_over or self._run is not None or self._is_job or self._validate_only:
            return self._is_over
        is_late = time.monotonic() > self._due + _FIRST_PLAN_GRACE_SECONDS
        return is_late and time.thread_time() - self._cpu_at_start > _LEAST_READING_CPU_SECONDS

    async def _built(self, build: Callable[[], SolveResponse]) -> SolveResponse:
        if self._run is None or self._run.reply_seconds < _INLINE_REPLY_SECONDS:
            return build()
        return await self._call.off_loop(build)

    def _work_ended(self, queue: AdmissionQueue, working: asyncio.Future[None]) -> None:
        queue.release(self._call.tenant)
        self._resume_compiles()
        # A failure is logged even if the reply has gone.
        if (error := working.exception()) and not isinstance(error, InvalidInput | Cancelled):
            log.error("a method failed", exc_info=error)
        self._changed.set()

    def _stop(self, reason: common.StopReason.ValueType) -> None:
        self._ending = self._ending or reason
        if self._run is not None:
            self._run.stop(reason)

    def _handle_failure(self, error: BaseException) -> None:
        """A method that fails after it has found a plan still answers with that plan."""
        if isinstance(error, Cancelled):
            raise NotReadInTime
        if isinstance(error, InvalidInput) or not self._pool.has_plan:
            raise error
        cause = f" The cause: {error}" if isinstance(error, DeviceError) else ""
        self._pool.warn(warning("method_failed", f"The method failed; this is the best plan that it had found.{cause}"))
        self._stop(common.STOP_REASON_FAULT)

    def _improved(self) -> None:
        self.change_count += 1
        if self._pool.has_plan:
            self._resume_compiles()
        self._loop.call_soon_threadsafe(self._changed.set)

    def _work(self) -> None:
        call, problem, options = self._call, self._call.problem, self._call.request.options
        self._cpu_at_start = time.thread_time()
        instance, start, notices = read_solve(call.shared, problem, call.request)
        call.shared.tracing.phase("read", self._started, began := time.monotonic())
        zero = call.arrival - (self._earlier.summary.solve_time.ToNanoseconds() / 1e9 if self._earlier else 0)
        pool = SolutionPool(problem.ranking(instance), options.max_solution_count, zero, self._improved)
        for notice in notices:
            pool.warn(notice)
        if failure := call.shared.resources.device.hardware.gpu_failure:
            pool.warn(note("gpu_not_started", f"The CPU was used, because the GPU did not start: {failure}"))
        limits = Limits(self._due, options.step_limit, options.target_gap)
        run = Run(call.shared.resources, self._caller, pool, partial(problem.check, instance), limits, options.seed)
        if self._earlier:
            # The pool is filled before anyone sees it, because a part of the earlier plans would be a step back.
            pool.carry_over(self._earlier)
            start, _ = problem.adopt(instance, self._earlier.solutions[0].plan)
            run.evaluation_count = self._earlier.summary.evaluation_count
            run.device_evaluation_count = self._earlier.summary.device_evaluation_count
        self._instance, self._run, self._pool = instance, run, pool
        if options.validate_only:
            self._stop(common.STOP_REASON_VALIDATED)
        if self._ending:
            return
        if start is not None:
            run.offer(start, is_start=True)
        with contextlib.suppress(Stopped):
            problem.methods[self._method](instance, start, run)
        run.stop(run.stop_reason or common.STOP_REASON_COMPLETED)
        call.shared.tracing.phase(self._method, began, time.monotonic())

    def _response(self, *, whole: bool) -> SolveResponse:
        call, run = self._call, self._run
        response: SolveResponse = call.response_type()
        self._pool.write(response, final=whole)
        if response.solutions:
            call.problem.compare(self._instance, response.solutions)
        summary = response.summary
        summary.method, summary.seed = self._method, call.request.options.seed
        summary.device = call.shared.resources.device.hardware.name
        summary.queue_time.FromNanoseconds(round(1e9 * (self._started - call.arrival)))
        summary.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - self._started)))
        if run is not None:
            summary.evaluation_count = run.evaluation_count
            summary.device_evaluation_count = run.device_evaluation_count
        return response

    def _final(self) -> SolveResponse:
        response = self._response(whole=True)
        summary = response.summary
        summary.stop_reason = (self._run and self._run.stop_reason) or self._ending
        if summary.status in (common.STATUS_OPTIMAL, common.STATUS_INFEASIBLE):
            summary.stop_reason = common.STOP_REASON_PROVEN
        elif summary.status == common.STATUS_PARTIAL and summary.stop_reason == common.STOP_REASON_PROVEN:
            summary.stop_reason = common.STOP_REASON_COMPLETED
        elif self._ending == common.STOP_REASON_VALIDATED:
            summary.status, summary.stop_reason = common.STATUS_UNSPECIFIED, self._ending
        return response

"""One attempt at a job: a Solve from its saved plans, for the time that it has left, saved as it improves."""

import asyncio
import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from google.protobuf import any_pb2

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.executor import Caller
from plantopt_service.errors import failure_of
from plantopt_service.handlers.call import ProblemCall, ServerState
from plantopt_service.handlers.messages import SolveRequest, SolveResponse
from plantopt_service.handlers.solve import SolveSession, count_answer
from plantopt_service.jobs.problems import ProblemLookup, Unreadable, packed, solve_types
from plantopt_service.jobs.store import Row, Store
from plantopt_service.jobs.tables import FAILED, FINISHED, QUEUED
from plantopt_service.refusals import DatabaseDown, Overloaded, ShuttingDown, StorageFull
from plantopt_service.telemetry import logs

Result = TypeVar("Result")

_SAVE_SECONDS, _FIRST_PLAN_POLL_SECONDS = 0.5, 0.05
# The pause after a save is this many times its length, so a large result is saved less often.
_SAVE_SPACING = 10
# Enough to read the request again and send the saved plans back as the answer.
_LEAST_RESUMED_SECONDS = 0.5
# A job is given up once its server has died this often in a row, each time within so many seconds of its start.
_MAX_CRASHES, _EARLY_CRASH_SECONDS = 5, 30

log = logging.getLogger(__name__)


def retrying(query: Callable[[], Result], closing: threading.Event) -> Result | None:
    """Waits out a database that is down or full. None if the server closes first."""
    while True:
        with contextlib.suppress(DatabaseDown, StorageFull):
            return query()
        if closing.wait(_SAVE_SECONDS):
            return None


class Attempt:
    """It runs on a thread of DBOS, which may wait for the database; its Solve runs on the event loop, which may not."""

    def __init__(
        self, job: Row, store: Store, shared: ServerState, loop: asyncio.AbstractEventLoop, closing: threading.Event
    ) -> None:
        self._job, self._store, self._shared, self._loop, self._closing = job, store, shared, loop, closing
        self._began = time.monotonic()
        self._notes: dict[str, object] = {"job_id": job.id, "tenant": job.tenant, "problem": job.problem}
        self._solving: SolveSession | None = None

    def run(self, problems: ProblemLookup) -> None:
        job = self._job
        logs.identity.set({"job_id": job.id})
        self._notes["attempt"] = job.attempt
        log.info("job begun", extra={"fields": self._notes})
        if job.attempt > 1:
            self._shared.metrics.jobs_resumed.labels("crash" if job.crash_count else "drain").inc()
        with self._shared.tracing.span("job attempt", {}, self._notes):
            try:
                if job.crash_count >= _MAX_CRASHES:
                    self._end(FAILED, None, f"its server died {job.crash_count} times in a row soon after starting it")
                else:
                    self._solve(*problems.read(job.problem, job.request))
            except (Overloaded, ShuttingDown):
                self._end(QUEUED, None)
            except Unreadable as unknown:
                self._end(FAILED, None, f"no server could read it; this release does not know {unknown}")
            except Exception as error:
                self._end(FAILED, None, failure_of(error).message)

    def _solve(self, problem: Problem[Any], request: SolveRequest) -> None:
        job, (_, response_type) = self._job, solve_types(problem)
        earlier = response_type.FromString(any_pb2.Any.FromString(job.result).value) if job.result else None
        call = ProblemCall(
            self._shared,
            "jobs",
            "Attempt",
            job.tenant,
            request,
            response_type,
            self._began,
            math.inf,
            self._notes,
            problem,
        )
        answer = asyncio.run_coroutine_threadsafe(self._answer(call, earlier), self._loop)
        try:
            if not self._save_until(answer):
                return
            final = answer.result()
        finally:
            answer.cancel()
        if final.summary.stop_reason == common.STOP_REASON_INTERRUPTED:
            final.summary.ClearField("stop_reason")
            self._end(QUEUED, final)
            return
        if earlier and earlier.solutions and not final.solutions:
            # The time ran out before the request had been read again.
            final, earlier.summary.stop_reason = earlier, common.STOP_REASON_TIME_LIMIT
        count_answer(call, final.summary)
        self._end(FINISHED, final)

    async def _answer(self, call: ProblemCall, earlier: SolveResponse | None) -> SolveResponse:
        left = self._job.time_limit - self._job.run_time
        due = self._began + (max(left, _LEAST_RESUMED_SECONDS) if self._job.run_time else left)
        caller = Caller(call.problem.name, background=True)
        self._solving = SolveSession(call, caller, due, earlier if earlier and earlier.solutions else None, is_job=True)
        (final,) = [response async for response in self._solving.responses(self._shared.jobs, stream=False)]
        return final

    def _save_until(self, answer: Future[SolveResponse]) -> bool:
        """False as soon as the job is no longer this attempt's."""
        saved_changes, next_save, next_result = 0, 0.0, 0.0
        while wait([answer], _FIRST_PLAN_POLL_SECONDS).not_done:
            if (solving := self._solving) is None:
                continue
            if self._closing.is_set():
                self._loop.call_soon_threadsafe(solving.interrupt)
            began, changes = time.monotonic(), solving.change_count
            if began < next_save and (saved_changes or not changes):
                continue
            response = solving.snapshot() if changes != saved_changes and began >= next_result else None
            with contextlib.suppress(DatabaseDown, StorageFull):
                if not self._save(response):
                    return False
                if response:
                    saved_changes, next_result = changes, began + _SAVE_SPACING * (time.monotonic() - began)
            next_save = time.monotonic() + _SAVE_SECONDS
        return True

    def _end(self, state: str, response: SolveResponse | None, error: str = "") -> None:
        """With the state QUEUED, the job is handed back."""
        values = {"state": state, "error": error, "crash_count": 0, "ended": None if state == QUEUED else time.time()}
        seconds = time.monotonic() - self._began
        if retrying(lambda: self._save(response, seconds, **values), self._closing):
            self._notes.update(state=state, seconds=round(seconds, 3))
            log.info("job handed back" if state == QUEUED else "job ended", extra={"fields": self._notes})
            if state != QUEUED:
                self._shared.metrics.jobs_ended.labels(self._job.problem, state).inc()

    def _save(self, response: SolveResponse | None, seconds: float | None = None, **values: object) -> bool:
        job, seconds = self._job, seconds or time.monotonic() - self._began
        values["run_time"] = run_time = job.run_time + seconds
        if seconds > _EARLY_CRASH_SECONDS:
            values["crash_count"] = 0
        if response:
            response.summary.queue_time.FromNanoseconds(max(0, round(1e9 * (job.started - job.created))))
            response.summary.solve_time.FromNanoseconds(round(1e9 * run_time))
            if response.solutions and (best := response.solutions[0].assessment).feasible:
                values["objective"] = best.objectives[0].SerializeToString()
        if not (is_ours := self._store.save(job, packed(response) if response else None, **values)):
            log.info("job no longer ours", extra={"fields": self._notes})
        return is_ours

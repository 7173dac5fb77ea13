"""This server's part in the jobs: it opens the database, runs attempts, and recovers the jobs of dead replicas."""

import asyncio
import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from plantopt_service.handlers.call import ServerState
from plantopt_service.jobs.attempt import Attempt, retrying
from plantopt_service.jobs.database import Database, FolderUnusable, GrantsMissing
from plantopt_service.jobs.problems import ProblemLookup, Unreadable
from plantopt_service.jobs.replicas import BEAT_SECONDS, Replicas
from plantopt_service.jobs.store import Row, Store
from plantopt_service.jobs.workflows import Workflows
from plantopt_service.refusals import CannotStart, DatabaseDown, JobsOff, Refusal, StorageFull
from plantopt_service.settings import Settings

# After an outage every heartbeat is old, so no replica counts as dead until all have had time to send a new one.
_OUTAGE_SECONDS, _STEADY_SECONDS = 4, 3
_HAND_BACK_SECONDS = 3
# Jobs that have been through this many crashes run one at a time, so that only the one at fault is given up.
_SUSPECT_CRASHES = 2
_SHORTEST_DELAY_SECONDS, _LONGEST_DELAY_SECONDS = 1, 30
# A job that was handed back and is this old waits no longer for a newer server. Its attempt fails it.
_UPGRADE_SECONDS = 7 * 86_400

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(
        self, settings: Settings, shared: ServerState, problems: ProblemLookup, loop: asyncio.AbstractEventLoop
    ) -> None:
        self._settings, self._shared, self._problems, self._loop = settings, shared, problems, loop
        self._database = Database(settings.database_url, settings.data_dir, shared.metrics)
        self._replicas = Replicas(self._database)
        self.workflows = Workflows(self._database, self._replicas.own_id)
        self._store = Store(self._database, self.workflows.enqueue, settings, shared=shared.tenants.are_several)
        # Why job calls fail, until the database has been opened.
        self._unopened: Callable[[], Refusal] | None = DatabaseDown
        self._closing = threading.Event()
        self._attempts: set[Attempt] = set()
        self._beating, self._one_suspect = threading.Lock(), threading.Lock()
        self._last_sweep, self._steady_from = math.inf, -math.inf
        self._last_fault = ""

    @property
    def store(self) -> Store:
        if self._unopened:
            raise self._unopened()
        return self._store

    def start(self) -> None:
        """A database that is down, or a default folder that is taken, is tried again while the server runs."""
        try:
            self._open()
        except GrantsMissing as error:
            raise CannotStart(_describe(error)) from None
        except (Refusal, CannotStart) as error:
            forgiven = isinstance(error, FolderUnusable) and self._settings.data_dir_is_default
            if isinstance(error, CannotStart) and not forgiven:
                raise
            self._report(error)
        threading.Thread(target=self._repeat, args=(self._maintain,), name="job-supervisor", daemon=True).start()
        threading.Thread(target=self._repeat, args=(self._beat,), name="job-heartbeat", daemon=True).start()

    def hand_back(self) -> None:
        """Saves the running jobs and leaves them to a peer or to the next start."""
        self._closing.set()
        until = time.monotonic() + _HAND_BACK_SECONDS
        while self._attempts and time.monotonic() < until:
            time.sleep(0.02)
        with contextlib.suppress(Refusal), self._beating:
            if not self._unopened:
                self._replicas.leave()

    def close(self) -> None:
        if not self._unopened:
            self._database.close()

    def _open(self) -> None:
        try:
            self._database.open()
        except CannotStart:
            # The details name this machine's folders, so they go to the log alone.
            self._unopened = partial(JobsOff, "this server cannot use its job database; its log says why")
            raise
        except StorageFull:
            self._unopened = StorageFull
            raise
        self._replicas.beat()
        self.workflows.launch(self._run, self._settings.max_running_jobs)
        self._unopened = None

    def _run(self, workflow_id: str) -> None:
        job = retrying(partial(self._store.next_for, workflow_id), self._closing)
        if job and not self._leave_to_a_newer_server(job):
            with self._one_suspect if job.crash_count >= _SUSPECT_CRASHES else contextlib.nullcontext():
                self._attempt(workflow_id)
        if self._closing.is_set():
            # Unfinished, the workflow keeps its place in the queue for a peer, and DBOS gives this server no other.
            threading.Event().wait()

    def _leave_to_a_newer_server(self, job: Row) -> bool:
        """In a rolling upgrade, a job that this release cannot read goes back to the queue, with no attempt counted."""
        age = time.time() - job.created
        if job.error and age > _UPGRADE_SECONDS:
            return False
        try:
            self._problems.read(job.problem, job.request)
        except Unreadable as unknown:
            reason = f"it waits for a newer server, because this release does not know {unknown}"
            # The pause grows with the job's age, so a job that no replica can read costs little.
            delay = min(_LONGEST_DELAY_SECONDS, max(_SHORTEST_DELAY_SECONDS, age / 4))
            retrying(partial(self._store.postpone, job.workflow_id, reason, delay), self._closing)
            self._shared.metrics.jobs_unreadable.inc()
            if reason != job.error:
                log.warning("job left to a newer server", extra={"fields": {"job_id": job.id, "cause": reason}})
            return True
        except Exception:
            pass  # The attempt meets the same fault, and fails the job with it.
        return False

    def _attempt(self, workflow_id: str) -> None:
        begin = partial(self._store.begin, workflow_id, self._replicas.own_id)
        if not self._closing.is_set() and (job := retrying(begin, self._closing)):
            self._attempts.add(attempt := Attempt(job, self._store, self._shared, self._loop, self._closing))
            try:
                attempt.run(self._problems)
            finally:
                self._attempts.discard(attempt)

    def _repeat(self, task: Callable[[], None]) -> None:
        while not self._closing.is_set():
            try:
                task()
            except Exception as error:
                self._report(error)
            self._closing.wait(BEAT_SECONDS)

    def _beat(self) -> None:
        with self._beating:
            if not (self._unopened or self._closing.is_set()):
                self._replicas.beat()

    def _maintain(self) -> None:
        if self._unopened:
            self._open()
        self._sweep()
        if days := self._settings.job_retention_days:
            self._store.expire(time.time() - days * 86_400)
        metrics, (counts, oldest) = self._shared.metrics, self._store.queue_counts()
        for state, count in counts.items():
            metrics.jobs.labels(state).set(count)
        metrics.job_wait.set(max(0, time.time() - oldest) if oldest else 0)
        metrics.database_down.set(0)
        if self._last_fault:
            self._last_fault = ""
            log.warning("the job database works again")

    def _sweep(self) -> None:
        holders, over = self.workflows.inspect()
        now = time.monotonic()
        if now - self._last_sweep > _OUTAGE_SECONDS:
            self._steady_from = now + _STEADY_SECONDS
        self._last_sweep = now
        if now >= self._steady_from and (dead := holders - self._replicas.living()):
            self._store.requeue_jobs_of(dead)
            self.workflows.recover(dead)
        for workflow_id in over:
            self._store.dispatch_again(workflow_id)
        if over:
            self.workflows.forget(over)

    def _report(self, error: Exception) -> None:
        self._shared.metrics.database_down.set(1)
        expected = isinstance(error, Refusal | CannotStart)
        fault = _describe(error) if expected else "the upkeep of jobs failed"
        if fault != self._last_fault:
            self._last_fault = fault
            log.error("%s", fault, exc_info=None if expected else error)


def _describe(error: Exception) -> str:
    # A driver's first line names the cause; later lines may quote a statement's values.
    return f"{error} ({str(error.__cause__).splitlines()[0]})" if error.__cause__ else str(error)

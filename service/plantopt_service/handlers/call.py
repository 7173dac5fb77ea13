"""What a handler is given."""

import asyncio
import contextlib
import contextvars
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources
from plantopt_service.access.tenants import Tenants
from plantopt_service.admission import TOO_LATE, AdmissionQueue, Debouncer, Quota
from plantopt_service.backlog import Backlog
from plantopt_service.instances import Instances
from plantopt_service.refusals import Overloaded
from plantopt_service.settings import Settings
from plantopt_service.telemetry.metrics import Metrics
from plantopt_service.telemetry.tracing import Tracing

Result = TypeVar("Result")

_SOLVES_PER_CORE = 16
_QUICK_CALLS = 64
# A message's size is known only once it has been read, so the number that are being read is bounded too.
_READS, _WAITING_READS = 32, 8192
_WATCHES = 128
# A Solve that would start with less than this, or than half of its time, is sent away instead.
_LEAST_SOLVE_SECONDS = 0.5
_NOTABLE_BACKLOG_SECONDS = 0.25


class ServerState:
    """One for the server."""

    def __init__(
        self, settings: Settings, resources: Resources, tenants: Tenants, metrics: Metrics, tracing: Tracing
    ) -> None:
        self.resources, self.tenants, self.metrics, self.tracing = resources, tenants, metrics, tracing
        self.instances = Instances(resources.device, metrics)
        shared, max_solves = tenants.are_several, settings.max_solves or _SOLVES_PER_CORE * resources.cpu.count
        self.reads = AdmissionQueue(_READS, _WAITING_READS, shared=shared)
        self.request_bytes = Quota(settings.max_held_mb * 2**20, shared=shared)
        # Apart, so that a crowd of Solves never keeps a Score or an Evaluate waiting, and jobs keep no call waiting.
        self.solves = AdmissionQueue(max_solves, settings.max_queued, shared=shared)
        self.quick_calls = AdmissionQueue(_QUICK_CALLS, settings.max_queued, shared=shared)
        self.job_calls = AdmissionQueue(_QUICK_CALLS, settings.max_queued, shared=shared)
        self.watches = AdmissionQueue(_WATCHES, 0, shared=shared)
        # DBOS keeps their number down. The spare places are for attempts that have ended, but not yet their threads.
        self.jobs = AdmissionQueue(4 * settings.max_running_jobs + 16, settings.max_queued, shared=False)
        self.queues = {"solve": self.solves, "quick": self.quick_calls, "job": self.job_calls, "watch": self.watches}
        self.arrivals = Debouncer()
        self.backlog = Backlog()
        self._threads = ThreadPoolExecutor(max_solves + 2 * _QUICK_CALLS + settings.max_running_jobs, "call")
        self._interrupts: set[Callable[[], None]] = set()
        self.call_count = 0
        # From SIGTERM on, once the gates are closed.
        self.closing = False

    def off_loop(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        context = contextvars.copy_context()
        return asyncio.get_running_loop().run_in_executor(self._threads, context.run, function, *arguments)

    def close_queues(self) -> None:
        self.closing = True
        for queue in self.queues.values():
            queue.close()

    @contextlib.contextmanager
    def interruptible(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """Inside, a shutdown calls `interrupt`, which makes the call reply now."""
        self._interrupts.add(interrupt)
        try:
            yield
        finally:
            self._interrupts.discard(interrupt)

    def interrupt_all(self) -> None:
        for interrupt in list(self._interrupts):
            interrupt()


@dataclass(frozen=True)
class Call:
    shared: ServerState
    # As the metrics label it: a problem's name, or "jobs".
    service: str
    rpc: str
    tenant: str
    request: Any
    response_type: Any
    # On time.monotonic(); the deadline is inf if the caller set none.
    arrival: float
    deadline: float
    # For the call's log line and span.
    notes: dict[str, Any]
    # How long after its arrival the server first saw it.
    backlog_seconds: float = field(default=0, kw_only=True)

    @contextlib.asynccontextmanager
    async def admitted(self, queue: AdmissionQueue, due: float | None = None) -> AsyncIterator[None]:
        await self.enter(queue, due)
        try:
            yield
        finally:
            queue.release(self.tenant)

    async def enter(self, queue: AdmissionQueue, due: float | None = None) -> None:
        """`due` is when the reply is, for a call that has a time limit."""
        patience = None
        if due is not None:
            patience = due - min(_LEAST_SOLVE_SECONDS, (due - self.arrival) / 2) - time.monotonic()
            if patience < 0 and self.backlog_seconds > _NOTABLE_BACKLOG_SECONDS:
                raise Overloaded(TOO_LATE)
        await queue.acquire(self.tenant, patience)
        now = time.monotonic()
        self.shared.metrics.request_queue_seconds.labels(self.service, self.rpc).observe(now - self.arrival)
        self.shared.tracing.phase("queue", self.arrival, now)


@dataclass(frozen=True)
class ProblemCall(Call):
    problem: Problem[Any]

    def searcher(self) -> Caller:
        """On the lanes, all searches of one tenant together count as one."""
        inside = self.shared.solves.running
        return Caller(self.problem.name, crowd=lambda: inside.held[self.tenant])

"""What a handler is given: its call, and the state that all calls share."""

import asyncio
import contextlib
import contextvars
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from plantopt_kernels.cancellation import cancel_when
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.executor import Caller
from plantopt_kernels.runtime.resources import Resources
from plantopt_service.access.tenants import Tenants
from plantopt_service.admission import TOO_LATE, AdmissionQueue, Debouncer, Quota, Reservation
from plantopt_service.backlog import Backlog
from plantopt_service.instances import InstanceCache
from plantopt_service.refusals import Overloaded
from plantopt_service.settings import Settings
from plantopt_service.telemetry.metrics import Metrics
from plantopt_service.telemetry.tracing import Tracing
from plantopt_service.uploads import MAX_UPLOADS, Uploads

Result = TypeVar("Result")

_SOLVES_PER_CORE = 16
_QUICK_CALLS = 64
# Parsing needs the interpreter's lock, so more threads would only slow the event loop.
_PARSES = 8
_WATCHES = 128
# A Solve that would start with less than this, or than half of its time, is sent away instead.
_LEAST_SOLVE_SECONDS = 0.5
_NOTABLE_BACKLOG_SECONDS = 0.25


class ServerState:
    """The queues, caches and threads of one server."""

    def __init__(
        self, settings: Settings, resources: Resources, tenants: Tenants, metrics: Metrics, tracing: Tracing
    ) -> None:
        self.resources, self.tenants, self.metrics, self.tracing = resources, tenants, metrics, tracing
        self.instances = InstanceCache(resources.device, metrics)
        shared, max_solves = tenants.are_several, settings.max_solves or _SOLVES_PER_CORE * resources.cpu.count
        self.max_request_bytes = settings.max_request_mb * 2**20
        self.request_bytes = Quota(settings.max_held_mb * 2**20, shared=shared)
        self.uploads = Uploads(self.request_bytes.capacity, self.max_request_bytes)
        self.parses = AdmissionQueue(_PARSES, MAX_UPLOADS, shared=shared)
        # The queues are separate so that many Solves never keep a Score or an Evaluate waiting, nor jobs any call.
        self.solves = AdmissionQueue(max_solves, settings.max_queued, shared=shared)
        self.quick_calls = AdmissionQueue(_QUICK_CALLS, settings.max_queued, shared=shared)
        self.job_calls = AdmissionQueue(_QUICK_CALLS, settings.max_queued, shared=shared)
        self.watches = AdmissionQueue(_WATCHES, 0, shared=shared)
        # DBOS keeps their number down. The spare places are for attempts that have ended, but not yet their threads.
        self.jobs = AdmissionQueue(4 * settings.max_running_jobs + 16, settings.max_queued, shared=False)
        self.queues = {
            "parse": self.parses,
            "solve": self.solves,
            "quick": self.quick_calls,
            "job": self.job_calls,
            "watch": self.watches,
        }
        self.arrivals = Debouncer()
        self.backlog = Backlog()
        places = sum(queue.running.capacity for queue in (*self.queues.values(), self.jobs))
        # Threads start on demand. There may be two for each place, one at its work and one at its reply.
        self._threads = ThreadPoolExecutor(2 * places, "call")
        self._interrupts: set[Callable[[], None]] = set()
        self.call_count = 0
        # True once a shutdown has closed the queues.
        self.closing = False

    def off_loop(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        """For the server's own chores. A call's work goes through `Call.off_loop`, which can be cancelled."""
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
    # Each RPC of each problem has its own message type.
    request: Any
    response_type: Callable[..., Any]
    # On time.monotonic(); the deadline is inf if the caller set none.
    arrival: float
    deadline: float
    # For the call's log line and span.
    notes: dict[str, Any]
    # How long after its arrival the server first saw it.
    backlog_seconds: float = field(default=0, kw_only=True)
    memory: Reservation = field(default_factory=Reservation.unlimited, kw_only=True)
    _threads: set[asyncio.Future[Any]] = field(default_factory=set, kw_only=True)

    @contextlib.asynccontextmanager
    async def admitted(self, queue: AdmissionQueue, due: float | None = None) -> AsyncIterator[None]:
        """Holds a place for the block, and after it until the call's threads have ended."""
        await self.enter(queue, due)
        try:
            yield
        finally:
            self.after_threads(lambda: queue.release(self.tenant))

    async def enter(self, queue: AdmissionQueue, due: float | None = None) -> None:
        """Takes a place. A call with a time limit gives `due`, the time of its reply."""
        timeout = None
        if due is not None:
            timeout = due - min(_LEAST_SOLVE_SECONDS, (due - self.arrival) / 2) - time.monotonic()
            if timeout < 0 and self.backlog_seconds > _NOTABLE_BACKLOG_SECONDS:
                raise Overloaded(TOO_LATE)
        await queue.acquire(self.tenant, timeout)
        now = time.monotonic()
        self.shared.metrics.request_queue_seconds.labels(self.service, self.rpc).observe(now - self.arrival)
        self.shared.tracing.phase("queue", self.arrival, now)

    async def off_loop(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Runs a function on a thread. If the wait is cancelled, the function stops at its next checkpoint."""
        has_left = threading.Event()
        thread = self.start_thread(has_left.is_set, function, *arguments)
        try:
            # Unlike a plain await, this leaves the future pending for as long as its thread runs.
            await asyncio.wait([thread])
            return thread.result()
        finally:
            has_left.set()

    def start_thread(
        self, is_cancelled: Callable[[], bool], function: Callable[..., Result], *arguments: Any
    ) -> asyncio.Future[Result]:
        def on_end(ended: asyncio.Future[Result]) -> None:
            self._threads.discard(ended)
            # Otherwise asyncio would log the Cancelled of a thread that nobody waits for.
            ended.exception()

        # The thread gets a copy of the context, with this condition in it.
        with cancel_when(is_cancelled):
            thread = self.shared.off_loop(function, *arguments)
        self._threads.add(thread)
        thread.add_done_callback(on_end)
        return thread

    def after_threads(self, release: Callable[[], None]) -> None:
        """What a call holds is released only once none of its threads can still be using it."""
        if running := [thread for thread in self._threads if not thread.done()]:
            running[0].add_done_callback(lambda _: self.after_threads(release))
        else:
            release()


@dataclass(frozen=True)
class ProblemCall(Call):
    problem: Problem[Any]

    def searcher(self) -> Caller:
        """All searches of one tenant together get one share of the CPU."""
        running = self.shared.solves.running
        return Caller(self.problem.name, crowd=lambda: running.held[self.tenant])

"""What a handler is given."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.resources import Resources
from plantopt_service.admission import Burst, Gate
from plantopt_service.instances import Instances
from plantopt_service.metrics import Metrics

Result = TypeVar("Result")

_QUICK_CALLS = 64


class Shared:
    """One for the server."""

    def __init__(self, resources: Resources, metrics: Metrics, max_solves: int, max_queued: int) -> None:
        self.resources, self.metrics = resources, metrics
        self.instances = Instances(resources.device, metrics)
        # Apart, so that a crowd of Solves never keeps a Score or an Evaluate waiting.
        self.solves = Gate(max_solves, max_queued)
        self.quick_calls = Gate(_QUICK_CALLS, max_queued)
        self.burst = Burst()
        self.threads = ThreadPoolExecutor(max_solves + _QUICK_CALLS, "call")
        # What to call to make each running Solve reply now.
        self.interrupts: set[Callable[[], None]] = set()

    def off_loop(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self.threads, function, *arguments)


@dataclass(frozen=True)
class Call:
    shared: Shared
    problem: Problem[Any]
    rpc: str
    request: Any
    response_type: Any
    # On time.monotonic(); the deadline is inf if the caller set none.
    arrival: float
    deadline: float
    # For the call's log line.
    notes: dict[str, Any]

    @contextlib.asynccontextmanager
    async def admitted(self, gate: Gate, patience: float | None = None) -> AsyncIterator[None]:
        await self.enter(gate, patience)
        try:
            yield
        finally:
            gate.leave()

    async def enter(self, gate: Gate, patience: float | None = None) -> None:
        await gate.enter(patience)
        waited = time.monotonic() - self.arrival
        self.shared.metrics.request_queue_seconds.labels(self.problem.name, self.rpc).observe(waited)

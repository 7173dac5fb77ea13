"""Bounded queues in front of each kind of call, shared fairly between tenants."""

import asyncio
import contextlib
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping

from plantopt_service.refusals import Overloaded, ShuttingDown

TOO_LATE = "the server was too busy to start within the time limit"
_FULL = "the server's queue is full"
_PAUSE_SECONDS = 0.005
_LONGEST_BURST_SECONDS = 0.25


class Quota:
    """A capacity, in places or bytes, of which tenants hold parts.

    If it is `shared`, its last quarter is kept for tenants who hold an eighth or less: no one can fill it alone.
    """

    def __init__(self, capacity: int, *, shared: bool, held: Mapping[str, int] | None = None) -> None:
        self._capacity, self._shared = capacity, shared
        self.held = Counter(held)
        self.total = self.held.total()

    def fits(self, tenant: str, amount: int = 1) -> bool:
        is_modest = not self._shared or not self.total or self.held[tenant] + amount <= max(1, self._capacity // 8)
        return self.total + amount <= self._capacity - (0 if is_modest else self._capacity // 4)

    def take(self, tenant: str, amount: int = 1) -> None:
        self.held[tenant] += amount
        self.total += amount

    def give_back(self, tenant: str, amount: int = 1) -> None:
        self.take(tenant, -amount)

    @contextlib.contextmanager
    def holding(self, tenant: str, amount: int, refusal: str) -> Iterator[None]:
        if not self.fits(tenant, amount):
            raise Overloaded(refusal)
        self.take(tenant, amount)
        try:
            yield
        finally:
            self.give_back(tenant, amount)


class AdmissionQueue:
    """Lets `running` calls in at once. The next is the oldest call of the tenant who has the fewest inside.

    It belongs to the event loop.
    """

    def __init__(self, running: int, queued: int, *, shared: bool) -> None:
        self.running, self.queued = Quota(running, shared=shared), Quota(queued, shared=shared)
        self._waiting: dict[str, deque[asyncio.Future[bool]]] = {}
        self._closed = False

    def refuse_if_full(self, tenant: str) -> None:
        if self._closed:
            raise ShuttingDown
        if not (self._is_open_to(tenant) or self.queued.fits(tenant)):
            raise Overloaded(_FULL)

    async def acquire(self, tenant: str, patience: float | None = None) -> None:
        self.refuse_if_full(tenant)
        if self._is_open_to(tenant):
            self.running.take(tenant)
            return
        with self.queued.holding(tenant, 1, _FULL):
            turn: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
            self._waiting.setdefault(tenant, deque()).append(turn)
            try:
                await asyncio.wait([turn], timeout=patience)
            except asyncio.CancelledError:
                if turn.done() and turn.result():
                    self.release(tenant)
                raise
            finally:
                if not turn.done():
                    self._drop(tenant, turn)
        if not turn.done():
            raise Overloaded(TOO_LATE)
        if not turn.result():
            raise ShuttingDown

    def release(self, tenant: str) -> None:
        self.running.give_back(tenant)
        while fitting := [name for name in self._waiting if self.running.fits(name)]:
            chosen = min(fitting, key=self.running.held.__getitem__)
            self.running.take(chosen)
            self._drop(chosen, turn := self._waiting[chosen][0])
            turn.set_result(True)
            if chosen in self._waiting:
                # Among equals, it now comes last.
                self._waiting[chosen] = self._waiting.pop(chosen)

    def close(self) -> None:
        """Sends those who wait, and all who come later, to another server."""
        self._closed = True
        while self._waiting:
            for turn in self._waiting.popitem()[1]:
                turn.set_result(False)

    def _is_open_to(self, tenant: str) -> bool:
        return tenant not in self._waiting and self.running.fits(tenant)

    def _drop(self, tenant: str, turn: asyncio.Future[bool]) -> None:
        self._waiting[tenant].remove(turn)
        if not self._waiting[tenant]:
            del self._waiting[tenant]


class Debouncer:
    """Holds Solves back while more are arriving.

    A Solve starts with plain Python, which slows the event loop. The last of a burst would be seen late, and so its
    clock would start late.
    """

    def __init__(self) -> None:
        self._arrival_count = 0

    async def wait_for_pause(self, patience: float) -> None:
        self._arrival_count += 1
        seen, until = None, time.monotonic() + min(patience, _LONGEST_BURST_SECONDS)
        while seen != self._arrival_count and time.monotonic() + _PAUSE_SECONDS < until:
            seen = self._arrival_count
            await asyncio.sleep(_PAUSE_SECONDS)

"""Bounded queues in front of each kind of call, shared fairly between tenants."""

import asyncio
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Mapping

from plantopt_service.refusals import Overloaded, ShuttingDown

TOO_LATE = "the server was too busy to start within the time limit"
_PAUSE_SECONDS = 0.005
_LONGEST_BURST_SECONDS = 0.25


class Quota:
    """A capacity, in places or bytes, of which tenants hold parts.

    If it is `shared`, its last quarter is kept for tenants who hold an eighth or less, so that no one fills it alone.
    """

    def __init__(self, capacity: int, *, shared: bool, held: Mapping[str, int] | None = None) -> None:
        self.capacity, self._shared = capacity, shared
        self.held = Counter(held)
        self.total = self.held.total()

    def fits(self, tenant: str, amount: int = 1) -> bool:
        is_modest = not self._shared or not self.total or self.held[tenant] + amount <= max(1, self.capacity // 8)
        return self.total + amount <= self.capacity - (0 if is_modest else self.capacity // 4)

    def take(self, tenant: str, amount: int = 1) -> None:
        self.held[tenant] += amount
        self.total += amount

    def give_back(self, tenant: str, amount: int = 1) -> None:
        self.take(tenant, -amount)


class Reservation:
    """One call's part of a quota of bytes. It grows as the call's cost becomes known, on any thread."""

    _lock = threading.Lock()

    def __init__(self, quota: Quota, tenant: str) -> None:
        self._quota, self._tenant, self._size = quota, tenant, 0

    @classmethod
    def unlimited(cls) -> "Reservation":
        return cls(Quota(sys.maxsize, shared=False), "")

    @property
    def available(self) -> int:
        """How much it could still grow if no other call held anything."""
        return self._quota.capacity - self._size

    def grow(self, amount: int, *, force: bool = False) -> None:
        """Raises Overloaded if other calls hold too much, unless forced. It never takes more than the whole quota."""
        with self._lock:
            self._quota.give_back(self._tenant, self._size)
            wanted = min(self._size + amount, self._quota.capacity)
            if fits := force or self._quota.fits(self._tenant, wanted):
                self._size = wanted
            self._quota.take(self._tenant, self._size)
        if not fits:
            raise Overloaded("the server holds as many bytes of requests as it may")

    def release(self) -> None:
        with self._lock:
            self._quota.give_back(self._tenant, self._size)
            self._size = 0


class AdmissionQueue:
    """A fair semaphore with a bounded queue. The next to run is the oldest call of the tenant with the fewest running.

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
            raise Overloaded("the server's queue is full")

    async def acquire(self, tenant: str, timeout: float | None = None) -> None:
        self.refuse_if_full(tenant)
        if self._is_open_to(tenant):
            self.running.take(tenant)
            return
        self.queued.take(tenant)
        turn: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(tenant, deque()).append(turn)
        try:
            await asyncio.wait([turn], timeout=timeout)
        except asyncio.CancelledError:
            if turn.done() and turn.result():
                self.release(tenant)
            raise
        finally:
            self.queued.give_back(tenant)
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
                # This moves the tenant behind others with as many calls running.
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

    A Solve starts with plain Python, which slows the event loop. The server would see the last calls of a burst late,
    and so start their clocks late.
    """

    def __init__(self) -> None:
        self._arrival_count = 0

    async def wait_for_pause(self, timeout: float) -> None:
        self._arrival_count += 1
        seen, until = None, time.monotonic() + min(timeout, _LONGEST_BURST_SECONDS)
        while seen != self._arrival_count and time.monotonic() + _PAUSE_SECONDS < until:
            seen = self._arrival_count
            await asyncio.sleep(_PAUSE_SECONDS)

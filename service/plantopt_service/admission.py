"""A bounded queue in front of each kind of call."""

import asyncio
import time

_LULL_SECONDS = 0.005
_LONGEST_BURST_SECONDS = 0.25


class Overloaded(Exception):
    pass


class Gate:
    """Lets `running` calls in at once, in order of arrival. It belongs to the event loop."""

    def __init__(self, running: int, queued: int) -> None:
        self._places = asyncio.Semaphore(running)
        self._room = queued

    async def enter(self, patience: float | None = None) -> None:
        if not self._places.locked():
            await self._places.acquire()
            return
        if self._room <= 0:
            raise Overloaded("the server's queue is full")
        self._room -= 1
        try:
            async with asyncio.timeout(patience):
                await self._places.acquire()
        except TimeoutError:
            raise Overloaded("the server was too busy to start within the time limit") from None
        finally:
            self._room += 1

    def leave(self) -> None:
        self._places.release()


class Burst:
    """Holds Solves back while more are arriving.

    A Solve starts with plain Python, which slows the event loop. The last of a burst would be seen late, and so its
    clock would start late.
    """

    def __init__(self) -> None:
        self._arrival_count = 0

    async def lull(self, patience: float) -> None:
        self._arrival_count += 1
        seen, until = None, time.monotonic() + min(patience, _LONGEST_BURST_SECONDS)
        while seen != self._arrival_count and time.monotonic() + _LULL_SECONDS < until:
            seen = self._arrival_count
            await asyncio.sleep(_LULL_SECONDS)

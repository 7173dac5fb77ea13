"""Waits for the calls' messages.

gRPC does not show whether a call is sending a large message or nothing at all. So a waiting call takes no place that
another could need. The server watches its own memory instead, and drops slow uploads if they make it grow too far.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import TypeVar

import psutil

from plantopt_service.refusals import Overloaded

Received = TypeVar("Received")

UPLOAD_SECONDS, MAX_UPLOADS = 120, 8192
# How often memory is looked at. An upload that takes longer than this counts as slow.
_WATCH_SECONDS = 0.1


def _resident_bytes() -> int:
    return psutil.Process().memory_info().rss


class Uploads:
    """It belongs to the event loop."""

    def __init__(self, most_bytes: int, request_bytes: int, memory: Callable[[], int] = _resident_bytes) -> None:
        self._most_bytes, self._memory = most_bytes, memory
        # So many uploads fit even if each is of the largest size.
        self._safe_count = max(1, most_bytes // request_bytes)
        # Each upload's tenant and start, the oldest first.
        self._waiting: dict[asyncio.Timeout, tuple[str, float]] = {}
        self._is_watching = False

    def __len__(self) -> int:
        return len(self._waiting)

    async def receive(self, tenant: str, read: Callable[[], Awaitable[Received]]) -> Received:
        loop = asyncio.get_running_loop()
        if len(self._waiting) >= MAX_UPLOADS:
            self._drop(next(iter(self._waiting)))
        if len(self._waiting) >= self._safe_count and not self._is_watching:
            self._is_watching = True
            loop.call_later(_WATCH_SECONDS, self._watch, self._memory())
        try:
            async with asyncio.timeout(UPLOAD_SECONDS) as timeout:
                self._waiting[timeout] = tenant, loop.time()
                return await read()
        except TimeoutError:
            if timeout in self._waiting:
                raise Overloaded(f"the request did not arrive within {UPLOAD_SECONDS} s") from None
            raise Overloaded("too many requests are being uploaded at once") from None
        finally:
            self._waiting.pop(timeout, None)

    def _watch(self, memory_before: int) -> None:
        self._is_watching = len(self._waiting) > self._safe_count
        if not self._is_watching:
            return
        loop, slow = asyncio.get_running_loop(), defaultdict[str, list[asyncio.Timeout]](list)
        for timeout, (tenant, start) in self._waiting.items():
            if loop.time() - start >= _WATCH_SECONDS / 2:
                slow[tenant].append(timeout)
        memory = self._memory()
        # Growth counts only while more uploads are slow than is safe.
        baseline = min(memory_before, memory) if sum(map(len, slow.values())) > self._safe_count else memory
        if memory - baseline > self._most_bytes:
            # Each tenant keeps its oldest uploads, which are the nearest to their end.
            for uploads in slow.values():
                for timeout in uploads[max(1, self._safe_count // len(slow)) :]:
                    self._drop(timeout)
        loop.call_later(_WATCH_SECONDS, self._watch, baseline)

    def _drop(self, timeout: asyncio.Timeout) -> None:
        del self._waiting[timeout]
        if not timeout.expired():
            timeout.reschedule(0)

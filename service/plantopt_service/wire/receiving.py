"""Takes a message from gRPC without holding up the event loop.

Once a message has arrived, the coroutine that reads it copies it twice, which takes 0.25 s or more for 256 MB. So the
server resumes that coroutine itself: on a thread, if the message took long enough to arrive to be a large one.
"""

import asyncio
import contextlib
import time
import types
from collections.abc import Awaitable, Callable, Generator
from concurrent.futures import ThreadPoolExecutor

# A message that arrives sooner than this is also copied in about as little time.
_QUICK_SECONDS = 0.05
# There is one thread, so that only one message at a time is in memory three times.
_COPIER = ThreadPoolExecutor(1, "receive")


async def receive(read: Callable[[], Awaitable[object]]) -> object:
    """The same result as `await read()`."""
    reading = read().__await__()
    is_done, result = _resume(reading)
    while not is_done:
        began = time.monotonic()
        # The coroutine finds the failure of its future for itself, once it is resumed.
        with contextlib.suppress(Exception):
            await _wait_for(result)
        if time.monotonic() - began < _QUICK_SECONDS:
            is_done, result = _resume(reading)
        else:
            # The copy is made even if the caller leaves, because only that frees gRPC's own buffer.
            is_done, result = await asyncio.shield(asyncio.wrap_future(_COPIER.submit(_resume, reading)))
    return result


def _resume(reading: Generator[object, None, object]) -> tuple[bool, object]:
    """True and the coroutine's result, or False and the future that it now waits for."""
    try:
        return False, next(reading)
    except StopIteration as end:
        return True, end.value


@types.coroutine
def _wait_for(future: object) -> Generator[object, None, None]:
    """Hands the task a future that another coroutine has already begun to await."""
    yield future

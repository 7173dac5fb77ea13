"""A bounded queue in front of each kind of call."""

import asyncio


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

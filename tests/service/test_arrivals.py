"""The wait for a call's message, and the wait inside gRPC before that."""

import asyncio
import time

import pytest

from plantopt_service import uploads
from plantopt_service.backlog import Backlog
from plantopt_service.refusals import Overloaded
from plantopt_service.uploads import Uploads


def test_a_slow_marker_counts_against_a_call_only_if_calls_overlap():
    backlog = Backlog()
    backlog._sent[b"marker"] = time.monotonic() - 5
    for _ in range(2):
        with backlog.arrival() as waited:
            assert waited == 0
    with backlog.arrival(), backlog.arrival() as waited:
        assert waited >= 5


async def waiting(receiver, tenants):
    tasks = [asyncio.create_task(receiver.receive(tenant, asyncio.Event().wait)) for tenant in tenants]
    await asyncio.sleep(0)
    return tasks


def test_slow_uploads_are_dropped_only_once_memory_grows_and_each_tenant_keeps_its_oldest():
    async def check():
        readings = []
        memory = iter([0, 100, 100])

        def next_reading():
            readings.append(len(receiver))
            return next(memory, 1000 * len(readings))

        receiver = Uploads(most_bytes=100, request_bytes=50, memory=next_reading)
        tasks = await waiting(receiver, "aaaab")
        await asyncio.wait(tasks[1:4])
        assert readings[1:4] == [5, 5, 5] and [task.done() for task in tasks] == [False, True, True, True, False]
        assert all("too many" in str(task.exception()) for task in tasks[1:4])

    asyncio.run(check())


def test_a_silent_call_times_out_or_gives_way_to_a_newer_one(monkeypatch):
    async def check():
        receiver = Uploads(most_bytes=2**60, request_bytes=1)
        monkeypatch.setattr(uploads, "MAX_UPLOADS", 2)
        oldest, *_others = await waiting(receiver, "aaa")
        with pytest.raises(Overloaded, match="too many"):
            await oldest
        monkeypatch.setattr(uploads, "UPLOAD_SECONDS", 0)
        with pytest.raises(Overloaded, match="did not arrive"):
            await Uploads(1, 1).receive("a", asyncio.Event().wait)

    asyncio.run(check())

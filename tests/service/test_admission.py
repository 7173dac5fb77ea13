"""Bounded queues, and fairness between tenants."""

import asyncio

import grpc
import pytest

from plantopt import Client, InvalidInputError, ServerBusyError, ServerError
from plantopt.problems import PROBLEMS
from plantopt_service.admission import AdmissionQueue, Quota
from plantopt_service.refusals import Overloaded, ShuttingDown
from tests.contract.cases import cases_of
from tests.faults.faulty_server import Fault, bulky, faulty_server, request_for
from tests.faults.load import SCHEDULING
from tests.servers import wait_until


def test_the_last_quarter_is_kept_for_tenants_who_hold_little():
    room = Quota(80, shared=True, held={"a": 60})
    assert not room.fits("a") and room.fits("b", 10) and not room.fits("b", 11)
    room = Quota(80, shared=True, held={"a": 60, "b": 10, "c": 9})
    assert room.fits("d", 1) and not room.fits("d", 2)
    assert Quota(80, shared=False, held={"a": 60}).fits("a", 20) and Quota(80, shared=True).fits("a", 80)


async def queued(queue, tenants, entered):
    async def enter(tenant):
        await queue.acquire(tenant)
        entered.append(tenant)

    tasks = [asyncio.create_task(enter(tenant)) for tenant in tenants]
    await asyncio.sleep(0.01)
    return tasks


def test_tenants_take_turns_however_many_calls_each_has_waiting():
    async def order():
        queue, entered = AdmissionQueue(1, 20, shared=True), []
        await queued(queue, "aaaaabbc", entered)
        for _ in range(7):
            queue.release(entered[-1])
            await asyncio.sleep(0.01)
        return "".join(entered)

    assert asyncio.run(order()) == "aabcabaa"


def test_no_way_of_leaving_the_queue_leaks_a_place():
    async def check():
        queue, entered = AdmissionQueue(1, 3, shared=False), []
        _, cancelled, lucky, last = await queued(queue, "aaaa", entered)
        with pytest.raises(Overloaded, match="full"):
            await queue.acquire("a")
        cancelled.cancel()
        await asyncio.sleep(0.01)
        with pytest.raises(Overloaded, match="time limit"):
            await queue.acquire("a", 0)
        # Its turn and its cancel come together.
        queue.release("a")
        lucky.cancel()
        await last
        (sent_on,) = await queued(queue, "a", entered)
        queue.close()
        with pytest.raises(ShuttingDown):
            await sent_on
        queue.release("a")
        assert (queue.running.total, queue.queued.total, len(entered)) == (0, 0, 2)

    asyncio.run(check())


def test_requests_are_bounded_in_size_and_in_sum_and_jobs_take_no_callers_place(tmp_path):
    request = bulky(Fault.IDLES)
    flags = ("--max-request-mb", 1, "--max-held-mb", 2, "--max-solves", 2, "--data-dir", tmp_path)
    with faulty_server(*flags) as server, Client(server.address, attempts=1) as client:
        for _ in range(3):
            client.jobs.submit(SCHEDULING, request_for(Fault.IDLES))
        next(held := client.stream(SCHEDULING, request))
        with pytest.raises(ServerBusyError, match="bytes"):
            client.solve(SCHEDULING, request)
        assert client.solve(SCHEDULING, request_for(Fault.NONE)).feasible
        held.close()
        wait_until(lambda: server.metric("plantopt_requests_held_bytes") == 0)

        request.instance.machines.extend(list(request.instance.machines))
        with pytest.raises(ServerError, match="too large"):
            client.solve(SCHEDULING, request)
        with grpc.insecure_channel(server.address, compression=grpc.Compression.Gzip) as channel:
            with pytest.raises(grpc.RpcError) as failure:
                channel.unary_unary(f"/{SCHEDULING.service.full_name}/Solve")(bytes(50 * 2**20))
            assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_a_small_request_that_declares_a_million_periods_is_refused(client):
    request = cases_of("distributed-layout").smallest()
    request.instance.period_count = 10**6
    assert request.ByteSize() < 1000
    with pytest.raises(InvalidInputError, match=r"instance\.period_count: must be at most 24"):
        client.solve(PROBLEMS["distributed-layout"], request)

"""Statuses, retries and cancelling, for both clients, against a server that fails on cue."""

import asyncio

import grpc
import pytest
from google.rpc import error_details_pb2

from plantopt import AsyncClient, Client, InvalidInputError, ServerBusyError, ServerError, ServerUnavailableError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.shops import UntilTheCallerLeaves, a_first, busy, fail, final, reply, two_jobs

Code = grpc.StatusCode


@pytest.fixture(params=["blocking", "asyncio"])
def solve(request, scripted):
    def blocking(**keywords):
        with Client(scripted.address, attempts=3) as client:
            return client.solve(PROBLEM, two_jobs(), **keywords)

    async def awaiting(**keywords):
        async with AsyncClient(scripted.address, attempts=3) as client:
            return await client.solve(PROBLEM, two_jobs(), **keywords)

    return blocking if request.param == "blocking" else lambda **keywords: asyncio.run(awaiting(**keywords))


def test_a_busy_server_is_asked_again_after_its_delay(scripted, solve):
    scripted.script = [[busy(0.4)], [final(6)]]
    assert solve().objectives == {"makespan": 6}
    assert scripted.times[1] - scripted.times[0] >= 0.4


def test_attempts_run_out(scripted, solve):
    scripted.script = [[busy(0.01)]] * 5
    with pytest.raises(ServerBusyError) as caught:
        solve()
    assert (len(scripted.calls), caught.value.retry_delay) == (3, 0.01)


def test_a_long_delay_is_left_to_the_caller(scripted, solve):
    scripted.script = [[busy(600)]]
    with pytest.raises(ServerBusyError) as caught:
        solve()
    assert (len(scripted.calls), caught.value.retry_delay) == (1, 600)


def test_an_unavailable_server_is_asked_again(scripted, solve):
    scripted.script = [[fail(Code.UNAVAILABLE)], [final(6)]]
    assert solve().feasible


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (Code.INVALID_ARGUMENT, InvalidInputError),
        (Code.RESOURCE_EXHAUSTED, ServerError),
        (Code.INTERNAL, ServerError),
        (Code.UNIMPLEMENTED, ServerError),
        (Code.DEADLINE_EXCEEDED, ServerUnavailableError),
    ],
)
def test_other_failures_are_not_retried(scripted, solve, code, kind):
    scripted.script = [[fail(code)], [final(6)]]
    with pytest.raises(kind) as caught:
        solve()
    assert (type(caught.value), len(scripted.calls)) == (kind, 1)


def test_a_stream_that_has_begun_is_not_repeated_and_its_best_plan_is_kept(scripted, solve):
    scripted.script = [[reply(9), reply(7), fail(Code.UNAVAILABLE)], [final(6)]]
    with pytest.raises(ServerUnavailableError) as caught:
        solve(on_progress=lambda _: None)
    assert scripted.calls == ["StreamSolve"]
    assert caught.value.best.objectives == {"makespan": 7}
    assert caught.value.best.summary.stop_reason == common.STOP_REASON_FAULT


def test_a_stream_without_a_final_answer_is_an_error(scripted, solve):
    scripted.script = [[reply(9)]]
    with pytest.raises(ServerError, match="without a final answer"):
        solve(on_progress=lambda _: None)


def test_field_errors_keep_their_paths(scripted, solve):
    bad = error_details_pb2.BadRequest()
    bad.field_violations.add(field="instance.jobs[1].id", description="is required")
    scripted.script = [[fail(Code.INVALID_ARGUMENT, "instance.jobs[1].id: is required", bad)]]
    with pytest.raises(InvalidInputError) as caught:
        solve()
    assert [(error.path, error.message) for error in caught.value.errors] == [("instance.jobs[1].id", "is required")]


def test_the_callback_gets_improvements_and_not_the_answer(scripted, solve):
    scripted.script, seen = [[reply(9), reply(7), final(6)]], []
    assert solve(on_progress=seen.append).objectives == {"makespan": 6}
    assert [result.objectives["makespan"] for result in seen] == [9, 7]


def test_keywords_reach_the_request_and_the_deadline_outlasts_the_limit(scripted, solve):
    scripted.script = [[final(6)]]
    solve(time_limit=1000.5, seed=7)
    options = pb.SolveRequest.FromString(scripted.last_request).options
    assert (options.time_limit.ToMilliseconds(), options.seed) == (1_000_500, 7)
    assert scripted.last_deadline > 1010


@pytest.mark.parametrize("keywords", [{"time_limit": float("nan")}, {"time_limit": 1e300}, {"seed": 2**40}])
def test_an_option_that_no_message_can_hold_is_bad_input(solve, keywords):
    with pytest.raises(InvalidInputError, match=f"options.{next(iter(keywords))}"):
        solve(**keywords)


def test_a_start_that_evaluate_refuses_still_starts_the_solve(scripted, solve):
    scripted.script = [[fail(Code.INVALID_ARGUMENT, "there is no job 'X'")], [final(6)]]
    result = solve(start=a_first())
    assert (scripted.calls, result.baseline) == (["Evaluate", "Solve"], None)
    assert "there is no job 'X'" in result.warnings[0]


def test_an_error_in_the_callback_stops_the_search(scripted):
    waiting = UntilTheCallerLeaves()
    scripted.script = [waiting.after(reply(9))]
    with Client(scripted.address) as client:
        with pytest.raises(ZeroDivisionError):
            client.solve(PROBLEM, two_jobs(), on_progress=lambda _: 1 / 0)
        assert waiting.left.wait(20)


def test_leaving_a_stream_stops_the_search(scripted):
    waiting = UntilTheCallerLeaves()
    scripted.script = [waiting.after(reply(9))]
    with Client(scripted.address) as client:
        for _ in client.stream(PROBLEM, two_jobs()):
            break
        assert waiting.left.wait(20)


def test_cancelling_a_task_stops_the_search(scripted):
    waiting = UntilTheCallerLeaves()
    scripted.script = [waiting.after(reply(9))]

    async def cancel():
        begun = asyncio.Event()

        async def note(_):
            begun.set()

        async with AsyncClient(scripted.address) as client:
            task = asyncio.create_task(client.solve(PROBLEM, two_jobs(), on_progress=note))
            await begun.wait()
            task.cancel()
            return await asyncio.to_thread(waiting.left.wait, 20)

    assert asyncio.run(cancel())


def test_ctrl_c_is_swallowed_only_when_asked(scripted):
    def interrupt(result):
        if result.objectives["makespan"] == 7:
            raise KeyboardInterrupt

    scripted.script = [UntilTheCallerLeaves().after(reply(9), reply(7)) for _ in range(2)]
    with Client(scripted.address) as client:
        result = client.solve(PROBLEM, two_jobs(), on_progress=interrupt, interruptible=True)
        with pytest.raises(KeyboardInterrupt):
            client.solve(PROBLEM, two_jobs(), on_progress=interrupt)
    assert result.summary.stop_reason == common.STOP_REASON_INTERRUPTED
    assert [row.value for row in result.summary.progress] == [9, 7]


def test_another_message_is_not_sent(scripted):
    with Client(scripted.address) as client, pytest.raises(TypeError, match="EvaluateRequest"):
        client.call(PROBLEM, "Evaluate", two_jobs())
    assert scripted.calls == []


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:99999", ":1"])
def test_an_address_needs_a_host_and_a_port(address):
    with pytest.raises(InvalidInputError, match="HOST:PORT"):
        Client(address)

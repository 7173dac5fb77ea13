"""Both clients against the real server."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import psutil
import pytest

import plantopt
from plantopt import AsyncClient, Client, InvalidInputError, ServerUnavailableError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling import PROBLEM
from tests.client.shops import a_first, overlapping, two_jobs

# Dispatch orders A A B B and B B A A, each operation on its only machine.
GENOMES = np.array([[0, 0, 1, 1, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0, 0, 0]], dtype=np.int32)


def test_solve_leaves_the_callers_request_alone(client):
    request = two_jobs()
    result = client.solve(PROBLEM, request, start=a_first(), seed=4)
    assert (result.objectives["makespan"], result.summary.status, result.summary.seed) == (6, common.STATUS_OPTIMAL, 4)
    assert result.baseline.report.makespan == 9
    assert request == two_jobs()


def test_only_the_last_result_of_a_stream_is_final(client):
    *improvements, last = client.stream(PROBLEM, two_jobs())
    assert last.final and last.objectives["makespan"] == 6
    assert not any(result.final for result in improvements)


def test_evaluate_judges_each_plan_or_genome(client):
    verdicts = client.evaluate(PROBLEM, two_jobs(), a_first(), overlapping())
    assert [solution.assessment.feasible for solution in verdicts.solutions] == [True, False]
    decoded = client.evaluate(PROBLEM, two_jobs(), population=GENOMES)
    assert [solution.report.makespan for solution in decoded.solutions] == [9, 6]


def test_score_takes_and_gives_arrays(client):
    scores = client.score(PROBLEM, two_jobs(), GENOMES)
    assert scores.objectives[:, scores.objective_names.index("makespan")].tolist() == [9, 6]
    assert scores.violations.tolist() == [0, 0]


def test_any_rpc_can_be_called_by_name(client):
    request = pb.EvaluateRequest(instance=two_jobs().instance, plans=[a_first()])
    assert client.call(PROBLEM, "evaluate", request).solutions[0].report.makespan == 9
    assert client.call(PROBLEM, "stream-solve", two_jobs()).solutions[0].report.makespan == 6
    with pytest.raises(InvalidInputError, match="no RPC 'fit'"):
        client.call(PROBLEM, "fit", request)


def test_threads_share_a_client(server):
    with Client(server.address) as client, ThreadPoolExecutor(4) as threads:
        results = threads.map(lambda plan: client.evaluate(PROBLEM, two_jobs(), plan), [a_first(), overlapping()] * 4)
        assert [result.feasible for result in results] == [True, False] * 4


def test_the_asyncio_client_does_the_same(server):
    async def calls():
        async with AsyncClient(server.address) as client:
            solved, judged, scores, reply = await asyncio.gather(
                client.solve(PROBLEM, two_jobs(), start=a_first()),
                client.evaluate(PROBLEM, two_jobs(), overlapping()),
                client.score(PROBLEM, two_jobs(), GENOMES),
                client.call(PROBLEM, "Solve", two_jobs()),
            )
            streamed = [result async for result in client.stream(PROBLEM, two_jobs())]
        assert (solved.objectives["makespan"], solved.baseline.report.makespan) == (6, 9)
        assert not judged.feasible
        assert scores.objectives[:, 0].tolist() == [9, 6]
        assert reply.solutions[0].report.makespan == streamed[-1].objectives["makespan"] == 6

    asyncio.run(calls())


def test_tables_come_as_rows_and_frames_with_dates(client):
    request = two_jobs()
    request.instance.time_origin.FromDatetime(datetime(2027, 1, 11, 6, 0, tzinfo=UTC))
    table = client.evaluate(PROBLEM, request, a_first()).tables()["report.jobs"]
    ends = {row["job_id"]: row["completion_time"] for row in table.records()}
    assert ends == {"A": datetime(2027, 1, 11, 6, 5, tzinfo=UTC), "B": datetime(2027, 1, 11, 6, 9, tzinfo=UTC)}
    assert table.frame()["job_id"].tolist() == ["A", "B"]


def test_the_servers_errors_name_the_cells_of_the_request(client, tmp_path):
    request = two_jobs()
    request.instance.operations[2].unit_time = -1
    request.instance.jobs[0].batch_size = 0
    plantopt.write_request(PROBLEM, tmp_path / "shop.xlsx", request)
    loaded = plantopt.read_request(PROBLEM, tmp_path / "shop.xlsx")
    for call in (lambda: client.solve(PROBLEM, loaded), lambda: client.evaluate(PROBLEM, loaded, a_first())):
        with pytest.raises(InvalidInputError) as caught:
            call()
        places = {error.path: error.place for error in caught.value.errors}
        assert all(word in places["instance.jobs[0].batch_size"] for word in ("shop.xlsx", "jobs", "row 2", "column B"))
        assert all(word in places["instance.operations[2].unit_time"] for word in ("operations", "row 4", "column E"))


def test_the_servers_errors_name_the_cells_of_a_plan(client, tmp_path):
    (tmp_path / "today.csv").write_text("machine_id,job_id,operation_id,start\nsaw,A,1,0\n\nmill,A,2,inf\n")
    plan = plantopt.read_plan(PROBLEM, tmp_path / "today.csv", two_jobs())
    calls = {
        "initial_plan": lambda: client.solve(PROBLEM, two_jobs(), start=plan),
        "plans[1]": lambda: client.evaluate(PROBLEM, two_jobs(), a_first(), plan),
    }
    for prefix, call in calls.items():
        with pytest.raises(InvalidInputError) as caught:
            call()
        (error,) = caught.value.errors
        assert error.path == f"{prefix}.operations[1].start"
        assert all(word in error.place for word in ("today.csv", "row 4", "column D"))


def test_a_capped_list_of_errors_says_so(client):
    request = two_jobs()
    request.instance.jobs.extend(pb.Job(id=f"J{number}", batch_size=-1) for number in range(3000))
    with pytest.raises(InvalidInputError) as caught:
        client.solve(PROBLEM, request)
    assert "more" in str(caught.value.errors[-1])


def test_a_private_server_ends_with_its_client():
    before = set(psutil.Process().children())
    with Client() as client:
        assert client.evaluate(PROBLEM, two_jobs(), a_first()).objectives["makespan"] == 9
        (private,) = set(psutil.Process().children()) - before
    assert not private.is_running()


def test_a_private_server_ends_when_its_parent_is_killed():
    script = "import plantopt, time; c = plantopt.Client(); c._endpoint.address(); print(flush=True); time.sleep(99)"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert psutil.Process(parent.pid).children()
        parent.kill()
        # The server and its workers share this stderr, which ends only when all of them have.
        parent.communicate(timeout=60)


def test_a_private_server_that_cannot_start_says_so(monkeypatch, capfd):
    monkeypatch.setenv("PLANTOPT_DEVICE", "abacus")
    with Client() as client, pytest.raises(ServerUnavailableError, match="exited as it started"):
        client.solve(PROBLEM, two_jobs())
    assert "abacus" in capfd.readouterr().err

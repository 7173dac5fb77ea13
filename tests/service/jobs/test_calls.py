"""JobService on both databases, through the clients and the command line."""

import asyncio
import json

import grpc
import pytest

from plantopt import AsyncClient, Client, InvalidInputError, NoSuchJobError, ServerBusyError, ServerError
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as api
from plantopt.api.jobs.v1.jobs_pb2_grpc import JobServiceStub
from plantopt.cli.main import main
from plantopt.tables import to_json
from tests.faults import storage
from tests.faults.faulty_server import SECRET, Fault, bulky, faulty_server, request_for
from tests.faults.kills import engine_for
from tests.faults.load import SCHEDULING, refusal
from tests.servers import wait_until


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def place(request, tmp_path_factory):
    if request.param == "sqlite":
        return "--data-dir", tmp_path_factory.mktemp("jobs")
    return "--database-url", request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="module")
def server(place):
    with faulty_server(*place, "--max-running-jobs", 1, "--max-queued-jobs", 3, "--max-queued-jobs-mb", 1) as running:
        yield running


@pytest.fixture
def jobs(server):
    with Client(server.address, attempts=1) as client:
        yield client.jobs
        for job in list(client.jobs.list()):
            client.jobs.delete(job.id)


@pytest.fixture
def stub(server):
    with grpc.insecure_channel(server.address) as channel:
        yield JobServiceStub(channel)


def running(jobs, **options):
    job = jobs.submit(SCHEDULING, request_for(Fault.IDLES), **options)
    wait_until(lambda: jobs.get(job.id).HasField("result"))
    return jobs.get(job.id)


def test_a_job_runs_for_its_limit_and_says_what_became_of_it(jobs):
    created = jobs.submit(SCHEDULING, request := request_for(Fault.IDLES, 4), label="night shift")
    assert (created.state, created.problem, created.label) == (api.STATE_QUEUED, SCHEDULING.name, "night shift")
    *before, job = jobs.watch(created.id)
    assert any(each.state == api.STATE_RUNNING and each.HasField("objective") for each in before)
    assert (job.state, job.attempt_count, job.time_limit.seconds) == (api.STATE_FINISHED, 1, 4)
    assert job.expire_time.seconds - job.end_time.seconds == 7 * 86_400
    result = jobs.result(job.id)
    assert result.request == request and result.summary.stop_reason == common.STOP_REASON_TIME_LIMIT
    assert result.solutions[0].assessment.objectives[0] == job.objective
    assert jobs.stop(job.id) == jobs.get(job.id) == job


def test_a_job_outlasts_its_limit_for_a_first_plan(jobs):
    assert jobs.result(jobs.submit(SCHEDULING, request_for(Fault.STARTS_LATE, 0.01)).id).feasible


def test_a_stop_keeps_the_plan_and_frees_the_place(jobs):
    first, second = running(jobs), jobs.submit(SCHEDULING, request_for(Fault.NONE))
    assert jobs.stop(first.id).state == api.STATE_STOPPED
    result = jobs.result(first.id)
    assert result.feasible and result.summary.stop_reason == common.STOP_REASON_INTERRUPTED
    assert result.summary.method == "dispatch" and jobs.result(second.id).feasible
    assert jobs.get(first.id).state == api.STATE_STOPPED


def test_a_job_that_is_stopped_in_the_queue_never_runs(jobs):
    first, second = running(jobs), jobs.submit(SCHEDULING, request_for(Fault.NONE))
    jobs.stop(second.id)
    jobs.delete(first.id)
    assert jobs.result(jobs.submit(SCHEDULING, request_for(Fault.NONE)).id).feasible
    assert jobs.get(second.id).attempt_count == 0 and not jobs.result(second.id).solutions
    with pytest.raises(NoSuchJobError):
        jobs.get(first.id)


def test_a_method_that_fails_ends_its_job_and_no_other(jobs):
    with pytest.raises(ServerError, match="its log has the cause under the job_id") as failure:
        jobs.result(jobs.submit(SCHEDULING, request_for(Fault.RAISES_AT_ONCE)).id)
    assert SECRET not in str(failure.value)
    assert jobs.result(jobs.submit(SCHEDULING, request_for(Fault.RAISES_LATER)).id).feasible


def test_the_queue_is_bounded_by_count_and_by_bytes(jobs):
    large = bulky(Fault.IDLES)
    jobs.submit(SCHEDULING, large)
    with pytest.raises(ServerBusyError, match="bytes") as failure:
        jobs.submit(SCHEDULING, large)
    assert failure.value.retry_delay == 1
    third = [jobs.submit(SCHEDULING, request_for(Fault.NONE), request_id=name) for name in "ab"][-1]
    with pytest.raises(ServerBusyError, match="jobs as it may"):
        jobs.submit(SCHEDULING, request_for(Fault.NONE))
    assert jobs.submit(SCHEDULING, request_for(Fault.NONE), request_id="b").id == third.id


def test_a_request_id_names_one_request(server, jobs):
    assert "request_id: job " in storage.reused_request_id(server)


def test_a_list_pages_from_the_newest_and_filters(jobs, stub):
    ids = [jobs.stop(running(jobs).id).id, running(jobs).id, jobs.submit(SCHEDULING, request_for(Fault.NONE)).id]
    first = stub.ListJobs(api.ListJobsRequest(page_size=2))
    second = stub.ListJobs(api.ListJobsRequest(page_size=2, page_token=first.next_page_token))
    assert [job.id for job in (*first.jobs, *second.jobs)] == ids[::-1] and not second.next_page_token
    assert not any(job.HasField("result") for job in first.jobs)
    assert [[job.id for job in jobs.list(state=name)] for name in ("stopped", "running", "queued")] == [
        [i] for i in ids
    ]
    assert not list(jobs.list(problem="pfmea"))


def test_bad_input_is_refused_before_anything_is_stored(jobs, stub):
    for options, path in (({"time_limit": 0}, "options.time_limit"), ({"label": "a\0"}, "label")):
        with pytest.raises(InvalidInputError, match=path):
            jobs.submit(SCHEDULING, request_for(Fault.NONE), **options)
    named = f"type.googleapis.com/{SCHEDULING.solve_request.DESCRIPTOR.full_name}"
    for call, request in (
        (stub.CreateJob, api.CreateJobRequest()),
        (stub.CreateJob, api.CreateJobRequest(request={"type_url": "x/plantopt.api.jobs.v1.Job"})),
        (stub.CreateJob, api.CreateJobRequest(request={"type_url": named, "value": b"\x0a\x03\xff"})),
        (stub.GetJob, api.GetJobRequest()),
        (stub.ListJobs, api.ListJobsRequest(page_size=-1)),
        (stub.ListJobs, api.ListJobsRequest(state=99)),
        (stub.ListJobs, api.ListJobsRequest(page_token="\0")),
        (stub.ListJobs, api.ListJobsRequest(problem="\0")),
    ):
        assert refusal(call, request) == ("INVALID_ARGUMENT", "INVALID_INPUT")
    assert refusal(stub.GetJob, api.GetJobRequest(id="' OR 1=1 --\0")) == ("NOT_FOUND", "NO_SUCH_JOB")
    assert not list(jobs.list())


def test_text_stays_text_and_the_engine_holds_no_payload_and_no_pickle(jobs, place):
    job = running(jobs, request_id=(text := "'); DROP TABLE plantopt_jobs; -- %s :x ü"), label=text)
    assert job.request_id == job.label == text
    engine = engine_for(place)
    with engine.connect() as connection:
        table = "dbos.workflow_status" if engine.name == "postgresql" else "workflow_status"
        (flow,) = (row for row in connection.exec_driver_sql(f"SELECT * FROM {table}") if row.workflow_uuid == job.id)
    assert (flow.application_version, flow.serialization) == ("jobs-v1", "portable_json")
    assert len(str(tuple(flow))) < 1000


def test_a_job_whose_workflow_ended_without_it_is_run_by_another(jobs, place):
    first, second = running(jobs), jobs.submit(SCHEDULING, request_for(Fault.NONE))
    engine = engine_for(place)
    with engine.begin() as connection:
        table = "dbos.workflow_status" if engine.name == "postgresql" else "workflow_status"
        connection.exec_driver_sql(f"UPDATE {table} SET status = 'ERROR' WHERE workflow_uuid = '{second.id}'")
    jobs.stop(first.id)
    assert jobs.result(second.id).feasible


def test_the_asyncio_client_has_the_same_calls(server):
    async def use():
        async with AsyncClient(server.address) as client:
            job, seen = await client.jobs.submit(SCHEDULING, request_for(Fault.NONE)), []
            assert (await client.jobs.result(job.id, on_progress=seen.append)).feasible
            assert [each.id async for each in client.jobs.list()] == [job.id]
            assert await client.jobs.stop(job.id) == seen[-1]
            await client.jobs.delete(job.id)
            assert [each async for each in client.jobs.list()] == []

    asyncio.run(use())


def test_the_command_line(server, jobs, tmp_path, capsys, monkeypatch):
    def command(*words, status=0):
        assert main(["jobs", *map(str, words)]) == status
        return capsys.readouterr()

    monkeypatch.setenv("PLANTOPT_SERVER", server.address)
    (path := tmp_path / "shop.json").write_text(to_json(request_for(Fault.NONE)))
    job_id = command("submit", SCHEDULING.name, path, "--seed", Fault.IDLES.value, "--label", "=a").out.strip()
    wait_until(lambda: jobs.get(job_id).HasField("result"))
    assert command("list").out.splitlines()[1].split()[:3] == [job_id, SCHEDULING.name, "running"]
    assert job_id in command("list", "--state", "running", "--limit", "1").out
    assert job_id not in command("list", "--state", "failed").out
    assert json.loads(command("stop", job_id, "--json").out)["state"] == "STATE_STOPPED"
    assert command("watch", job_id).out.startswith("stopped")
    answer = json.loads(command("result", job_id, "--json", "--report", tmp_path / "page.html").out)
    assert answer["solutions"][0]["assessment"]["feasible"] and (tmp_path / "page.html").exists()
    command("delete", job_id)
    assert "no such job" in command("result", job_id, status=2).err
    assert "--time-limit" in command("submit", SCHEDULING.name, path, "--time-limit", 0, status=2).err


def test_a_second_server_on_the_folder_is_refused(tmp_path):
    with faulty_server("--data-dir", tmp_path) as first:
        assert f"another server keeps its jobs in {tmp_path}" in storage.second_server(first, tmp_path)

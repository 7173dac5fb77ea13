"""Jobs when servers and databases come and go."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from plantopt import Client, NoSuchJobError, ServerError, ServerUnavailableError
from plantopt.api.jobs.v1 import jobs_pb2 as api
from tests.faults.faulty_server import Fault, faulty_server, request_for
from tests.faults.kills import engine_for
from tests.faults.load import SCHEDULING
from tests.postgres import PASSWORD
from tests.servers import free_port, log_lines, wait_until


def test_a_drain_hands_a_job_to_a_peer_with_its_plan_and_the_time_that_is_left(postgres):
    place = ("--database-url", postgres.new_database())
    with faulty_server(*place) as first, Client(first.address) as client:
        job = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES))
        wait_until(lambda: client.jobs.get(job.id).HasField("result"))
        with faulty_server(*place) as second, Client(second.address) as peer:
            before = wait_until(lambda: (now := peer.jobs.get(job.id)).run_time.seconds >= 2 and now)
            assert before.attempt_count == 1
            first.process.terminate()
            after = wait_until(lambda: (now := peer.jobs.get(job.id)).attempt_count == 2 and now)
            assert after.objective == before.objective and after.run_time.seconds >= before.run_time.seconds
            wait_until(lambda: second.metric("plantopt_jobs_resumed_total", after="drain") == 1)


def test_a_frozen_replica_loses_its_job_and_cannot_write_when_it_wakes(postgres, tmp_path):
    place = ("--database-url", postgres.new_database())
    with (tmp_path / "log").open("w") as log, faulty_server(*place, "--log-level", "info", log=log) as first:
        with Client(first.address) as client:
            job = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 4))
            wait_until(lambda: client.jobs.get(job.id).HasField("result"))
        first.process.send_signal(signal.SIGSTOP)
        try:
            with faulty_server(*place) as second, Client(second.address) as peer:
                *_, finished = peer.jobs.watch(job.id)
                assert (finished.state, finished.attempt_count) == (api.STATE_FINISHED, 2)
                first.process.send_signal(signal.SIGCONT)
                wait_until(lambda: any("no longer ours" in line["message"] for line in log_lines(tmp_path / "log")))
                assert peer.jobs.get(job.id) == finished
        finally:
            first.process.send_signal(signal.SIGCONT)


def test_an_outage_stops_only_job_calls_even_at_the_start(postgres, tmp_path):
    place = ("--database-url", postgres.new_database())
    postgres.stop()
    with (tmp_path / "log").open("w") as log, faulty_server(*place, log=log) as server:

        def assert_only_jobs_fail():
            try:
                with pytest.raises(ServerUnavailableError, match="job database does not answer"):
                    list(client.jobs.list())
                assert client.solve(SCHEDULING, request_for(Fault.IDLES, 3)).feasible
                assert server.ready().get("/healthz")[0] == 200
                wait_until(lambda: server.metric("plantopt_job_database_down") == 1)
            finally:
                postgres.start()
            wait_until(lambda: server.metric("plantopt_job_database_down") == 0)

        with Client(server.address, attempts=1) as client:
            assert_only_jobs_fail()
            job = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 1.5))
            wait_until(lambda: client.jobs.get(job.id).HasField("result"))
            postgres.stop()
            assert_only_jobs_fail()
            assert client.jobs.result(job.id).feasible and client.jobs.get(job.id).attempt_count == 1
    assert "Connection refused" in (text := (tmp_path / "log").read_text()) and PASSWORD not in text


def test_a_caller_who_waits_for_a_result_outlasts_a_restart(tmp_path):
    flags = ("--data-dir", tmp_path, "--port", free_port())
    with faulty_server(*flags) as first, Client(first.address) as client, ThreadPoolExecutor(1) as thread:
        job, seen = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 6)), []
        waiting = thread.submit(client.jobs.result, job.id, on_progress=seen.append)
        wait_until(lambda: seen and seen[-1].HasField("result"))
        first.kill()
        with faulty_server(*flags):
            assert waiting.result().feasible and seen[-1].attempt_count == 2


def test_a_job_that_keeps_killing_its_server_is_given_up_and_its_neighbour_is_not(tmp_path):
    place = ("--data-dir", tmp_path)
    with faulty_server(*place) as server, Client(server.address) as client:
        neighbour = client.jobs.submit(SCHEDULING, request_for(Fault.IDLES, 3))
        wait_until(lambda: client.jobs.get(neighbour.id).HasField("result"))
        job = client.jobs.submit(SCHEDULING, request_for(Fault.KILLS_THE_SERVER))
        assert server.process.wait(60) == -signal.SIGKILL
    with engine_for(place).begin() as connection:
        # As after three more starts.
        connection.exec_driver_sql("UPDATE plantopt_jobs SET crash_count = 3")
    with faulty_server(*place) as server:
        assert server.process.wait(60) == -signal.SIGKILL
    with faulty_server(*place) as server, Client(server.address) as client:
        with pytest.raises(ServerError, match="died 5 times"):
            client.jobs.result(job.id)
        assert client.jobs.result(neighbour.id).feasible


def test_a_job_expires_after_its_end_and_not_before(tmp_path):
    place = ("--data-dir", tmp_path)
    with faulty_server(*place, "--job-retention-days", 1 / 86_400) as server, Client(server.address) as client:
        running, ended = (client.jobs.submit(SCHEDULING, request_for(fault)).id for fault in (Fault.IDLES, Fault.NONE))
        wait_until(lambda: [job.id for job in client.jobs.list()] == [running])
        with pytest.raises(NoSuchJobError):
            client.jobs.get(ended)
    with engine_for(place).connect() as connection:
        for table in ("plantopt_requests", "plantopt_results"):
            assert connection.exec_driver_sql(f"SELECT job_id FROM {table}").scalars().all() == [running]


def test_a_server_whose_default_folder_is_taken_serves_all_but_jobs(tmp_path):
    home = {"XDG_DATA_HOME": str(tmp_path)}
    with (
        faulty_server("--jobs", "on", environment=home),
        faulty_server("--jobs", "on", environment=home) as second,
        Client(second.address) as client,
    ):
        assert client.solve(SCHEDULING, request_for(Fault.NONE)).feasible
        with pytest.raises(ServerError, match="cannot use its job database"):
            client.jobs.submit(SCHEDULING, request_for(Fault.NONE))

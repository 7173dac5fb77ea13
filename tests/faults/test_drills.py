"""The drills of benchmarks/faults.py, small. How long anything takes is left to that script."""

import pytest

from tests.faults import storage
from tests.faults.cancels import cancel_drill
from tests.faults.kills import kill_drill
from tests.faults.load import ONLY_SCHEDULING
from tests.faults.overload import overload_drill
from tests.servers import Server, wait_until


def assert_no_harm(figures):
    assert (figures.lost, figures.finished_twice, figures.made_worse) == (0, 0, 0)
    assert figures.resumed > 0 and figures.saves > 2 * figures.jobs


def test_two_replicas_lose_no_job_to_kills_and_a_database_crash(postgres):
    assert_no_harm(kill_drill(("--database-url", postgres.new_database()), 2, 16, 2, 1.5, postgres))


def test_nor_does_one_server_on_sqlite(tmp_path):
    assert_no_harm(kill_drill(("--data-dir", tmp_path), 1, 8, 2, 1.5))


def test_a_full_disk_is_named_and_harms_nothing(tmp_path):
    if not storage.can_mount(tmp_path):
        pytest.skip("this user cannot mount a file system of their own")
    assert "disk is full" in storage.full_disk(tmp_path)


def test_overload_gives_only_answers_and_refusals_and_leaks_no_place():
    with Server(*ONLY_SCHEDULING, "--warm-up", "off", "--max-solves", 2, "--max-queued", 3) as server:
        figures = overload_drill(server, 5, 1, 2)
        assert figures.outcomes.keys() == {"answer", "RESOURCE_EXHAUSTED"} and figures.outcomes.total() == 50
        assert figures.health_seconds and figures.rate_after > 0
        # A request's memory is held until its thread has ended, which may be just after its reply.
        wait_until(lambda: server.metric("plantopt_requests_held_bytes") == 0)
        assert server.metric("plantopt_requests_queued") == 0


def test_a_cancel_in_any_phase_brings_the_server_to_rest(tmp_path):
    flags = ("--warm-up", "off", "--max-solves", 1, "--data-dir", tmp_path, "--cache-dir", tmp_path)
    with Server(*ONLY_SCHEDULING, *flags) as server:
        assert list(cancel_drill(server)) == ["compiling", "queued", "searching", "in OR-Tools", "a job"]

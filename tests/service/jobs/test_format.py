"""What a release has stored opens in every later one; what a later one has stored is left alone."""

import contextlib
import gzip
import json
import sqlite3
import tarfile

import psycopg
import pytest
from google.protobuf.json_format import MessageToDict

from plantopt import Client
from plantopt.problems import PROBLEMS
from plantopt_service.jobs.tables import FORMAT_VERSION
from tests.faults.kills import engine_for
from tests.faults.load import ONLY_SCHEDULING
from tests.servers import Server, refused_start
from tests.service.jobs.kept_database import KEPT


@pytest.fixture(params=["sqlite", "postgres"])
def restore(request, tmp_path):
    """A function from a format version to the flags of a database that holds its dump, and the jobs in it."""

    def restored(version):
        kept = json.loads(gzip.decompress((KEPT / f"format-{version}-{request.param}.json.gz").read_bytes()))
        if request.param == "sqlite":
            with contextlib.closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
                database.executescript(kept["dump"])
            return ("--data-dir", tmp_path), kept["jobs"]
        with psycopg.connect(url := request.getfixturevalue("postgres").new_database()) as database:
            database.execute(kept["dump"])
        return ("--database-url", url), kept["jobs"]

    return restored


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_kept_database_opens_whole_and_its_open_jobs_finish(restore, version):
    assert_opens_whole(*restore(version))


def test_the_folder_that_the_first_release_left_when_it_was_killed_opens_whole(tmp_path):
    """Its synthetic jobs are finished, stopped, running and queued, and all still in SQLite's write-ahead log."""
    with tarfile.open(KEPT / "release-0.1.0-folder.tar.xz") as folder:
        for member in folder:
            (tmp_path / member.name).write_bytes(folder.extractfile(member).read())
    assert_opens_whole(("--data-dir", tmp_path), json.loads((tmp_path / "jobs.json").read_text()))


def assert_opens_whole(place, kept):
    # For their message types.
    assert {job["problem"] for job in kept} <= {problem.name for problem in PROBLEMS.values()}
    flags = (*place, *ONLY_SCHEDULING, "--warm-up", "off", "--job-retention-days", 0)
    with Server(*flags) as server, Client(server.address) as client:
        assert [job.id for job in client.jobs.list()] == [job["id"] for job in kept]
        for then in kept:
            assert client.jobs.result(then["id"]).solutions
            now = MessageToDict(client.jobs.get(then["id"], include_request=True), preserving_proto_field_name=True)
            assert now.pop("result_status") == now["result"]["summary"]["status"]
            if then.pop("expire_time", None):
                assert now == then
            else:
                assert (now["state"], now["attempt_count"]) == ("STATE_FINISHED", then.get("attempt_count", 0) + 1)
                assert now["objective"]["value"] <= then.get("objective", now["objective"])["value"]
        assert all(job.result_status == client.jobs.get(job.id).result_status for job in client.jobs.list())


def test_a_newer_format_is_refused_and_left_as_it_was(restore, tmp_path):
    place, _ = restore(FORMAT_VERSION)
    engine = engine_for(place)

    def contents():
        if engine.name == "sqlite":
            return (tmp_path / "jobs.sqlite").read_bytes()
        with engine.connect() as connection:
            tables = connection.exec_driver_sql("SELECT relid::regclass::text FROM pg_stat_user_tables").scalars()
            return {name: connection.exec_driver_sql(f"SELECT * FROM {name}").all() for name in tables.all()}

    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE plantopt_format SET version = version + 1")
    before = contents()
    status, text = refused_start(*place, *ONLY_SCHEDULING)
    assert status == 3 and f"has format {FORMAT_VERSION + 1}, from a newer release" in text and contents() == before


def test_a_file_that_is_no_database_is_refused_and_left_as_it_was(tmp_path):
    (tmp_path / "jobs.sqlite").write_text(notes := "someone's notes\n" * 100)
    status, text = refused_start("--data-dir", tmp_path, *ONLY_SCHEDULING)
    assert status == 3 and "is no job database" in text and (tmp_path / "jobs.sqlite").read_text() == notes

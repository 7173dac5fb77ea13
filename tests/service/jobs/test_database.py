"""The job database's files, grants and connections, with no server around it."""

import contextlib
import secrets
import sqlite3

import psycopg
import pytest
import sqlalchemy as sa

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_service.jobs.database import Database, GrantsMissing
from plantopt_service.jobs.messages import job_of
from plantopt_service.jobs.problems import packed
from plantopt_service.jobs.store import NewJob, Store
from plantopt_service.jobs.tables import format_version
from plantopt_service.refusals import DatabaseDown
from plantopt_service.settings import parse
from plantopt_service.telemetry.metrics import Metrics
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING
from tests.servers import refused_start


@pytest.fixture
def database_at(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda url="": stack.enter_context(contextlib.closing(Database(url, tmp_path, Metrics())))


def write(database):
    with database.transaction() as connection:
        return connection.execute(format_version.update().values(version=format_version.c.version)).rowcount


@pytest.mark.parametrize("exists", [False, True])
def test_only_their_owner_can_read_the_files(database_at, tmp_path, exists):
    with contextlib.ExitStack() as stack:
        if exists:
            earlier = stack.enter_context(contextlib.closing(sqlite3.connect(tmp_path / "jobs.sqlite")))
            earlier.executescript("PRAGMA journal_mode=WAL; CREATE TABLE other (x)")
            for path in tmp_path.iterdir():
                path.chmod(0o644)
        database_at().open()
        modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.iterdir()}
    assert modes == dict.fromkeys(("jobs.sqlite", "jobs.sqlite-wal", "jobs.sqlite-shm", "lock"), 0o600)


def test_a_role_without_its_grants_is_told_which_it_needs(database_at, postgres):
    url, role = sa.make_url(owners := postgres.new_database()), f"role_{secrets.token_hex(4)}"
    theirs = url.set(username=role).render_as_string(hide_password=False)
    with psycopg.connect(owners, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{url.password}'; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
        with pytest.raises(GrantsMissing):
            database_at(theirs).open()
        owner.execute(f"GRANT USAGE, CREATE ON SCHEMA public TO {role}")
    # DBOS also needs a schema of its own.
    status, text = refused_start("--database-url", theirs, *ONLY_SCHEDULING)
    assert status == 3 and "CREATE on the database" in text and url.password not in text


def test_nothing_is_left_in_a_session_so_a_pooler_may_swap_it(database_at, postgres):
    (database := database_at(postgres.new_database())).open()
    for _ in range(12):
        with database.transaction() as connection:
            assert connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout")) == "10s"
            assert connection.scalar(sa.text("SELECT count(*) FROM pg_prepared_statements")) == 0
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        assert connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout")) == "0"


def test_connections_to_a_server_that_became_read_only_are_replaced(database_at, postgres):
    (database := database_at(postgres.new_database())).open()
    with database.transaction() as connection:
        connection.exec_driver_sql("SET default_transaction_read_only = on")
    with pytest.raises(DatabaseDown):
        write(database)
    assert write(database) == 1


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_list_of_jobs_marks_a_partial_result(database_at, request, kind):
    url = request.getfixturevalue("postgres").new_database() if kind == "postgres" else ""
    (database := database_at(url)).open()
    store = Store(database, lambda *_: None, parse(["serve"], {})[1], shared=False)
    for label in ("STATUS_FEASIBLE", "STATUS_PARTIAL", "no result"):
        job = store.create(NewJob("erp", None, "digest", label, SCHEDULING.name, 1), b"request")
        if label != "no result":
            result = SCHEDULING.solve_response(summary={"status": label, "warnings": ["long" * 9000]})
            store.save(store.begin(job.id, "replica"), packed(result), objective=b"\x0a\x04cost")
    listed = [job_of(row, 7) for row in store.page("erp", "", 10)]
    assert [job.result_status for job in listed] == [0, common.STATUS_PARTIAL, common.STATUS_FEASIBLE]
    assert not any(job.HasField("result") for job in listed)

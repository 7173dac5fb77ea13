"""Jobs through `kill -9` and a database crash. A trigger records every write to a job, so nothing escapes the count."""

import contextlib
import itertools
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import sqlalchemy as sa

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.jobs.v1 import jobs_pb2 as api
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING, endless
from tests.servers import Server, free_port, wait_until

_RECORD = "INSERT INTO audit VALUES ({}, NEW.id, NEW.revision, NEW.state, NEW.attempt, NEW.objective)"
_AUDIT = {
    "sqlite": [
        "CREATE TABLE audit (at REAL, id TEXT, revision INTEGER, state TEXT, attempt INTEGER, objective BLOB)",
        "CREATE TRIGGER audit AFTER UPDATE ON plantopt_jobs BEGIN "
        + _RECORD.format("(julianday('now') - 2440587.5) * 86400")
        + "; END",
    ],
    "postgresql": [
        "CREATE TABLE audit (at FLOAT8, id TEXT, revision INTEGER, state TEXT, attempt INTEGER, objective BYTEA)",
        "CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        + _RECORD.format("extract(epoch FROM clock_timestamp())")
        + "; RETURN NULL; END $$",
        "CREATE TRIGGER audit AFTER UPDATE ON plantopt_jobs FOR EACH ROW EXECUTE FUNCTION audit()",
    ],
}


@dataclass
class Figures:
    jobs: int
    lost: int
    finished_twice: int
    made_worse: int
    saves: int
    resumed: int
    # From the last write of a killed attempt until the first of the next.
    longest_takeover_seconds: float
    # The most running time that a job got beyond its limit.
    longest_overrun_seconds: float
    seconds: float


def engine_for(flags):
    kind, place = flags
    url = (
        place.replace("postgresql:", "postgresql+psycopg:")
        if kind == "--database-url"
        else f"sqlite:///{place}/jobs.sqlite"
    )
    return sa.create_engine(url, poolclass=sa.NullPool)


def kill_drill(storage, replica_count, job_count, kill_count, job_seconds, database=None):
    """`storage` is a flag and its value. A `database` crashes once, half-way."""
    began, ports, dice = time.monotonic(), [free_port() for _ in range(replica_count)], random.Random(0)
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(1) as submitter:

        def start(port):
            return stack.enter_context(Server(*storage, *ONLY_SCHEDULING, "--warm-up", "off", "--port", port))

        servers, engine = [start(port) for port in ports], engine_for(storage)
        with engine.begin() as connection:
            for statement in _AUDIT[engine.name]:
                connection.exec_driver_sql(statement)
        client = stack.enter_context(Client("ipv4:" + ",".join(server.address for server in servers), attempts=12))

        def submit(number):
            # Half come at once; the others while servers die, so that some calls are cut off and sent again.
            time.sleep(0 if number < job_count / 2 else 4 * kill_count / job_count)
            request = endless(job_seconds, number, job_count=10 + number % 3)
            return client.jobs.submit(SCHEDULING, request, request_id=f"job {number}").id

        accepted = [submitter.submit(submit, number) for number in range(job_count)]
        for number in range(kill_count):
            victim = servers[number % replica_count]
            wait_until(lambda victim=victim: victim.metric("plantopt_request_queue_seconds_count", rpc="Attempt"))
            # The first comes at once, so that one kill is sure to hit a running job and not a pause between two.
            time.sleep(dice.uniform(0.3, 1.2 * job_seconds) if number else 0)
            victim.kill()
            servers[number % replica_count] = start(victim.port)
            if database and number == kill_count // 2:
                database.stop()
                database.start()
        ids = [future.result() for future in accepted]
        wait_until(lambda: all(job.HasField("end_time") for job in client.jobs.list()), 60 + job_count * job_seconds, 1)
        assert sorted(job.id for job in client.jobs.list()) == sorted(set(ids))
        jobs = [client.jobs.get(job_id) for job_id in ids]
        with engine.connect() as connection:
            writes = connection.exec_driver_sql("SELECT * FROM audit ORDER BY id, revision, at").all()
    return _figures(jobs, writes, time.monotonic() - began)


def _figures(jobs, writes, seconds):
    def is_whole(job):
        solutions = SCHEDULING.solve_response.FromString(job.result.value).solutions
        return job.state == api.STATE_FINISHED and solutions and solutions[0].assessment.objectives[0] == job.objective

    worse, takeovers = set(), [0.0]
    for job_id, rows in itertools.groupby(writes, lambda row: row.id):
        rows = list(rows)
        values = [common.Objective.FromString(row.objective).value for row in rows if row.objective]
        if any(later > earlier for earlier, later in itertools.pairwise(values)):
            worse.add(job_id)
        running = [row for row in rows if row.state == "running"]
        takeovers += [b.at - a.at for a, b in itertools.pairwise(running) if b.attempt != a.attempt]
    return Figures(
        jobs=len(jobs),
        lost=sum(not is_whole(job) for job in jobs),
        finished_twice=sum(
            count > 1 for count in Counter(row.id for row in writes if row.state == "finished").values()
        ),
        made_worse=len(worse),
        saves=len(writes),
        resumed=len(takeovers) - 1,
        longest_takeover_seconds=round(max(takeovers), 1),
        longest_overrun_seconds=max(job.run_time.ToMilliseconds() - job.time_limit.ToMilliseconds() for job in jobs)
        / 1000,
        seconds=round(seconds),
    )

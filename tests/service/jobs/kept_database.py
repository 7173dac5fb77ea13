"""Writes the job database that later releases must open: `python -m tests.service.jobs.kept_database`.

Run it once for each new format version. The dumps of released versions are never written again.
"""

import contextlib
import gzip
import json
import sqlite3
import subprocess
import tempfile
from pathlib import Path

from google.protobuf.json_format import MessageToDict

from plantopt import Client
from plantopt.problems import PROBLEMS
from plantopt_service.jobs.tables import FORMAT_VERSION
from tests.contract.cases import cases_of
from tests.faults.load import SCHEDULING, endless
from tests.postgres import Postgres, postgres_folder
from tests.servers import Server, wait_until

KEPT = Path(__file__).with_name("kept")


def fill(*place):
    """A finished job of each problem, then one each that is stopped, running and queued when the server is killed."""
    with Server(*place, "--max-running-jobs", 1, "--warm-up", "off") as server, Client(server.address) as client:
        for name, problem in PROBLEMS.items():
            request = cases_of(name).typical(0)
            client.jobs.result(client.jobs.submit(problem, request, request_id=name, step_limit=1, time_limit=200).id)
        for label in ("stopped", "running"):
            job = client.jobs.submit(SCHEDULING, endless(3), label=label)
            wait_until(lambda job=job: client.jobs.get(job.id).HasField("objective"))
            if label == "stopped":
                client.jobs.stop(job.id)
        client.jobs.submit(SCHEDULING, endless(0.5), label="queued")
        jobs = [client.jobs.get(job.id, include_request=True) for job in client.jobs.list()]
        server.kill()
    return [MessageToDict(job, preserving_proto_field_name=True) for job in jobs]


def keep(kind, jobs, dump):
    KEPT.mkdir(exist_ok=True)
    content = json.dumps({"jobs": jobs, "dump": dump}).encode()
    (KEPT / f"format-{FORMAT_VERSION}-{kind}.json.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        filled = fill("--data-dir", folder)
        with contextlib.closing(sqlite3.connect(Path(folder, "jobs.sqlite"))) as database:
            keep("sqlite", filled, "\n".join(database.iterdump()))
    with Postgres() as postgres:
        filled = fill("--database-url", url := postgres.new_database())
        lines = subprocess.check_output([postgres_folder() / "pg_dump", "--inserts", "--no-owner", url], text=True)
        keep("postgres", filled, "".join(line for line in lines.splitlines(True) if not line.startswith("\\")))

"""The fault drills at full size: real servers on loopback, and a PostgreSQL that this script starts."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import cold_client, header, row, run_groups, warm_client
from tests.faults import soak as soaking
from tests.faults import storage as folder_faults
from tests.faults.cancels import cancel_drill
from tests.faults.faulty_server import faulty_server
from tests.faults.kills import Figures, kill_drill
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING, endless
from tests.faults.overload import overload_drill
from tests.postgres import Postgres
from tests.servers import Server, wait_until


def _show(figures):
    header(*(field.name.replace("_", " ") for field in dataclasses.fields(Figures)))
    row(*dataclasses.astuple(figures))


def replicas():
    """200 jobs of 2 s on two replicas, through 20 kills and a crash of PostgreSQL"""
    with Postgres() as postgres:
        _show(kill_drill(("--database-url", postgres.new_database()), 2, 200, 20, 2, postgres))


def sqlite():
    """200 jobs of 1 s on one server with SQLite, through 20 kills"""
    with tempfile.TemporaryDirectory() as folder:
        _show(kill_drill(("--data-dir", folder), 1, 200, 20, 1))


def storage():
    """A full disk, a second server and a request id used twice"""
    with tempfile.TemporaryDirectory() as folder:
        print(folder_faults.full_disk(Path(folder)))
        with faulty_server("--data-dir", folder) as server:
            print(folder_faults.second_server(server, folder))
            print(folder_faults.reused_request_id(server))


def overload():
    """Five waves of ten times the capacity, each Solve with a limit of 3 s"""
    header("running", "queued", "outcomes", "latest answer, s", "slowest health, s", "rate after / before")
    for running, queued in ((8, 16), (32, 256)):
        with Server(*ONLY_SCHEDULING, "--max-solves", running, "--max-queued", queued) as server:
            figures = overload_drill(server.ready(), running + queued, 5, 3)
        worst = (round(max(each), 2) for each in (figures.lateness, figures.health_seconds))
        row(running, queued, dict(figures.outcomes), *worst, round(figures.rate_after / figures.rate_before, 2))


def background():
    """Plans that a direct Solve of 3 s scores beside two running jobs, over those alone; the median of five rounds"""
    with tempfile.TemporaryDirectory() as folder, warm_client(*ONLY_SCHEDULING, "--data-dir", folder) as client:
        ratios = []
        for _ in range(5):
            alone = client.solve(SCHEDULING, endless(3)).summary.evaluation_count
            jobs = [client.jobs.submit(SCHEDULING, endless()).id for _ in range(2)]
            wait_until(lambda jobs=jobs: all(client.jobs.get(job).HasField("result") for job in jobs))
            ratios.append(client.solve(SCHEDULING, endless(3)).summary.evaluation_count / alone)
            for job in jobs:
                client.jobs.delete(job)
            wait_until(lambda: not client.server.metric("plantopt_jobs", state="running"))
    print(f"{np.median(ratios):.2f}")


def cancels():
    """Seconds from a cancel until the CPU is free"""
    flags = (*ONLY_SCHEDULING, "--warm-up", "off", "--max-solves", 1)
    with tempfile.TemporaryDirectory() as folder, cold_client(*flags, "--data-dir", folder) as client:
        figures = cancel_drill(client.server)
    header(*figures)
    row(*figures.values())


def soak():
    """Twenty minutes of mixed calls on all problems: the median and the peak of each four"""
    with tempfile.TemporaryDirectory() as folder, Server("--data-dir", folder) as server:
        samples, calls = soaking.soak(server.ready(), 20 * 60)
        compiles = server.metric("plantopt_compiles_total")
    header("until minute", "calls", "MB", "threads", "descriptors", "processes")
    for part in np.array_split(np.array(samples), 5):
        levels = (f"{np.median(column):,.0f}, {column.max():,.0f}" for column in part.T[1:-1])
        row(round(part[-1, 0] / 60), part[-1, -1], *levels)
    print(f"\n{dict(calls)}; {compiles:.0f} compiles")


if __name__ == "__main__":
    run_groups(__doc__, replicas, sqlite, storage, overload, background, cancels, soak)

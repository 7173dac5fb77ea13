"""What the benchmark scripts share. Run them from the repository's root, as `python -m benchmarks.NAME`."""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems import PROBLEMS
from plantopt.tables import to_json
from tests.servers import Server

DATA = Path(os.environ.get("PLANTOPT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
PLANTOPT = Path(sys.executable).with_name("plantopt")


def run_groups(description, *groups):
    """A command line that runs the named functions, or all of them."""
    named = {group.__name__.replace("_", "-"): group for group in groups}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(named)} (default: all)")
    chosen = parser.parse_args().groups or list(named)
    if unknown := set(chosen) - named.keys():
        parser.error(f"unknown groups: {', '.join(unknown)}")
    # A problem's script need not wait for its servers to compile all the others.
    if (problem := Path(sys.argv[0]).stem.replace("_", "-")) in PROBLEMS:
        os.environ.setdefault("PLANTOPT_PROBLEMS", problem)
    for name in chosen:
        print(f"\n### {named[name].__doc__.splitlines()[0]}\n", flush=True)
        named[name]()


def header(*columns):
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    texts = (f"{cell:,.10g}" if isinstance(cell, int | float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def solve(problem, source, *flags):
    """The JSON answer of `plantopt solve`, for a file or a request message."""
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(source, Path):
            Path(folder, "request.json").write_text(to_json(source))
            source = Path(folder, "request.json")
        command = [PLANTOPT, "solve", problem, source, "--json", "--quiet", *map(str, flags)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)


def objectives(answer, number=0):
    assessment = answer["solutions"][number]["assessment"]
    if not assessment["feasible"]:
        raise RuntimeError("the plan is infeasible")
    return {objective["name"]: objective["value"] for objective in assessment["objectives"]}


def status(answer):
    return answer["summary"]["status"].removeprefix("STATUS_")


def seconds(answer):
    return float(answer["summary"]["solve_time"].rstrip("s"))


def timed(call, *arguments, **options):
    """What a client's call returns, and its seconds."""
    began = time.monotonic()
    return call(*arguments, **options), round(time.monotonic() - began, 4)


def status_of(result):
    return common.Status.Name(result.summary.status).removeprefix("STATUS_")


@contextlib.contextmanager
def cold_server(*flags):
    """It has compiled nothing, so a time limit pays for that too."""
    with (
        tempfile.TemporaryDirectory() as cache,
        Server("--cache-dir", cache, *flags, environment={"NUMBA_CACHE_DIR": str(Path(cache, "numba"))}) as server,
    ):
        yield server


def resident_megabytes(server):
    """Of the server and its workers together."""
    process = psutil.Process(server.process.pid)
    return sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 2**20


class PeakMemory:
    def __init__(self, server):
        self._server, self._done, self.megabytes = server, threading.Event(), 0
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _watch(self):
        while not self._done.wait(0.1):
            self.megabytes = max(self.megabytes, round(resident_megabytes(self._server)))

"""What the benchmark scripts share. Run them from the repository's root, as `python -m benchmarks.NAME`."""

import argparse
import contextlib
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import psutil

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems import PROBLEMS
from tests.servers import Server

DATA = Path(os.environ.get("PLANTOPT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
PLANTOPT = Path(sys.executable).with_name("plantopt")
_SAMPLE_SECONDS = 0.1


def run_groups(description, *groups, problem=None):
    """A command line that runs the named functions, or all of them. `problem` defaults to the script's name."""
    named = {group.__name__.replace("_", "-"): group for group in groups}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(named)} (default: all)")
    chosen = parser.parse_args().groups or list(named)
    if unknown := set(chosen) - named.keys():
        parser.error(f"unknown groups: {', '.join(unknown)}")
    # A problem's script need not wait for its servers to compile all the others.
    if (problem := problem or Path(sys.argv[0]).stem.replace("_", "-")) in PROBLEMS:
        os.environ.setdefault("PLANTOPT_PROBLEMS", problem)
    for name in chosen:
        print(f"\n### {named[name].__doc__.splitlines()[0]}\n", flush=True)
        named[name]()


def header(*columns):
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print(markdown_row(cells), flush=True)


def markdown_row(cells):
    texts = (f"{cell:,.10g}" if isinstance(cell, int | float) else str(cell) for cell in cells)
    return "| " + " | ".join(texts) + " |"


def timed(call, *arguments, **options):
    """What a client's call returns, and its seconds."""
    began = time.monotonic()
    return call(*arguments, **options), round(time.monotonic() - began, 4)


def status_of(result):
    return common.Status.Name(result.summary.status).removeprefix("STATUS_")


class ServerClient(Client):
    """A client that also knows its server's processes."""

    def __init__(self, server):
        super().__init__(server.address)
        self.server = server

    def measured(self, call, *arguments, **options):
        """What a call returns, its seconds, and the peak megabytes of the server and its workers."""
        with ThreadPoolExecutor(1) as thread:
            outcome, peak = thread.submit(timed, call, *arguments, **options), 0
            while wait([outcome], _SAMPLE_SECONDS).not_done:
                peak = max(peak, self.resident_megabytes())
        return *outcome.result(), max(peak, self.resident_megabytes())

    def resident_megabytes(self):
        process = psutil.Process(self.server.process.pid)
        return round(sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 2**20)


@contextlib.contextmanager
def warm_client(*flags, **options):
    """A client of a new server that has compiled its usual sizes. The arguments are the server's."""
    with Server(*flags, **options) as server, ServerClient(server.ready()) as client:
        yield client


@contextlib.contextmanager
def cold_client(*flags):
    """A client of a server that has compiled nothing, so a time limit pays for that too."""
    with (
        tempfile.TemporaryDirectory() as cache,
        Server("--cache-dir", cache, *flags, environment={"NUMBA_CACHE_DIR": str(Path(cache, "numba"))}) as server,
        ServerClient(server) as client,
    ):
        yield client

"""What the benchmark scripts share. Run them from the repository's root, as `python -m benchmarks.NAME`."""

import argparse
import contextlib
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil

from plantopt import Client
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problems import PROBLEMS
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


def timed(call, *arguments, **options):
    """What a client's call returns, and its seconds."""
    began = time.monotonic()
    return call(*arguments, **options), round(time.monotonic() - began, 4)


def status_of(result):
    return common.Status.Name(result.summary.status).removeprefix("STATUS_")


@contextlib.contextmanager
def warm_client():
    """A client of a new server that has compiled its usual sizes."""
    with Server() as server, Client(server.ready().address) as client:
        yield client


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
        self._sample()

    def _watch(self):
        while not self._done.wait(0.1):
            self._sample()

    def _sample(self):
        self.megabytes = max(self.megabytes, round(resident_megabytes(self._server)))

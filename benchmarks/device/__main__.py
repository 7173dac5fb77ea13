"""Checks a real server's answers on a GPU, then times it beside the same host's cores. It needs no network.

A row that fails is saved with its traceback, and the run goes on. The exit status is 1 if any failed.
"""

import argparse
import os
import platform
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from functools import partial
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from benchmarks.device.inputs import NoData
from benchmarks.device.report import Report
from benchmarks.device.rows import Row, all_rows
from benchmarks.device.servers import Servers

_QUICK_BUDGET_SECONDS, _ROW_SECONDS = 460, 300


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.device", description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="names or patterns, such as 'solve/*' or '*/carport' (default: all)")
    add("--device", choices=("gpu", "cpu"), default="gpu", help="cpu runs a GPU's sizes and merging on the CPU")
    add("--quick", action="store_true", help="fewer and shorter rows, within eight minutes")
    add("--list", action="store_true", help="print the rows' names, and run none")
    add("--out", type=Path, default=Path("out/device"), help="for rows.jsonl, report.md and servers.log")
    add("--cache-dir", type=Path, help="compiled kernels to start from and to keep (default: none)")
    add("--seconds", type=float, help="the length of one measurement (default: 2, or 0.5 with --quick)")
    add("--budget", type=float, help="the seconds after which the rows that are left are not run")
    arguments = parser.parse_args()
    arguments.seconds = arguments.seconds or (0.5 if arguments.quick else 2)
    arguments.budget = arguments.budget or (_QUICK_BUDGET_SECONDS if arguments.quick else float("inf"))
    rows = all_rows(arguments.quick and not arguments.rows, arguments.seconds)
    if unknown := [wanted for wanted in arguments.rows if not any(fnmatch(row.name, wanted) for row in rows)]:
        parser.error(f"no row matches {', '.join(unknown)}; --list names them")
    arguments.rows = [row for row in rows if any(fnmatch(row.name, wanted) for wanted in arguments.rows or "*")]
    return arguments


def run(row: Row, servers: Servers, report: Report, until: float) -> str:
    began = time.monotonic()
    if began >= until:
        report.save(row, "not run", 0)
        return "not run"
    measuring = ThreadPoolExecutor(1).submit(row.measure, servers, *row.arguments)
    try:
        outcome, details = "passed", {"figures": measuring.result(min(_ROW_SECONDS, until - began))}
    except NoData as reason:
        outcome, details = "skipped", {"cause": str(reason)}
    except Exception:
        outcome, details = "failed", {"cause": traceback.format_exc()}
        if not measuring.done():
            outcome = "not run" if time.monotonic() >= until else "failed"
            details = {"cause": f"It had not ended after {time.monotonic() - began:.0f} s."}
            # A server that hangs would fail all later rows too.
            servers.close()
    report.save(row, outcome, time.monotonic() - began, **details)
    return outcome


def main() -> int:
    began, arguments = time.monotonic(), parse()
    if arguments.list:
        print(*(row.name for row in arguments.rows), sep="\n")
        return 0
    cores, outcomes = len(os.sched_getaffinity(0)), Counter[str]()
    device = "A GPU" if arguments.device == "gpu" else "No GPU: the CPU stands in for one"
    machine = f"{device}; {cores} cores, Python {platform.python_version()}, jax {version('jax')}."
    arguments.out.mkdir(parents=True, exist_ok=True)
    report = Report(arguments.out, all_rows(False, arguments.seconds), machine)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        problems = list(dict.fromkeys(row.problem for row in arguments.rows))
        servers = Servers(arguments.device, problems, arguments.cache_dir or Path(empty), arguments.out / "servers.log")
        try:
            for is_timed, rows in groupby(arguments.rows, lambda row: row.is_timed):
                # The checks mostly wait for compiles, so several run at once.
                with ThreadPoolExecutor(1 if is_timed else max(3, cores // 2)) as threads:
                    step = partial(run, servers=servers, report=report, until=began + arguments.budget)
                    outcomes.update(threads.map(step, rows))
        finally:
            servers.close()
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    print(f"{counts}, in {time.monotonic() - began:.0f} s; see {arguments.out / 'report.md'}", flush=True)
    return int(outcomes["failed"] > 0)


if __name__ == "__main__":
    status = main()
    sys.stdout.flush()
    # A row that hangs has a thread which would keep the process alive.
    os._exit(status)

"""Runs this checkout and an earlier commit in turns on the scoreboard's instances, to show what a change costs."""

import argparse
import os
import statistics
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.scoreboard import board
from benchmarks.scoreboard.families import FAMILIES, sample_of
from plantopt import Client
from plantopt.problems import PROBLEMS
from tests.servers import Server

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("service", "kernels", "clients/python")


def checked_out(commit):
    """It is kept under out/, so that its kernels are compiled only once."""
    name = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    folder = ROOT / "out/compare" / name
    if not folder.exists():
        folder.mkdir(parents=True)
        with tempfile.NamedTemporaryFile(suffix=".tar") as archive:
            subprocess.run(["git", "archive", "--output", archive.name, name, *PACKAGES], cwd=ROOT, check=True)
            subprocess.run(["tar", "-xf", archive.name, "-C", folder], check=True)
    cache = folder / "cache"
    return {
        "PYTHONPATH": os.pathsep.join(str(folder / package) for package in PACKAGES),
        "PLANTOPT_CACHE_DIR": str(cache),
        "NUMBA_CACHE_DIR": str(cache / "numba"),
    }


def solved(client, family, entry, request, seconds, seed):
    """The value, and the plans scored in a second. It stops listening at a value that is known to be the best."""
    for result in client.stream(PROBLEMS[entry.problem], request, time_limit=seconds, seed=seed):
        if entry.is_solved_by(value := board.value_of(family, request, result)):
            break
    summary = result.response.summary
    return value, summary.evaluation_count / (summary.solve_time.ToNanoseconds() / 1e9)


def verdict(family, before, after):
    """The means differ only if they lie further apart than the seeds of either side do."""
    if None in before or None in after:
        return "worse" if after.count(None) > before.count(None) else "no plan"
    rise = (statistics.mean(after) - statistics.mean(before)) * (-1 if family.maximises else 1)
    spread = max(max(side) - min(side) for side in (before, after)) + 1e-9 * abs(before[0])
    return "worse" if rise > spread else "better" if -rise > spread else "same"


def compare(clients, family, entry, limits, seeds):
    request = entry.request()
    for client in clients:
        board.warm(client, entry, request)
    for seconds in limits:
        runs = [[solved(client, family, entry, request, seconds, seed) for client in clients] for seed in seeds]
        (before, rates_before), (after, rates) = (zip(*side, strict=True) for side in zip(*runs, strict=True))
        values = [" ".join("-" if value is None else f"{value:.7g}" for value in side) for side in (before, after)]
        rate = f"{sum(rates) / sum(rates_before):.2f}" if sum(rates_before) else "-"
        cells = (family.name, entry.name, f"{seconds:g}", *values, verdict(family, before, after), rate)
        print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scoreboard.compare", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"any of {', '.join(FAMILIES)} (default: all)")
    parser.add_argument("--entries", nargs="*", metavar="NAME", help="these, or with no name all (default: one each)")
    parser.add_argument("--seconds", nargs="+", type=float, default=[3, 10])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    arguments = parser.parse_args()
    earlier = checked_out(arguments.commit)
    print("| Family | Instance | Seconds | Before | After | Verdict | Plans a second, after / before |")
    print("|---|---|---|---|---|---|---|")
    for family in (FAMILIES[name] for name in arguments.families or FAMILIES):
        if arguments.entries is None:
            entries = [sample_of(family)]
        else:
            entries = [entry for entry in family.entries() if entry.name in (arguments.entries or [entry.name])]
        if not entries:
            continue
        problems = ",".join({entry.problem for entry in entries})
        with ExitStack() as stack:
            servers = [stack.enter_context(Server("--problems", problems, environment=each)) for each in (earlier, {})]
            clients = [stack.enter_context(Client(server.ready().address)) for server in servers]
            for entry in entries:
                compare(clients, family, entry, arguments.seconds, arguments.seeds)


if __name__ == "__main__":
    main()

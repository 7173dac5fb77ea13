"""How long a large workbook or CSV folder takes to read, and how that grows, beside openpyxl or Python's csv module.

    python benchmarks/workbooks.py [--rows 100000] [--repeats 3]

Each reading runs in a fresh process. plantopt gives a checked request with the place of every cell; the peer only
lists the cells' values, in its fastest mode. Time is CPU time. Imports are left out of both time and memory, by first
reading a small file. Linux only, for /proc.
"""

import argparse
import csv
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.problems.distributed_scheduling.forms import FORMS
from plantopt.tables import read_message, write_message

MAX_SECONDS, MAX_GROWTH = 10, 12


def shop(row_count: int) -> pb.SolveRequest:
    """A synthetic request with that many rows in all, nine in ten of them operations with every column filled."""
    chance, instance = random.Random(1), pb.Instance()
    instance.machines.extend(pb.Machine(id=f"M{n}", capabilities=[f"process {n % 20}"]) for n in range(100))
    job_count = row_count // 10 - 100
    for job in range(job_count):
        instance.jobs.add(id=f"WO-{job:06}", batch_size=chance.randint(1, 200), due_time=chance.randint(0, 20_000))
    for row in range(row_count - job_count - 100):
        instance.operations.add(
            job_id=f"WO-{row % job_count:06}",
            id=str(10 * (row // job_count + 1)),
            sequence=row // job_count,
            capability=f"process {chance.randrange(20)}",
            unit_time=round(chance.uniform(0.1, 30), 2),
            lag=chance.choice([0, 15, 60]),
            setup_family=f"family {chance.randrange(200)}",
            setup_attached=chance.random() < 0.5,
        )
    return pb.SolveRequest(instance=instance)


def plantopt_reader() -> Callable[[Path], int]:
    def read(path: Path) -> int:
        request = read_message(path, pb.SolveRequest, FORMS).message
        assert isinstance(request, pb.SolveRequest)
        return len(request.instance.machines) + len(request.instance.jobs) + len(request.instance.operations)

    return read


def openpyxl_reader() -> Callable[[Path], int]:
    import openpyxl

    def read(path: Path) -> int:
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        tables = [list(book[name].values) for name in ("machines", "jobs", "operations")]
        return sum(len(rows) - 1 for rows in tables)

    return read


def csv_reader() -> Callable[[Path], int]:
    def read(folder: Path) -> int:
        texts = [(folder / f"{name}.csv").read_text() for name in ("machines", "jobs", "operations")]
        return sum(len(list(csv.reader(text.splitlines()))) - 1 for text in texts)

    return read


READERS = {"plantopt": plantopt_reader, "openpyxl": openpyxl_reader, "csv": csv_reader}
PEERS = {".xlsx": "openpyxl", "": "csv"}


def megabytes(label: str) -> float:
    return int(re.findall(rf"{label}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure_here(reader: str, path: Path) -> None:
    read = READERS[reader]()
    read(path.with_stem("small"))
    before, start = megabytes("VmRSS"), time.process_time()
    row_count = read(path)
    print(json.dumps([row_count, time.process_time() - start, megabytes("VmHWM") - before]))


def measure(reader: str, path: Path, row_count: int, repeats: int) -> tuple[float, float]:
    """The least seconds and megabytes over the repeats."""
    command = [sys.executable, __file__, "--measure", reader, str(path)]
    runs = [json.loads(subprocess.run(command, check=True, capture_output=True).stdout) for _ in range(repeats)]
    if any(run[0] != row_count for run in runs):
        sys.exit(f"{reader} read {runs[0][0]} rows of {row_count}")
    return min(run[1] for run in runs), min(run[2] for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=100_000, help="in the larger workbook; the smaller has a tenth")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure_here(arguments.measure[0], Path(arguments.measure[1]))
        return
    if arguments.rows < 20_000:
        parser.error("--rows must be 20,000 or more")

    print("| Form | Rows | plantopt | Peak memory | Peer | Peak memory | Time ratio |\n|---|---|---|---|---|---|---|")
    growths = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix, peer_name in PEERS.items():
            write_message(Path(folder, f"small{suffix}"), shop(1_100), FORMS)
            form, figures = suffix or "CSV", []
            for row_count in (arguments.rows // 10, arguments.rows):
                path = Path(folder, f"{row_count}{suffix}")
                write_message(path, shop(row_count), FORMS)
                ours, peer = (measure(name, path, row_count, arguments.repeats) for name in ("plantopt", peer_name))
                cells = " | ".join(f"{seconds:.2f} s | {memory:.0f} MB" for seconds, memory in (ours, peer))
                print(f"| {form} | {row_count:,} | {cells} | {ours[0] / peer[0]:.2f} |")
                figures.append(ours)
            times, memories = (large / small for small, large in zip(*figures, strict=True))
            growths.append(f"{form}: ten times the rows cost {times:.1f} times the time and {memories:.1f} the memory")
    print("", *growths, f"Targets: 100,000 rows in {MAX_SECONDS} s, and a growth of at most {MAX_GROWTH}", sep="\n")


if __name__ == "__main__":
    main()

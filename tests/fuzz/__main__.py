"""The long fuzz: `python -m tests.fuzz`. Whatever fails is saved, with the server's log."""

import argparse
import sys
import tempfile
from pathlib import Path

from plantopt.problems import PROBLEMS
from tests.fuzz.calls import fuzz_calls
from tests.fuzz.files import fuzz_files
from tests.servers import Server, log_lines


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", default=list(PROBLEMS))
    parser.add_argument("--requests", type=int, default=2000, help="for each problem")
    parser.add_argument("--files", type=int, default=300, help="for each problem")
    parser.add_argument("--seconds", type=float, default=0.12, help="each call's time limit")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("out/fuzz"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    sys.exit(any([fuzz(PROBLEMS[name], arguments) for name in arguments.problems]))  # noqa: C419


def fuzz(problem, arguments):
    """The number of failures."""
    stem, log_path = f"{problem.name}-{arguments.seed}", arguments.out / f"{problem.name}.log"
    with log_path.open("w") as log, Server("--problems", problem.name, log=log) as server:
        findings = fuzz_calls(server.ready(), problem, arguments.requests, arguments.seed, arguments.seconds)
    for number, (what, rpc, request) in enumerate(findings.failures):
        (path := arguments.out / f"{stem}-{number}-{rpc}.binpb").write_bytes(request.SerializeToString())
        print(f"{path}: {what}")
    with tempfile.TemporaryDirectory() as folder:
        misread = fuzz_files(problem, Path(folder), arguments.files, arguments.seed) if arguments.files else []
    for number, (trace, name, content) in enumerate(misread):
        (path := arguments.out / f"{stem}-{number}-{name}").write_bytes(content)
        print(f"{path}: {trace}")
    logged = sum(line["level"] == "error" for line in log_lines(log_path))
    print(f"{problem.name}: {dict(findings.outcomes)}, {logged} errors logged, {len(misread)} files failed", flush=True)
    return len(findings.failures) + logged + len(misread)


main()

"""Sends the costliest legal requests, and one past each limit, to a real server. Then times reading at two sizes.

It exits with 1 if a row misses a target. Run it when nothing else is running.
"""

import argparse
import sys

from benchmarks.limits import calls, growth, requests
from plantopt.problems import PROBLEMS

# The name of the rows that are about no one problem.
SERVER = "server"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"problems, or '{SERVER}' (default: all)")
    parser.add_argument("--only", choices=["calls", "growth"], help="one of the two tables")
    parser.add_argument("--rows", default="", metavar="TEXT", help="only the calls whose label has this text")
    parser.add_argument("--time-limit", type=float, default=2, metavar="SECONDS", help="of each call that has one")
    parser.add_argument("--cut-off", type=float, default=4, metavar="SECONDS", help="a longer call is cancelled")
    arguments = parser.parse_args()
    names = arguments.names or [SERVER, *PROBLEMS]
    if unknown := set(names) - {SERVER, *PROBLEMS}:
        parser.error(f"unknown names: {', '.join(unknown)}")
    missed = []
    if arguments.only != "growth":
        cases = (
            case
            for name in names
            for case in (requests.for_server() if name == SERVER else requests.for_problem(PROBLEMS[name]))
            if arguments.rows in case.label
        )
        missed += calls.print_table(cases, arguments.time_limit, arguments.cut_off)
    if arguments.only != "calls":
        missed += growth.print_table([name for name in names if name != SERVER])
    print(f"\n{len(missed)} rows missed a target.", *missed, sep="\n- ")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()

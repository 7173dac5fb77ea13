"""How long a user waits: for a first plan, for a small solve from nothing, and for --help. Each is a median of five."""

import statistics
import subprocess
import time

from benchmarks.harness import PLANTOPT, warm_client
from plantopt.problems import PROBLEMS
from tests.servers import wait_until

COMMANDS = [
    "--help",
    "solve bulk-port --example paper",
    "solve distributed-scheduling --example case1",
    "solve pfmea --example case",
    "solve carport --example portal",
]


def _median(wait):
    """After one run that fills the caches."""
    return round(statistics.median([wait(number) for number in range(6)][1:]), 3)


def measure(records):
    for command in (command for command in COMMANDS if ("wait", "command", command) not in records):

        def run(_number, command=command):
            began = time.monotonic()
            subprocess.run([PLANTOPT, *command.split()], check=True, capture_output=True)
            return time.monotonic() - began

        records["wait", "command", command] = _median(run)
    examples = [(problem, name) for problem in PROBLEMS.values() for name in problem.examples]
    if not (examples := [each for each in examples if ("wait", each[0].name, each[1]) not in records]):
        return
    with warm_client() as client:
        for problem, name in examples:

            def first_plan(number, problem=problem, name=name):
                # Under another name, so that the instance is read anew.
                (request := problem.examples[name].request()).instance.name += str(number)
                wait_until(lambda: not client.server.metric("plantopt_requests_running"))
                began = time.monotonic()
                next(result for result in client.stream(problem, request) if result.feasible)
                return time.monotonic() - began

            records["wait", problem.name, name] = _median(first_plan)

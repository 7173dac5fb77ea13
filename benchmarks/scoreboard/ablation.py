"""The default method with one kind of step taken away. As a module, it is a server that lacks the kind in OMIT.

Each method already does without a step whose compile has not ended, or for which no worker is free.
"""

import os
import statistics

from benchmarks.harness import warm_client
from benchmarks.scoreboard import board
from benchmarks.scoreboard.families import Entry, sample_of
from plantopt.problems import PROBLEMS
from plantopt.problems.bulk_port.synthetic import synthetic_terminal

PARTS = {
    "nothing": "Whole",
    "population": "No population search",
    "local": "No local search",
    "exact": "No exact steps",
}
SECONDS = 3


def _terminal():
    instance = synthetic_terminal(200, 4)
    return PROBLEMS["bulk-port"].solve_request(instance=instance, goal={"objective": "OBJECTIVE_TOTAL_SERVICE"})


def entry_of(family):
    """The relaxation all but settles a public berth file, which has no tides or cleaning; so that shows little."""
    is_berths = family.name == "berths"
    return Entry("synthetic terminal, 200 x 4", "bulk-port", _terminal) if is_berths else sample_of(family)


def measure(_client, family, records):
    """The median value of three seeds, and the device's share of the executor's time."""
    entry = entry_of(family)
    for part in (part for part in PARTS if ("ablation", family.name, part) not in records):
        request, flags = entry.request(), ("--problems", entry.problem)
        with warm_client(*flags, module=__name__, environment={"OMIT": part}) as client:
            client.solve(PROBLEMS[entry.problem], request, time_limit=SECONDS)
            before = _times(client.server)
            values = [board.ours(client, family, entry, request, SECONDS, seed) for seed in range(3)]
            device, executor = (now - then for now, then in zip(_times(client.server), before, strict=True))
        median = None if None in values else statistics.median(values)
        records["ablation", family.name, part] = [median, round(device / max(executor, 1e-9), 3)]


def _times(server):
    return server.metric("plantopt_device_compute_seconds_sum"), server.metric("plantopt_lane_busy_seconds_total")


def _serve_without(part):
    from plantopt_kernels.device.program import Work
    from plantopt_kernels.runtime.run import Run
    from plantopt_service.__main__ import main

    is_compiled = Run.is_compiled
    if part == "exact":
        Run.worker_available = False
    elif part != "nothing":
        Run.is_compiled = lambda run, step: isinstance(step, Work) == (part == "local") and is_compiled(run, step)
    main()


if __name__ == "__main__":
    _serve_without(os.environ["OMIT"])

"""Ours and the peer on each instance. A value is None where there was no feasible plan."""

import importlib
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.scoreboard.peers import Trial
from plantopt.problems import PROBLEMS

# The time limits for each seed. Ours also runs for 6 s, to be held against the peer's 60.
FULL = {0: (1, 3, 6, 10, 60), 1: (1, 3, 10), 2: (1, 3, 10)}
QUICK = {0: (3,)}
CORES = len(os.sched_getaffinity(0))


def ours(client, family, entry, request, seconds, seed):
    """The solver is told no optimum. At a settled one this stops listening."""
    problem = PROBLEMS[entry.problem]
    if not entry.is_settled:
        return value_of(family, request, client.solve(problem, request, time_limit=seconds, seed=seed))
    for result in client.stream(problem, request, time_limit=seconds, seed=seed):
        if entry.is_solved_by(value := value_of(family, request, result)):
            break
    return value


def value_of(family, request, result):
    return round(float(family.value(request, result)), 6) if result.feasible else None


def warm(client, entry, request):
    """A run with a step limit waits for what this size needs to be compiled."""
    client.solve(PROBLEMS[entry.problem], request, step_limit=12, time_limit=20)


def peer(client, family, entry, request, marks, seed):
    """Its value at each mark. None of them plans by its time limit, so one run serves for all marks."""
    module, name = family.peer.split(".")
    function = getattr(importlib.import_module(f"benchmarks.scoreboard.peers.{module}"), name)
    copies, optimum = 1 if family.is_parallel else CORES, entry.best_known if entry.is_settled else None
    trials = [Trial(entry.problem, request, marks, copies * seed + copy, CORES, optimum) for copy in range(copies)]
    with ProcessPoolExecutor(copies, get_context("spawn")) as processes:
        traces = list(processes.map(function, trials))
    for mark in marks:
        held = (answer for trace in traces for _, answer in [each for each in trace if each[0] <= mark][-1:])
        values = [value for answer in held if (value := judged(client, family, entry, request, answer)) is not None]
        yield mark, (max if family.maximises else min)(values, default=None)


def judged(client, family, entry, request, answer):
    problem = PROBLEMS[entry.problem]
    if isinstance(answer, np.ndarray):
        return value_of(family, request, client.evaluate(problem, request, population=answer))
    return value_of(family, request, client.evaluate(problem, request, answer))


def measure(client, family, entries, records, limits, sides):
    for entry in entries:
        request, is_warm = entry.request(), False
        for side, (seed, marks) in ((side, each) for side in sides for each in limits.items()):
            keys = {mark: ("board", family.name, entry.name, side, mark, seed) for mark in marks}
            missing = tuple(mark for mark, key in keys.items() if key not in records and (side, mark) != ("peer", 6))
            if side == "peer" and missing:
                for mark, value in list(peer(client, family, entry, request, missing, seed)):
                    records[keys[mark]] = value
            elif missing:
                is_warm = is_warm or not warm(client, entry, request)
                for mark in missing:
                    records[keys[mark]] = ours(client, family, entry, request, mark, seed)

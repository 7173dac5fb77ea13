"""The kernels beside Numba loops, and our NSGA-II beside pymoo's."""

import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.kernels import bare_kernel, encoding_of
from benchmarks.scoreboard import board
from benchmarks.scoreboard.families import FAMILIES, Entry, sample_of
from benchmarks.scoreboard.peers import Trial, evolution, loops
from plantopt.problems import PROBLEMS

_ROWS, _ROUNDS = 8192, 15
_LOOPS = {
    "scheduling": loops.scheduling,
    "qaplib": loops.assignment,
    "turret": loops.turret,
    "berths": loops.berths,
    "lines": loops.line,
}
_GENERATIONS, _SEEDS = 100, range(5)


def _entry(name):
    if name == "turret":
        # The parts' form is the heavy one; the flow form is a quadratic assignment.
        return Entry("n50-p1", "turret-punch", PROBLEMS["turret-punch"].examples["n50-p1"].request)
    return sample_of(FAMILIES[name])


def _rates(name):
    """Plans a second of CPU time on one core, the best of interleaved rounds: ours, and the loop's."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    request = (entry := _entry(name)).request()
    encoding, random = encoding_of(entry.problem, request), np.random.default_rng(0)
    genomes = random.integers(encoding.least, encoding.most + 1, (_ROWS, len(encoding.least)), np.int32)
    if name != "lines":
        # The first segment is an order: of the operations' jobs, or of distinct items.
        jobs = [int(each.job_id) - 1 for each in getattr(request.instance, "operations", ())]
        items = jobs or range(encoding.segments[0].length)
        genomes[:, : len(items)] = random.permuted(np.tile(items, (_ROWS, 1)), axis=1)
    kernel, loop, rates = bare_kernel(encoding, genomes), _LOOPS[name](request), [0, 0]
    np.testing.assert_allclose(kernel()[:, 0], loop(genomes), rtol=1e-9)
    for _ in range(_ROUNDS):
        for side, score in enumerate((kernel, lambda: loop(genomes))):
            began = time.process_time()
            score()
            rates[side] = max(rates[side], round(_ROWS / (time.process_time() - began)))
    return [entry.name, *rates]


def kernels(_client, family, records):
    if family.name in _LOOPS and (key := ("kernel", family.name)) not in records:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            records[key] = process.submit(_rates, family.name).result()


def nsga(client, family, records):
    """Medians over the seeds: pymoo's final hypervolume and its seconds, and ours until we hold as much."""
    for entry in family.entries() if family.name == "fronts" else ():
        if (key := ("nsga", family.name, entry.name)) in records:
            continue
        request = entry.request()
        runs = [
            evolution.nsga2(Trial(entry.problem, request, (60,), seed, 1, None), _GENERATIONS)[-1] for seed in _SEEDS
        ]
        target = statistics.median(board.judged(client, family, entry, request, front) for _, front in runs)
        request.goal.method = "METHOD_NSGA2"
        board.warm(client, entry, request)
        generations, seconds = _to_reach(client, family, entry, request, target)
        records[key] = [target, round(statistics.median(took for took, _ in runs), 4), generations, seconds]


def _to_reach(client, family, entry, request, target):
    """The fewest generations on a ladder whose median reaches the target, and their seconds by the caller's clock."""
    for generations in (10, 15, 20, 30, 40, 50, 70, 100, 140, 200, 300, 500, 1000):
        request.goal.generation_count, values, times = generations, [], []
        for seed in _SEEDS:
            began = time.monotonic()
            result = client.solve(PROBLEMS[entry.problem], request, seed=seed)
            times.append(time.monotonic() - began)
            values.append(board.value_of(family, request, result) or 0)
        if statistics.median(values) >= target:
            return generations, round(statistics.median(times), 4)
    return None, None

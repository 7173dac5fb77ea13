"""Every kind of call on every problem, for a bounded time, while the server's holdings are sampled."""

import contextlib
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import psutil

from plantopt import Client, InvalidInputError
from plantopt.problems import PROBLEMS
from tests.contract.cases import cases_of
from tests.contract.messages import methods_of


class Sample(NamedTuple):
    seconds: float
    megabytes: float
    threads: int
    descriptors: int
    processes: int
    calls: int


def soak(server, seconds, caller_count=4):
    """The samples, and the calls by kind. Any failure is raised."""
    began, calls, samples = time.monotonic(), Counter(), []

    def keep_calling(seed):
        dice = random.Random(seed)
        while time.monotonic() < began + seconds:
            # Connections come and go too.
            with Client(server.address) as client:
                for _ in range(5):
                    calls[_one_call(client, dice)] += 1

    with ThreadPoolExecutor(caller_count) as threads:
        callers = [threads.submit(keep_calling, seed) for seed in range(caller_count)]
        while not any(caller.done() for caller in callers):
            with contextlib.suppress(psutil.NoSuchProcess):
                samples.append(_sample(server, time.monotonic() - began, calls.total()))
            time.sleep(2)
        for caller in callers:
            caller.result()
    return samples, calls


def _sample(server, seconds, calls):
    family = [process := psutil.Process(server.process.pid), *process.children(recursive=True)]
    megabytes = sum(each.memory_info().rss for each in family) / 2**20
    return Sample(seconds, megabytes, process.num_threads(), process.num_fds(), len(family), calls)


def _one_call(client, dice):
    problem = PROBLEMS[dice.choice(list(PROBLEMS))]
    cases = cases_of(problem.name)
    request, seed = cases.typical(dice.randrange(6)), dice.randrange(10**6)
    kind = dice.choice(
        ["solve", "solve", "example", "cancel", "job", "stopped job", "score", "evaluate", "other", "bad"]
    )
    if kind == "example":
        request = dice.choice(list(problem.examples.values())).request()
    match kind:
        case "solve" | "example":
            if kind == "solve" and dice.random() < 0.3:
                request.goal.method = dice.choice(list(methods_of(problem).values()))
            # A paper's method may not cover the instance.
            with contextlib.suppress(*[InvalidInputError] * bool(request.goal.method)):
                client.solve(problem, request, seed=seed, time_limit=dice.uniform(0.3, 2))
        case "cancel":
            next(client.stream(problem, request, seed=seed, time_limit=20))
        case "job":
            client.jobs.result(client.jobs.submit(problem, request, seed=seed, time_limit=1).id)
        case "stopped job":
            job = client.jobs.submit(problem, request, seed=seed, time_limit=20)
            time.sleep(0.3)
            dice.choice([client.jobs.stop, client.jobs.delete])(job.id)
        case "score":
            client.score(problem, request, cases.genomes(request, np.random.default_rng(seed), dice.choice([3, 16])))
        case "evaluate":
            client.evaluate(problem, request, population=cases.genomes(request, np.random.default_rng(seed), 3))
        case "other":
            for rpc in dice.sample(list(problem.rpcs), min(1, len(problem.rpcs))):
                other = dice.choice(list(problem.examples_of(rpc).values())).request()
                if hasattr(other, "options"):
                    other.options.time_limit.FromSeconds(3)
                client.call(problem, rpc, other)
        case "bad":
            with contextlib.suppress(InvalidInputError):
                client.solve(problem, problem.solve_request())
    return kind

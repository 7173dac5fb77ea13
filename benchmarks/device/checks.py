"""The rows that say whether the device's answers are right. Each returns its figures, or raises."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.device import inputs
from benchmarks.device.inputs import DEVICE_ROWS, SCHEDULING
from benchmarks.device.servers import Servers
from benchmarks.harness import status_of
from benchmarks.tables import with_method
from plantopt import Result
from plantopt.problem import Problem
from tests.contract.cases import cases_of
from tests.contract.messages import values
from tests.servers import Server, wait_until

# A run with a step limit waits for its compiles, which must not end it.
_PATIENCE_SECONDS = 240
_CHECKED_ROWS = 48
_FAULTS = {"method_failed", "search_weakened", "gpu_memory_full", "gpu_not_started"}


def require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def require_sound(servers: Servers, result: Result) -> None:
    """The answer names the device, and no part of the search failed."""
    device = result.summary.device
    require(device.startswith("gpu (") and (device == "gpu (cpu)") == (servers.device == "cpu"), f"it ran on {device}")
    faults = [notice.message for notice in result.notices if notice.code in _FAULTS]
    require(not faults, " ".join(faults))


def gpu_seconds(server: Server, problem: Problem, work: str) -> float:
    return server.metric("plantopt_gpu_busy_seconds_total", problem=problem.name, work=work)


def _twice(servers: Servers, problem: Problem, request: object, steps: int) -> tuple[Result, dict]:
    server, client = servers["default"]
    before = gpu_seconds(server, problem, "search")
    first, second = (client.solve(problem, request, step_limit=steps, time_limit=_PATIENCE_SECONDS) for _ in range(2))
    require_sound(servers, first)
    require(first.plan == second.plan and first.objectives == second.objectives, "a second run gave another plan")
    return first, {
        "status": status_of(first),
        "first run, s": first.seconds,
        "second run, s": second.seconds,
        "plans scored by JAX": first.summary.device_evaluation_count,
        "device, s a run": (gpu_seconds(server, problem, "search") - before) / 2,
    }


def solve(servers: Servers, problem: Problem) -> dict:
    """The default method on an example, twice for 12 steps; the plans must keep every rule and be the same"""
    result, figures = _twice(servers, problem, inputs.example(problem), 12)
    require(result.feasible, "the plan breaks a rule")
    return {"device": result.summary.device, "objective": values(result.solutions[0])[0], **figures}


def search(servers: Servers, problem: Problem, method: str) -> dict:
    """Another method on a synthetic instance, twice for 3 steps; the plans must be the same"""
    return _twice(servers, problem, with_method(cases_of(problem.name).typical(0), method), 3)[1]


def large_shop(servers: Servers, seconds: float) -> dict:
    """A public job shop of 10,000 operations by the default method; then its Score on the device, beside the checker"""
    request, (_, client) = inputs.large_shop(), servers["default"]
    result = client.solve(SCHEDULING, request, time_limit=seconds)
    require_sound(servers, result)
    require(result.feasible, "the plan breaks a rule")
    makespan = result.objectives["makespan"]
    drawn = cases_of(SCHEDULING.name).genomes(request, np.random.default_rng(0), 2)
    scores = client.score(SCHEDULING, request, np.resize(drawn, (DEVICE_ROWS // 2, len(drawn[0]))))
    checked = client.evaluate(SCHEDULING, request, population=drawn).solutions
    np.testing.assert_allclose(scores.objectives[-2:], [values(each) for each in checked], rtol=1e-9)
    return {
        "device": result.summary.device,
        "seconds": result.seconds,
        "makespan": makespan,
        "above the best known, %": 100 * (makespan / inputs.BEST_KNOWN - 1),
    }


def score(servers: Servers, problem: Problem) -> dict:
    """Random genomes, scored on the device twice; the scores must be the same, and a sample must be the checker's"""
    (server, client), (request, genomes) = servers["default"], inputs.population(problem, DEVICE_ROWS)
    before, began = gpu_seconds(server, problem, "score"), time.monotonic()
    scores = client.score(problem, request, genomes)
    seconds = time.monotonic() - began
    require(gpu_seconds(server, problem, "score") > before, "the Score did not reach the device")
    again = client.score(problem, request, genomes)
    np.testing.assert_array_equal(again.objectives, scores.objectives)
    np.testing.assert_array_equal(again.violations, scores.violations)
    sample = np.linspace(0, len(genomes) - 1, _CHECKED_ROWS).astype(int)
    solutions = client.evaluate(problem, request, population=genomes[sample]).solutions
    expected = np.array([values(each) for each in solutions])
    np.testing.assert_allclose(scores.objectives[sample], expected, rtol=cases_of(problem.name).tolerance)
    np.testing.assert_array_equal(scores.violations[sample] == 0, [each.assessment.feasible for each in solutions])
    errors = np.abs(scores.objectives[sample] - expected) / np.where(expected == 0, 1, np.abs(expected))
    return {"rows": len(genomes), "checked": len(sample), "largest error": errors.max(), "first call, s": seconds}


def merged(servers: Servers, problem: Problem) -> dict:
    """Two callers' Scores of different instances in one device call; each must equal its Score alone"""
    server, client = servers["pairing"]
    calls = [inputs.population(problem, DEVICE_ROWS, variant) for variant in (0, 1)]
    alone = [servers["default"][1].score(problem, *call) for call in calls]

    def extra_callers() -> float:
        sums, count = (server.metric(f"plantopt_batch_callers_{of}", problem=problem.name) for of in ("sum", "count"))
        return sums - count

    def has_merged() -> bool:
        before = extra_callers()
        with ThreadPoolExecutor(2) as threads:
            together = list(threads.map(lambda call: client.score(problem, *call), calls))
        for ours, expected in zip(together, alone, strict=True):
            np.testing.assert_allclose(ours.objectives, expected.objectives, rtol=cases_of(problem.name).tolerance)
            np.testing.assert_array_equal(ours.violations == 0, expected.violations == 0)
        require(not server.metric("plantopt_compile_failures_total", problem=problem.name), "a compile failed")
        return extra_callers() > before

    # The first rounds run unmerged, while the wider call compiles.
    wait_until(has_merged, 120, pause=0.5)
    return {"callers in a call": 2, "rows of each": DEVICE_ROWS}


def call(servers: Servers, problem: Problem, rpc: str) -> dict:
    """A further RPC on its first example"""
    server, client = servers["default"]
    request = next(iter(problem.examples_of(rpc).values())).request()
    before, began = gpu_seconds(server, problem, "search"), time.monotonic()
    require(problem.declared(rpc).feasible(client.call(problem, rpc, request)), "the answer is not feasible")
    return {"seconds": time.monotonic() - began, "device, s": gpu_seconds(server, problem, "search") - before}

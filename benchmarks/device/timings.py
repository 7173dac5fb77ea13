"""The rows that time the device beside the same host's cores. They run one at a time, and none fails for its speed."""

import statistics
import time
from collections.abc import Callable

from benchmarks import batching
from benchmarks.device import inputs
from benchmarks.device.checks import gpu_seconds, require, require_sound
from benchmarks.device.inputs import SCHEDULING
from benchmarks.device.servers import Servers
from benchmarks.tables import with_method
from plantopt.problem import Problem
from tests.contract.messages import values

_KERNEL_ROWS = 4096


def _median_seconds(calls: dict[str, Callable[[], object]], seconds: float) -> dict[str, float]:
    """Of interleaved rounds, after one that pays for the compiles."""
    for call in calls.values():
        call()
    times: dict[str, list[float]] = {name: [] for name in calls}
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        for name, call in calls.items():
            began = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in times.items()}


def _score_times(servers: Servers, variants: list[str], problem: Problem, call: tuple, seconds: float) -> dict:
    clients = {variant: servers[variant][1] for variant in variants}
    calls = {variant: lambda client=client: client.score(problem, *call) for variant, client in clients.items()}
    times = _median_seconds(calls, seconds)
    return {f"{name}, ms": 1000 * each for name, each in times.items()} | {
        "speed-up": times["cores alone"] / times["default"]
    }


def kernel(servers: Servers, problem: Problem, seconds: float) -> dict:
    """Each kernel: a Score of 4,096 rows of a small synthetic instance"""
    call = inputs.population(problem, _KERNEL_ROWS)
    return {"genes": call[1].shape[1], **_score_times(servers, ["default", "cores alone"], problem, call, seconds)}


def size(servers: Servers, rows: int, seconds: float) -> dict:
    """A Score of so many rows of a synthetic shop of 256 operations; `host_rows` belongs where the device overtakes"""
    request = batching.shop(0)
    variants = ["default", "all on the device", "cores alone"]
    return _score_times(servers, variants, SCHEDULING, (request, batching.genomes(request, rows)), seconds)


def callers(servers: Servers, count: int, rows: int, seconds: float) -> dict:
    """So many callers, each with a shop of its own, who send Scores of so many rows"""
    requests = [batching.score_bytes(shop, batching.genomes(shop, rows)) for shop in map(batching.shop, range(count))]
    figures = {}
    for mode, variant in (("off", "unbatched"), ("on", "default")):
        server, _ = servers[variant]
        batching.settled(server, lambda server=server: batching.flood(server, requests, seconds / 4))
        before = server.metric("plantopt_device_calls_total")
        answered, took = batching.flood(server, requests, seconds)
        figures[f"requests a second, {mode}"] = answered / took
    calls = (server.metric("plantopt_device_calls_total") - before) / answered
    ratio = figures["requests a second, on"] / figures["requests a second, off"]
    return {**figures, "on / off": ratio, "device calls a request, on": calls}


def solves(servers: Servers, count: int, seconds: float) -> dict:
    """So many Solves by `island-ga` at once"""
    requests = [with_method(batching.shop(seed), "island-ga") for seed in range(count)]
    figures = {}
    for variant in ("unbatched", "default", "cores alone"):
        server, _ = servers[variant]
        batching.warm_search(server, requests[:1])
        batching.settled(server, lambda server=server: batching.solve_together(server, requests, seconds))
        rates, late = batching.solve_together(server, requests, seconds)
        figures |= {f"plans a second, {variant}": rates.sum(), f"latest reply, {variant}, s": late.max()}
    return figures


def method(servers: Servers, problem: Problem, seconds: float) -> dict:
    """The default method's first objective on an example at equal time, with the device and on the cores alone"""
    request, figures = inputs.example(problem), {}
    for variant in ("cores alone", "default"):
        server, client = servers[variant]
        # A run with a step limit waits for its compiles. A timed one may start more, and is then run again.
        client.solve(problem, request, step_limit=2, time_limit=240)
        compiles = None
        while compiles != (compiles := server.metric("plantopt_compiles_total")):
            before = gpu_seconds(server, problem, "search")
            result = client.solve(problem, request, time_limit=seconds)
        require(result.feasible, f"the plan of the server '{variant}' breaks a rule")
        figures |= {variant: values(result.solutions[0])[0], f"{variant}, s": result.seconds}
    require_sound(servers, result)
    return figures | {"device busy, %": 100 * (gpu_seconds(server, problem, "search") - before) / result.seconds}

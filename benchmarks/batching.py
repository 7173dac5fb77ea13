"""The batcher and the CPU budget, over gRPC on loopback. The callers share the machine's cores with the server."""

import asyncio
import contextlib
import os
import random
import statistics
import threading
import time
from functools import partial

import grpc
import numpy as np
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks import harness
from benchmarks.harness import header, row
from benchmarks.kernels import bare_kernel
from plantopt import AsyncClient, Client
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.tensors import from_tensor, to_tensor
from plantopt_kernels.problems.distributed_scheduling import breeding, ticks
from plantopt_kernels.problems.distributed_scheduling.definition import PROBLEM as SERVED
from tests.servers import Server, wait_until

PROBLEM = PROBLEMS["distributed-scheduling"]
SCORE = f"/{PROBLEM.service.full_name}/Score"
ROUNDS = 5


def shop(seed, operation_count=None, method=api.METHOD_UNSPECIFIED, **options):
    """By default 225 to 256 operations on 15 machines: different instances in one bucket."""
    instance = synthetic_shop(operation_count or 256 - seed % 32, 15, seed, **options)
    return api.SolveRequest(instance=instance, goal={"method": method})


def genomes(request, rows):
    flat, _ = ticks.to_ticks(SERVED.read(request.instance, request.goal))
    return breeding.initial_population(flat, np.random.default_rng(0), rows).astype(np.int32)


def score_bytes(request, population):
    return api.ScoreRequest(instance=request.instance, population=to_tensor(population)).SerializeToString()


def settled(server, load):
    """Repeats the load until it causes no more compiles."""
    count = None
    while count != (count := server.metric("plantopt_compiles_total")):
        load()
        time.sleep(0.3)


def flood(server, requests, seconds):
    """Each caller sends its next request when its last is answered. Returns (requests, seconds)."""
    with server.channel() as open_channel:
        send, done, answered = open_channel.unary_unary(SCORE), threading.Semaphore(0), []
        began = time.monotonic()

        def ask(request):
            send.future(request).add_done_callback(lambda reply: after(request, reply))

        def after(request, reply):
            answered.append(reply.code())
            ask(request) if time.monotonic() < began + seconds else done.release()

        for request in requests:
            ask(request)
        for _ in requests:
            done.acquire()
    if set(answered) != {grpc.StatusCode.OK}:
        raise RuntimeError(f"calls failed: {set(answered)}")
    return len(answered), time.monotonic() - began


def small_scores():
    """Score of 16 rows, each caller with an instance of its own; the median of five interleaved rounds"""
    header("Callers", "Requests a second, off", "On", "On / off", "Device calls a request, on")
    requests = [score_bytes(request, genomes(request, 16)) for request in map(shop, range(32))]
    with Server("--batching", "off", "--warm-up", "off") as off, Server("--batching", "on", "--warm-up", "off") as on:
        for count in (1, 8, 32):
            for server in (off, on):
                settled(server, lambda server=server, count=count: flood(server, requests[:count], 0.7))
            calls = on.metric("plantopt_device_calls_total")
            rounds = [[flood(server, requests[:count], 1) for server in (off, on)] for _ in range(ROUNDS)]
            calls = (on.metric("plantopt_device_calls_total") - calls) / sum(each[1][0] for each in rounds)
            rates = np.array([[answered / seconds for answered, seconds in each] for each in rounds])
            ratio = np.median(rates[:, 1] / rates[:, 0])
            row(count, *(round(rate) for rate in np.median(rates, axis=0)), round(ratio, 2), round(calls, 2))


def solve_together(server, requests, seconds):
    """For each Solve: evaluations a second, and how late its reply was."""

    async def one(client, request):
        began = time.monotonic()
        result = await client.solve(PROBLEM, request, time_limit=seconds)
        took = time.monotonic() - began
        return result.summary.evaluation_count / took, took - seconds

    async def together():
        async with AsyncClient(server.address) as client:
            return await asyncio.gather(*(one(client, request) for request in requests))

    return np.array(asyncio.run(together())).T


def warm_search(server, requests):
    wait_until(lambda: solve_together(server, requests, 1)[0].all())
    settled(server, lambda: solve_together(server, requests, 2))


def lone_solve():
    """A lone Solve by island-ga, on one core and on two; the median of five interleaved rounds"""
    header("Plans a second, one core", "Two cores", "Two / one")
    cores, request = sorted(os.sched_getaffinity(0)), [shop(0, method=api.METHOD_ISLAND_GA)]
    with contextlib.ExitStack() as stack:
        pinned = (["taskset", "-c", ",".join(map(str, cores[:count]))] for count in (1, 2))
        servers = [stack.enter_context(Server("--warm-up", "off", prefix=prefix)) for prefix in pinned]
        for server in servers:
            warm_search(server, request)
        rates = np.array([[solve_together(server, request, 1.5)[0, 0] for server in servers] for _ in range(ROUNDS)])
    row(*(int(round(rate, -3)) for rate in np.median(rates, axis=0)), round(np.median(rates[:, 1] / rates[:, 0]), 2))


def crowds():
    """Concurrent Solves by island-ga, of different instances in one bucket, for 3 s; the median of three rounds"""
    header("Batching", "Solves", "Plans a second", "Of one alone", "Least share", "Callers a call", "Latest reply, s")
    requests, counts = [shop(seed, method=api.METHOD_ISLAND_GA) for seed in range(32)], (1, 8, 32)

    def measure(server, count):
        def batches():
            return np.array([server.metric(f"plantopt_batch_callers_{each}") for each in ("sum", "count")])

        before = batches()
        rates, late = solve_together(server, requests[:count], 3)
        return rates.sum(), rates.min() / rates.mean(), np.divide(*(batches() - before)), late.max()

    for mode in ("auto", "off", "on"):
        with Server("--batching", mode, "--warm-up", "off") as server:
            for count in (1, 8) if mode == "on" else (1,):
                warm_search(server, requests[:count])
            # [figure, count, round]
            rates, least, width, late = np.transpose([[measure(server, count) for count in counts] for _ in range(3)])
        for at, count in enumerate(counts):
            shares = (f"{np.median(rates[at] / rates[0]):.0%}", f"{np.median(least[at]):.0%}")
            rate = int(round(np.median(rates[at]), -3))
            row(mode, count, rate, *shares, round(np.median(width[at]), 1), f"{late[at].max():+.2f}")


def beside_solves():
    """Milliseconds for small calls while eight Solves run for 10 s, with batching auto"""
    header("Solves by", "Call", "Calls", "Median", "p99", "Latest Solve, s")
    small = shop(99, 60)
    with Server() as server, Client(server.ready().address) as client, server.channel() as open_channel:
        population, plan = genomes(small, 16), client.solve(PROBLEM, small, step_limit=1).plan
        calls = {
            "Score": lambda: client.score(PROBLEM, small, population),
            "Evaluate": lambda: client.evaluate(PROBLEM, small, plan),
            "Health": lambda: health_pb2_grpc.HealthStub(open_channel).Check(health_pb2.HealthCheckRequest()),
        }
        calls["Score"]()
        for name, method in (("island-ga", api.METHOD_ISLAND_GA), ("hybrid", api.METHOD_HYBRID)):
            # Set-ups keep the hybrid method from finishing early with a proof.
            requests, late = [shop(seed, method=method, setups=True) for seed in range(8)], []
            solving = threading.Thread(
                target=lambda requests=requests, late=late: late.extend(solve_together(server, requests, 10)[1])
            )
            solving.start()
            times = {call: [] for call in calls}
            while solving.is_alive():
                for call, send in calls.items():
                    began = time.perf_counter()
                    send()
                    times[call].append(1000 * (time.perf_counter() - began))
                time.sleep(0.01)
            for call, taken in times.items():
                row(name, call, len(taken), *np.percentile(taken, [50, 99]).round(1), f"{max(late):+.2f}")


def large_score():
    """Score of 100,000 rows of 256 operations, beside one jitted call of the kernel; the median of five rounds"""
    header("Genes as", "MB", "Sent", "Rows a second, bare kernel", "Over gRPC", "Share")
    request = shop(0)
    population = genomes(request, 100_000)
    kernel = bare_kernel(SERVED.encode(SERVED.read(request.instance, request.goal)), population)

    def rate(function):
        began = time.perf_counter()
        function()
        return len(population) / (time.perf_counter() - began)

    with Server("--warm-up", "off") as server, Client(server.address) as client, server.channel() as open_channel:
        for sent in (population.astype(dtype) for dtype in ("uint8", "int32")):
            send = partial(
                open_channel.unary_unary(SCORE, None, api.ScoreResponse.FromString), score_bytes(request, sent)
            )
            ways = {"by the Python client": partial(client.score, PROBLEM, request, sent), "as one message": send}
            np.testing.assert_array_equal(client.score(PROBLEM, request, sent).objectives[:, 0], kernel()[:, 0])
            np.testing.assert_array_equal(from_tensor(send().objectives)[:, 0], kernel()[:, 0])
            for way, score in ways.items():
                rates = [(rate(kernel), rate(score)) for _ in range(ROUNDS)]
                share = statistics.median(remote / bare for bare, remote in rates)
                medians = (int(round(each, -3)) for each in np.median(rates, axis=0))
                row(sent.dtype, round(sent.nbytes / 1e6), way, *medians, f"{share:.0%}")


def many_sizes():
    """300 instances of 5 to 2,000 operations, each scored; every fifth is solved too"""
    header("Instances", "Compiles", "Resident MB, server and workers")
    draw = random.Random(0)
    with Server("--warm-up", "off") as server, harness.ServerClient(server) as client:
        for number in range(1, 301):
            operation_count = round(5 * 400 ** draw.random())
            machine_count = draw.randint(2, max(3, operation_count // 15))
            instance = synthetic_shop(operation_count, machine_count, number, setups=draw.random() < 0.5)
            request = api.SolveRequest(instance=instance, goal={"method": api.METHOD_GA})
            client.score(PROBLEM, request, genomes(request, draw.randint(1, 64)))
            if number % 5 == 0:
                client.solve(PROBLEM, request, step_limit=1, time_limit=60)
            if number % 50 == 0:
                row(number, server.metric("plantopt_compiles_total"), client.resident_megabytes())


if __name__ == "__main__":
    groups = small_scores, lone_solve, crowds, beside_solves, large_score, many_sizes
    harness.run_groups(__doc__, *groups, problem=PROBLEM.name)

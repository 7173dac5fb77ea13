"""Time and memory at 1, 3 and 10 times a usual size, on synthetic instances."""

import time

from benchmarks import autoclave, response_study
from benchmarks.harness import warm_client
from benchmarks.scoreboard import generated
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as line
from plantopt.problems import PROBLEMS
from plantopt.problems.distributed_scheduling.synthetic import synthetic_shop
from plantopt.problems.turret_punch.synthetic import synthetic_press
from tests.problems.carport.frames import long_carport
from tests.problems.facility_layout.sites import random_site

FACTORS, SECONDS = (1, 3, 10), 10


def _line(client, count):
    request = line.GenerateRequest(model_level="LEVEL_HIGH", scale=count // 60, operation_count=count // 4)
    return client.call(PROBLEMS["robotic-line"], "generate", request).instance


# The problem, the usual size, what that counts, and a function from a client and a size to a request or an instance.
USUAL = {
    "scheduling": ("distributed-scheduling", 500, "operations", lambda _, n: synthetic_shop(n, n // 25, 0)),
    "qaplib": ("distributed-layout", 30, "machines", lambda _, n: generated.assignment(n, is_clustered=True)),
    "turret": ("turret-punch", 100, "parts", lambda _, n: synthetic_press(50, n)),
    "berths": ("bulk-port", 100, "vessels", lambda _, n: generated.port(n, n // 12)),
    "lines": ("robotic-line", 60, "operations", _line),
    "autoclave": ("autoclave", 45, "pieces", lambda _, n: autoclave.long_queue(n)),
    "fronts": ("machining", 100, "runs", lambda _, n: response_study.synthetic(6, 4, n, 3)),
    "floors": ("facility-layout", 30, "departments", lambda _, n: random_site(0, n)),
    "trusses": ("carport", 3, "bays", lambda _, n: long_carport(n, 6)),
}


def _feasible_plans(client, problem, request):
    """When each arrived, and its objectives."""
    began, results = time.monotonic(), client.stream(problem, request, time_limit=SECONDS)
    return [(time.monotonic() - began, list(result.objectives.values())) for result in results if result.feasible]


def measure(_client, family, records):
    """By the caller's clock: the first feasible plan, one within 1% of the last, and the reply; then the peak MB."""
    for factor in FACTORS if family.name in USUAL else ():
        if (key := ("size", family.name, factor)) in records:
            continue
        name, usual, _, build = USUAL[family.name]
        with warm_client("--problems", name) as client:
            problem, made = PROBLEMS[name], build(client, factor * usual)
            request = made if isinstance(made, problem.solve_request) else problem.solve_request(instance=made)
            seen, _, peak = client.measured(_feasible_plans, client, problem, request)
        near = next(
            at
            for at, values in seen
            if all(abs(a - b) <= 0.01 * abs(b) for a, b in zip(values, seen[-1][1], strict=True))
        )
        records[key] = [*(round(each, 2) for each in (seen[0][0], near, seen[-1][0])), peak]

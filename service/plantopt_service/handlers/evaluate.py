"""Evaluate: the checker's verdict on the caller's plans or genomes."""

import threading
from collections.abc import Iterator
from typing import Any

from plantopt_kernels.validation import Faults, refuse
from plantopt_service.handlers.call import Call
from plantopt_service.handlers.populations import decoded, read_population

MAX_PLANS = 1000


async def evaluate(call: Call) -> Any:
    gone = threading.Event()
    async with call.admitted(call.shared.quick_calls):
        try:
            return await call.shared.off_loop(_evaluate, call, gone)
        finally:
            gone.set()


def _evaluate(call: Call, gone: threading.Event) -> Any:
    problem, request, faults = call.problem, call.request, Faults()
    if bool(request.plans) == request.HasField("population"):
        refuse("plans", "give either plans or a population")
    faults.size("plans", request.plans, MAX_PLANS)
    faults.raise_any()
    instance = call.shared.instances.read(problem, request)
    response = call.response_type()
    for number, plan in enumerate(request.plans or _plans_of_population(call, instance)):
        if gone.is_set():
            break
        with faults.including(f"plans[{number}]"):
            response.solutions.append(problem.check(instance, plan))
    faults.raise_any()
    problem.compare(instance, response.solutions)
    return response


def _plans_of_population(call: Call, instance: Any) -> Iterator[Any]:
    genomes, encoding = read_population(call.request.population), call.problem.encode(instance)
    encoding.check_shape(genomes)
    if len(genomes) > MAX_PLANS:
        refuse("population.shape", f"has {len(genomes):,} rows; Evaluate takes at most {MAX_PLANS:,}, Score more")
    encoding.check_range(genomes)
    return decoded(call.problem, instance, genomes, range(len(genomes)))

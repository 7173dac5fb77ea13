"""Evaluate: the checker's verdict on the caller's plans or genomes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.channel import MAX_MESSAGE_BYTES
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Faults, refuse
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.extra import limits_of, plain_run, whole_answer
from plantopt_service.handlers.populations import decoded, read_population

MAX_PLANS = 1000


class _Judge:
    """Checks one plan after another. Where that needs a solver, each has an even share of the time that is left."""

    def __init__(self, call: ProblemCall) -> None:
        self._call, self._limits = call, limits_of(call, "validate_only")
        self._run: Run | None = None
        self.gone = False

    def verdict(self, instance: Any, plan: Any, plans_left: int) -> Any:
        problem, now = self._call.problem, time.monotonic()
        if problem.evaluate is None:
            return problem.check(instance, plan)
        share = (self._limits.deadline - now) / max(plans_left, 1)
        self._run = plain_run(self._call, replace(self._limits, deadline=now + share))
        return problem.evaluate(instance, plan, self._run)

    def leave(self) -> None:
        self.gone = True
        if self._run is not None:
            self._run.stop(common.STOP_REASON_INTERRUPTED)


async def evaluate(call: ProblemCall) -> Any:
    judge = _Judge(call)
    async with call.admitted(call.shared.quick_calls):
        return await whole_answer(call, judge.leave, _evaluate, call, judge)


def _evaluate(call: ProblemCall, judge: _Judge) -> Any:
    problem, request, faults = call.problem, call.request, Faults()
    if bool(request.plans) == request.HasField("population"):
        refuse("plans", "give either plans or a population")
    faults.size("plans", request.plans, MAX_PLANS)
    faults.raise_any()
    instance = call.shared.instances.read(problem, request)
    response = call.response_type()
    for number, plan in enumerate(request.plans or _plans_of_population(call, instance)):
        if judge.gone:
            break
        with faults.including(f"plans[{number}]"):
            response.solutions.append(judge.verdict(instance, plan, len(request.plans) - number))
        if number == 0 and response.solutions:
            _check_reply_size(request, response.ByteSize())
    faults.raise_any()
    problem.compare(instance, response.solutions)
    return response


def _check_reply_size(request: Any, first_bytes: int) -> None:
    """Solutions are of about one size, so the first tells whether all could be sent."""
    path, count = ("plans", len(request.plans)) if request.plans else ("population.shape", request.population.shape[0])
    if count > (most := max(1, MAX_MESSAGE_BYTES // first_bytes)):
        refuse(path, f"each solution takes {first_bytes / 2**20:,.1f} MB, so a reply holds {most:,}, not {count:,}")


def _plans_of_population(call: ProblemCall, instance: Any) -> Iterator[Any]:
    genomes, encoding = read_population(call.request.population), call.problem.encode(instance)
    encoding.check_shape(genomes)
    if len(genomes) > MAX_PLANS:
        refuse("population.shape", f"has {len(genomes):,} rows; Evaluate takes at most {MAX_PLANS:,}, Score more")
    encoding.check_range(genomes)
    return decoded(call.problem, instance, genomes, range(len(genomes)))

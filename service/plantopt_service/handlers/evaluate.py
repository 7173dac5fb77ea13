"""Evaluate: the checker's verdict on the caller's plans or genomes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.channel import MAX_MESSAGE_BYTES
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import Faults, refuse
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.extra import limits_of, plain_run, whole_answer
from plantopt_service.handlers.populations import decoded, read_population

MAX_PLANS = 1000
# A reply is in memory as a message, as pieces and as bytes at once.
_MEMORY_PER_REPLY_BYTE = 4


class _Checker:
    """Checks one plan after another. Where that needs a solver, each has an even share of the time that is left."""

    def __init__(self, call: ProblemCall) -> None:
        self._call, self._limits = call, limits_of(call, "validate_only")
        self._run: Run | None = None

    def check(self, instance: object, plan: Message, plans_left: int) -> Any:
        problem, now = self._call.problem, time.monotonic()
        if problem.evaluate is None:
            return problem.check(instance, plan)
        share = (self._limits.deadline - now) / max(plans_left, 1)
        self._run = plain_run(self._call, replace(self._limits, deadline=now + share))
        return problem.evaluate(instance, plan, self._run)

    def stop(self) -> None:
        if self._run is not None:
            self._run.stop(common.STOP_REASON_INTERRUPTED)


async def evaluate(call: ProblemCall) -> bytes:
    checker = _Checker(call)
    async with call.admitted(call.shared.quick_calls):
        return await whole_answer(call, checker.stop, _evaluate, call, checker)


def _evaluate(call: ProblemCall, checker: _Checker) -> Any:
    problem, request, faults = call.problem, call.request, Faults()
    if bool(request.plans) == request.HasField("population"):
        refuse("plans", "give either plans or a population")
    faults.size("plans", request.plans, MAX_PLANS)
    faults.raise_any()
    if (rows := next(iter(request.population.shape), 0)) > MAX_PLANS:
        refuse("population.shape", f"has {rows:,} rows; Evaluate takes at most {MAX_PLANS:,}, Score more")
    instance = call.shared.instances.read(problem, request)
    response = call.response_type()
    most_bytes, reply_bytes = min(MAX_MESSAGE_BYTES, call.memory.available // _MEMORY_PER_REPLY_BYTE), 0
    for number, plan in enumerate(cancellable(request.plans or _plans_of_population(call, instance))):
        solution = None
        with faults.including(f"plans[{number}]"):
            solution = checker.check(instance, plan, len(request.plans) - number)
        # After a fault the reply will be a refusal, so the remaining plans are checked only for their own faults.
        if solution is not None and len(response.solutions) == number:
            reply_bytes += (size := solution.ByteSize())
            _check_reply_size(request, reply_bytes / (number + 1), most_bytes)
            call.memory.grow(_MEMORY_PER_REPLY_BYTE * size)
            # Unlike append, this copies without serializing, which would hold the interpreter's lock far longer.
            response.solutions.add().CopyFrom(solution)
    faults.raise_any()
    problem.compare(instance, response.solutions)
    return response


def _check_reply_size(request: Any, solution_bytes: float, most_bytes: int) -> None:
    """Solutions are of about one size, so the first ones tell whether all could be sent."""
    path, count = ("plans", len(request.plans)) if request.plans else ("population.shape", request.population.shape[0])
    if count > (most := max(1, int(most_bytes / solution_bytes))):
        refuse(path, f"each solution takes {solution_bytes / 2**20:,.1f} MB, so a reply holds {most:,}, not {count:,}")


def _plans_of_population(call: ProblemCall, instance: object) -> Iterator[Message]:
    genomes, encoding = read_population(call.request.population), call.problem.encode(instance)
    encoding.check_shape(genomes)
    encoding.check_range(genomes)
    return decoded(call.problem, instance, genomes, range(len(genomes)))

"""A problem's own RPCs: functions of a request and a Run, behind the same queue and clock as Solve."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.runtime.solution_pool import Ranking, SolutionPool
from plantopt_kernels.validation import Faults
from plantopt_service.handlers.call import ProblemCall
from plantopt_service.handlers.options import check_options, reply_due
from plantopt_service.refusals import ShuttingDown
from plantopt_service.wire.serializing import serialize


async def extra(call: ProblemCall) -> bytes:
    limits = limits_of(call)
    run = plain_run(call, limits)
    interrupt = partial(run.stop, common.STOP_REASON_INTERRUPTED)
    async with call.admitted(call.shared.solves, limits.deadline):
        return await whole_answer(call, interrupt, call.problem.extra_rpcs[call.rpc], call.request, run)


async def whole_answer(
    call: ProblemCall, stop: Callable[[], None], work: Callable[..., Message], *arguments: object
) -> bytes:
    """The reply that `work` builds on a thread. If a shutdown cuts it short, the caller is sent to another server."""
    try:
        async with asyncio.timeout(None) as cut:
            with call.shared.interruptible(lambda: cut.reschedule(0)):
                return await call.off_loop(lambda: serialize(work(*arguments)))
    except TimeoutError:
        if cut.expired():
            raise ShuttingDown from None
        raise
    finally:
        stop()


def limits_of(call: ProblemCall, *also_refused: str) -> Limits:
    options, faults = _options(call), Faults()
    check_options(options, faults)
    for name in ("max_solution_count", *also_refused):
        if getattr(options, name):
            faults.add(f"options.{name}", f"is for Solve, and would have no effect on {call.rpc}")
    faults.raise_any()
    return Limits(reply_due(options, call.arrival, call.deadline), options.step_limit, options.target_gap)


def plain_run(call: ProblemCall, limits: Limits) -> Run:
    """A Run for work that returns its answer, and so offers no plans."""
    return Run(call.shared.resources, call.searcher(), SolutionPool(Ranking()), _no_plans, limits, _options(call).seed)


def _options(call: ProblemCall) -> common.SolveOptions:
    return getattr(call.request, "options", common.SolveOptions())


def _no_plans(_plan: Message) -> NoReturn:
    raise TypeError("an extra RPC returns its answer; it offers no plans")

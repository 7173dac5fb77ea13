"""A problem's own RPCs: functions of a request and a Run, behind the same queue and clock as Solve."""

import time
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.runtime.lanes import Caller
from plantopt_kernels.runtime.ledger import Ledger, Ranking
from plantopt_kernels.runtime.run import Limits, Run
from plantopt_kernels.validation import Faults
from plantopt_service.handlers.call import Call
from plantopt_service.handlers.options import check_options, reply_due


async def extra(call: Call) -> Any:
    limits = limits_of(call)
    run = plain_run(call, limits)
    async with call.admitted(call.shared.solves, max(0, limits.deadline - time.monotonic())):
        try:
            return await call.shared.off_loop(call.problem.extra_rpcs[call.rpc], call.request, run)
        finally:
            run.stop(common.STOP_REASON_INTERRUPTED)


def limits_of(call: Call) -> Limits:
    options, faults = _options(call), Faults()
    check_options(options, faults)
    faults.raise_any()
    return Limits(reply_due(options, call.arrival, call.deadline), options.step_limit, options.target_gap)


def plain_run(call: Call, limits: Limits) -> Run:
    """For work that returns its answer."""
    caller, seed = Caller(call.problem.name), _options(call).seed
    return Run(call.shared.resources, caller, Ledger(Ranking()), _no_plans, limits, seed)


def _options(call: Call) -> common.SolveOptions:
    return getattr(call.request, "options", common.SolveOptions())


def _no_plans(_plan: Any) -> Any:
    raise TypeError("an extra RPC returns its answer; it offers no plans")

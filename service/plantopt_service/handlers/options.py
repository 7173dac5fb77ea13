"""Reads SolveOptions and the goal's method."""

from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.channel import DEFAULT_TIME_LIMIT, MAX_TIME_LIMIT
from plantopt_kernels.problem import Problem
from plantopt_kernels.runtime.solution_pool import MAX_SOLUTIONS
from plantopt_kernels.validation import Faults

# Left for the reply to be built and to travel.
_REPLY_SECONDS = 0.02
_DEADLINE_MARGIN_SECONDS, _DEADLINE_MARGIN_SHARE = 0.2, 0.02


def check_options(options: common.SolveOptions, faults: Faults) -> None:
    if not 0 < (seconds := time_limit(options)) <= MAX_TIME_LIMIT:
        faults.add("options.time_limit", f"must be above 0 and at most {MAX_TIME_LIMIT:,} seconds, not {seconds:g}")
    faults.number("options", options, "seed")
    faults.number("options", options, "step_limit")
    faults.number("options", options, "target_gap", most=1)
    faults.number("options", options, "max_solution_count", most=MAX_SOLUTIONS)


def reply_due(options: common.SolveOptions, arrival: float, deadline: float) -> float:
    """The caller gets the best plan rather than DEADLINE_EXCEEDED."""
    seconds, allowed = time_limit(options), deadline - arrival
    seconds = seconds if 0 < seconds <= MAX_TIME_LIMIT else DEFAULT_TIME_LIMIT
    allowed = max(allowed * (1 - _DEADLINE_MARGIN_SHARE) - _DEADLINE_MARGIN_SECONDS, allowed / 2)
    return arrival + min(seconds, allowed) - _REPLY_SECONDS


def method_name(problem: Problem[Any], goal: Any) -> str:
    value = goal.DESCRIPTOR.fields_by_name["method"].enum_type.values_by_number.get(goal.method)
    if not goal.method or value is None:
        return next(iter(problem.methods))
    return str(value.name).removeprefix("METHOD_").lower().replace("_", "-")


def time_limit(options: common.SolveOptions) -> float:
    limit = options.time_limit
    return limit.seconds + limit.nanos / 1e9 if options.HasField("time_limit") else DEFAULT_TIME_LIMIT

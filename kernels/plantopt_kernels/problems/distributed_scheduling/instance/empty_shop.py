"""Each job alone in the shop: when it could be complete, or why it never can."""

import math
from collections.abc import Callable
from functools import cache, partial

from plantopt_kernels.assessment import excess, figure
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Constraints, Mode
from plantopt_kernels.problems.distributed_scheduling.instance.resource_profile import first_start
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


def earliest_completions(shop: Shop) -> dict[int, float]:
    """A lower bound for each job, which ignores set-ups and trips. It also fills in `left_out` and `usable`."""
    constraints, operations, completions = shop.constraints, shop.operations, dict[int, float]()
    lack = cache(partial(_lack, constraints))
    for job in constraints.job_order or [job for job in range(len(shop.jobs.ids)) if job not in constraints.left_out]:
        first, last = operations.first_of_job[job : job + 2].tolist()
        end = constraints.batches[job].time if job in constraints.batches else shop.jobs.release.item(job)
        for operation in (operation for operation in range(first, last) if operation in constraints.planned):
            predecessors = constraints.predecessors.get(operation, ())
            if lost := [predecessor.job for predecessor in predecessors if predecessor.job in constraints.left_out]:
                constraints.left_out[job] = operation, f"It waits for job {shop.jobs.ids[lost[0]]}, which is left out."
                break
            ready = end + (operations.lag.item(operation) if operation > first else 0)
            parts_there = (completions[predecessor.job] + predecessor.lag for predecessor in predecessors)
            ready = max(ready, constraints.now, *parts_there)
            if (end := _earliest_end(shop, operation, ready, lack)) == math.inf:
                break
        else:
            completions[job] = end
    return completions


def _earliest_end(shop: Shop, operation: int, ready: float, lack: Callable[[Mode, bool, bool], str]) -> float:
    constraints, able, pin = shop.constraints, shop.operations.durations[operation], shop.pins.get(operation)
    has_setup, ends, reasons, asked, end = shop.setups.family.item(operation) > 0, {}, [], None, 0.0
    for machine in cancellable([pin.machine] if pin else able):
        mode, work = constraints.mode(operation, machine), able[machine]
        start = max(ready, shop.machines.release.item(machine))
        # Identical machines are mostly listed in a row, so the last answer can often be used again.
        if asked != (mode, start, work):
            asked = mode, start, work
            end = mode.run_calendar.end_of(first_start(mode, start, work), work) if work else start
        reason = constraints.is_used and (lack(mode, has_setup, work > 0) or _overrun(shop, mode, work, end))
        if reason:
            reasons.append(f"on {shop.machines.ids[machine] or 'the outside'}, {reason}")
        else:
            ends[machine] = end
    if not ends:
        job, why = shop.operations.job.item(operation), "; ".join(reasons[:3]) or shop.operations.unable[operation]
        constraints.left_out[job] = operation, f"{why[0].upper()}{why[1:]}{'' if why.endswith('?') else '.'}"
    elif reasons:
        constraints.usable[operation] = list(ends)
    return min(ends.values(), default=math.inf)


def _lack(constraints: Constraints, mode: Mode, has_setup: bool, has_work: bool) -> str:
    for need in mode.needs:
        pool, units = constraints.pools[need.pool], max(need.setup_units * has_setup, need.run_units * has_work)
        if excess(units, pool.capacity):
            return f"it needs {figure(units)} of pool {pool.id}, which has {figure(pool.capacity)}"
    if has_setup and mode.setup_calendar.next_open(constraints.now) >= constraints.limit:
        return "the machine and the pools for its set-up are never open together"
    return ""


def _overrun(shop: Shop, mode: Mode, work: float, end: float) -> str:
    if end <= shop.constraints.limit or not excess(end, shop.constraints.limit):
        return ""
    unbroken = " without a break" if mode.uninterrupted else ""
    return f"the next three years have no {figure(work)} {shop.time_unit} of open time{unbroken} for it"

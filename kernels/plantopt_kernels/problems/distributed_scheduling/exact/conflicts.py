"""Which pins and limits cannot hold together."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import excess, figure, violation
from plantopt_kernels.exact import cp_sat
from plantopt_kernels.exact.conflicts import send_narrowed
from plantopt_kernels.problems.distributed_scheduling.exact import intervals
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, MEASURES, Shop
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.runtime.worker_process import Link

_MOST_LISTED = 50

# ("pin", operation) or ("limit", measure)
Rule = tuple[str, int]


def evident_conflicts(shop: Shop, least: Floats) -> list[common.Violation]:
    """Those that need no solver. `least` bounds the measures, in the caller's units."""
    for measure, limit in ((MAKESPAN, shop.goal.max_makespan), (HANDLING, shop.goal.max_handling)):
        if over := excess(least[measure], limit):
            name, pinned = MEASURES[measure], " with these pins" if shop.pins else ""
            words = f"The {name} is at least {figure(least[measure])}{pinned}, but the limit is {figure(limit)}."
            return [violation(f"max_{name}", [], over, words)]
    return (_overlapping_pins(shop) + _unreachable_pins(shop))[:_MOST_LISTED]


def _overlapping_pins(shop: Shop) -> list[common.Violation]:
    booked = sorted(
        (pin.machine, pin.start, pin.start + shop.operations.durations[operation][pin.machine], operation)
        for operation, pin in shop.pins.items()
        if pin.start is not None
    )
    conflicts = []
    for (machine, _, end, first), (other_machine, start, _, second) in pairwise(booked):
        if machine == other_machine and (over := excess(end, start)):
            name = shop.machines.ids[machine]
            words = f"On machine {name}, the pins of {shop.label(first)} and {shop.label(second)} overlap."
            conflicts.append(violation("pin", [*shop.names(first), name, *shop.names(second)], over, words))
    return conflicts


def _unreachable_pins(shop: Shop) -> list[common.Violation]:
    conflicts, operations = [], shop.operations
    for job in sorted({int(operations.job[operation]) for operation in shop.pins}):
        first, end = operations.first_of_job[job : job + 2].tolist()
        done, since = shop.jobs.release[job], -1
        for operation in range(first, end):
            pin, able = shop.pins.get(operation), operations.durations[operation]
            machines = [pin.machine] if pin else list(able)
            arrival = done + (operations.lag[operation] if operation > first else 0)
            start = max(arrival, shop.machines.release[machines].min())
            if pin and pin.start is not None:
                if early := excess(start, pin.start):
                    after = f" after the pin of {shop.label(since)}" if since >= 0 and start == arrival else ""
                    words = f"The pin of {shop.label(operation)} is at {figure(pin.start)}, but it cannot start before"
                    ids = [
                        *shop.names(operation),
                        shop.machines.ids[pin.machine],
                        *(shop.names(since) if after else ()),
                    ]
                    conflicts.append(violation("pin", ids, early, f"{words} {figure(start)}{after}."))
                start, since = pin.start, operation
            done = start + min(able[machine] for machine in machines)
    return conflicts


def rules_of(ticks: Ticks, objective: ScalarObjective) -> list[Rule]:
    limits = [("limit", measure) for measure in (MAKESPAN, HANDLING) if objective.limits[measure] < math.inf]
    return limits + [("pin", operation) for operation in np.flatnonzero(ticks.pin >= 0).tolist()]


def diagnose(link: Link, ticks: Ticks, objective: ScalarObjective, hint: Schedule, effort: cp_sat.Effort) -> None:
    """Runs in a worker. Sends ever smaller sets of rules that conflict; pinned machines stay as they are."""

    def proven_infeasible(rules: list[Rule]) -> bool:
        pinned = [subject for kind, subject in rules if kind == "pin"]
        pin = np.where(np.isin(np.arange(len(ticks.pin)), pinned), ticks.pin, -1)
        limits = tuple(limit if ("limit", at) in rules else math.inf for at, limit in enumerate(objective.limits))
        everything = intervals.Window(0, len(pin))
        built = intervals.IntervalModel(ticks._replace(pin=pin), ScalarObjective((0, 0, 0), limits), hint, everything)
        return cp_sat.solve(link, built.model, effort).infeasible

    send_narrowed(link, rules_of(ticks, objective), proven_infeasible)


def described(shop: Shop, rules: Iterable[Rule]) -> list[common.Violation]:
    conflicts = []
    for kind, subject in rules:
        if kind == "limit":
            limit = (shop.goal.max_makespan, shop.goal.max_handling)[subject]
            words = f"The {MEASURES[subject]} may be at most {figure(limit)}."
            conflicts.append(violation(f"max_{MEASURES[subject]}", [], 0, words))
        else:
            pin = shop.pins[subject]
            machine = shop.machines.ids[pin.machine]
            words = f"On machine {machine}, {shop.label(subject)} must start at {figure(pin.start or 0)}."
            conflicts.append(violation("pin", [*shop.names(subject), machine], 0, words))
    return conflicts

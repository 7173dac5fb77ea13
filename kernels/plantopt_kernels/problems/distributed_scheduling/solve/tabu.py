"""Tabu search for the makespan: an operation of a critical path moves within its block, or to another machine.

Moves are ranked by an estimate of the longest path through what they change, so one costs a few additions.
"""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_scheduling.solve.graph import (
    Graph,
    added_handling,
    graph_of,
    job_ready,
    job_rest,
    link,
    may_lead,
    measure,
    move,
    setup_time,
)
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.search.native import RandomState, below, native, native_step, random_state, uniform

_TENURE = 10
_MOST_WORK_WEIGHT = 0.6
_ARC_SLOTS = 2**15
_NEVER = 2**40
# The stall count of a walk that has no move left.
STUCK = _NEVER
# In `counters`.
ITERATION, STALL, _BEST_SPAN, _TARGET, _PINS_KEPT = range(5)
# In a row of `choice`.
_COST, _OPERATION, _OPTION, _BEFORE = range(4)


class Walk(NamedTuple):
    """All that lasts from one step to the next."""

    graph: Graph
    best_order: Ints
    best_option: Ints
    # The iteration until which an option may not be taken again, or (hashed) an order of two operations restored.
    option_tabu: Ints
    arc_tabu: Ints
    counters: Ints
    handling_room: Floats  # one number: how much more handling the limit allows
    path: Ints
    choice: Floats  # the best allowed move, and a random forbidden one
    random: RandomState
    # Shops differ in what suits them, so each walk draws these anew: what a tick of added work counts in a move's
    # estimate, and whether the path along the machine that is left counts.
    work_weight: float
    counts_gap: bool


def walk_from(ticks: Ticks, start: Schedule, max_handling: float, random: np.random.Generator) -> Walk:
    return Walk(
        graph_of(ticks, start),
        start.order.copy(),
        start.option.copy(),
        np.zeros(len(ticks.machine), np.int64),
        np.zeros(_ARC_SLOTS, np.int64),
        np.array([0, 0, _NEVER, start.measures[0], 0], np.int64),
        np.array([max(0.0, max_handling - start.measures[1])]),
        np.zeros(len(start.order), np.int64),
        np.zeros((2, 4)),
        random_state(random),
        random.uniform(0, _MOST_WORK_WEIGHT),
        random.random() < 0.5,
    )


@native_step
def tabu_step(ticks: Ticks, walk: Walk, iterations: int) -> int:
    graph, counters, count = walk.graph, walk.counters, len(walk.graph.order)
    has_pins = False
    for operation in range(count):
        link(ticks, graph, operation)
        has_pins |= ticks.pin[operation] >= 0
    # A literal 0 would make Numba compile what it is passed to twice.
    low, high = count - count, count - 1
    for done in range(iterations):
        measure(ticks, graph, low, high, counters[_TARGET])
        length, span = _critical_path(ticks, walk)
        counters[ITERATION] += 1
        counters[STALL] += 1
        if span < counters[_BEST_SPAN]:
            counters[_BEST_SPAN], counters[STALL] = span, 0
            reached = has_pins and span <= counters[_TARGET]
            if reached or not counters[_PINS_KEPT]:
                for index in range(count):
                    walk.best_order[index], walk.best_option[index] = graph.order[index], graph.option[index]
            if reached:
                # Every pin holds, so from now on a path through a pin is measured against a shorter makespan.
                counters[_TARGET], counters[_PINS_KEPT], counters[_BEST_SPAN] = span - 1, 1, _NEVER
                low, high = 0, count - 1
                continue

        walk.choice[0, _COST] = walk.choice[1, _COST] = np.inf
        first = length - length
        while first < length:
            last = first
            while last + 1 < length and graph.after[walk.path[last]] == walk.path[last + 1]:
                last += 1
            for index in range(first, last + 1):
                _try_block(ticks, walk, index, first, last)
                _try_machines(ticks, walk, walk.path[index])
            first = last + 1
        row = 0 if walk.choice[0, _COST] < np.inf else 1
        if walk.choice[row, _COST] == np.inf:
            counters[STALL] = STUCK
            return done + 1
        operation, option = int(walk.choice[row, _OPERATION]), int(walk.choice[row, _OPTION])
        before = int(walk.choice[row, _BEFORE])
        _forbid_return(ticks, walk, operation, option, before)
        low, high = move(ticks, graph, operation, option, before)
    return iterations


@native
def _critical_path(ticks: Ticks, walk: Walk) -> tuple[int, int]:
    """Writes a random one to `path`; returns its number of operations and its length."""
    graph = walk.graph
    span, operation, ties = -1, -1, 0
    for machine in range(len(graph.first_slot)):
        if graph.end_slot[machine] > graph.first_slot[machine]:
            last = graph.runs[graph.end_slot[machine] - 1]
            if graph.end[last] > span:
                span, ties = graph.end[last], 0
            if graph.end[last] == span:
                ties += 1
                operation = last if below(walk.random, ties) == 0 else operation
    for pinned in range(len(ticks.pin)):
        if ticks.pin[pinned] >= 0:
            through = graph.end[pinned] - graph.duration[pinned] - ticks.pin[pinned] + walk.counters[_TARGET]
            if through > span:
                span, operation = through, pinned
    length = 0
    while operation >= 0:
        walk.path[length] = operation
        length += 1
        start, before = graph.end[operation] - graph.duration[operation], graph.before[operation]
        by_machine = before >= 0 and graph.end[before] + graph.setup[operation] == start
        by_job = ticks.previous[operation] >= 0 and job_ready(ticks, graph, operation, graph.setup[operation]) == start
        if start == ticks.pin[operation]:
            operation = -1
        elif by_machine and (not by_job or uniform(walk.random) < 0.5):
            operation = before
        else:
            operation = ticks.previous[operation] if by_job else -1
    for index in range(length // 2):
        walk.path[index], walk.path[length - 1 - index] = walk.path[length - 1 - index], walk.path[index]
    return length, span


@native
def _consider(walk: Walk, estimate: int, extra: float, tabu: bool, operation: int, option: int, before: int) -> None:
    row = 1 if tabu and estimate >= walk.counters[_BEST_SPAN] else 0
    cost = 0.0 if row else estimate + extra
    if cost < walk.choice[row, _COST]:
        cost += uniform(walk.random)
        if cost < walk.choice[row, _COST]:
            walk.choice[row, _COST], walk.choice[row, _OPERATION] = cost, operation
            walk.choice[row, _OPTION], walk.choice[row, _BEFORE] = option, before


@native
def _arc(earlier: int, later: int) -> int:
    return (earlier * 7919 + later) % _ARC_SLOTS


@native
def _end_after(ticks: Ticks, graph: Graph, operation: int, before: int, free: int) -> int:
    machine = graph.machine[operation]
    setup = setup_time(ticks, machine, before, operation)
    start = max((free if before >= 0 else ticks.release[machine]) + setup, job_ready(ticks, graph, operation, setup))
    return int(start + graph.duration[operation])


@native
def _rest_before(ticks: Ticks, walk: Walk, operation: int, after: int, rest: int) -> int:
    """From the operation's end."""
    by_machine = setup_time(ticks, walk.graph.machine[operation], operation, after) + rest if after >= 0 else 0
    return max(by_machine, job_rest(ticks, walk.graph, operation, walk.counters[_TARGET]))


@native
def _try_block(ticks: Ticks, walk: Walk, index: int, first: int, last: int) -> None:
    """Without set-ups, only a move that changes the block's first or last operation can shorten the path."""
    graph, now, operation = walk.graph, walk.counters[ITERATION], walk.path[index]
    anywhere, option = ticks.setup.shape[2] > 1, graph.option[operation]

    before, worst, tabu = graph.before[operation], 0, False
    free = graph.end[before]
    for other in range(index + 1, last + 1):
        passed = walk.path[other]
        if may_lead(graph, ticks.following[operation], passed):
            break
        tabu |= walk.arc_tabu[_arc(passed, operation)] > now
        free, before = _end_after(ticks, graph, passed, before, free), passed
        worst = max(worst, free + job_rest(ticks, graph, passed, walk.counters[_TARGET]))
        if anywhere or index == first or other == last:
            after = graph.after[passed]
            through = _end_after(ticks, graph, operation, passed, free)
            through += _rest_before(ticks, walk, operation, after, graph.rest[after])
            _consider(walk, max(worst, through), 0.0, tabu, operation, option, passed)

    after, worst, tabu = graph.after[operation], 0, False
    rest = graph.rest[after]
    for other in range(index - 1, first - 1, -1):
        passed = walk.path[other]
        if may_lead(graph, passed, ticks.previous[operation]):
            break
        tabu |= walk.arc_tabu[_arc(operation, passed)] > now
        rest, after = graph.duration[passed] + _rest_before(ticks, walk, passed, after, rest), passed
        worst = max(worst, job_ready(ticks, graph, passed, graph.setup[passed]) + rest)
        # A swap of neighbours was tried above.
        if other < index - 1 and (anywhere or index == last or other == first):
            before = graph.before[passed]
            through = _end_after(ticks, graph, operation, before, graph.end[before])
            through += _rest_before(ticks, walk, operation, passed, rest)
            _consider(walk, max(worst, through), 0.0, tabu, operation, option, before)


@native
def _try_machines(ticks: Ticks, walk: Walk, operation: int) -> None:
    graph = walk.graph
    previous, following = ticks.previous[operation], ticks.following[operation]
    # With set-ups, a place that only loses time may still save a longer changeover.
    margin = 2 if ticks.setup.shape[2] > 1 else 0
    old_before, old_after = graph.before[operation], graph.after[operation]
    bridge = 0
    if walk.counts_gap and old_after >= 0:
        bridge = (
            _end_after(ticks, graph, old_after, old_before, graph.end[old_before])
            - graph.duration[old_after]
            + graph.rest[old_after]
        )
    for option in range(ticks.first_option[operation], ticks.first_option[operation + 1]):
        machine, duration = ticks.machine[option], ticks.duration[option]
        if option == graph.option[operation]:
            continue
        if (
            walk.handling_room[0] < np.inf
            and added_handling(ticks, graph.option, operation, machine) > walk.handling_room[0]
        ):
            continue
        ready, leaving = ticks.lag[operation], 0
        if previous >= 0:
            ready += graph.end[previous] + ticks.travel[graph.machine[previous], machine]
        if following >= 0:
            leaving = ticks.lag[following] + ticks.travel[machine, graph.machine[following]] + graph.rest[following]
            leaving += ticks.attached[following] * graph.setup[following]
        first, end = graph.first_slot[machine], graph.end_slot[machine]
        slot, beyond = first, end
        while slot < beyond:
            middle = (slot + beyond) // 2
            slot, beyond = (middle + 1, beyond) if graph.end[graph.runs[middle]] <= ready else (slot, middle)

        best, best_before, spare = _NEVER, -1, margin
        for place in range(max(first, slot - margin), end + 1):
            before = graph.runs[place - 1] if place > first else -1
            after = graph.runs[place] if place < end else -1
            if may_lead(graph, following, before):
                break
            if may_lead(graph, after, previous):
                continue
            setup = setup_time(ticks, machine, before, operation)
            free = graph.end[before] if before >= 0 else ticks.release[machine]
            rest = setup_time(ticks, machine, operation, after) + graph.rest[after] if after >= 0 else 0
            through = max(free + setup, ready + ticks.attached[operation] * setup) + duration + max(rest, leaving)
            if through < best:
                best, best_before = through, before
            spare -= rest <= leaving
            if spare < 0:
                break
        if best < _NEVER:
            extra = walk.work_weight * (duration - graph.duration[operation])
            _consider(
                walk,
                max(best, bridge),
                extra,
                walk.option_tabu[option] > walk.counters[ITERATION],
                operation,
                option,
                best_before,
            )


@native
def _forbid_return(ticks: Ticks, walk: Walk, operation: int, option: int, before: int) -> None:
    graph, until = walk.graph, walk.counters[ITERATION] + _TENURE + below(walk.random, _TENURE)
    if option != graph.option[operation]:
        walk.option_tabu[graph.option[operation]] = until
        walk.handling_room[0] -= added_handling(ticks, graph.option, operation, ticks.machine[option])
        return
    target = graph.slot[before] + 1 if before >= 0 else graph.first_slot[graph.machine[operation]]
    for slot in range(graph.slot[operation] + 1, target):
        walk.arc_tabu[_arc(operation, graph.runs[slot])] = until
    for slot in range(target, graph.slot[operation]):
        walk.arc_tabu[_arc(graph.runs[slot], operation)] = until

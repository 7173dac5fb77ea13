"""Appends one operation to a schedule. Python runs this for the first plans, and Numba for the search."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import CELLS, NEVER, Arrays
from plantopt_kernels.problems.distributed_scheduling.instance.shop import CHANGES, HANDLING, MAKESPAN, TARDINESS
from plantopt_kernels.search.native import portable

# In `totals`, after the four measures. The flow is the sum of all ends.
PIN_DELAY, FLOW = 4, 5


class PartialSchedule(NamedTuple):
    """A schedule that is being written."""

    state: Any
    totals: Any
    # By operation.
    option: Any
    setup_start: Any
    start: Any
    end: Any
    # The operation that it waited for last, or -1.
    blocker: Any

    @classmethod
    def blank(cls, arrays: Arrays) -> "PartialSchedule":
        by_operation = [np.zeros(len(arrays.job), np.int64) for _ in range(5)]
        parts = [np.array(arrays.state, np.int64), np.append(arrays.settled, [0, 0]), *by_operation]
        return cls(*(part.tolist() for part in parts) if isinstance(arrays.job, list) else parts)


@portable
def clear(arrays: Arrays, partial: PartialSchedule) -> None:
    for index in range(len(arrays.state)):
        partial.state[index] = arrays.state[index]
    for index in range(len(partial.totals)):
        partial.totals[index] = arrays.settled[index] if index < PIN_DELAY else 0.0


@portable
def interval_at(arrays: Arrays, calendar: int, time: int) -> int:
    """The first that ends after the time."""
    interval: int = arrays.interval_index[calendar * CELLS + min(time >> arrays.cell_shift, CELLS - 1)]
    while arrays.closes[interval] <= time and arrays.closes[interval] < NEVER:
        interval += 1
    return interval


@portable
def window(arrays: Arrays, starting: int, running: int, unbroken: int, ready: int, work: int) -> tuple[int, int]:
    """The first start and end that two calendars allow: one for starting, and one for running on."""
    while True:
        interval = interval_at(arrays, starting, ready)
        start = max(ready, arrays.opens[interval])
        if running != starting:
            interval = interval_at(arrays, running, start)
        ready = arrays.closes[interval]
        if start + work <= ready or ready == NEVER:
            return start, start + work
        if not unbroken:
            break
    reading = arrays.worked[interval] + start - arrays.opens[interval] + work
    while arrays.closes[interval] < NEVER and arrays.worked[interval + 1] < reading:
        interval += 1
    return start, arrays.opens[interval] + reading - arrays.worked[interval]


@portable
def _hold(state: Any, first: int, last: int, count: int, start: int, end: int) -> None:
    """Of the slots that are free at the start, it takes those that became free last."""
    slot = first + count
    while slot < last and state[slot] <= start:
        slot += 1
    while slot < last and state[slot] <= end:
        state[slot - count] = state[slot]
        slot += 1
    for taken in range(slot - count, slot):
        state[taken] = end


@portable
def readiness(arrays: Arrays, partial: PartialSchedule, operation: int, travel: int) -> tuple[int, int]:
    """When the batch and all its parts are there, and the operation that this waits for."""
    blocker, ready = arrays.previous[operation], arrays.lag[operation] + travel
    if blocker >= 0:
        ready += partial.end[blocker]
    for feed in range(arrays.first_feed[operation], arrays.first_feed[operation + 1]):
        there = partial.end[arrays.feeder[feed]] + arrays.feed_lag[feed]
        if there > ready:
            blocker, ready = arrays.feeder[feed], there
    return max(ready, arrays.not_before[operation]), blocker


@portable
def place(arrays: Arrays, partial: PartialSchedule, operation: int, option: int) -> int:
    """After all that is on its machine, and as early as it can be. Returns its end."""
    state, totals, count = partial.state, partial.totals, arrays.machine_count
    machine, mode, work = arrays.machine[option], arrays.mode[option], arrays.duration[option]
    previous, travel = arrays.previous[operation], 0
    source = arrays.machine[partial.option[previous]] if previous >= 0 else arrays.origin[operation]
    if source >= 0:
        travel = arrays.travel[source * count + machine]
        totals[HANDLING] += arrays.haul_cost[operation] * arrays.distance[source * count + machine]
    ready, blocker = readiness(arrays, partial, operation, travel)
    free, setup = state[machine], arrays.setup[state[count + machine] + arrays.family[operation]]
    attached = arrays.attached[operation]
    if free + (0 if attached else setup) > ready:
        blocker = state[2 * count + machine]

    first_need, end_need = arrays.first_need[mode], arrays.first_need[mode + 1]
    setup_start = setup_end = max(free, ready) if attached else free
    if setup:
        for need in range(first_need, end_need):
            if arrays.setup_slots[need]:
                setup_start = max(setup_start, state[arrays.first_slot[need] + arrays.setup_slots[need] - 1])
        calendar = arrays.setup_calendar[mode]
        setup_start, setup_end = window(arrays, calendar, calendar, 0, setup_start, setup)
    start = end = max(max(setup_end, ready), arrays.pin[operation])
    if work:
        for need in range(first_need, end_need):
            if arrays.run_slots[need]:
                start = max(start, state[arrays.first_slot[need] + arrays.run_slots[need] - 1])
        starting, running = arrays.start_calendar[mode], arrays.run_calendar[mode]
        start, end = window(arrays, starting, running, arrays.uninterrupted[mode], start, work)
    for need in range(first_need, end_need):
        first, last = arrays.first_slot[need], arrays.end_slot[need]
        if setup and arrays.setup_slots[need]:
            _hold(state, first, last, arrays.setup_slots[need], setup_start, setup_end)
        if work and arrays.run_slots[need]:
            _hold(state, first, last, arrays.run_slots[need], start, end)

    if machine != arrays.outside:
        state[machine], state[count + machine] = end, arrays.next_setup_row[option]
        state[2 * count + machine] = operation
    partial.option[operation], partial.blocker[operation] = option, blocker
    partial.setup_start[operation], partial.start[operation], partial.end[operation] = setup_start, start, end
    totals[MAKESPAN] = max(totals[MAKESPAN], float(end))
    totals[TARDINESS] += arrays.weight[operation] * max(0.0, end - arrays.due[operation])
    totals[FLOW] += end
    if arrays.was_machine[operation] != -1:
        totals[CHANGES] += arrays.move_cost * (arrays.was_machine[operation] != machine)
        totals[CHANGES] += arrays.delay_cost * max(0.0, start - arrays.was_start[operation])
    if arrays.pin[operation] >= 0:
        totals[PIN_DELAY] += start - arrays.pin[operation]
    return int(end)

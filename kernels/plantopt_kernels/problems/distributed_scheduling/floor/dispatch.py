"""Dispatching through time: a machine that is free and open takes the most urgent of the batches that it can run."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.floor.arrays import Arrays
from plantopt_kernels.problems.distributed_scheduling.floor.placing import Sheet, clear, place, readiness, spell_at
from plantopt_kernels.search.native import portable

# In a rule's `weights`.
SLACK, SETUP, LENGTH, TRIP = range(4)
# A machine looks no deeper into its queue, so that a huge one stays cheap.
_DEPTH = 100
_LAST = 1e18


class Rule(NamedTuple):
    """The lowest score goes first: `base`, plus weights times the slack to `latest`, the set-up, the run's length
    beyond its shortest, and the cost of the trip."""

    base: Any
    latest: Any
    weights: Any


class Desk(NamedTuple):
    """What a pass works with. `order` is its result."""

    order: Any
    awaited: Any  # by operation: how many it still waits for; -1 once it is placed
    shortest: Any
    # The options that wait at each machine.
    queue: Any
    first_in_queue: Any
    queue_length: Any
    next_look: Any
    # A heap of time * span + subject: an operation that arrives, a machine that looks, or one that looks second.
    events: Any
    counts: Any  # of events and of placed operations

    @classmethod
    def blank(cls, arrays: Arrays) -> "Desk":
        count, machines = len(arrays.job), arrays.machine_count
        parts = [
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.minimum.reduceat(arrays.duration, arrays.first_option[:-1]),
            np.zeros(len(arrays.machine), np.int64),
            np.append(0, np.cumsum(np.bincount(arrays.machine, minlength=machines))),
            np.zeros(machines, np.int64),
            np.zeros(machines, np.int64),
            np.zeros(2 * count + len(arrays.machine) + 2 * machines, np.int64),
            np.zeros(2, np.int64),
        ]
        return cls(*(part.tolist() for part in parts) if isinstance(arrays.job, list) else parts)


@portable
def dispatch(arrays: Arrays, rule: Rule, desk: Desk, sheet: Sheet) -> None:
    count, machines = len(arrays.job), arrays.machine_count
    span = count + 2 * machines
    clear(arrays, sheet)
    desk.counts[0] = desk.counts[1] = 0
    for machine in range(machines):
        desk.queue_length[machine], desk.next_look[machine] = 0, -1
    for operation in range(count):
        feed_count = arrays.first_feed[operation + 1] - arrays.first_feed[operation]
        desk.awaited[operation] = feed_count + (arrays.previous[operation] >= 0)
        if not desk.awaited[operation]:
            _push(desk, readiness(arrays, sheet, operation, 0)[0] * span + operation)
    while desk.counts[0]:
        event = _pop(desk)
        now = event // span
        subject = event - now * span
        if subject < count:
            _arrive(arrays, rule, desk, sheet, subject, now)
            continue
        machine = subject - count - (machines if subject - count >= machines else 0)
        if desk.next_look[machine] != event:
            continue
        desk.next_look[machine] = -1
        option = _choose(arrays, rule, desk, sheet, machine, now)
        if option >= 0:
            operation = arrays.operation[option]
            place(arrays, sheet, operation, option)
            desk.order[desk.counts[1]], desk.awaited[operation] = operation, -1
            desk.counts[1] += 1
            _call(arrays, desk, sheet, machine, now, 0)
            for index in range(arrays.first_fed[operation] - 1, arrays.first_fed[operation + 1]):
                later = arrays.following[operation] if index < arrays.first_fed[operation] else arrays.fed[index]
                if later >= 0:
                    desk.awaited[later] -= 1
                    if not desk.awaited[later]:
                        _push(desk, max(now, readiness(arrays, sheet, later, 0)[0]) * span + later)


@portable
def _arrive(arrays: Arrays, rule: Rule, desk: Desk, sheet: Sheet, operation: int, now: int) -> None:
    """Of the machines that are idle, the one that suits it best looks first."""
    best, least = -1, 2 * _LAST
    for option in range(arrays.first_option[operation], arrays.first_option[operation + 1]):
        machine = arrays.machine[option]
        desk.queue[desk.first_in_queue[machine] + desk.queue_length[machine]] = option
        desk.queue_length[machine] += 1
        if sheet.state[machine] <= now:
            cost = _fit(arrays, rule, desk, sheet, option)
            if cost < least:
                best, least = machine, cost
    for option in range(arrays.first_option[operation], arrays.first_option[operation + 1]):
        _call(arrays, desk, sheet, arrays.machine[option], now, int(arrays.machine[option] != best))


@portable
def available(arrays: Arrays, sheet: Sheet, machine: int, now: int) -> int:
    time = max(now, sheet.state[machine])
    return int(max(time, arrays.opens[spell_at(arrays, arrays.machine_calendar[machine], time)]))


@portable
def _call(arrays: Arrays, desk: Desk, sheet: Sheet, machine: int, now: int, second: int) -> None:
    """Has the machine look at its queue once it is free and open, unless it will by then anyway."""
    count, machines = len(arrays.job), arrays.machine_count
    if desk.next_look[machine] >= 0 and sheet.state[machine] > now:
        return
    event = available(arrays, sheet, machine, now) * (count + 2 * machines) + count + machines * second + machine
    if not 0 <= desk.next_look[machine] <= event:
        desk.next_look[machine] = event
        _push(desk, event)


@portable
def _fit(arrays: Arrays, rule: Rule, desk: Desk, sheet: Sheet, option: int) -> float:
    """The part of the score that depends on the machine."""
    operation, machine, count = arrays.operation[option], arrays.machine[option], arrays.machine_count
    cost: float = rule.weights[SETUP] * arrays.setup[sheet.state[count + machine] + arrays.family[operation]]
    cost += rule.weights[LENGTH] * (arrays.duration[option] - desk.shortest[operation])
    if rule.weights[TRIP] and arrays.previous[operation] >= 0:
        source = arrays.machine[sheet.option[arrays.previous[operation]]]
        cost += rule.weights[TRIP] * arrays.haul_cost[operation] * arrays.distance[source * count + machine]
    return float(cost)


@portable
def _choose(arrays: Arrays, rule: Rule, desk: Desk, sheet: Sheet, machine: int, now: int) -> int:
    """An option, or -1 if the queue is empty. Work that another machine has taken leaves the queue here."""
    index = first = desk.first_in_queue[machine]
    best, least = -1, 3 * _LAST
    while index - first < min(desk.queue_length[machine], _DEPTH):
        option = desk.queue[index]
        operation, mode = arrays.operation[option], arrays.mode[option]
        if desk.awaited[operation] < 0:
            desk.queue_length[machine] -= 1
            desk.queue[index] = desk.queue[first + desk.queue_length[machine]]
            continue
        index += 1
        score = rule.base[operation] + rule.weights[SLACK] * max(rule.latest[operation] - now, 0.0)
        if score < least:
            score += _fit(arrays, rule, desk, sheet, option)
            if arrays.uninterrupted[mode]:
                closes = arrays.closes[spell_at(arrays, arrays.run_calendar[mode], now)]
                score += _LAST * (now + arrays.duration[option] > closes)
            if score < least:
                best, least = option, score
    return best


@portable
def _push(desk: Desk, event: int) -> None:
    events, index = desk.events, desk.counts[0]
    desk.counts[0] += 1
    while index and events[(index - 1) >> 1] > event:
        events[index] = events[(index - 1) >> 1]
        index = (index - 1) >> 1
    events[index] = event


@portable
def _pop(desk: Desk) -> int:
    events, size = desk.events, desk.counts[0] - 1
    desk.counts[0] = size
    first, last, index = events[0], events[size], 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        child += child + 1 < size and events[child + 1] < events[child]
        if events[child] >= last:
            break
        events[index], index = events[child], child
    events[index] = last
    return int(first)

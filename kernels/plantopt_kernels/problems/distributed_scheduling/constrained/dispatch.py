"""Non-delay dispatching: a machine that is free and open takes the most urgent of the batches that it can run."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import (
    PartialSchedule,
    clear,
    interval_at,
    place,
    readiness,
)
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


class DispatcherState(NamedTuple):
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
    def blank(cls, arrays: Arrays) -> "DispatcherState":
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
def begin(arrays: Arrays, dispatcher: DispatcherState, partial: PartialSchedule) -> None:
    count, machines = len(arrays.job), arrays.machine_count
    span = count + 2 * machines
    clear(arrays, partial)
    dispatcher.counts[0] = dispatcher.counts[1] = 0
    for machine in range(machines):
        dispatcher.queue_length[machine], dispatcher.next_look[machine] = 0, -1
    for operation in range(count):
        feed_count = arrays.first_feed[operation + 1] - arrays.first_feed[operation]
        dispatcher.awaited[operation] = feed_count + (arrays.previous[operation] >= 0)
        if not dispatcher.awaited[operation]:
            _push(dispatcher, readiness(arrays, partial, operation, 0)[0] * span + operation)


@portable
def advance(
    arrays: Arrays, rule: Rule, dispatcher: DispatcherState, partial: PartialSchedule, event_count: int
) -> bool:
    """Handles up to so many events, and returns whether any are left."""
    count, machines = len(arrays.job), arrays.machine_count
    span = count + 2 * machines
    while dispatcher.counts[0] and event_count:
        event_count -= 1
        event = _pop(dispatcher)
        now = event // span
        subject = event - now * span
        if subject < count:
            _arrive(arrays, rule, dispatcher, partial, subject, now)
            continue
        machine = subject - count - (machines if subject - count >= machines else 0)
        if dispatcher.next_look[machine] != event:
            continue
        dispatcher.next_look[machine] = -1
        option = _choose(arrays, rule, dispatcher, partial, machine, now)
        if option >= 0:
            operation = arrays.operation[option]
            place(arrays, partial, operation, option)
            dispatcher.order[dispatcher.counts[1]], dispatcher.awaited[operation] = operation, -1
            dispatcher.counts[1] += 1
            _call(arrays, dispatcher, partial, machine, now, 0)
            for index in range(arrays.first_fed[operation] - 1, arrays.first_fed[operation + 1]):
                later = arrays.following[operation] if index < arrays.first_fed[operation] else arrays.fed[index]
                if later >= 0:
                    dispatcher.awaited[later] -= 1
                    if not dispatcher.awaited[later]:
                        _push(dispatcher, max(now, readiness(arrays, partial, later, 0)[0]) * span + later)
    return bool(dispatcher.counts[0])


@portable
def _arrive(
    arrays: Arrays, rule: Rule, dispatcher: DispatcherState, partial: PartialSchedule, operation: int, now: int
) -> None:
    """Of the machines that are idle, the one that suits it best looks first."""
    best, least = -1, 2 * _LAST
    for option in range(arrays.first_option[operation], arrays.first_option[operation + 1]):
        machine = arrays.machine[option]
        dispatcher.queue[dispatcher.first_in_queue[machine] + dispatcher.queue_length[machine]] = option
        dispatcher.queue_length[machine] += 1
        if partial.state[machine] <= now:
            cost = _fit(arrays, rule, dispatcher, partial, option)
            if cost < least:
                best, least = machine, cost
    for option in range(arrays.first_option[operation], arrays.first_option[operation + 1]):
        _call(arrays, dispatcher, partial, arrays.machine[option], now, int(arrays.machine[option] != best))


@portable
def available(arrays: Arrays, partial: PartialSchedule, machine: int, now: int) -> int:
    time = max(now, partial.state[machine])
    return int(max(time, arrays.opens[interval_at(arrays, arrays.machine_calendar[machine], time)]))


@portable
def _call(
    arrays: Arrays, dispatcher: DispatcherState, partial: PartialSchedule, machine: int, now: int, second: int
) -> None:
    """Has the machine look at its queue once it is free and open, unless it will by then anyway."""
    count, machines = len(arrays.job), arrays.machine_count
    if dispatcher.next_look[machine] >= 0 and partial.state[machine] > now:
        return
    event = available(arrays, partial, machine, now) * (count + 2 * machines) + count + machines * second + machine
    if not 0 <= dispatcher.next_look[machine] <= event:
        dispatcher.next_look[machine] = event
        _push(dispatcher, event)


@portable
def _fit(arrays: Arrays, rule: Rule, dispatcher: DispatcherState, partial: PartialSchedule, option: int) -> float:
    """The part of the score that depends on the machine."""
    operation, machine, count = arrays.operation[option], arrays.machine[option], arrays.machine_count
    cost: float = rule.weights[SETUP] * arrays.setup[partial.state[count + machine] + arrays.family[operation]]
    cost += rule.weights[LENGTH] * (arrays.duration[option] - dispatcher.shortest[operation])
    if rule.weights[TRIP] and arrays.previous[operation] >= 0:
        source = arrays.machine[partial.option[arrays.previous[operation]]]
        cost += rule.weights[TRIP] * arrays.haul_cost[operation] * arrays.distance[source * count + machine]
    return float(cost)


@portable
def _choose(
    arrays: Arrays, rule: Rule, dispatcher: DispatcherState, partial: PartialSchedule, machine: int, now: int
) -> int:
    """An option, or -1 if the queue is empty. Work that another machine has taken leaves the queue here."""
    index = first = dispatcher.first_in_queue[machine]
    best, least = -1, 3 * _LAST
    while index - first < min(dispatcher.queue_length[machine], _DEPTH):
        option = dispatcher.queue[index]
        operation, mode = arrays.operation[option], arrays.mode[option]
        if dispatcher.awaited[operation] < 0:
            dispatcher.queue_length[machine] -= 1
            dispatcher.queue[index] = dispatcher.queue[first + dispatcher.queue_length[machine]]
            continue
        index += 1
        score = rule.base[operation] + rule.weights[SLACK] * max(rule.latest[operation] - now, 0.0)
        if score < least:
            score += _fit(arrays, rule, dispatcher, partial, option)
            if arrays.uninterrupted[mode]:
                closes = arrays.closes[interval_at(arrays, arrays.run_calendar[mode], now)]
                score += _LAST * (now + arrays.duration[option] > closes)
            if score < least:
                best, least = option, score
    return best


@portable
def _push(dispatcher: DispatcherState, event: int) -> None:
    events, index = dispatcher.events, dispatcher.counts[0]
    dispatcher.counts[0] += 1
    while index and events[(index - 1) >> 1] > event:
        events[index] = events[(index - 1) >> 1]
        index = (index - 1) >> 1
    events[index] = event


@portable
def _pop(dispatcher: DispatcherState) -> int:
    events, size = dispatcher.events, dispatcher.counts[0] - 1
    dispatcher.counts[0] = size
    first, last, index = events[0], events[size], 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        child += child + 1 < size and events[child + 1] < events[child]
        if events[child] >= last:
            break
        events[index], index = events[child], child
    events[index] = last
    return int(first)

"""Dispatch rules: a batch joins the queue that would finish it first, and a free machine picks from its queue."""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks, schedule_of

# (operation, its duration, when it joined the queue) -> its place in the queue, lowest first
Rule = Callable[[int, int, int], float]

_ARRIVES, _LOOKS = 0, 1


def rules(ticks: Ticks) -> dict[str, Rule]:
    last = np.flatnonzero(ticks.following < 0)[ticks.job]
    shortest = np.minimum.reduceat(ticks.duration, ticks.first_option[:-1])
    work_left = (np.cumsum(shortest)[last] - np.cumsum(shortest) + shortest).tolist()
    steps_left, due, weight = (last - np.arange(len(last))).tolist(), ticks.due[last].tolist(), ticks.weight.tolist()
    named: dict[str, Rule] = {
        "first come": lambda _operation, _duration, arrival: arrival,
        "most work left": lambda operation, _duration, _arrival: -work_left[operation],
        "shortest time": lambda _operation, duration, _arrival: duration,
        "most operations left": lambda operation, _duration, _arrival: -steps_left[operation],
    }
    if np.isfinite(due).any():
        named |= {
            "earliest due": lambda operation, _duration, _arrival: due[operation],
            "least slack": lambda operation, _duration, _arrival: due[operation] - work_left[operation],
            "least weighted work": lambda operation, _duration, _arrival: (
                work_left[operation] / (weight[operation] or 1e-12)
            ),
        }
    return named


class DispatchSettings(NamedTuple):
    """How a pass departs from the plain rule."""

    # Routing adds these to a queue's finish: by option, and so many ticks for each unit of the trip's cost.
    surcharge: Floats | None = None
    thrift: float = 0
    # A machine takes the least set-up among about this many at the head of its queue.
    look_ahead: int = 1


class Dispatcher:
    """One pass through time."""

    def __init__(self, ticks: Ticks, rule: Rule, settings: DispatchSettings | None = None) -> None:
        self._ticks, self._rule = ticks, rule
        surcharge, self._thrift, self._look_ahead = settings or DispatchSettings()
        self._surcharge = [0.0] * len(ticks.machine) if surcharge is None else surcharge.tolist()
        self._machine, self._duration = ticks.machine.tolist(), ticks.duration.tolist()
        self._free: list[int] = ticks.release.tolist()
        self._last = [-1] * len(self._free)
        self._backlog, self._no_travel = [0] * len(self._free), [0] * len(self._free)
        self._queues: list[list[tuple[float, float, int, int]]] = [[] for _ in self._free]
        self._option = [-1] * len(ticks.job)
        self._ready = [math.inf] * len(ticks.job)
        self._order: list[int] = []
        self._events = [(int(ticks.lag[first]), _ARRIVES, int(first)) for first in np.flatnonzero(ticks.previous < 0)]
        heapq.heapify(self._events)
        # Each machine's pinned starts, next one last; and the latest start of each operation that leads to one.
        self._booked: list[list[int]] = [[] for _ in self._free]
        self._reserved = set(np.flatnonzero(ticks.pin >= 0).tolist())
        for pinned in sorted(self._reserved, key=self._pinned_interval, reverse=True):
            self._booked[self._machine[ticks.first_option[pinned]]].append(pinned)
        self._deadline = np.where(ticks.pin >= 0, ticks.pin, math.inf).tolist()
        shortest = np.minimum.reduceat(ticks.duration, ticks.first_option[:-1])
        for operation in np.flatnonzero(ticks.following >= 0)[::-1].tolist() if self._reserved else ():
            latest = self._deadline[operation + 1] - ticks.lag.item(operation + 1) - shortest.item(operation)
            self._deadline[operation] = min(self._deadline[operation], latest)

    def schedule(self) -> Schedule:
        while self._events:
            checkpoint()
            now, kind, subject = heapq.heappop(self._events)
            (self._arrive if kind == _ARRIVES else self._look)(now, subject)
        return schedule_of(self._ticks, self._order, self._option)

    def _pinned_interval(self, operation: int) -> tuple[int, int, int]:
        return self._ticks.pin[operation], self._duration[self._ticks.first_option[operation]], operation

    def _arrive(self, now: int, operation: int) -> None:
        ticks, previous = self._ticks, self._ticks.previous.item(operation)
        source = self._machine[self._option[previous]] if previous >= 0 else -1
        travel = ticks.travel[source].data if source >= 0 else self._no_travel

        def finish(option: int) -> float:
            machine = self._machine[option]
            start = max(max(self._free[machine], now) + self._backlog[machine], now + travel[machine])
            estimate: float = start + self._duration[option] + self._surcharge[option]
            if self._thrift:
                estimate += self._thrift * ticks.haul_cost.item(operation) * ticks.distance.item(source, machine)
            return estimate

        option = self._option[operation] = min(ticks.options(operation), key=finish)
        machine, duration = self._machine[option], self._duration[option]
        ready = self._ready[operation] = now + travel[machine]
        self._backlog[machine] += duration
        if operation not in self._reserved:
            entry = (self._deadline[operation], self._rule(operation, duration, ready), ready, operation)
            heapq.heappush(self._queues[machine], entry)
        heapq.heappush(self._events, (max(ready, self._free[machine]), _LOOKS, machine))

    def _look(self, now: int, machine: int) -> None:
        ticks, queue, booked = self._ticks, self._queues[machine], self._booked[machine]
        if now < self._free[machine]:
            return
        if queue and not booked and self._look_ahead > 1:
            last = self._last[machine]
            entry = min(queue[: self._look_ahead], key=lambda e: (e[0], ticks.setup_time(machine, last, e[-1]), e))
            # Its parents move down to fill its place, which keeps the heap in order without a pass over all of it.
            place = queue.index(entry)
            while place:
                queue[place], place = queue[(place - 1) // 2], (place - 1) // 2
            heapq.heappop(queue)
            self._start(entry[-1], machine)
        elif queue and (not booked or self._fits_before(booked[-1], queue[0][-1], machine)):
            self._start(heapq.heappop(queue)[-1], machine)
        elif booked and self._option[booked[-1]] >= 0:
            self._start(booked.pop(), machine)
        elif booked and now < ticks.pin[booked[-1]]:
            heapq.heappush(self._events, (ticks.pin.item(booked[-1]), _LOOKS, machine))
        elif booked:
            # Its batch is late, so the pin is lost; waiting on could hold up what it waits for.
            self._reserved.remove(booked.pop())
            heapq.heappush(self._events, (now, _LOOKS, machine))

    def _end(self, operation: int, machine: int) -> int:
        ticks = self._ticks
        setup = ticks.setup_time(machine, self._last[machine], operation)
        ready = int(self._ready[operation]) + ticks.attached.item(operation) * setup
        return int(
            max(self._free[machine] + setup, ready, ticks.pin.item(operation)) + self._duration[self._option[operation]]
        )

    def _fits_before(self, pinned: int, operation: int, machine: int) -> bool:
        return bool(
            self._end(operation, machine) + self._ticks.setup_time(machine, operation, pinned)
            <= self._ticks.pin[pinned]
        )

    def _start(self, operation: int, machine: int) -> None:
        end = self._free[machine] = self._end(operation, machine)
        self._last[machine] = operation
        self._backlog[machine] -= self._duration[self._option[operation]]
        self._order.append(operation)
        heapq.heappush(self._events, (end, _LOOKS, machine))
        if (following := self._ticks.following.item(operation)) >= 0:
            heapq.heappush(self._events, (end + self._ticks.lag.item(following), _ARRIVES, following))

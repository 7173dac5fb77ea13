"""The best order of each route's tools once their stations are known: by sweeps, or by the Held-Karp algorithm."""

import functools
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.turret_punch.instance.press import Batch, Routes, Turret

# Of orders that wait equally long, the one that turns least wins.
_TIE_BREAK = 1e-13
# Enough to hide the cost of NumPy's calls, and little enough to stay in the cache.
_EFFORT_AT_ONCE = 200_000
# A larger batch is ordered in slices, to bound the memory and the time between cancellation points.
_MOST_EFFORT_AT_ONCE = 4_000_000


class Orders(NamedTuple):
    routes: Routes
    # The station of each tool.
    stations: Ints
    # For each batch, [route, turn]: its tools in order of use.
    tools: list[Ints]

    def lengths(self, legs: Floats, per_change: float = 0) -> Floats:
        """Of each route, along its order."""
        lengths = np.zeros(len(self.routes.count))
        for batch, tools in cancellable(zip(self.routes.batches, self.tools, strict=True)):
            stops = self.stations[tools]
            lengths[batch.rows] = (legs[stops[:, :-1], stops[:, 1:]] + per_change).sum(axis=1)
        return lengths

    def changes(self) -> Floats:
        """[tool, tool]: how often the second follows the first."""
        changes = np.zeros((len(self.stations),) * 2)
        for count, tools in self.counted():
            np.add.at(changes, (tools[:, :-1], tools[:, 1:]), count[:, None])
        return changes

    def counted(self) -> Iterator[tuple[Floats, Ints]]:
        counts = (self.routes.count[batch.rows] for batch in cancellable(self.routes.batches))
        return zip(counts, self.tools, strict=True)


def best_orders(turret: Turret, routes: Routes, stations: Ints) -> Orders:
    legs = turret.legs + (_TIE_BREAK * turret.steps if turret.hidden_seconds else 0)
    return Orders(routes, stations, [_best_order(batch, stations, legs) for batch in routes.batches])


def least_values(turret: Turret, routes: Routes, layouts: Ints) -> Floats:
    """[layout, route]: each route's part of the objective, before its count. `layouts` is [layout, tool]."""
    legs, values = turret.legs, np.zeros((len(layouts), len(routes.count)))
    for batch in routes.batches:
        at_once = max(1, _EFFORT_AT_ONCE // batch.effort)
        for first in cancellable(range(0, len(layouts), at_once)):
            lengths = _least_lengths(batch, layouts[first : first + at_once], legs)
            values[first : first + at_once, batch.rows] = lengths + turret.change_cost * (batch.tools.shape[1] - 1)
    return values


def _least_lengths(batch: Batch, layouts: Ints, legs: Floats) -> Floats:
    stops = layouts[:, batch.tools].reshape(-1, batch.tools.shape[1])
    if len(batch.stages) == 1:
        rising = np.sort(stops.astype(np.int32), axis=1).T
        lap = legs.take(rising * len(legs) + np.roll(rising, 1, axis=0))
        lengths = lap.sum(axis=0) - lap.max(axis=0)
    else:
        # All layouts are ordered as one large batch, in which each tool's number is its station's.
        needs = None if batch.needs is None else np.tile(batch.needs, (len(layouts), 1))
        stops = _best_order(batch._replace(tools=stops, needs=needs), np.arange(len(legs)), legs)
        lengths = legs[stops[:, :-1], stops[:, 1:]].sum(axis=1)
    return np.asarray(lengths).reshape(len(layouts), -1)


def _best_order(batch: Batch, stations: Ints, legs: Floats) -> Ints:
    checkpoint()
    if len(batch.tools) > 1 and batch.effort > _MOST_EFFORT_AT_ONCE:
        halves = slice(len(batch.tools) // 2), slice(len(batch.tools) // 2, None)
        return np.vstack([_best_order(batch.only(half), stations, legs) for half in halves])
    if batch.needs is not None:
        return np.take_along_axis(batch.tools, _held_karp(stations[batch.tools], batch.needs, legs), axis=1)
    if set(batch.stages) == {1}:
        return batch.tools
    stages = np.split(batch.tools, np.cumsum(batch.stages)[:-1], axis=1)
    return _best_sweeps([_sweeps(tools, stations, legs) for tools in stages], legs)


class _Sweeps(NamedTuple):
    """The ways to sweep one stage: a lap of its stations less one leg, forwards or backwards. All are [route, way]."""

    tools: Ints
    first_stop: Ints
    last_stop: Ints
    length: Floats

    def order(self, way: Ints) -> Ints:
        size = self.tools.shape[1]
        forwards = (way[:, None] + np.arange(size)) % size
        return np.take_along_axis(self.tools, np.where(way[:, None] < size, forwards, forwards[:, ::-1]), axis=1)


def _sweeps(tools: Ints, stations: Ints, legs: Floats) -> _Sweeps:
    tools = np.take_along_axis(tools, np.argsort(stations[tools], axis=1, kind="stable"), axis=1)
    stops = stations[tools]
    before = np.roll(stops, 1, axis=1)
    lap = legs[before, stops]
    length = lap.sum(axis=1, keepdims=True) - lap
    # A sweep does not begin in the middle of a multi-tool.
    length[:, 1:][stops[:, 1:] == before[:, 1:]] = np.inf
    return _Sweeps(tools, np.hstack([stops, before]), np.hstack([before, stops]), np.hstack([length, length]))


def _best_sweeps(stages: list[_Sweeps], legs: Floats) -> Ints:
    """A shortest path with one sweep of each stage."""
    length, choices = stages[0].length, []
    for earlier, later in pairwise(stages):
        arrivals = length[:, None, :] + legs[earlier.last_stop[:, None, :], later.first_stop[:, :, None]]
        choices.append(arrivals.argmin(axis=2))
        length = arrivals.min(axis=2) + later.length
    ways = [length.argmin(axis=1)]
    for choice in reversed(choices):
        ways.insert(0, choice[np.arange(len(choice)), ways[0]])
    return np.hstack([stage.order(way) for stage, way in zip(stages, ways, strict=True)])


@functools.cache
def _subsets(size: int) -> list[tuple[int, Ints]]:
    """(last slot, the sets of slots before it), by rising size of those sets."""
    sets = np.arange(2**size)
    layers = (sets[np.bitwise_count(sets) == count] for count in range(1, size))
    return [(last, layer[layer >> last & 1 == 0]) for layer in layers for last in range(size)]


def _held_karp(stops: Ints, needs: Ints, legs: Floats) -> Ints:
    """The slots of each route in their best order."""
    count, size = stops.shape
    between = legs[stops.T[:, None], stops.T[None]]  # [from, to, route]
    # The shortest path through a set of slots that ends on one of them.
    length = np.full((2**size, size, count), np.inf)
    length[1 << np.arange(size), np.arange(size)] = np.where(needs.T == 0, 0, np.inf)
    for last, done in _subsets(size):
        arrivals = (length[done] + between[:, last]).min(axis=1)
        length[done | 1 << last, last] = np.where(needs[:, last] & ~done[:, None], np.inf, arrivals)
    routes, done = np.arange(count), np.full(count, 2**size - 1)
    order = [length[-1].argmin(axis=0)]
    for _ in range(size - 1):
        done = done ^ 1 << order[0]
        order.insert(0, (length[done, :, routes] + between[:, order[0], routes].T).argmin(axis=1))
    return np.column_stack(order)

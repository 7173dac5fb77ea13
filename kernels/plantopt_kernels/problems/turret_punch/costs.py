"""Prices a layout in Numba: a route by sweeps or by the Held-Karp algorithm, and all free routes at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.instance.batches import MAX_UNSWEPT_TOOLS
from plantopt_kernels.problems.turret_punch.workload import Group, Workload
from plantopt_kernels.search.native import native

Shorts = NDArray[np.int16]
# An unsigned index spares Numba its test for a negative one.
Indices = NDArray[np.uint32]

# A lap is at most this many ticks, so that all sums of gaps fit 16 bits. An even ring's steps are whole ticks.
_LAP_TICKS = 16_000
_VECTOR, _BLOCK = 32, 1024
STATIONS_AT_ONCE = 4
# The work of one step, in nanoseconds of a present-day core, as estimated from the instance's size.
STEP_WORK = 20_000_000


class RouteTable(NamedTuple):
    """All routes, free ones first and unswept ones last. Their slots stand one after another."""

    first_staged: int
    first_unswept: int
    weight: Floats
    first_slot: Ints
    holder: Indices
    rule: Ints
    # About how many nanoseconds each takes to price.
    work: Ints
    legs: Floats


class FreeTable(NamedTuple):
    uses: Shorts  # [block, holder, route]: all bits set if it does; one more holder stands for an empty station
    weight: NDArray[np.int32]  # [block, route]
    # In ticks.
    offsets: Shorts
    lap: int
    hidden: int
    # Of one tick at weight 1.
    tick_value: float


class Scratch(NamedTuple):
    stops: Indices  # [2, station]
    costs: Floats  # [2, station]
    subsets: Floats
    lap: Shorts


def route_table(workload: Workload) -> RouteTable:
    groups = workload.groups or [Group(np.zeros(0), np.zeros((0, 1), np.int64), np.zeros((0, 1), np.int64))]
    sizes = np.concatenate([np.full(len(group.weight), group.holders.shape[1]) for group in groups])
    first_staged, staged_count = (sum(len(each.weight) for each in kind) for kind in (workload.free, workload.staged))
    work = 10 * sizes + sizes**2
    unswept = sizes[first_staged + staged_count :]
    work[first_staged + staged_count :] += unswept**2 * 2**unswept // 3
    return RouteTable(
        first_staged,
        first_staged + staged_count,
        np.concatenate([group.weight for group in groups]),
        np.concatenate([[0], np.cumsum(sizes)]),
        np.concatenate([group.holders.ravel() for group in groups]).astype(np.uint32),
        np.concatenate([group.rules.ravel() for group in groups]),
        work,
        np.ascontiguousarray(workload.press.turret.legs),
    )


def free_table(workload: Workload) -> FreeTable:
    """Uneven angles and hidden time are rounded to ticks, which only the search sees."""
    turret = workload.press.turret
    uses, weight = workload.uses(workload.free)
    block_count = -(-len(weight) // _BLOCK)
    width = -(-len(weight) // (max(block_count, 1) * _VECTOR)) * _VECTOR
    spare = block_count * width - len(weight)
    blocks = np.pad(uses, ((0, spare), (0, 1))).reshape(block_count, width, uses.shape[1] + 1).swapaxes(1, 2)
    weight_unit = 2.0 ** (math.frexp(weight.max(initial=0))[1] - 30)
    ticks = _LAP_TICKS // workload.lap
    step_value = turret.step_seconds if turret.hidden_seconds else 1.0
    return FreeTable(
        -np.ascontiguousarray(blocks, np.int16),
        np.rint(np.pad(weight, (0, spare)) / weight_unit).astype(np.int32).reshape(block_count, width),
        np.rint(np.pad(turret.offsets, (0, -len(turret.ids) % STATIONS_AT_ONCE)) * ticks).astype(np.int16),
        workload.lap * ticks,
        min(round(turret.hidden_seconds / step_value * ticks), _LAP_TICKS),
        weight_unit * step_value / ticks,
    )


def new_scratch(station_count: int) -> Scratch:
    shape = (2, max(station_count, MAX_UNSWEPT_TOOLS))
    subsets = np.zeros((2**MAX_UNSWEPT_TOOLS, MAX_UNSWEPT_TOOLS))
    return Scratch(np.zeros(shape, np.uint32), np.zeros(shape), subsets, np.zeros(4 * _BLOCK, np.int16))


@native
def route_cost(table: RouteTable, scratch: Scratch, stations: Ints, route: int) -> float:
    begin, end = table.first_slot[route], table.first_slot[route + 1]
    if route < table.first_unswept:
        return float(table.weight[route] * _swept_length(table, scratch, stations, begin, end))
    return float(table.weight[route] * _unswept_length(table, scratch, stations, begin, end))


@native
def _swept_length(table: RouteTable, scratch: Scratch, stations: Ints, slot: int, end: int) -> float:
    """Carries, for each stop of a stage, the least cost of ending the stage there."""
    stops, ends, arrivals, costs = scratch.stops[0], scratch.stops[1], scratch.costs[0], scratch.costs[1]
    legs, end_count, least = table.legs, 0, 0.0
    while slot < end:
        size, stage = 0, table.rule[slot]
        while slot < end and table.rule[slot] == stage:
            size = _insert(stops, size, stations[table.holder[slot]])
            slot += 1
        lap, before = 0.0, size - 1
        for at in range(size):
            lap += legs[stops[before], stops[at]]
            arrival = np.inf if end_count else 0.0
            for earlier in range(end_count):
                arrival = min(arrival, costs[earlier] + legs[ends[earlier], stops[at]])
            arrivals[at], before = arrival, at
        least = np.inf
        for at in range(size):
            after = at + 1 if at + 1 < size else 0
            forwards = arrivals[after] - legs[stops[at], stops[after]]
            costs[at] = lap + min(forwards, arrivals[before] - legs[stops[before], stops[at]])
            ends[at], before, least = stops[at], at, min(least, costs[at])
        end_count = size
    return least


@native
def _insert(stops: Indices, size: int, stop: int) -> int:
    """Into a sorted set; returns its new size."""
    place = size
    while place and stops[place - 1] > stop:
        place -= 1
    if place and stops[place - 1] == stop:
        return size
    for at in range(size, place, -1):
        stops[at] = stops[at - 1]
    stops[place] = stop
    return size + 1


@native
def _unswept_length(table: RouteTable, scratch: Scratch, stations: Ints, begin: int, end: int) -> float:
    size, stops, subsets = end - begin, scratch.stops[0], scratch.subsets
    for slot in range(size):
        stops[slot] = stations[table.holder[begin + slot]]
    least = np.inf
    for done in range(1, 1 << size):
        least = np.inf
        for last in range(size):
            before, length = done & ~(1 << last), np.inf
            if before != done and not table.rule[begin + last] & ~before:
                length = 0.0 if not before else np.inf
                for slot in range(size if before else 0):
                    length = min(length, subsets[before, slot] + table.legs[stops[slot], stops[last]])
            subsets[done, last], least = length, min(least, length)
    return least


@native
def _pass_by(
    used: np.int16, here: np.int16, hidden: np.int16, state: tuple[np.int16, np.int16, np.int16, np.int16]
) -> tuple[np.int16, np.int16, np.int16, np.int16]:
    """`last` starts beyond the lap, so a route's first gap is negative and tells where its first stop is."""
    last, first, widest, length = state
    gap = np.int16(np.int16(here - last) & used)
    shown = max(np.int16(gap - hidden), np.int16(0))
    return np.int16(last + gap), min(first, gap), max(widest, shown), np.int16(length + shown)


@native
def free_cost(table: FreeTable, scratch: Scratch, occupants: Indices) -> float:
    """One lap of the stations for all routes at once, 16 to a vector: a route costs its gaps, less the widest."""
    lap, hidden, total = scratch.lap, np.int16(table.hidden), 0
    empty, width = table.uses.shape[1] - 1, np.uint64(table.uses.shape[2])
    lasts, firsts, widests, lengths = lap[:_BLOCK], lap[_BLOCK:], lap[2 * _BLOCK :], lap[3 * _BLOCK :]
    for block in range(len(table.uses)):
        uses, weight = table.uses[block], table.weight[block]
        for at in range(width):
            lasts[at], firsts[at], widests[at], lengths[at] = _LAP_TICKS, 0, 0, 0
        for station in range(0, len(table.offsets), STATIONS_AT_ONCE):
            held, here = occupants[station:], table.offsets[station:]
            a, b = uses[min(held[0], empty)], uses[min(held[1], empty)]
            c, d = uses[min(held[2], empty)], uses[min(held[3], empty)]
            at_a, at_b, at_c, at_d = here[0], here[1], here[2], here[3]
            for at in range(width):
                state = _pass_by(a[at], at_a, hidden, (lasts[at], firsts[at], widests[at], lengths[at]))
                state = _pass_by(c[at], at_c, hidden, _pass_by(b[at], at_b, hidden, state))
                lasts[at], firsts[at], widests[at], lengths[at] = _pass_by(d[at], at_d, hidden, state)
        beyond = np.int32(_LAP_TICKS + table.lap - table.hidden)
        for at in range(width):
            closing = max(np.int32(firsts[at] - lasts[at] + beyond), np.int32(0))
            total += np.int64(weight[at]) * np.int32(lengths[at] + min(np.int32(closing - widests[at]), np.int32(0)))
    return total * table.tick_value

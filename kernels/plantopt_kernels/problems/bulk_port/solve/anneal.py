"""Annealing on the berths' queues, in Numba. A move re-times only the part of a queue that it changes."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.search.native import RandomState, below, native, native_step, random_state, uniform

# Places in Chain.record. The first three rank the best line-up.
EXCESS, MAKESPAN, COST, FEASIBLE_SHARE = range(4)


class Chain(NamedTuple):
    queue: Ints  # [berth, place]: options
    length: Ints
    place: Ints  # by vessel
    chosen: Ints  # by vessel: its option
    # [berth, place]: when the berth is free for that place, and the energy of the places before it.
    free: Ints
    energy: Floats
    # [berth]: its cost, its minutes past the vessels' limits, and those past the deadline.
    totals: Floats
    middles: Ints  # [2, vessels]: the changed parts of the two queues of a move
    best: Ints
    record: Floats
    # In a search for the least makespan, a minute before the best one's; otherwise NEVER.
    deadline: Ints
    random: RandomState
    by_makespan: bool
    # Whether there is no tide, closure, cleaning, demurrage or delay penalty.
    is_plain: bool
    # How many minutes past a limit count as much as one move too many.
    minutes_a_move: float


def chain_from(arrays: PortArrays, start: LineUp, by_makespan: bool, random: np.random.Generator) -> Chain:
    count, berth = len(arrays.number), arrays.berth[start.option]
    shape = (len(arrays.free), count + 1)
    queue = np.zeros(shape, np.int64)
    queue[berth, np.arange(count) - np.searchsorted(berth, berth)] = start.option
    return Chain(
        queue=queue,
        length=np.bincount(berth, minlength=len(arrays.free)),
        place=np.zeros(count, np.int64),
        chosen=np.zeros(count, np.int64),
        free=np.repeat(arrays.free[:, None], count + 1, axis=1),
        energy=np.zeros(shape),
        totals=np.zeros((len(arrays.free), 3)),
        middles=np.zeros((2, count), np.int64),
        best=start.option.copy(),
        record=np.full(4, math.inf),
        deadline=np.array([NEVER]),
        random=random_state(random),
        by_makespan=by_makespan,
        is_plain=not (len(arrays.slot_key) > 1 or arrays.cleaning.any() or arrays.costs_until_end or arrays.delay_cost),
        minutes_a_move=arrays.usual_duration,
    )


@native
def _serve(arrays: PortArrays, is_plain: bool, option: int, free: int, cargo_before: int) -> tuple[int, float, int]:
    """The departure, the cost, and the minutes past the vessel's limits."""
    # Unsigned indices spare Numba the test for negative ones.
    at = np.uint64(option)
    vessel = np.uint64(arrays.vessel[at])
    if is_plain:
        start = max(free, arrays.release[at])
        departure = start + arrays.duration[at]
        cost = arrays.fixed_cost[at] + arrays.slope[vessel] * (departure - arrays.due[vessel])
    else:
        start = max(free + arrays.cleaning[arrays.berth[at], cargo_before, arrays.cargo[vessel]], arrays.release[at])
        calendar = arrays.calendar[at]
        slot, last = arrays.first_slot[calendar], arrays.first_slot[calendar + 1] - 1
        while slot < last:
            middle = (slot + last) >> 1
            if arrays.slot_key[np.uint64(middle)] < (calendar << 32) + start:
                slot = middle + 1
            else:
                last = middle
        start = max(start, arrays.slot_first[slot])
        departure = max(start + arrays.duration[at], arrays.slot_sailing[slot])
        past = (start + arrays.duration[at] if arrays.costs_until_end else departure) - arrays.due[vessel]
        cost = arrays.fixed_cost[at] + arrays.slope[vessel] * past + arrays.late_slope[vessel] * max(past, 0.0)
        cost += arrays.delay_cost * max(start - arrays.promised[vessel], 0)
    return departure, cost, max(start - arrays.last_start[at], 0) + max(departure - arrays.last_departure[at], 0)


@native
def _retime(arrays: PortArrays, chain: Chain, berth: int, penalty: float) -> None:
    free, cargo, costs, overruns, overtime = arrays.free[berth], arrays.last_cargo[berth], 0.0, 0, 0
    for place in range(chain.length[berth]):
        option = chain.queue[berth, place]
        vessel = arrays.vessel[option]
        free, cost, overrun = _serve(arrays, chain.is_plain, option, free, cargo)
        cargo, costs, overruns = arrays.cargo[vessel], costs + cost, overruns + overrun
        overtime += max(free - chain.deadline[0], 0)
        chain.place[vessel], chain.chosen[vessel] = place, option
        chain.free[berth, place + 1] = free
        chain.energy[berth, place + 1] = costs + penalty * (overruns + overtime)
    chain.totals[berth, 0], chain.totals[berth, 1], chain.totals[berth, 2] = costs, overruns, overtime


@native
def _change(
    arrays: PortArrays, chain: Chain, berth: int, side: int, low: int, count: int, high: int, penalty: float
) -> float:
    """The rise in energy if the places from `low` up to `high` gave way to `count` options of a middle."""
    free, energy, deadline = chain.free[berth, low], chain.energy[berth, low], chain.deadline[0]
    cargo = arrays.cargo[arrays.vessel[chain.queue[berth, low - 1]]] if low else arrays.last_cargo[berth]
    end = chain.length[berth]
    for step in range(count + end - high):
        place = np.uint64(np.int64(high + step - count))
        if step > count and free == chain.free[berth, place]:
            return float(energy - chain.energy[berth, place])
        option = chain.middles[side, np.uint64(step)] if step < count else chain.queue[berth, place]
        free, cost, overrun = _serve(arrays, chain.is_plain, option, free, cargo)
        energy += cost + penalty * (overrun + max(free - deadline, 0))
        if not chain.is_plain:
            cargo = arrays.cargo[arrays.vessel[option]]
    return float(energy - chain.energy[berth, end])


@native
def _splice(chain: Chain, berth: int, side: int, low: int, count: int, high: int) -> None:
    end, growth = chain.length[berth], low + count - high
    for step in range(end - high):
        place = end - 1 - step if growth > 0 else high + step
        chain.queue[berth, place + growth] = chain.queue[berth, place]
    for step in range(count):
        chain.queue[berth, low + step] = chain.middles[side, step]
    chain.length[berth] += growth


@native
def _offset(random: RandomState, reach: int) -> int:
    """Mostly 0 or 1 either way; now and then up to `reach`."""
    draw = below(random, 16)
    return (draw > 11) - (draw < 4) if draw != 8 else below(random, 2 * reach + 1) - reach


@native
def _take_in(
    arrays: PortArrays, chain: Chain, side: int, berth: int, hole: int, size: int, giver: int, first: int, count: int
) -> tuple[int, int, int, int]:
    """Writes the middle for a berth that loses `size` places at `hole`, and gets `count` of the giver's near there.

    Returns its low, count and high, and the change in moves. The count is -1 if a vessel may not use the berth.
    """
    end = chain.length[berth]
    shift = min(max(_offset(chain.random, end), -hole), end - hole - size) if count and size else 0
    low, high, written, moves = hole + min(shift, 0), hole + size + max(shift, 0), 0, 0
    for place in range(hole + size, high):
        chain.middles[side, written] = chain.queue[berth, place]
        written += 1
    for place in range(first, first + count):
        given = chain.queue[giver, place]
        option = arrays.option_at[berth, arrays.vessel[given]]
        if option < 0:
            return 0, -1, 0, 0
        chain.middles[side, written] = option
        written, moves = written + 1, moves + arrays.is_move[option] - arrays.is_move[given]
    for place in range(low, hole):
        chain.middles[side, written] = chain.queue[berth, place]
        written += 1
    return low, written, high, moves


@native
def _reorder(chain: Chain, berth: int, place: int) -> tuple[int, int, int]:
    """Writes the middle for a swap or a shift within a queue: its low, count and high."""
    end = chain.length[berth]
    other = min(max(place + 2 * below(chain.random, 2) - 1 + _offset(chain.random, end), 0), end - 1)
    low, count, kind = min(place, other), abs(place - other) + 1, below(chain.random, 3)
    if count == 1:
        return 0, -1, 0
    for step in range(count):
        source = step if kind == 0 else (step + 1) % count if kind == 1 else (step + count - 1) % count
        chain.middles[0, step] = chain.queue[berth, low + source]
    if kind == 0:
        chain.middles[0, 0], chain.middles[0, count - 1] = chain.middles[0, count - 1], chain.middles[0, 0]
    return low, count, low + count


@native
def _place_at(chain: Chain, berth: int, time: int) -> int:
    """The place of the vessel that leaves first after that time."""
    low, high = 0, chain.length[berth]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if chain.free[berth, middle + 1] <= time else (low, middle)
    return low


@native
def _keep_if_best(arrays: PortArrays, chain: Chain, moves: int) -> float:
    """Returns the excess, with the time past the deadline."""
    cost, excess, overtime, makespan = 0.0, float(max(moves - arrays.max_moves, 0)), 0.0, arrays.last_sailing
    for berth in range(len(chain.length)):
        cost, excess = cost + chain.totals[berth, 0], excess + chain.totals[berth, 1]
        overtime += chain.totals[berth, 2]
        if chain.by_makespan and chain.length[berth]:
            makespan = max(makespan, chain.free[berth, chain.length[berth]])
    record = chain.record
    if (excess, float(makespan), cost) < (record[EXCESS], record[MAKESPAN], record[COST]):
        record[EXCESS], record[MAKESPAN], record[COST] = excess, makespan, cost
        written = 0
        for berth in range(len(chain.length)):
            for place in range(chain.length[berth]):
                chain.best[written] = chain.queue[berth, place]
                written += 1
    return excess + overtime


@native_step
def anneal_step(arrays: PortArrays, chain: Chain, move_count: int, temperature: float, penalty: float) -> int:
    """A move exchanges short runs of vessels, or whole tails, between two berths at about one time; or reorders one."""
    random, moves, excess, feasible_count, is_stale = chain.random, 0, 0.0, 0, True
    for berth in range(len(chain.length)):
        for place in range(chain.length[berth]):
            moves += arrays.is_move[chain.queue[berth, place]]
    for _ in range(move_count):
        if is_stale:
            for berth in range(len(chain.length)):
                _retime(arrays, chain, berth, penalty)
        if is_stale or excess < 0:
            excess, is_stale = _keep_if_best(arrays, chain, moves), False
            if chain.by_makespan and not chain.record[EXCESS] and chain.record[MAKESPAN] <= chain.deadline[0]:
                chain.deadline[0], is_stale = chain.record[MAKESPAN] - 1, True
                continue
        feasible_count += excess == 0

        vessel = below(random, len(chain.place))
        home, place = arrays.berth[chain.chosen[vessel]], chain.place[vessel]
        first, choices = arrays.first_option[vessel], arrays.first_option[vessel + 1] - arrays.first_option[vessel]
        option, rival, kind = first + below(random, choices), first + below(random, choices), below(random, 32)
        away = arrays.berth[rival if arrays.duration[rival] < arrays.duration[option] else option]
        more_moves = other_low = other_count = other_high = 0
        if away == home or kind < 2:
            away = home
            low, count, high = _reorder(chain, home, place)
        else:
            end, room = chain.length[away], chain.length[home] - place
            time = chain.free[home, place + 1] - arrays.duration[chain.chosen[vessel]] // 2
            hole = min(max(_place_at(chain, away, time) + _offset(random, end), 0), end)
            draw = below(random, 64)
            given = room if kind == 2 else min(1 + (draw & 7 > 5) + (draw & 7 > 6), room)
            taken = end - hole if kind == 2 else min((draw > 15) + (draw > 47) + (draw > 60), end - hole)
            low, count, high, more_moves = _take_in(arrays, chain, 0, home, place, given, away, hole, taken)
            if count >= 0:
                other_low, other_count, other_high, also = _take_in(
                    arrays, chain, 1, away, hole, taken, home, place, given
                )
                more_moves += also
        if count < 0 or other_count < 0:
            continue

        too_many = max(moves + more_moves - arrays.max_moves, 0) - max(moves - arrays.max_moves, 0)
        rise = penalty * chain.minutes_a_move * too_many + _change(arrays, chain, home, 0, low, count, high, penalty)
        if away != home:
            rise += _change(arrays, chain, away, 1, other_low, other_count, other_high, penalty)
        if rise <= 0 or (rise < 20 * temperature and uniform(random) < math.exp(-rise / temperature)):
            for side in range(1 + (away != home)):
                berth = away if side else home
                if side:
                    low, count, high = other_low, other_count, other_high
                _splice(chain, berth, side, low, count, high)
                _retime(arrays, chain, berth, penalty)
            moves, excess = moves + more_moves, -1.0
    _keep_if_best(arrays, chain, moves)
    chain.record[FEASIBLE_SHARE] = feasible_count / move_count
    return move_count

"""Simulated annealing on the berths' queues, with cross-exchange between two berths and swaps and shifts within one.

A move replaces a segment of one or two queues. Departures are recomputed only until they match the old ones.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays, line_up
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.warm_up import small_arrays
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state

# Places in Chain.record. The first three rank the best line-up.
EXCESS, MAKESPAN, COST, FEASIBLE_TRIALS = range(4)
# Places in Chain.state: the cost of a minute past a limit, the vessels that change berth, and whether all limits hold.
PENALTY, _MOVED, _IS_FEASIBLE = range(3)

# A berth, the first place that is replaced, the length of the new segment, and the first place that stays.
Edit = tuple[int, int, int, int]
# Two edits, and the rise in the vessels that change berth. Within one berth the second edit is the first again.
Move = tuple[Edit, Edit, int]


class Chain(NamedTuple):
    queue: Ints  # [berth, place]: options
    length: Ints
    place: Ints  # by vessel
    chosen: Ints  # by vessel: its option
    # [berth, place]: when the berth is free for that place, and the penalised cost of the places before it.
    free: Ints
    energy: Floats
    # [berth]: its cost, its minutes past the vessels' limits, and those past the deadline.
    totals: Floats
    segments: Ints  # [2, vessels]: the changed parts of the two queues of a move
    is_stale: Bools  # by berth
    state: Floats
    best: Ints
    record: Floats
    # In a search for the least makespan, a minute before the best one's; otherwise NEVER.
    deadline: Ints
    random: RandomState
    by_makespan: bool
    # Whether there is no tide, closure, cleaning, demurrage or delay penalty.
    is_plain: bool
    # How many minutes past a limit count as much as one reassigned vessel too many.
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
        segments=np.zeros((2, count), np.int64),
        is_stale=np.zeros(len(arrays.free), bool),
        state=np.zeros(3),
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
def _retime(arrays: PortArrays, chain: Chain, berth: int) -> None:
    free, cargo, costs, overruns, overtime = arrays.free[berth], arrays.last_cargo[berth], 0.0, 0, 0
    for place in range(chain.length[berth]):
        option = chain.queue[berth, place]
        vessel = arrays.vessel[option]
        free, cost, overrun = _serve(arrays, chain.is_plain, option, free, cargo)
        cargo, costs, overruns = arrays.cargo[vessel], costs + cost, overruns + overrun
        overtime += max(free - chain.deadline[0], 0)
        chain.place[vessel], chain.chosen[vessel] = place, option
        chain.free[berth, place + 1] = free
        chain.energy[berth, place + 1] = costs + chain.state[PENALTY] * (overruns + overtime)
    chain.totals[berth, 0], chain.totals[berth, 1], chain.totals[berth, 2] = costs, overruns, overtime


@native
def _change(arrays: PortArrays, chain: Chain, side: int, edit: Edit) -> float:
    """The rise in a berth's energy under an edit."""
    (berth, low, count, high), penalty = edit, chain.state[PENALTY]
    free, energy, deadline = chain.free[berth, low], chain.energy[berth, low], chain.deadline[0]
    cargo = arrays.cargo[arrays.vessel[chain.queue[berth, low - 1]]] if low else arrays.last_cargo[berth]
    end = chain.length[berth]
    for step in range(count + end - high):
        place = np.uint64(np.int64(high + step - count))
        if step > count and free == chain.free[berth, place]:
            return float(energy - chain.energy[berth, place])
        option = chain.segments[side, np.uint64(step)] if step < count else chain.queue[berth, place]
        free, cost, overrun = _serve(arrays, chain.is_plain, option, free, cargo)
        energy += cost + penalty * (overrun + max(free - deadline, 0))
        if not chain.is_plain:
            cargo = arrays.cargo[arrays.vessel[option]]
    return float(energy - chain.energy[berth, end])


@native
def _splice(chain: Chain, side: int, edit: Edit) -> None:
    berth, low, count, high = edit
    end, growth = chain.length[berth], low + count - high
    for step in range(end - high):
        place = end - 1 - step if growth > 0 else high + step
        chain.queue[berth, place + growth] = chain.queue[berth, place]
    for step in range(count):
        chain.queue[berth, low + step] = chain.segments[side, step]
    chain.length[berth] += growth
    chain.is_stale[berth] = True


@native
def _offset(random: RandomState, reach: int) -> int:
    """Mostly 0 or 1 either way; now and then up to `reach`."""
    draw = below(random, 16)
    return (draw > 11) - (draw < 4) if draw != 8 else below(random, 2 * reach + 1) - reach


@native
def _take_in(
    arrays: PortArrays, chain: Chain, side: int, berth: int, hole: int, size: int, giver: int, first: int, count: int
) -> tuple[Edit, int]:
    """Writes the segment for a berth that loses `size` places at `hole`, and gets `count` of the giver's near there.

    Returns the edit and the rise in moved vessels. The segment's length is -1 if a vessel may not use the berth.
    """
    end = chain.length[berth]
    shift = min(max(_offset(chain.random, end), -hole), end - hole - size) if count and size else 0
    low, high, written, moves = hole + min(shift, 0), hole + size + max(shift, 0), 0, 0
    for place in range(hole + size, high):
        chain.segments[side, written] = chain.queue[berth, place]
        written += 1
    for place in range(first, first + count):
        given = chain.queue[giver, place]
        option = arrays.option_at[berth, arrays.vessel[given]]
        if option < 0:
            return (berth, low, -1, high), moves
        chain.segments[side, written] = option
        written, moves = written + 1, moves + arrays.is_move[option] - arrays.is_move[given]
    for place in range(low, hole):
        chain.segments[side, written] = chain.queue[berth, place]
        written += 1
    return (berth, low, written, high), moves


@native
def _reorder(chain: Chain, berth: int, place: int) -> Edit:
    """Writes the new segment for a swap or a shift within a queue."""
    end = chain.length[berth]
    other = min(max(place + 2 * below(chain.random, 2) - 1 + _offset(chain.random, end), 0), end - 1)
    low, count, kind = min(place, other), abs(place - other) + 1, below(chain.random, 3)
    if count == 1:
        return berth, low, -1, low
    for step in range(count):
        source = step if kind == 0 else (step + 1) % count if kind == 1 else (step + count - 1) % count
        chain.segments[0, step] = chain.queue[berth, low + source]
    if kind == 0:
        chain.segments[0, 0], chain.segments[0, count - 1] = chain.segments[0, count - 1], chain.segments[0, 0]
    return berth, low, count, low + count


@native
def _place_at(chain: Chain, berth: int, time: int) -> int:
    """The place of the vessel that leaves first after that time."""
    low, high = 0, chain.length[berth]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if chain.free[berth, middle + 1] <= time else (low, middle)
    return low


@native
def _refresh(arrays: PortArrays, chain: Chain) -> None:
    """Times the stale berths and records a new best. A search for the makespan then tightens its deadline."""
    record, is_stale = chain.record, True
    while is_stale:
        total, excess, overtime = 0.0, max(chain.state[_MOVED] - arrays.max_moves, 0.0), 0.0
        makespan = arrays.last_sailing
        for berth in range(len(chain.length)):
            if chain.is_stale[berth]:
                _retime(arrays, chain, berth)
                chain.is_stale[berth] = False
            total, excess = total + chain.totals[berth, 0], excess + chain.totals[berth, 1]
            overtime += chain.totals[berth, 2]
            if chain.by_makespan and chain.length[berth]:
                makespan = max(makespan, chain.free[berth, chain.length[berth]])
        chain.state[_IS_FEASIBLE] = excess + overtime == 0
        if (excess, float(makespan), total) < (record[EXCESS], record[MAKESPAN], record[COST]):
            record[EXCESS], record[MAKESPAN], record[COST] = excess, makespan, total
            written = 0
            for berth in range(len(chain.length)):
                for place in range(chain.length[berth]):
                    chain.best[written] = chain.queue[berth, place]
                    written += 1
        is_stale = chain.by_makespan and not record[EXCESS] and record[MAKESPAN] <= chain.deadline[0]
        if is_stale:
            chain.deadline[0] = record[MAKESPAN] - 1
            for berth in range(len(chain.length)):
                chain.is_stale[berth] = True


@native
def cost(arrays: PortArrays, chain: Chain) -> float:
    chain.state[_MOVED] = chain.record[FEASIBLE_TRIALS] = energy = 0.0
    for berth in range(len(chain.length)):
        chain.is_stale[berth] = True
        for place in range(chain.length[berth]):
            chain.state[_MOVED] += arrays.is_move[chain.queue[berth, place]]
    _refresh(arrays, chain)
    for berth in range(len(chain.length)):
        energy += chain.energy[berth, chain.length[berth]]
    too_many = max(chain.state[_MOVED] - arrays.max_moves, 0.0)
    return float(energy + chain.state[PENALTY] * chain.minutes_a_move * too_many)


@native
def propose(arrays: PortArrays, chain: Chain) -> tuple[bool, Move]:
    """Exchanges short runs of vessels, or whole tails, between two berths at about one time; or reorders one berth."""
    random = chain.random
    chain.record[FEASIBLE_TRIALS] += chain.state[_IS_FEASIBLE]
    vessel = below(random, len(chain.place))
    home, place = arrays.berth[chain.chosen[vessel]], chain.place[vessel]
    first, choices = arrays.first_option[vessel], arrays.first_option[vessel + 1] - arrays.first_option[vessel]
    # Of two berths that are drawn, the quicker one is tried.
    option, rival, kind = first + below(random, choices), first + below(random, choices), below(random, 32)
    away = arrays.berth[rival if arrays.duration[rival] < arrays.duration[option] else option]
    # Of 32 kinds, two reorder the berth, one exchanges whole tails, and the rest exchange short runs.
    if away == home or kind < 2:
        edit = _reorder(chain, home, place)
        return edit[2] >= 0, (edit, edit, 0)
    end, tail = chain.length[away], chain.length[home] - place
    time = chain.free[home, place + 1] - arrays.duration[chain.chosen[vessel]] // 2
    hole, draw = min(max(_place_at(chain, away, time) + _offset(random, end), 0), end), below(random, 64)
    # A run of one to three vessels leaves, and one of up to three comes back. Single vessels are the likeliest.
    given = tail if kind == 2 else min(1 + (draw & 7 > 5) + (draw & 7 > 6), tail)
    taken = end - hole if kind == 2 else min((draw > 15) + (draw > 47) + (draw > 60), end - hole)
    # A literal side would make Numba compile `_take_in` once for each.
    side = hole - hole
    edit, moved = _take_in(arrays, chain, side, home, place, given, away, hole, taken)
    if edit[2] < 0:
        return False, (edit, edit, 0)
    other, also_moved = _take_in(arrays, chain, side + 1, away, hole, taken, home, place, given)
    return other[2] >= 0, (edit, other, moved + also_moved)


@native
def delta(arrays: PortArrays, chain: Chain, move: Move, _threshold: float) -> float:
    edit, other, moved = move
    over = chain.state[_MOVED] - arrays.max_moves
    rise = chain.state[PENALTY] * chain.minutes_a_move * (max(over + moved, 0.0) - max(over, 0.0))
    for side in range(1 + (other[0] != edit[0])):
        rise += _change(arrays, chain, side, other if side else edit)
    return float(rise)


@native
def commit(arrays: PortArrays, chain: Chain, move: Move) -> None:
    edit, other, moved = move
    for side in range(1 + (other[0] != edit[0])):
        _splice(chain, side, other if side else edit)
    chain.state[_MOVED] += moved
    _refresh(arrays, chain)


def _example() -> tuple[PortArrays, Chain]:
    arrays = small_arrays()
    return arrays, chain_from(arrays, line_up(arrays, arrays.first_option[:-1]), False, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit), _example)

"""Annealing on the layout itself. Every layout that it visits keeps the rules."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE
from plantopt_kernels.problems.turret_punch.solve.costs import (
    STATIONS_AT_ONCE,
    FreeTable,
    RouteTable,
    Scratch,
    free_cost,
    new_scratch,
    route_cost,
)
from plantopt_kernels.problems.turret_punch.workload import Workload
from plantopt_kernels.search.native import RandomState, below, native, native_step, random_state, uniform
from plantopt_kernels.search.quadratic.model import with_blanks

COST, BEST_COST, CHANGE_SUM, CHANGE_COUNT, RULED_COST, TRIAL_RULED_COST = range(6)
_SLIDE_SHARE, _REVERSAL_SHARE, _CYCLE_SHARE = 0.4, 0.1, 0.1
# Most trials are far too dear, which a few routes show. A trial that is taken has always been costed in full.
_FIRST_SAMPLE, _SAMPLE_DEVIATIONS = 24, 2.0


class Rules(NamedTuple):
    """Spare stations are held by blank items, numbered after the holders."""

    allowed: Bools  # [item, station]
    home: Ints
    movable: Ints
    # The chances of a slide, a reversal and a cycle, added up; the rest are swaps.
    shares: Floats
    max_moves: int
    move_price: float
    constant: float


class Walk(NamedTuple):
    # The first row of each is the layout that the walk stands on, and the second the one that it tries.
    occupants: Ints  # [2, station]
    stations: Ints  # [2, item]
    route_costs: Floats  # [2, route]
    # The routes that are costed one by one, shuffled.
    order: Ints
    best_stations: Ints
    figures: Floats
    scratch: Scratch
    random: RandomState


def rules_of(workload: Workload, move_price: float) -> Rules:
    press = workload.press
    holders, size = press.tools.allowed.shape
    allowed = np.vstack([press.tools.allowed, np.ones((size - holders, size), bool)])
    home = np.concatenate([press.tools.home, np.full(size - holders, NOWHERE)])
    in_a_row = press.turret.is_swept
    shares = np.cumsum([_SLIDE_SHARE * in_a_row, _REVERSAL_SHARE * in_a_row, _CYCLE_SHARE * (not allowed.all())])
    movable = np.flatnonzero(press.tools.allowed.sum(axis=1) > 1)
    return Rules(allowed, home, movable, shares, press.goal.max_moves, move_price, workload.constant)


def new_walk(rules: Rules, routes: RouteTable, layout: Ints, random: np.random.Generator) -> Walk:
    size = len(rules.home)
    stations = with_blanks(layout, size)
    occupants = np.concatenate([np.argsort(stations), np.full(-size % STATIONS_AT_ONCE, size)])
    return Walk(
        np.array([occupants, occupants]),
        np.array([np.full(size, NOWHERE), stations]),
        np.zeros((2, len(routes.weight))),
        random.permutation(np.arange(routes.first_staged, len(routes.weight))),
        stations,
        np.array([np.inf, np.inf, 0, 0, 0, 0]),
        new_scratch(size),
        random_state(random),
    )


@native
def _exchange(allowed: Bools, occupants: Ints, here: int, there: int) -> bool:
    first, second = occupants[here], occupants[there]
    if here == there or not (allowed[first, there] and allowed[second, here]):
        return False
    occupants[here], occupants[there] = second, first
    return True


@native
def _send_one_home(rules: Rules, walk: Walk) -> bool:
    """Makes room under the cap, and takes back moves that gain nothing."""
    size, trial = len(rules.home), walk.occupants[1]
    station = below(walk.random, size)
    for _ in range(size):
        station = station + 1 if station + 1 < size else 0
        home = rules.home[trial[station]]
        if home != NOWHERE and home != station:
            return _exchange(rules.allowed, trial, station, home)
    return False


@native
def _shake(rules: Rules, walk: Walk) -> bool:
    """One random change to the trial layout; False if the rules allowed none of it."""
    size, allowed, trial = len(rules.home), rules.allowed, walk.occupants[1]
    here = walk.stations[0, rules.movable[below(walk.random, len(rules.movable))]]
    kind, changed = uniform(walk.random), False
    if kind < rules.shares[1]:
        # Short reaches are the likelier to pay.
        reach = 1 + int(uniform(walk.random) * uniform(walk.random) * (size - 1))
        way = 1 if uniform(walk.random) < 0.5 else size - 1
        is_slide, there = kind < rules.shares[0], here
        if not is_slide:
            there = (here + way * (reach + 1)) % size
        # A slide carries one holder along, past the stations that cannot take it; a reversal closes in from both ends.
        for _ in range(reach if is_slide else (reach + 1) // 2):
            there += way if is_slide else size - way
            there -= size * (there >= size)
            exchanged = _exchange(allowed, trial, here, there)
            changed |= exchanged
            here = (there if exchanged else here) if is_slide else (here + way) % size
        return changed
    there = below(walk.random, size)
    if kind < rules.shares[2]:
        third = below(walk.random, size)
        a, b, c = trial[here], trial[there], trial[third]
        if a != b and b != c and c != a and allowed[a, there] and allowed[b, third] and allowed[c, here]:
            trial[there], trial[third], trial[here] = a, b, c
            return True
    # Where stations come in sizes, most partners do not fit.
    for _ in range(size):
        if _exchange(allowed, trial, here, there):
            return True
        there = below(walk.random, size)
    return False


@native
def _trial_cost(routes: RouteTable, free: FreeTable, rules: Rules, walk: Walk, limit: float) -> float:
    """Infinite if it takes too many moves, or if a sample of the ruled routes puts it well above the limit."""
    stations, trial, moves = walk.stations[0], walk.stations[1], 0
    for station in range(len(trial)):
        item = np.uint64(walk.occupants[1, station])
        trial[item] = station
        moves += (rules.home[item] != NOWHERE) & (rules.home[item] != station)
    if moves > rules.max_moves:
        return np.inf
    cost = rules.constant + rules.move_price * moves + free_cost(free, walk.scratch, walk.occupants[1])
    count = len(walk.order)
    standing, rise, squares, next_look = walk.figures[RULED_COST], 0.0, 0.0, _FIRST_SAMPLE
    at, total = below(walk.random, count), 0.0
    for seen in range(count):
        if seen == next_look:
            next_look += next_look // 2
            doubt = math.sqrt(max(squares - rise * rise / seen, 0.0) * (1 - seen / count))
            if cost + standing + (rise - _SAMPLE_DEVIATIONS * doubt) * count / seen > limit:
                return np.inf
        at = at + 1 if at + 1 < count else 0
        route, touched = walk.order[at], False
        for slot in range(routes.first_slot[route], routes.first_slot[route + 1]):
            holder = np.uint64(routes.holder[slot])
            touched |= stations[holder] != trial[holder]
        own = route_cost(routes, walk.scratch, trial, route) if touched else walk.route_costs[0, route]
        walk.route_costs[1, route] = own
        change = own - walk.route_costs[0, route]
        total, rise, squares = total + own, rise + change, squares + change * change
    walk.figures[TRIAL_RULED_COST] = total
    return cost + total


@native
def _copy(source: Ints | Floats, target: Ints | Floats) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@native_step
def anneal_step(
    routes: RouteTable, free: FreeTable, rules: Rules, walk: Walk, count: int, temperature: float, cooling: float
) -> int:
    """Tries `count` changes. The temperature is multiplied by `cooling` at each."""
    figures, scored = walk.figures, 0
    # Under a tight cap most changes need room first.
    homing_share = 0.6 if rules.max_moves < len(rules.movable) else 0.02
    for _ in range(count):
        temperature *= cooling
        _copy(walk.occupants[0], walk.occupants[1])
        # A new walk first costs the layout that it stands on.
        if figures[COST] < np.inf:
            changed = False
            while uniform(walk.random) < homing_share and _send_one_home(rules, walk):
                changed = True
            if not (changed and uniform(walk.random) < 0.2):
                changed |= _shake(rules, walk)
            if not changed:
                continue
        limit = figures[COST] - temperature * math.log((1 - 1e-12) - uniform(walk.random))
        cost = _trial_cost(routes, free, rules, walk, limit)
        if cost == np.inf:
            continue
        scored += 1
        rise = cost - figures[COST]
        if rise > 0:
            figures[CHANGE_SUM] += rise
            figures[CHANGE_COUNT] += 1
        if cost <= limit:
            figures[COST], figures[RULED_COST] = cost, figures[TRIAL_RULED_COST]
            _copy(walk.occupants[1], walk.occupants[0])
            _copy(walk.stations[1], walk.stations[0])
            _copy(walk.route_costs[1, routes.first_staged :], walk.route_costs[0, routes.first_staged :])
            if cost < figures[BEST_COST]:
                figures[BEST_COST] = cost
                _copy(walk.stations[0], walk.best_stations)
    return scored

"""Simulated annealing moves on a layout: swaps, insertions, reversals and 3-cycles. Each keeps the rules.

A "change" here is one annealing move, because to the user a "move" is a tool that leaves today's station.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.turret_punch.costs import (
    STATIONS_AT_ONCE,
    STEP_WORK,
    FreeTable,
    Indices,
    RouteTable,
    Scratch,
    free_cost,
    free_table,
    new_scratch,
    route_cost,
    route_table,
)
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE
from plantopt_kernels.problems.turret_punch.warm_up import small_press
from plantopt_kernels.problems.turret_punch.workload import Workload, workload_of
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import RandomState, below, native, random_state, uniform
from plantopt_kernels.search.quadratic.model import with_blanks

# The places in a chain's figures. The ruled cost is that of the routes with order rules, which are priced one by one.
COST, RULED_COST, TRIAL_COST, TRIAL_RULED_COST, BEST_COST = range(5)
_INSERTION_SHARE, _REVERSAL_SHARE, _CYCLE_SHARE = 0.4, 0.1, 0.1
# A sequential test on a sample of the routes rejects most trials early. An accepted trial is always priced in full.
_FIRST_SAMPLE, _SAMPLE_DEVIATIONS = 24, 2.0


class Rules(NamedTuple):
    """Spare stations are held by blank items, numbered after the holders."""

    allowed: Bools  # [item, station]
    home: Ints
    movable: Ints
    # The cumulative chances of an insertion, a reversal and a cycle; the rest are swaps.
    shares: Floats
    move_price: float
    constant: float


class Model(NamedTuple):
    routes: RouteTable
    free: FreeTable
    rules: Rules


class Chain(NamedTuple):
    # The first row of each is the current layout, and the second is the trial.
    occupants: Indices  # [2, station]
    stations: Ints  # [2, item]
    route_costs: Floats  # [2, route]
    # The routes with order rules, shuffled.
    order: Indices
    best_stations: Ints
    figures: Floats
    max_moves: int
    scratch: Scratch
    random: RandomState


def model_of(workload: Workload, move_price: float) -> Model:
    tools, is_swept = workload.press.tools, workload.press.turret.is_swept
    holders, size = tools.allowed.shape
    allowed = np.vstack([tools.allowed, np.ones((size - holders, size), bool)])
    home = np.concatenate([tools.home, np.full(size - holders, NOWHERE)])
    shares = np.cumsum([_INSERTION_SHARE * is_swept, _REVERSAL_SHARE * is_swept, _CYCLE_SHARE * (not allowed.all())])
    rules = Rules(allowed, home, np.flatnonzero(tools.allowed.sum(axis=1) > 1), shares, move_price, workload.constant)
    return Model(route_table(workload), free_table(workload), rules)


def changes_per_step(model: Model) -> int:
    size, ruled_work = len(model.rules.home), int(model.routes.work[model.routes.first_staged :].sum())
    return max(2, STEP_WORK // (100 + 4 * size + model.free.weight.size * size // 20 + ruled_work // 2))


def chain_from(model: Model, layout: Ints, max_moves: int, random: np.random.Generator) -> Chain:
    size, routes = len(model.rules.home), model.routes
    chain = Chain(
        occupants=np.full((2, size + -size % STATIONS_AT_ONCE), size, np.uint32),
        stations=np.zeros((2, size), np.int64),
        route_costs=np.zeros((2, len(routes.weight))),
        order=random.permutation(np.arange(routes.first_staged, len(routes.weight), dtype=np.uint32)),
        best_stations=with_blanks(layout, size),
        figures=np.full(5, np.inf),
        max_moves=max_moves,
        scratch=new_scratch(size),
        random=random_state(random),
    )
    return_to_best(chain)
    return chain


def return_to_best(chain: Chain) -> None:
    """The chain's next change will only price that layout."""
    chain.occupants[0, chain.best_stations] = np.arange(len(chain.best_stations))
    chain.stations[0], chain.figures[COST] = NOWHERE, np.inf


@native
def _exchange(allowed: Bools, occupants: Indices, here: int, there: int) -> bool:
    one, other = np.uint64(here), np.uint64(there)
    first, second = occupants[one], occupants[other]
    if one == other or not (allowed[first, other] and allowed[second, one]):
        return False
    occupants[one], occupants[other] = second, first
    return True


@native
def _send_one_home(rules: Rules, chain: Chain) -> bool:
    """Puts a random moved holder back in today's station, which makes room under the cap."""
    size, trial = len(rules.home), chain.occupants[1]
    station = below(chain.random, size)
    for _ in range(size):
        station = station + 1 if station + 1 < size else 0
        home = rules.home[trial[station]]
        if home != NOWHERE and home != station:
            return _exchange(rules.allowed, trial, station, home)
    return False


@native
def _change(rules: Rules, chain: Chain) -> bool:
    """One random change to the trial layout; False if the rules allowed none of it."""
    size, allowed, trial = len(rules.home), rules.allowed, chain.occupants[1]
    here = chain.stations[0, rules.movable[below(chain.random, len(rules.movable))]]
    kind, changed = uniform(chain.random), False
    if kind < rules.shares[1]:
        # Short distances are drawn more often, because they succeed more often.
        reach = 1 + int(uniform(chain.random) * uniform(chain.random) * (size - 1))
        way = 1 if uniform(chain.random) < 0.5 else size - 1
        is_insertion, there = kind < rules.shares[0], here
        if not is_insertion:
            there = (here + way * (reach + 1)) % size
        # An insertion carries one holder along, skipping stations that cannot take it. A reversal swaps inwards.
        for _ in range(reach if is_insertion else (reach + 1) // 2):
            there += way if is_insertion else size - way
            there -= size * (there >= size)
            exchanged = _exchange(allowed, trial, here, there)
            changed |= exchanged
            here = (there if exchanged else here) if is_insertion else (here + way) % size
        return changed
    there = below(chain.random, size)
    if kind < rules.shares[2]:
        third = below(chain.random, size)
        a, b, c = trial[here], trial[there], trial[third]
        if a != b and b != c and c != a and allowed[a, there] and allowed[b, third] and allowed[c, here]:
            trial[there], trial[third], trial[here] = a, b, c
            return True
    # Where stations come in sizes, most partners do not fit.
    for _ in range(size):
        if _exchange(allowed, trial, here, there):
            return True
        there = below(chain.random, size)
    return False


@native
def _trial_cost(routes: RouteTable, free: FreeTable, rules: Rules, chain: Chain, limit: float) -> float:
    """Infinite if it takes too many moves, or if a sample of the ruled routes puts it well above the limit."""
    stations, trial, moves = chain.stations[0], chain.stations[1], 0
    for station in range(len(trial)):
        trial[chain.occupants[1, station]] = station
    for item in range(len(trial)):
        moves += (rules.home[item] != NOWHERE) & (rules.home[item] != trial[item])
    if moves > chain.max_moves:
        return np.inf
    base = rules.constant + rules.move_price * moves + free_cost(free, chain.scratch, chain.occupants[1])
    count = len(chain.order)
    current, rise, squares, next_test = chain.figures[RULED_COST], 0.0, 0.0, _FIRST_SAMPLE
    at, total = below(chain.random, count), 0.0
    for seen in range(count):
        if seen == next_test:
            next_test += next_test // 2
            deviation = math.sqrt(max(squares - rise * rise / seen, 0.0) * (1 - seen / count))
            if base + current + (rise - _SAMPLE_DEVIATIONS * deviation) * count / seen > limit:
                return np.inf
        at = at + 1 if at + 1 < count else 0
        route, touched = chain.order[at], False
        for slot in range(routes.first_slot[route], routes.first_slot[route + 1]):
            holder = routes.holder[slot]
            touched |= stations[holder] != trial[holder]
        own = route_cost(routes, chain.scratch, trial, route) if touched else chain.route_costs[0, route]
        chain.route_costs[1, route] = own
        change = own - chain.route_costs[0, route]
        total, rise, squares = total + own, rise + change, squares + change * change
    chain.figures[TRIAL_RULED_COST] = total
    return base + total


@native
def _copy(source: Indices | Ints | Floats, target: Indices | Ints | Floats) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@native
def cost(_model: Model, chain: Chain) -> float:
    return float(chain.figures[COST])


@native
def propose(model: Model, chain: Chain) -> tuple[bool, int]:
    """Writes the trial layout. A new chain first tries its own layout, so that the pricing is compiled only once."""
    rules, changed = model.rules, False
    _copy(chain.occupants[0], chain.occupants[1])
    if chain.figures[COST] == np.inf:
        return True, 0
    # Under a tight cap most changes need room first.
    homing_share = 0.6 if chain.max_moves < len(rules.movable) else 0.02
    while uniform(chain.random) < homing_share and _send_one_home(rules, chain):
        changed = True
    if not (changed and uniform(chain.random) < 0.2):
        changed |= _change(rules, chain)
    return changed, 0


@native
def delta(model: Model, chain: Chain, _move: int, threshold: float) -> float:
    current = chain.figures[COST]
    trial = chain.figures[TRIAL_COST] = _trial_cost(model.routes, model.free, model.rules, chain, current + threshold)
    return float(trial - current) if current < np.inf else 0.0


@native
def commit(model: Model, chain: Chain, _move: int) -> None:
    figures, first_ruled = chain.figures, model.routes.first_staged
    figures[COST], figures[RULED_COST] = figures[TRIAL_COST], figures[TRIAL_RULED_COST]
    _copy(chain.occupants[1], chain.occupants[0])
    _copy(chain.stations[1], chain.stations[0])
    _copy(chain.route_costs[1, first_ruled:], chain.route_costs[0, first_ruled:])
    # The loop's running sum is too coarse for the price of a move, so the best is kept here.
    if figures[COST] < figures[BEST_COST]:
        figures[BEST_COST] = figures[COST]
        _copy(chain.stations[0], chain.best_stations)


def _example() -> tuple[Model, Chain]:
    model = model_of(workload_of(small_press()), 0.0)
    return model, chain_from(model, np.arange(len(model.rules.home)), 0, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit), _example)

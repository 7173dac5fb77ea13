"""Depth-first branch and bound over the holders' stations. It proves small turrets, or few moves on large ones."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.turret_punch.costs import (
    STEP_WORK,
    RouteTable,
    Scratch,
    new_scratch,
    route_cost,
    route_table,
)
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.problems.turret_punch.warm_up import small_press
from plantopt_kernels.problems.turret_punch.workload import Workload, workload_of
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.native import native, native_step

# In nanoseconds, before any pruning.
_MOST_WORK = 3 * 10**11


class Tree(NamedTuple):
    # The holder that each level places, and where it may go.
    holders: Ints
    allowed: Bools  # [level, station]
    home: Ints
    # The level of the holder that has each station today, or NOWHERE.
    owner: Ints
    # The routes that each level completes, and the least that each route can cost.
    first_route: Ints
    routes: Ints
    least_costs: Floats
    max_moves: int
    move_price: float
    # On entering each level: the bound on the value, and the moves that can no longer be avoided.
    bounds: Floats
    moves: Ints
    # The station that each level holds or has just tried; then the level that the search is on, or -1 at its end.
    cursor: Ints
    taken: Bools
    stations: Ints
    # The cost to beat, and the last layout that beat it.
    cutoff: Floats
    best_stations: Ints
    scratch: Scratch


def is_within_reach(press: Press, table: RouteTable, max_moves: int) -> bool:
    return _layout_count(press, max_moves) * int(table.work.sum() + 1) <= _MOST_WORK


def search(incumbents: BestLayouts, table: RouteTable, max_moves: int) -> SearchTask:
    """At its end, the incumbents hold the best layout within that many moves."""
    tree = _new_tree(incumbents.workload, table, max_moves, incumbents.move_price)
    while True:
        tree.cutoff[0] = min(tree.cutoff[0], incumbents.cost(incumbents.best_within(max_moves)))
        incumbents.run.on_cpu(STEP, table, tree, STEP_WORK)
        if tree.best_stations[0] != NOWHERE:
            incumbents.add_layout(tree.best_stations.copy())
            tree.best_stations[0] = NOWHERE
        if tree.cursor[-1] < 0:
            return
        yield


def _allowed(press: Press) -> Bools:
    """Where rotation changes nothing, one holder stays in the first station."""
    allowed = press.tools.allowed.copy()
    if press.turret.is_even_ring and allowed.all() and not press.tools.has_homes:
        allowed[0, 1:] = False
    return allowed


def _layout_count(press: Press, max_moves: int) -> int:
    """An upper limit on the layouts that keep the rules."""
    choices = np.sort(_allowed(press).sum(axis=1)).tolist()
    size, homes = len(press.turret.ids), int(np.count_nonzero(press.tools.home != NOWHERE))
    by_fit = math.prod(min(count, size - level) for level, count in enumerate(choices))
    moved = min(max_moves, homes)
    return min(by_fit, math.comb(homes, moved) * math.perm(size - homes + moved, len(choices) - homes + moved))


def _new_tree(workload: Workload, table: RouteTable, max_moves: int, move_price: float) -> Tree:
    press, allowed = workload.press, _allowed(workload.press)
    count, size = allowed.shape
    uses, weight = workload.uses(workload.groups)
    holders = np.lexsort((-(weight @ uses), allowed.sum(axis=1)))
    completed_at = count - 1 - uses[:, holders[::-1]].argmax(axis=1)
    routes = np.argsort(completed_at, kind="stable")
    least_costs = weight * (uses.sum(axis=1) - 1) * press.turret.shortest_leg
    home, owner = press.tools.home[holders], np.full(size, NOWHERE)
    owner[home[home != NOWHERE]] = np.flatnonzero(home != NOWHERE)
    return Tree(
        holders,
        allowed[holders],
        home,
        owner,
        np.searchsorted(completed_at[routes], np.arange(count + 1)),
        routes,
        least_costs,
        max_moves,
        move_price,
        np.full(count + 1, workload.constant + least_costs.sum()),
        np.zeros(count + 1, np.int64),
        np.array([NOWHERE] * count + [0]),
        np.zeros(size, bool),
        np.zeros(count, np.int64),
        np.array([np.inf]),
        np.full(count, NOWHERE),
        new_scratch(len(table.legs)),
    )


@native
def _moves_with(tree: Tree, level: int, station: int) -> int:
    """A holder's move is counted when it leaves its station, or earlier, when another takes it."""
    home = tree.home[level]
    leaves = home != NOWHERE and home != station and not tree.taken[home]
    return int(tree.moves[level] + leaves + (tree.owner[station] > level))


@native_step
def tree_step(table: RouteTable, tree: Tree, work: int) -> int:
    level, deepest, scored = tree.cursor[-1], len(tree.holders) - 1, 0
    while level >= 0 and work > 0:
        work -= 3
        tree.cursor[level] += 1
        station = tree.cursor[level]
        if station == len(tree.taken):
            tree.cursor[level] = NOWHERE
            level -= 1
            if level >= 0:
                tree.taken[tree.cursor[level]] = False
            continue
        if tree.taken[station] or not tree.allowed[level, station]:
            continue
        moves = _moves_with(tree, level, station)
        if moves > tree.max_moves:
            continue
        tree.stations[tree.holders[level]] = station
        # Half a move's price is far above rounding, and far below any real gain.
        bound, limit = tree.bounds[level], tree.cutoff[0] - tree.move_price * (moves + 0.5)
        for route in tree.routes[tree.first_route[level] : tree.first_route[level + 1]]:
            if bound >= limit:
                break
            bound += route_cost(table, tree.scratch, tree.stations, route) - tree.least_costs[route]
            work -= table.work[route]
        scored += level == deepest
        if bound >= limit:
            continue
        if level == deepest:
            tree.cutoff[0] = bound + tree.move_price * moves
            for holder in range(len(tree.stations)):
                tree.best_stations[holder] = tree.stations[holder]
        else:
            tree.taken[station] = True
            level += 1
            tree.bounds[level], tree.moves[level] = bound, moves
    tree.cursor[-1] = level
    return scored


def _example() -> tuple[RouteTable, Tree, int]:
    workload = workload_of(small_press())
    table = route_table(workload)
    return table, _new_tree(workload, table, 0, 0.0), 1


STEP = NativeStep(tree_step, _example)

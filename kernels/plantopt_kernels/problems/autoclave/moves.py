"""Simulated annealing moves on the load and area of each piece: relocations, swaps and ejections.

Pins, recipes and closed areas always hold. Every other limit may be broken, at a penalty.
"""

import math

import numpy as np

from plantopt_kernels.problems.autoclave.chain import (
    COST,
    HEAT_UP,
    SPREAD,
    VIOLATION,
    Chain,
    Weights,
    chain_from,
    lateness,
    measure,
)
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED
from plantopt_kernels.problems.autoclave.instance.read import read
from plantopt_kernels.problems.autoclave.tables import Layout, Tables, tables_of
from plantopt_kernels.problems.autoclave.warm_up import requests
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import below, native, uniform

# The cumulative chance of each kind of move. The rest exchange the places of two loads in the queue.
_RELOCATE, _SWAP, _PUSH, _SWAP_AREAS, _OPEN = 0.45, 0.75, 0.88, 0.98, 0.99
_TINY = 1e-9

# The two loads that it touches, and how many rows of the chain's `changes` it has.
Move = tuple[int, int, int]


@native
def cost(_tables: Tables, chain: Chain) -> float:
    total = chain.weights.lateness * chain.lateness[0]
    for load in range(len(chain.size)):
        total += chain.figures[load, COST] + chain.penalty[load] * chain.figures[load, VIOLATION]
    return float(total)


@native
def propose(tables: Tables, chain: Chain) -> tuple[bool, Move]:
    """A new chain's first moves change nothing and only measure its loads, so that `measure` is compiled only once."""
    if chain.unmeasured[0]:
        chain.unmeasured[0] -= 1
        return True, (chain.unmeasured[0], chain.unmeasured[0], 0)
    move = _draw(tables, chain)
    return move[2] > 0, move


@native
def delta(tables: Tables, chain: Chain, move: Move, _threshold: float) -> float:
    first, second, count = move
    _apply(chain, count)
    figures, saved, rise = chain.figures, chain.saved, 0.0
    for side in range(1 + (first != second)):
        load = second if side else first
        for column in range(COST + 1):
            saved[side, column] = figures[load, column]
        measure(tables, chain, load)
        rise += figures[load, COST] - saved[side, COST]
        rise += chain.penalty[load] * (figures[load, VIOLATION] - saved[side, VIOLATION])
    if chain.weights.lateness:
        chain.lateness[1] = lateness(tables, chain)
        rise += chain.weights.lateness * (chain.lateness[1] - chain.lateness[0])
    # A trial may belong on the front even if the chain rejects it.
    if len(chain.points) and figures[0, VIOLATION] == 0:
        _archive(chain)
    return rise if count else 0.0


@native
def commit(_tables: Tables, chain: Chain, _move: Move) -> None:
    chain.lateness[0] = chain.lateness[1]
    if not chain.unmeasured[0]:
        _record(chain, chain.lateness[0])


@native
def undo(_tables: Tables, chain: Chain, move: Move) -> None:
    first, second, count = move
    _apply(chain, count)
    for side in range(1 + (first != second)):
        for column in range(COST + 1):
            chain.figures[second if side else first, column] = chain.saved[side, column]


@native
def _add_change(chain: Chain, count: int, piece: int, load: int, area: int) -> int:
    chain.changes[count, 0], chain.changes[count, 1], chain.changes[count, 2] = piece, load, area
    return count + 1


@native
def _draw(tables: Tables, chain: Chain) -> Move:
    """Writes the changes of one random move. A move that is not allowed has none."""
    random, movable = chain.random, chain.movable
    piece, other = movable[below(random, len(movable))], movable[below(random, len(movable))]
    load, area, kind = chain.load[piece], chain.area[piece], uniform(random)
    if uniform(random) < 0.5 or tables.recipe[piece] != tables.recipe[other]:
        other = chain.members[load, below(random, chain.size[load])]
    target, anywhere, count = chain.load[other], below(random, len(tables.row)), 0
    if kind < _RELOCATE:
        count = _add_change(chain, count, piece, target, anywhere)
        ejected = _ejected(tables, chain, piece, target, anywhere)
        if ejected >= 0:
            count = _add_change(chain, count, ejected, load, area)
    elif kind < _PUSH:
        if piece != other:
            count = _add_change(chain, count, piece, target, chain.area[other])
            count = _add_change(chain, count, other, load, area if kind < _SWAP else anywhere)
    elif kind < _SWAP_AREAS or not chain.rearranges:
        for side in range(2 * (load != target or area != anywhere)):
            source, from_area = (target, anywhere) if side else (load, area)
            for place in range(chain.size[source]):
                member = chain.members[source, place]
                if chain.area[member] == from_area:
                    count = _add_change(chain, count, member, load + target - source, area + anywhere - from_area)
    elif kind < _OPEN:
        target = below(random, len(chain.size))
        if not chain.size[target]:
            count = _add_change(chain, count, piece, target, anywhere)
    elif chain.weights.lateness:
        target = below(random, len(chain.size))
        for side in range(2 * (load != target)):
            source = target if side else load
            for place in range(chain.size[source]):
                member = chain.members[source, place]
                count = _add_change(chain, count, member, load + target - source, chain.area[member])
    gained = 0
    for change in range(count):
        piece = chain.changes[change, 0]
        gained += int(chain.changes[change, 1] == target) - int(chain.load[piece] == target)
        pin = tables.pinned_load[piece]
        if not tables.usable[piece, chain.changes[change, 2]] or (pin != UNPINNED and pin != chain.changes[change, 1]):
            return load, target, 0
    # Overfull loads are barred. The chain would empty a load into the others, and never open it again.
    if gained and chain.size[target if gained > 0 else load] + abs(gained) > tables.per_load:
        return load, target, 0
    return load, target, count


@native
def _ejected(tables: Tables, chain: Chain, piece: int, load: int, area: int) -> int:
    """A piece that must make way, as the area, its row or the load is full; or -1."""
    size = chain.size[load]
    start = below(chain.random, size)
    in_area, in_row, of_area, of_row = 0, 0, -1, -1
    for place in range(size):
        member = chain.members[load, place]
        if member != piece and tables.row[chain.area[member]] == tables.row[area]:
            in_row += 1
            of_row = member if of_row < 0 or place <= start else of_row
            if chain.area[member] == area:
                in_area += 1
                of_area = member if of_area < 0 or place <= start else of_area
    if in_area >= tables.per_area:
        return of_area
    if in_row >= tables.per_row:
        return of_row
    if chain.load[piece] != load and size >= tables.per_load:
        return int(chain.members[load, start])
    return -1


@native
def _apply(chain: Chain, count: int) -> None:
    """Leaves in `changes` where the pieces were, so that applying them again undoes the move."""
    for change in range(count):
        piece, load, area = chain.changes[change, 0], chain.changes[change, 1], chain.changes[change, 2]
        old = chain.load[piece]
        chain.changes[change, 1], chain.changes[change, 2] = old, chain.area[piece]
        chain.load[piece], chain.area[piece] = load, area
        if load != old:
            chain.size[old] -= 1
            last = chain.members[old, chain.size[old]]
            chain.members[old, chain.place[piece]], chain.place[last] = last, chain.place[piece]
            chain.members[load, chain.size[load]], chain.place[piece] = piece, chain.size[load]
            chain.size[load] += 1


@native
def _record(chain: Chain, late: float) -> None:
    """Keeps the layout if it is the best so far: by violation, then lateness, load count and heat-up."""
    violation, count, heat_up, record = 0.0, 0.0, 0.0, chain.record
    for load in range(len(chain.size)):
        violation, heat_up = violation + chain.figures[load, VIOLATION], heat_up + chain.figures[load, HEAT_UP]
        count += chain.size[load] > 0
    gain = record[0] - violation
    gain = gain if gain else record[1] - late
    gain = gain if abs(gain) > _TINY else record[2] - count
    gain = gain if gain else record[3] - heat_up
    if gain > _TINY:
        record[0], record[1], record[2], record[3] = violation, late, count, heat_up
        for piece in range(len(chain.area)):
            chain.best_load[piece], chain.best_area[piece] = chain.load[piece], chain.area[piece]


@native
def _archive(chain: Chain) -> None:
    """Adds the layout to the chain's Pareto archive, unless a point there dominates it."""
    points, count = chain.points, chain.point_count[0]
    heat_up, spread = chain.figures[0, HEAT_UP], chain.figures[0, SPREAD]
    for row in range(count):
        if points[row, 0] <= heat_up + _TINY and points[row, 1] <= spread + _TINY:
            return
    free = count
    for row in range(count):
        if heat_up <= points[row, 0] and spread <= points[row, 1]:
            points[row, 0], points[row, 1], chain.is_new[row] = math.inf, math.inf, False
            free = min(free, row)
    if free < len(points):
        points[free, 0], points[free, 1], chain.is_new[free] = heat_up, spread, True
        chain.point_count[0] = max(count, free + 1)
        for piece in range(len(chain.area)):
            chain.archive[free, piece] = chain.area[piece]


def _example() -> tuple[Tables, Chain]:
    request = requests()[0]
    tables = tables_of(read(request.instance, request.goal))
    start = Layout(*np.zeros((2, len(tables.weight)), np.int64))
    return tables, chain_from(tables, start, Weights(), "", np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, undo), _example)

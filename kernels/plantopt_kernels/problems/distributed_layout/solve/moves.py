"""Simulated annealing of layouts. A move swaps the machines on some locations, over a range of periods.

Only the products that a move touches are routed and sized again.
"""

import numpy as np

from plantopt_kernels.problems.distributed_layout.solve.model import (
    COST,
    EMPTY,
    LAYER_STAMP,
    MOST_SWAPS,
    MOVE_STAMP,
    MOVES,
    MOVES_BEFORE,
    RISE,
    TOUCHED_COUNT,
    Chain,
    LayoutSpace,
    Model,
)
from plantopt_kernels.problems.distributed_layout.warm_up import small_candidate
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import below, native, uniform

# The first layer, the one after the last, and the number of swaps in each, which stand in `Chain.swaps`.
Move = tuple[int, int, int]


@native
def _route_length(model: Model, chain: Chain, product: int, layer: int) -> float:
    """The shortest path through one able machine of each operation."""
    at, reach, option = chain.at[layer], chain.reach, model.option
    first, last = model.first_operation[product], model.first_operation[product + 1]
    begin, end = model.first_option[first], model.first_option[first + 1]
    for source in range(begin, end):
        reach[source] = 0
    shortest = 0.0
    for operation in range(first + 1, last):
        later, shortest = model.first_option[operation + 1], np.inf
        for target in range(end, later):
            there, best = at[option[target]], np.inf
            for source in range(begin, end):
                best = min(best, reach[source] + model.distance[at[option[source]], there])
            reach[target], shortest = best, min(shortest, best)
        begin, end = end, later
    return shortest


@native
def _supply_cost(model: Model, chain: Chain, product: int) -> float:
    """Wagner and Whitin's recursion, with the choice to buy."""
    prices, need, length, least = model.prices[product], model.need[product], chain.length[1, product], chain.least
    for last in range(len(need)):
        best = least[last] + (need[last] * prices[1] if need[last] else 0.0)
        quantity, fixed = 0.0, prices[4]
        for start in range(last, max(last - model.lot_span, -1), -1):
            fixed += quantity * prices[2]
            quantity += need[start]
            unit_cost = prices[0] + prices[3] * length[min(start, len(length) - 1)]
            best = min(best, least[start] + fixed + quantity * unit_cost)
        least[last + 1] = best
    return float(least[len(need)])


@native
def _shift(model: Model, chain: Chain, machine: int, layer: int, there: int) -> float:
    """Puts one machine on another location, and returns the change in fixed traffic and relocation."""
    at, distance = chain.at[layer], model.distance
    here, change = at[machine], 0.0
    for link in range(model.first_link[machine], model.first_link[machine + 1]):
        other = at[model.link[link]]
        new = there if model.link[link] == machine else other
        change += model.link_weight[link, layer, 0] * (distance[there, new] - distance[here, other])
        change += model.link_weight[link, layer, 1] * (distance[new, there] - distance[other, here])
    rate, fixed = model.move_costs[machine, 0], model.move_costs[machine, 1]
    before = chain.at[layer - 1, machine] if layer else model.today[machine]
    if before >= 0:
        moves = int(before != there) - int(before != here)
        change += fixed * moves + rate * (model.move_distance[before, there] - model.move_distance[before, here])
        chain.figures[MOVES] += moves
    if layer + 1 < len(chain.at):
        after = chain.at[layer + 1, machine]
        moves = int(after != there) - int(after != here)
        change += fixed * moves + rate * (model.move_distance[there, after] - model.move_distance[here, after])
        chain.figures[MOVES] += moves
    at[machine] = there
    return float(change)


@native
def _near(model: Model, chain: Chain, location: int) -> int:
    return int(model.nearest[location, int(uniform(chain.random) ** 3 * len(model.nearest))])


@native
def _target(model: Model, chain: Chain, machine: int, layer: int) -> int:
    """Draws a location: near a partner, the machine's own in another period or today, or near its present one."""
    draw, first = uniform(chain.random), model.first_partner[machine]
    partner_count = model.first_partner[machine + 1] - first
    if draw < 0.35 and partner_count:
        return _near(model, chain, chain.at[layer, model.partner[first + below(chain.random, partner_count)]])
    if draw > 0.85:
        other = below(chain.random, len(chain.at) + 1)
        there = chain.at[other - 1, machine] if other else model.today[machine]
        if there >= 0 and there != chain.at[layer, machine]:
            return int(there)
    return int(
        model.nearest[chain.at[layer, machine], 1 + int(uniform(chain.random) ** 1.5 * (len(model.nearest) - 1))]
    )


@native
def propose(model: Model, chain: Chain) -> tuple[bool, Move]:
    """Writes the pairs of locations to swap, in order."""
    random, swaps, begin, end = chain.random, chain.swaps, 0, len(chain.at)
    if end > 1 and uniform(random) < 0.8:
        first, second = below(random, end), below(random, end)
        begin, end = min(first, second), max(first, second) + 1
    machine, pivot = below(random, chain.at.shape[1]), begin + below(random, end - begin)
    here, there, draw = chain.at[pivot, machine], _target(model, chain, machine, pivot), uniform(random)
    if draw < 0.04:
        # Two groups of neighbours change places.
        count = min(2 + below(random, MOST_SWAPS - 1), len(model.nearest))
        for swap in range(count):
            for layer in range(begin, end):
                swaps[swap, layer, 0], swaps[swap, layer, 1] = model.nearest[here, swap], model.nearest[there, swap]
        return True, (begin, end, count)
    other, kind = chain.holder[pivot, there], below(random, 3)
    third = _target(model, chain, other if other != EMPTY else machine, pivot) if draw > 0.8 else EMPTY
    for layer in range(begin, end):
        # The swap follows the locations, the first machine, or both machines.
        origin = chain.at[layer, machine] if kind else here
        swaps[0, layer, 0] = swaps[1, layer, 0] = origin
        swaps[0, layer, 1] = chain.at[layer, other] if kind == 2 and other != EMPTY else there
        swaps[1, layer, 1] = third
    return True, (begin, end, 1 if third == EMPTY else 2)


@native
def _try_layer(model: Model, chain: Chain, layer: int, swap_count: int) -> float:
    """Swaps, and routes the products again. Returns inf if a machine ends where it may not stand."""
    change, holder, counters = 0.0, chain.holder[layer], chain.counters
    for swap in range(swap_count):
        pair = chain.swaps[swap, layer]
        holder[pair[0]], holder[pair[1]] = holder[pair[1]], holder[pair[0]]
        for location in (pair[0], pair[1]):
            if holder[location] != EMPTY and pair[0] != pair[1]:
                change += _shift(model, chain, holder[location], layer, location)
    counters[LAYER_STAMP] += 1
    for end in range(2 * swap_count):
        location = chain.swaps[end // 2, layer, end % 2]
        machine = holder[location]
        if machine == EMPTY or change == np.inf:
            continue
        if not model.allowed[machine, location]:
            change = np.inf
            continue
        for use in range(model.first_use[machine], model.first_use[machine + 1]):
            product = model.use[use]
            if chain.stamp[product, 1] != counters[LAYER_STAMP]:
                chain.stamp[product, 1] = counters[LAYER_STAMP]
                length = _route_length(model, chain, product, layer)
                if length != chain.length[0, product, layer]:
                    chain.length[1, product, layer] = length
                    if chain.stamp[product, 0] != counters[MOVE_STAMP]:
                        chain.stamp[product, 0], chain.touched[counters[TOUCHED_COUNT]] = counters[MOVE_STAMP], product
                        counters[TOUCHED_COUNT] += 1
    return change


@native
def cost(_model: Model, chain: Chain) -> float:
    return float(chain.figures[COST])


@native
def delta(model: Model, chain: Chain, move: Move, _threshold: float) -> float:
    (begin, end, swap_count), figures, rise = move, chain.figures, 0.0
    figures[MOVES_BEFORE], chain.counters[TOUCHED_COUNT] = figures[MOVES], 0
    chain.counters[MOVE_STAMP] += 1
    for layer in range(begin, end):
        rise += _try_layer(model, chain, layer, swap_count)
    if rise == np.inf or figures[MOVES] > model.max_moves:
        return np.inf
    for index in range(chain.counters[TOUCHED_COUNT]):
        product = chain.touched[index]
        chain.cost[1, product] = _supply_cost(model, chain, product)
        rise += chain.cost[1, product] - chain.cost[0, product]
    figures[RISE] = rise
    return rise


@native
def _copy_touched(chain: Chain, move: Move, source: int, target: int) -> None:
    for index in range(chain.counters[TOUCHED_COUNT]):
        product = chain.touched[index]
        chain.cost[target, product] = chain.cost[source, product]
        for layer in range(move[0], move[1]):
            chain.length[target, product, layer] = chain.length[source, product, layer]


@native
def commit(_model: Model, chain: Chain, move: Move) -> None:
    _copy_touched(chain, move, 1, 0)
    chain.figures[COST] += chain.figures[RISE]


@native
def undo(_model: Model, chain: Chain, move: Move) -> None:
    _copy_touched(chain, move, 0, 1)
    chain.figures[MOVES] = chain.figures[MOVES_BEFORE]
    begin, end, swap_count = move
    for layer in range(begin, end):
        holder = chain.holder[layer]
        for swap in range(swap_count - 1, -1, -1):
            pair = chain.swaps[swap, layer]
            holder[pair[0]], holder[pair[1]] = holder[pair[1]], holder[pair[0]]
            for location in (pair[0], pair[1]):
                if holder[location] != EMPTY:
                    chain.at[layer, holder[location]] = location


@native
def record_best(_model: Model, chain: Chain) -> None:
    for layer in range(len(chain.at)):
        for machine in range(chain.at.shape[1]):
            chain.best_at[layer, machine] = chain.at[layer, machine]


def _example() -> tuple[Model, Chain]:
    plant, candidate = small_candidate()
    space = LayoutSpace(plant, plant.layer_count)
    return space.model, space.chain(candidate.layout, np.random.default_rng(0))


ANNEALER = Annealer(Moves(cost, propose, delta, commit, undo, record_best), _example)

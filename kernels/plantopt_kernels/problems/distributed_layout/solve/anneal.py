"""Annealing of the layouts alone. A move swaps locations over a range of periods; only the products that it touches
are routed and sized again."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.search.native import RandomState, below, native, native_step, uniform

EMPTY = -1
# Of `Chain.figures`. The energy counts from the chain's start.
ENERGY, BEST_ENERGY, MOVES = range(3)
MOST_SWAPS = 8


class Model(NamedTuple):
    """Lists of lists are flat, with the start of each, and one more, in a `first_` array."""

    distance: Floats
    nearest: Ints
    allowed: Bools
    move_distance: Floats
    move_costs: Floats  # [machine]: for each length, and fixed
    today: Ints
    max_moves: float
    # Traffic that no route can change, by machine: the other machine, and [layer] the weights out and in.
    first_link: Ints
    link: Ints
    link_weight: Floats
    # The machines that each machine may exchange parts with.
    first_partner: Ints
    partner: Ints
    # The products that each machine can work on, their operations, and those operations' machines.
    first_use: Ints
    use: Ints
    first_operation: Ints
    first_option: Ints
    option: Ints
    prices: Floats  # [product]: making, buying, holding, hauling and a set-up
    need: Floats  # [product, period]
    lot_span: int


class Chain(NamedTuple):
    at: Ints  # [layer, machine]
    best_at: Ints
    holder: Ints  # [layer, location]
    # Of each product, as accepted and as tried: [0 or 1, product, layer], and [0 or 1, product].
    length: Floats
    cost: Floats
    # What the move being tried has touched. The stamps tell in which move a product was last touched.
    swaps: Ints  # [swap, layer, 2]
    touched: Ints
    stamp: Ints
    reach: Floats
    least: Floats
    figures: Floats
    clock: Ints
    random: RandomState


@native
def _route_length(model: Model, chain: Chain, product: int, layer: int) -> float:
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
    """Near a partner, where the machine stands in another period or today, or near its own place."""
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
def _propose(model: Model, chain: Chain, begin: int, end: int) -> int:
    """Writes the pairs of locations to swap, in order, and returns how many there are in each layer."""
    random, swaps = chain.random, chain.swaps
    machine, pivot = below(random, chain.at.shape[1]), begin + below(random, end - begin)
    here, there, draw = chain.at[pivot, machine], _target(model, chain, machine, pivot), uniform(random)
    if draw < 0.04:
        # Two groups of neighbours change places.
        count = min(2 + below(random, MOST_SWAPS - 1), len(model.nearest))
        for swap in range(count):
            for layer in range(begin, end):
                swaps[swap, layer, 0], swaps[swap, layer, 1] = model.nearest[here, swap], model.nearest[there, swap]
        return count
    other, kind = chain.holder[pivot, there], below(random, 3)
    third = _target(model, chain, other if other != EMPTY else machine, pivot) if draw > 0.8 else EMPTY
    for layer in range(begin, end):
        # The swap follows the locations, the first machine, or both machines.
        origin = chain.at[layer, machine] if kind else here
        swaps[0, layer, 0] = swaps[1, layer, 0] = origin
        swaps[0, layer, 1] = chain.at[layer, other] if kind == 2 and other != EMPTY else there
        swaps[1, layer, 1] = third
    return 1 if third == EMPTY else 2


@native
def _try_layer(model: Model, chain: Chain, layer: int, swap_count: int, touched_count: int) -> tuple[float, int]:
    """Swaps, and routes the products again. Infinite if a machine ends where it may not stand."""
    change, holder, clock = 0.0, chain.holder[layer], chain.clock
    for swap in range(swap_count):
        pair = chain.swaps[swap, layer]
        holder[pair[0]], holder[pair[1]] = holder[pair[1]], holder[pair[0]]
        for location in (pair[0], pair[1]):
            if holder[location] != EMPTY and pair[0] != pair[1]:
                change += _shift(model, chain, holder[location], layer, location)
    clock[1] += 1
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
            if chain.stamp[product, 1] != clock[1]:
                chain.stamp[product, 1] = clock[1]
                length = _route_length(model, chain, product, layer)
                if length != chain.length[0, product, layer]:
                    chain.length[1, product, layer] = length
                    if chain.stamp[product, 0] != clock[0]:
                        chain.stamp[product, 0], chain.touched[touched_count] = clock[0], product
                        touched_count += 1
    return change, touched_count


@native
def _undo(chain: Chain, begin: int, end: int, swap_count: int) -> None:
    for layer in range(begin, end):
        holder = chain.holder[layer]
        for swap in range(swap_count - 1, -1, -1):
            pair = chain.swaps[swap, layer]
            holder[pair[0]], holder[pair[1]] = holder[pair[1]], holder[pair[0]]
            for location in (pair[0], pair[1]):
                if holder[location] != EMPTY:
                    chain.at[layer, holder[location]] = location


@native_step
def anneal_step(model: Model, chain: Chain, move_count: int, temperature: float) -> int:
    figures, random, layer_count = chain.figures, chain.random, len(chain.at)
    for _ in range(move_count):
        begin, end = 0, layer_count
        if layer_count > 1 and uniform(random) < 0.8:
            first, second = below(random, layer_count), below(random, layer_count)
            begin, end = min(first, second), max(first, second) + 1
        swap_count = _propose(model, chain, begin, end)
        change, touched_count, moves = 0.0, 0, figures[MOVES]
        chain.clock[0] += 1
        for layer in range(begin, end):
            added, touched_count = _try_layer(model, chain, layer, swap_count, touched_count)
            change += added
        for index in range(touched_count):
            product = chain.touched[index]
            chain.cost[1, product] = _supply_cost(model, chain, product)
            change += chain.cost[1, product] - chain.cost[0, product]
        accepted = figures[MOVES] <= model.max_moves and change <= -temperature * math.log(1 - uniform(random))
        source = int(accepted)
        for index in range(touched_count):
            product = chain.touched[index]
            chain.cost[1 - source, product] = chain.cost[source, product]
            for layer in range(begin, end):
                chain.length[1 - source, product, layer] = chain.length[source, product, layer]
        if not accepted:
            _undo(chain, begin, end, swap_count)
            figures[MOVES] = moves
            continue
        figures[ENERGY] += change
        if figures[ENERGY] < figures[BEST_ENERGY]:
            figures[BEST_ENERGY] = figures[ENERGY]
            for layer in range(layer_count):
                for machine in range(chain.at.shape[1]):
                    chain.best_at[layer, machine] = chain.at[layer, machine]
    return move_count

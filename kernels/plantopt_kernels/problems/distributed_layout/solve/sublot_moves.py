"""Simulated annealing of sublots on a fixed layout: their routes and sizes, with a penalty on capacity and balance."""

import numpy as np

from plantopt_kernels.problems.distributed_layout.solve.sublot_model import Chain, Model, model_and_chain
from plantopt_kernels.problems.distributed_layout.warm_up import small_candidate
from plantopt_kernels.search.annealing import Annealer
from plantopt_kernels.search.metropolis import Moves
from plantopt_kernels.search.native import below, native, uniform

# The product, and how many of the chain's two `slots` the move uses.
Move = tuple[int, int]


@native
def _breach(model: Model, chain: Chain, period: int, capability: int, machine: int) -> float:
    first, last, whole = model.first_skill[capability], model.first_skill[capability + 1], 0.0
    breach = max(chain.machine_load[period, machine] - model.capacity[period, machine], 0.0)
    if model.balance_factor:
        for skill in range(first, last):
            whole += chain.skill_load[period, skill]
        due = model.balance_factor * whole / (last - first)
        for skill in range(first, last if due > 1e-6 * model.idle_work else first):
            breach += max(due - chain.skill_load[period, skill], 0.0) * (1 + model.idle_work / due)
    return float(breach)


@native
def _exchange(model: Model, chain: Chain, product: int, entry: int) -> float:
    """Swaps a sublot with the move's entry for it, so a second call undoes the first. Returns the change in breach."""
    period, sublot, first = chain.slots[entry, 0], chain.slots[entry, 1], model.first_operation[product]
    old_size, change, length, here = chain.size[period, sublot, product], 0.0, 0.0, 0
    for operation in range(first, model.first_operation[product + 1]):
        old, new = chain.skill[period, sublot, operation], chain.skills[entry, operation - first]
        if old != new or old_size != chain.sizes[entry]:
            for skill, size in ((old, -old_size), (new, chain.sizes[entry])):
                machine, capability = model.skill_machine[skill], model.capability[operation]
                change -= _breach(model, chain, period, capability, machine)
                chain.skill_load[period, skill] += size * model.unit_time[operation]
                chain.machine_load[period, machine] += size * model.unit_time[operation]
                change += _breach(model, chain, period, capability, machine)
        chain.skill[period, sublot, operation], chain.skills[entry, operation - first] = new, old
        there = model.at[period, model.skill_machine[new]]
        length, here = length + model.distance[here, there] * (operation > first), there
    chain.size[period, sublot, product], chain.sizes[entry] = chain.sizes[entry], old_size
    chain.length[period, sublot, product] = length
    return change


@native
def _product_cost(model: Model, chain: Chain, product: int) -> float:
    """What is not made in time is bought. Infinite if that cannot be, or if stock is left where it may not be."""
    prices, cost, stock, rounding = model.prices[product], 0.0, 0.0, 0.0
    for period in range(len(model.need)):
        stock, rounding = stock - model.need[period, product], rounding + 1e-6 * model.need[period, product]
        for sublot in range(model.max_sublots[product]):
            size = chain.size[period, sublot, product]
            if size > 0:
                cost += prices[4] + size * (prices[0] + prices[3] * chain.length[period, sublot, product])
                stock += size
        if stock < -rounding:
            cost, stock = cost - stock * prices[1], 0.0
        elif stock > rounding and (period == len(model.need) - 1 or not model.allows_inventory):
            return np.inf
        cost += stock * prices[2]
    return float(cost)


@native
def _draw_route(model: Model, chain: Chain, product: int, entry: int, begin: int, end: int) -> None:
    """The step `begin` gets any machine. Each later step before `end` gets the nearest of a few."""
    at, first = model.at[chain.slots[entry, 0]], model.first_operation[product]
    for step in range(begin, end):
        capability, nearest = model.capability[first + step], np.inf
        count = model.first_skill[capability + 1] - model.first_skill[capability]
        for _ in range(count if step > begin else 1):
            skill = model.first_skill[capability] + below(chain.random, count)
            length = model.distance[
                at[model.skill_machine[chain.skills[entry, max(step - 1, 0)]]], at[model.skill_machine[skill]]
            ]
            if length < nearest:
                nearest, chain.skills[entry, step] = length, skill


@native
def propose(model: Model, chain: Chain) -> tuple[bool, Move]:
    """Draws a part of a route anew, or shifts units to another sublot, or between making and buying."""
    if not len(model.makeable):
        return False, (0, 0)
    product = model.makeable[below(chain.random, len(model.makeable))]
    random, first, slots, sizes = chain.random, model.first_operation[product], chain.slots, chain.sizes
    step_count, period = model.first_operation[product + 1] - first, below(random, len(model.need))
    for entry in range(2):
        is_elsewhere = entry and uniform(random) < 0.3
        slots[entry, 0] = below(random, len(model.need)) if is_elsewhere else period
        slots[entry, 1] = below(random, model.max_sublots[product])
        sizes[entry] = chain.size[slots[entry, 0], slots[entry, 1], product]
        for step in range(step_count):
            chain.skills[entry, step] = chain.skill[slots[entry, 0], slots[entry, 1], first + step]
    draw, begin, end = uniform(random), 0, step_count
    is_alone = (slots[0, 0] == slots[1, 0] and slots[0, 1] == slots[1, 1]) or not sizes[1] or draw > 0.8
    is_routed = not sizes[0] or draw < 0.5
    if sizes[0] and draw < 0.5:
        begin = below(random, step_count) if draw < 0.4 else 0
        end, is_alone = begin + 1 if draw < 0.25 else step_count, True
    elif is_alone:
        if model.prices[product, 1] == np.inf:
            return False, (product, 0)
        need = model.need[period, product]
        change = need * (2 * uniform(random) - 1) ** 3 if uniform(random) < 0.8 else -sizes[0] if sizes[0] else need
        sizes[0] = max(sizes[0] + change, 0.0)
    else:
        share = uniform(random)
        moved = sizes[1] * min(1.3 * share**2, 1.0) if draw < 0.7 else min(sizes[1], model.need[period, product])
        sizes[0], sizes[1] = sizes[0] + moved, sizes[1] - moved
    if is_routed:
        _draw_route(model, chain, product, 0, begin, end)
    return True, (product, 1 if is_alone else 2)


@native
def cost(_model: Model, _chain: Chain) -> float:
    """Only the chain's last state is used, so no step needs the total."""
    return 0.0


@native
def delta(model: Model, chain: Chain, move: Move, _threshold: float) -> float:
    product, entry_count = move
    rise = -_product_cost(model, chain, product)
    for entry in range(entry_count):
        rise += chain.penalty[0] * _exchange(model, chain, product, entry)
    return rise + _product_cost(model, chain, product)


@native
def commit(_model: Model, _chain: Chain, _move: Move) -> None:
    """`delta` has made the move."""


@native
def undo(model: Model, chain: Chain, move: Move) -> None:
    product, entry_count = move
    for entry in range(entry_count):
        _exchange(model, chain, product, entry)


ANNEALER = Annealer(
    Moves(cost, propose, delta, commit, undo), lambda: model_and_chain(*small_candidate(), np.random.default_rng(0))
)

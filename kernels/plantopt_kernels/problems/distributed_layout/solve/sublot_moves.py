"""The Numba step that anneals sublots: their routes and sizes, with a price on breaking capacity or balance."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.search.native import RandomState, below, native, native_step, uniform


class Shop(NamedTuple):
    distance: Floats
    at: Ints  # [period, machine]
    capacity: Floats
    first_operation: Ints
    capability: Ints
    unit_time: Floats
    first_skill: Ints
    skill_machine: Ints
    balance_factor: float
    # What a machine left without its share counts for on top. Else shrinking all lots would seem to cure it.
    idle_work: float
    prices: Floats  # [product]: making, buying, holding, hauling and a set-up
    need: Floats  # [period, product]
    max_sublots: Ints
    makeable: Ints
    allows_inventory: bool


class Sublots(NamedTuple):
    size: Floats  # [period, sublot, product]
    skill: Ints  # [period, sublot, operation]
    length: Floats  # as `size`
    skill_load: Floats
    machine_load: Floats
    # The one or two sublots of a move, as [period, sublot], with the size and the skills that each is to have.
    slots: Ints
    sizes: Floats
    skills: Ints
    random: RandomState


@native
def _breach(shop: Shop, lots: Sublots, period: int, capability: int, machine: int) -> float:
    first, last, whole = shop.first_skill[capability], shop.first_skill[capability + 1], 0.0
    breach = max(lots.machine_load[period, machine] - shop.capacity[period, machine], 0.0)
    if shop.balance_factor:
        for skill in range(first, last):
            whole += lots.skill_load[period, skill]
        due = shop.balance_factor * whole / (last - first)
        for skill in range(first, last if due > 1e-6 * shop.idle_work else first):
            breach += max(due - lots.skill_load[period, skill], 0.0) * (1 + shop.idle_work / due)
    return float(breach)


@native
def _exchange(shop: Shop, lots: Sublots, product: int, entry: int) -> float:
    """Swaps a sublot with the move's entry for it, so a second call undoes the first. Returns the change in breach."""
    period, sublot, first = lots.slots[entry, 0], lots.slots[entry, 1], shop.first_operation[product]
    old_size, change, length, here = lots.size[period, sublot, product], 0.0, 0.0, 0
    for operation in range(first, shop.first_operation[product + 1]):
        old, new = lots.skill[period, sublot, operation], lots.skills[entry, operation - first]
        if old != new or old_size != lots.sizes[entry]:
            for skill, size in ((old, -old_size), (new, lots.sizes[entry])):
                machine, capability = shop.skill_machine[skill], shop.capability[operation]
                change -= _breach(shop, lots, period, capability, machine)
                lots.skill_load[period, skill] += size * shop.unit_time[operation]
                lots.machine_load[period, machine] += size * shop.unit_time[operation]
                change += _breach(shop, lots, period, capability, machine)
        lots.skill[period, sublot, operation], lots.skills[entry, operation - first] = new, old
        there = shop.at[period, shop.skill_machine[new]]
        length, here = length + shop.distance[here, there] * (operation > first), there
    lots.size[period, sublot, product], lots.sizes[entry] = lots.sizes[entry], old_size
    lots.length[period, sublot, product] = length
    return change


@native
def _cost(shop: Shop, lots: Sublots, product: int) -> float:
    """What is not made in time is bought. Infinite if that cannot be, or if stock is left where it may not be."""
    prices, cost, stock, crumb = shop.prices[product], 0.0, 0.0, 0.0
    for period in range(len(shop.need)):
        stock, crumb = stock - shop.need[period, product], crumb + 1e-6 * shop.need[period, product]
        for sublot in range(shop.max_sublots[product]):
            size = lots.size[period, sublot, product]
            if size > 0:
                cost += prices[4] + size * (prices[0] + prices[3] * lots.length[period, sublot, product])
                stock += size
        if stock < -crumb:
            cost, stock = cost - stock * prices[1], 0.0
        elif stock > crumb and (period == len(shop.need) - 1 or not shop.allows_inventory):
            return np.inf
        cost += stock * prices[2]
    return float(cost)


@native
def _draw_route(shop: Shop, lots: Sublots, product: int, entry: int, begin: int, end: int) -> None:
    """Any machine for the step `begin`; from there up to `end`, the nearest of a few."""
    at, first = shop.at[lots.slots[entry, 0]], shop.first_operation[product]
    for step in range(begin, end):
        capability, nearest = shop.capability[first + step], np.inf
        count = shop.first_skill[capability + 1] - shop.first_skill[capability]
        for _ in range(count if step > begin else 1):
            skill = shop.first_skill[capability] + below(lots.random, count)
            length = shop.distance[
                at[shop.skill_machine[lots.skills[entry, max(step - 1, 0)]]], at[shop.skill_machine[skill]]
            ]
            if length < nearest:
                nearest, lots.skills[entry, step] = length, skill


@native
def _propose(shop: Shop, lots: Sublots, product: int) -> int:
    """A new part of a route; or units go to another sublot, or to or from buying. Returns the count of entries."""
    random, first, slots, sizes = lots.random, shop.first_operation[product], lots.slots, lots.sizes
    step_count, period = shop.first_operation[product + 1] - first, below(random, len(shop.need))
    for entry in range(2):
        is_elsewhere = entry and uniform(random) < 0.3
        slots[entry, 0] = below(random, len(shop.need)) if is_elsewhere else period
        slots[entry, 1] = below(random, shop.max_sublots[product])
        sizes[entry] = lots.size[slots[entry, 0], slots[entry, 1], product]
        for step in range(step_count):
            lots.skills[entry, step] = lots.skill[slots[entry, 0], slots[entry, 1], first + step]
    draw, begin, end = uniform(random), 0, step_count
    is_alone = (slots[0, 0] == slots[1, 0] and slots[0, 1] == slots[1, 1]) or not sizes[1] or draw > 0.8
    is_routed = not sizes[0] or draw < 0.5
    if sizes[0] and draw < 0.5:
        begin = below(random, step_count) if draw < 0.4 else 0
        end, is_alone = begin + 1 if draw < 0.25 else step_count, True
    elif is_alone:
        if shop.prices[product, 1] == np.inf:
            return 0
        need = shop.need[period, product]
        change = need * (2 * uniform(random) - 1) ** 3 if uniform(random) < 0.8 else -sizes[0] if sizes[0] else need
        sizes[0] = max(sizes[0] + change, 0.0)
    else:
        share = uniform(random)
        moved = sizes[1] * min(1.3 * share**2, 1.0) if draw < 0.7 else min(sizes[1], shop.need[period, product])
        sizes[0], sizes[1] = sizes[0] + moved, sizes[1] - moved
    if is_routed:
        _draw_route(shop, lots, product, 0, begin, end)
    return 1 if is_alone else 2


@native_step
def reroute_step(shop: Shop, lots: Sublots, move_count: int, temperature: float, price: float) -> int:
    for _ in range(move_count if len(shop.makeable) else 0):
        product = shop.makeable[below(lots.random, len(shop.makeable))]
        entry_count = _propose(shop, lots, product)
        if not entry_count:
            continue
        change = -_cost(shop, lots, product)
        # The second pass undoes the first.
        for _ in range(2):
            for entry in range(entry_count):
                change += price * _exchange(shop, lots, product, entry)
            if change + _cost(shop, lots, product) <= -temperature * math.log(1 - uniform(lots.random)):
                break
    return move_count

"""Greedy construction of production under capacity and balance: starts for the solver, and answers until it has run."""

from collections.abc import Iterator

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import (
    Candidate,
    Production,
    Sublot,
    candidate_of,
    trip_lengths,
)
from plantopt_kernels.problems.distributed_layout.production.cheapest import shortest_path


def greedy_candidates(plant: Plant, layout: Layout) -> Iterator[Candidate]:
    """The likeliest to keep the limits comes first."""
    if np.isfinite(plant.buy_cost).any():
        yield candidate_of(plant, layout, greedy_production(plant, layout, spread=True, buy_all=True))
    for spread in (False, True):
        yield candidate_of(plant, layout, greedy_production(plant, layout, spread=spread))


def greedy_production(plant: Plant, layout: Layout, *, spread: bool, buy_all: bool = False) -> Production:
    """From the last period back, the longest work first. What does not fit is bought, or else made earlier.

    Sublots take the shortest route that has room; with `spread`, the machines that have had the least work.
    """
    products, operations = plant.products, plant.operations
    all_lengths = trip_lengths(plant, layout)
    unit_time = np.bincount(operations.product, operations.unit_time, plant.product_count)
    sublots: list[Sublot] = []
    bought, owed = np.zeros_like(products.need), np.zeros(plant.product_count)
    for period in reversed(range(plant.period_count)):
        load = _PeriodLoad(plant, period, all_lengths[period % len(all_lengths)], spread)
        owed += products.need[period]
        is_last_chance = not period or not plant.goal.allows_inventory
        # What cannot be bought gets the machines first.
        for product in cancellable(np.lexsort((-owed * unit_time, np.isfinite(plant.buy_cost))).tolist()):
            if owed[product] <= 0:
                continue
            can_buy = bool(np.isfinite(plant.buy_cost[product]))
            if not (can_buy and buy_all):
                owed[product] = load.make(product, float(owed[product]), overload=is_last_chance and not can_buy)
            if can_buy:
                bought[period, product], owed[product] = owed[product], 0
        sublots += load.sublots
    return Production(sublots, bought)


class _PeriodLoad:
    """The sublots of one period so far, and the capacity that they leave."""

    def __init__(self, plant: Plant, period: int, lengths: Floats, spread: bool) -> None:
        self._plant, self._period, self._lengths, self._spread = plant, period, lengths, spread
        self._room = plant.machines.capacity[period].copy()
        self._loads = np.zeros(plant.operations.first_skill[-1])
        self.sublots: list[Sublot] = []

    def make(self, product: int, quantity: float, *, overload: bool) -> float:
        """Opens sublots of the product, and returns the quantity that did not fit."""
        plant, products, steps = self._plant, self._plant.products, self._plant.operations.of(product)
        times = plant.operations.unit_time[steps]
        for sublots_left in range(products.max_sublots[product], 0, -1):
            wanted = quantity / sublots_left if self._spread and plant.balance_factor else quantity
            route = self._route(steps, wanted)
            use = np.bincount(route, times, plant.machine_count)
            fitting = np.min(np.maximum(self._room, 0)[use > 0] / use[use > 0], initial=np.inf)
            size = wanted if overload and sublots_left == 1 else min(wanted, float(fitting))
            hauling = products.handling_cost[product] * self._lengths[route[:-1], route[1:]].sum()
            margin = plant.buy_cost[product] - products.production_cost[product] - hauling
            if size <= 1e-9 * quantity or size * margin < products.setup_cost[product]:
                continue
            self._room -= size * use
            np.add.at(self._loads, plant.operations.skills(np.array(steps), route), size * times)
            self.sublots.append(Sublot(self._period, product, size, tuple(route.tolist())))
            if size == quantity:
                return 0
            quantity -= size
        return quantity

    def _route(self, steps: range, size: float) -> Ints:
        operations, room, stages = self._plant.operations, self._room.copy(), []
        for step in steps:
            able, work = operations.machines(step), size * operations.unit_time[step]
            fits = room[able] >= min(work, room[able].max())
            if self._spread:
                first = operations.first_skill[operations.capability[step]]
                load = self._loads[first : first + len(able)] if self._plant.balance_factor else -room[able]
                fits = np.arange(len(able)) == np.where(fits, load, np.inf).argmin()
                room[able[fits]] -= work
            stages.append(able[fits])
        return np.asarray(shortest_path(self._lengths[None], stages)[0])

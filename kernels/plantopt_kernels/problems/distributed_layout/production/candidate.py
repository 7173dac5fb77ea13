"""A plan as the methods hold it, what it costs, and its way to and from a message."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, TOLERANCE, Layout, Plant


class Sublot(NamedTuple):
    period: int
    product: int
    size: float
    machines: tuple[int, ...]


class Route(NamedTuple):
    """A sublot whose size is still open."""

    period: int
    product: int
    machines: tuple[int, ...]


class Visits(NamedTuple):
    """One entry for each operation of each route, in order."""

    route: Ints
    period: Ints
    product: Ints
    operation: Ints
    machine: Ints

    @property
    def legs(self) -> Ints:
        """The entries that a trip follows."""
        return np.flatnonzero(self.route[:-1] == self.route[1:])


class Production(NamedTuple):
    sublots: list[Sublot]
    bought: Floats  # [period, product]


class Candidate(NamedTuple):
    """Its production meets the demand. Only capacity and balance may be broken."""

    # The time over capacity, and short of balance.
    excess: float
    cost: float
    layout: Layout
    production: Production

    def beats(self, other: "Candidate") -> bool:
        if abs(self.excess - other.excess) > 1e-9 * other.excess:
            return self.excess < other.excess
        return self.cost < other.cost * (1 - 1e-10)


def candidate_of(plant: Plant, layout: Layout, production: Production) -> Candidate:
    excess = 0.0
    if plant.has_limits:
        excess = float(sum(part.sum() for part in breaches(plant, skill_loads(plant, production.sublots))))
    hauling = float((traffic(plant, production.sublots) * trip_lengths(plant, layout)).sum())
    return Candidate(
        excess, relocation_cost(plant, layout) + hauling + _supply_cost(plant, production), layout, production
    )


def trip_lengths(plant: Plant, layout: Layout) -> Floats:
    """[period, machine, machine], with one period only if all are alike. An unplaced machine has trips of length 0."""
    layers = layout[:1] if (layout == layout[0]).all() else layout
    lengths = plant.site.distance[layers[:, :, None], layers[:, None, :]]
    if (lost := layers == NOWHERE).any():
        lengths[lost[:, :, None] | lost[:, None, :]] = 0
    return lengths


def relocation_cost(plant: Plant, layout: Layout) -> float:
    machines, before = plant.machines, np.vstack([plant.site.today, layout[:-1]])
    each = machines.move_cost + machines.move_cost_per_length * plant.site.move_distance[before, layout]
    return float(each[(before != NOWHERE) & (before != layout)].sum())


def first_move_costs(plant: Plant) -> Floats:
    """[machine, location]: the cost of standing there in the first period."""
    machines, today = plant.machines, plant.site.today
    costs = machines.move_cost[:, None] + machines.move_cost_per_length[:, None] * plant.site.move_distance[today]
    return np.where((today[:, None] != NOWHERE) & (today[:, None] != np.arange(plant.location_count)), costs, 0)


def move_counts(plant: Plant, layouts: Layout) -> Floats:
    """The machine moves of one layout, or of each in a stack."""
    today = plant.site.today
    first = ((today != NOWHERE) & (layouts[..., 0, :] != today)).sum(axis=-1)
    return np.asarray(first + (np.diff(layouts, axis=-2) != 0).sum(axis=(-2, -1)), float)


def visits_of(plant: Plant, routes: Sequence[Route] | Sequence[Sublot]) -> Visits:
    period, product = np.fromiter((each[:2] for each in routes), (np.int64, 2)).T
    machine = np.fromiter(chain.from_iterable(each.machines for each in routes), np.int64)
    checkpoint()
    first = plant.operations.first
    counts = np.diff(first)[product]
    route = np.repeat(np.arange(len(routes)), counts)
    operation = np.arange(len(route)) + (first[product] - np.cumsum(counts) + counts)[route]
    return Visits(route, period[route], product[route], operation, machine)


def _sizes(sublots: Sequence[Sublot]) -> Floats:
    return np.array([sublot.size for sublot in sublots], float)


def traffic(plant: Plant, sublots: Sequence[Sublot]) -> Floats:
    """[period, machine, machine]: the cost of each unit of length, with the from-to chart's."""
    weights = np.zeros((plant.period_count, plant.machine_count, plant.machine_count))
    weights[:, plant.flows.origin, plant.flows.target] = plant.flows.weight
    visits = visits_of(plant, sublots)
    legs, weight = visits.legs, _sizes(sublots)[visits.route] * plant.products.handling_cost[visits.product]
    np.add.at(weights, (visits.period[legs], visits.machine[legs], visits.machine[legs + 1]), weight[legs])
    return weights


def skill_loads(plant: Plant, sublots: Sequence[Sublot]) -> Floats:
    """[period, skill]"""
    operations = plant.operations
    loads = np.zeros((plant.period_count, operations.first_skill[-1]))
    route, period, _, operation, machine = visits_of(plant, sublots)
    work = _sizes(sublots)[route] * operations.unit_time[operation]
    np.add.at(loads, (period, operations.skills(operation, machine)), work)
    return loads


def summed(loads: Floats, groups: Ints, count: int) -> Floats:
    """Each period's loads, added up by machine or by capability."""
    return np.array([np.bincount(groups, period, count) for period in loads], float)


def breaches(plant: Plant, loads: Floats) -> tuple[Floats, Floats]:
    """Overload [period, machine], and the work that is missing for balance [period, skill]."""
    operations = plant.operations
    worked = summed(loads, operations.skill_machine, plant.machine_count)
    even = summed(loads, operations.skill_capability, len(operations.able)) / operations.able_count
    due = plant.balance_factor * even[:, operations.skill_capability]
    over, short = worked - plant.machines.capacity, due - loads
    return np.where(over > TOLERANCE * worked, over, 0), np.where(short > TOLERANCE * due, short, 0)


def _supply_cost(plant: Plant, production: Production) -> float:
    products, bought = plant.products, production.bought
    made, setups = np.zeros_like(bought), 0.0
    for period, product, size, _ in cancellable(production.sublots):
        made[period, product] += size
        setups += products.setup_cost[product]
    stock = products.carried + np.maximum(np.cumsum(made + bought - products.need, axis=0), 0)
    prices = np.where(bought > 0, plant.buy_cost, 0)
    return float(setups + (made * products.production_cost + stock * products.holding_cost + bought * prices).sum())


def plan_of(plant: Plant, layout: Layout, production: Production) -> api.Plan:
    plan, machine_ids, product_ids = api.Plan(), plant.machines.ids, plant.products.ids
    for period, locations in enumerate(layout.tolist(), 1):
        for machine_id, location in zip(machine_ids, locations, strict=True):
            if location != NOWHERE:
                plan.placements.add(period=period, machine_id=machine_id, location_id=plant.site.ids[location])
    for period, product, size, machines in cancellable(sorted(production.sublots)):
        route = [machine_ids[machine] for machine in machines]
        plan.sublots.add(product_id=product_ids[product], period=period + 1, size=size, machine_ids=route)
    for period, product in cancellable(np.argwhere(production.bought).tolist()):
        quantity = production.bought[period, product]
        plan.purchases.add(product_id=product_ids[product], period=period + 1, quantity=quantity)
    return plan

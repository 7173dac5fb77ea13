"""Production on given routes as a linear model: sizes, stock and purchases, under capacity and balance."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.distributed_layout.exact.linear import Linear, magnitude
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Production, Route, Sublot, visits_of

CAPACITY, BALANCE = "capacity", "balance"


class Rule(NamedTuple):
    """The capacity of a machine, or the balance of a capability."""

    kind: str
    item: int


class Terms(NamedTuple):
    # The price of a unit of time over capacity or short of balance, and of a unit that is not delivered.
    breach_price: float = np.inf
    shortage_price: float = np.inf
    # 0 asks only for a plan that keeps the rules.
    cost_weight: float = 1
    # Whether each unit bears a share of its period's set-up, for a model that decides none.
    spreads_setups: bool = False
    # The capacities and balances to keep; all of them by default.
    rules: Collection[Rule] | None = None


def rules_of(plant: Plant) -> list[Rule]:
    limited = np.flatnonzero(np.isfinite(plant.machines.capacity).any(axis=0)).tolist()
    shared = np.flatnonzero(plant.balance_factor * (plant.operations.able_count > 1)).tolist()
    return [*(Rule(CAPACITY, machine) for machine in limited), *(Rule(BALANCE, capability) for capability in shared)]


def routes_of(production: Production) -> list[Route]:
    return list(dict.fromkeys(Route(each.period, each.product, each.machines) for each in production.sublots))


class Supply:
    """The purchases, stock, capacities and balances. `make` and `work` add the sublots to their rows."""

    def __init__(self, linear: Linear, plant: Plant, terms: Terms) -> None:
        products, need, weight = plant.products, plant.products.need, terms.cost_weight
        self._linear, self._plant = linear, plant
        # The model counts loads in this unit.
        self.time_unit = magnitude(plant.operations.unit_time)
        # The largest lot that can be of use.
        self.most = np.cumsum(need[::-1], axis=0)[::-1] if plant.goal.allows_inventory else need
        price = np.where(
            np.isfinite(plant.buy_cost), weight * np.nan_to_num(plant.buy_cost, posinf=0), terms.shortage_price
        )
        self.bought = linear.variables(np.nan_to_num(price, posinf=0), need * np.isfinite(price))
        self.stock = linear.variables(weight * products.holding_cost, np.maximum(self.most - need, 0)[:-1])
        self._delivery = linear.rows(need, need)
        linear.put(self._delivery, self.bought)
        linear.put(self._delivery[:-1], self.stock, -1)
        linear.put(self._delivery[1:], self.stock)
        self.load_rows = self._add_limits(terms) if plant.has_limits else None

    def make(self, period: Ints, product: Ints, sizes: Ints) -> None:
        self._linear.put(self._delivery[period, product], sizes)

    def work(self, period: Ints, operation: Ints, machine: Ints, sizes: Ints) -> None:
        operations = self._plant.operations
        if self.load_rows is not None:
            rows = self.load_rows[period, operations.skills(operation, machine)]
            self._linear.put(rows, sizes, -operations.unit_time[operation] / self.time_unit)

    def limit_sublots(self, period: Ints, product: Ints, opened: Ints) -> None:
        """Limits the count of sublots. All the sublots of these products must be among those given."""
        linear, need = self._linear, self._plant.products.need
        counts = linear.rows(np.full(need.shape, -np.inf), self._plant.products.max_sublots)
        linear.put(counts[period, product], opened)
        # A period's need comes from stock, is bought, or has a sublot. This cut closes most of the gap.
        covers = linear.rows(need * np.isin(np.arange(need.shape[1]), product))
        linear.put(covers, self.bought)
        linear.put(covers[1:], self.stock)
        linear.put(covers[period, product], opened, need[period, product])

    def _add_limits(self, terms: Terms) -> Ints:
        linear, plant, operations = self._linear, self._plant, self._plant.operations
        limited, shared = np.zeros(plant.machine_count, bool), np.zeros(len(operations.able), bool)
        for kind, item in rules_of(plant) if terms.rules is None else terms.rules:
            (limited if kind == CAPACITY else shared)[item] = True
        zeros = np.zeros((plant.period_count, len(operations.skill_machine)))
        load, load_rows = linear.variables(zeros), linear.rows(zeros, 0)
        linear.put(load_rows, load)
        capacity = linear.rows(-np.inf, np.where(limited, plant.machines.capacity / self.time_unit, np.inf))
        linear.put(capacity[:, operations.skill_machine], load)
        skills = np.flatnonzero(shared[operations.skill_capability])
        capability, balance = operations.skill_capability[skills], linear.rows(zeros[:, skills])
        whole = linear.variables(np.zeros((plant.period_count, len(shared))))
        sums = linear.rows(np.zeros(whole.shape), 0)
        linear.put(sums, whole, -1)
        linear.put(sums[:, capability], load[:, skills])
        linear.put(balance, load[:, skills])
        linear.put(balance, whole[:, capability], -plant.balance_factor / operations.able_count[capability])
        for rows, sign in ((capacity, -1), (balance, 1)) if terms.breach_price < np.inf else ():
            linear.put(rows, linear.variables(np.full(rows.shape, terms.breach_price * self.time_unit)), sign)
        return load_rows


class Lots:
    """One size for each route. The routes that are `optional` have a set-up to decide; the others are open."""

    def __init__(
        self, plant: Plant, layout: Layout, routes: Sequence[Route], terms: Terms, optional: Bools | None = None
    ) -> None:
        self._plant, self.routes, self.linear = plant, routes, Linear()
        products, linear = plant.products, self.linear
        self.supply = Supply(linear, plant, terms)
        period, product = np.array([route[:2] for route in routes], np.int64).reshape(-1, 2).T
        visits = visits_of(plant, routes)
        legs, at = visits.legs, layout[visits.period, visits.machine]
        length = np.bincount(visits.route[legs], plant.site.distance[at[legs], at[legs + 1]], len(routes))
        unit_cost = products.production_cost[product] + products.handling_cost[product] * length
        most, need = self.supply.most[period, product], products.need[period, product]
        if terms.spreads_setups:
            unit_cost += products.setup_cost[product] / np.where(need > 0, need, np.where(most > 0, most, np.inf))
        self.sizes = linear.variables(terms.cost_weight * unit_cost, most)
        self.supply.make(period, product, self.sizes)
        self.supply.work(visits.period, visits.operation, visits.machine, self.sizes[visits.route])
        self.optional = np.flatnonzero([] if optional is None else optional)
        period, product = period[self.optional], product[self.optional]
        self.opened = linear.variables(terms.cost_weight * products.setup_cost[product], 1, whole=True)
        if len(self.optional):
            links = linear.rows(np.zeros(len(self.opened)))
            linear.put(links, self.opened, most[self.optional])
            linear.put(links, self.sizes[self.optional], -1)
            self.supply.limit_sublots(period, product, self.opened)

    def open_routes(self, values: Floats) -> list[Route]:
        closed = set(self.optional[values[self.opened] < 0.5].tolist())
        return [route for number, route in enumerate(self.routes) if number not in closed]

    def production(self, values: Floats) -> Production:
        rounding = 1e-10 * self._plant.products.need.sum(axis=0)
        sublots = [
            Sublot(period, product, float(f"{size:.12g}"), machines)
            for (period, product, machines), size in zip(self.routes, values[self.sizes].tolist(), strict=True)
            if size > rounding[product]
        ]
        bought = values[self.supply.bought]
        return Production(sublots, np.where(bought > rounding, bought, 0))


def sized(plant: Plant, layout: Layout, routes: Sequence[Route]) -> Production | None:
    """The best sizes on open routes, or those that break the limits least. None if they cannot meet the demand."""
    for terms in (Terms(), Terms(breach_price(plant))):
        lots = Lots(plant, layout, routes, terms)
        if optimum := lots.linear.relax():
            return lots.production(optimum.values)
    return None


def dearest_unit(plant: Plant) -> float:
    """The most that it can cost to supply one unit of any product, with its share of a set-up."""
    products, need = plant.products, plant.products.need
    hauling = products.handling_cost * plant.site.distance.max() * (np.diff(plant.operations.first) - 1)
    setup = products.setup_cost / np.where(need > 0, need, np.inf).min(axis=0)
    making = products.production_cost + hauling + products.holding_cost * plant.period_count + setup
    return float(np.maximum(making, np.nan_to_num(plant.buy_cost, posinf=0)).max(initial=0)) or 1.0


def breach_price(plant: Plant) -> float:
    times = plant.operations.unit_time
    return 20 * dearest_unit(plant) / float(np.median(times[times > 0])) if times.any() else 1

"""A validated instance and goal. Periods count from 0 here, and are the first axis of every array that has them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.search.quadratic.groups import by_distance

# [period, machine]: its location.
Layout = Ints
NOWHERE = -1
# Sizes come from solvers and spreadsheets with rounding errors, so a limit on them holds to this relative tolerance.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Machines:
    ids: list[str]
    number: dict[str, int]
    move_cost_per_length: Floats
    move_cost: Floats
    capacity: Floats  # [period, machine]; inf is no limit


@dataclass(frozen=True)
class Site:
    ids: list[str]
    number: dict[str, int]
    coordinates: Floats | None
    distance: Floats
    move_distance: Floats
    # Each machine's location today and its pin, or NOWHERE.
    today: Ints
    pin: Ints
    forbidden: Bools  # [machine, location]

    @cached_property
    def allowed(self) -> Bools:
        """[machine, location], by the pins and the forbidden locations."""
        pin = self.pin[:, None]
        return np.asarray(~self.forbidden & ((pin == NOWHERE) | (pin == np.arange(len(self.ids)))))

    @cached_property
    def nearest(self) -> Ints:
        """A row for each location: itself, and then the others by rising length of the round trip."""
        return by_distance(self.distance + self.distance.T)


@dataclass(frozen=True)
class Products:
    ids: list[str]
    number: dict[str, int]
    production_cost: Floats
    subcontract_cost: Floats  # inf where there is no price
    holding_cost: Floats
    handling_cost: Floats
    setup_cost: Floats
    max_sublots: Ints
    opening_stock: Floats
    demand: Floats  # [period, product]

    @cached_property
    def carried(self) -> Floats:
        """[period, product]: what is still left of the opening stock at the period's end."""
        return np.asarray(np.maximum(self.opening_stock - np.cumsum(self.demand, axis=0), 0))

    @cached_property
    def need(self) -> Floats:
        """[period, product]: the demand that the opening stock does not meet."""
        left = self.demand - np.vstack([self.opening_stock, self.carried[:-1]])
        return np.where(left > 1e-12 * self.demand, left, 0)


@dataclass(frozen=True)
class Operations:
    """In the order of their products. An operation that names a machine has a capability without a name."""

    first: Ints  # of each product, and one more
    capability: Ints
    unit_time: Floats
    capability_names: list[str]
    able: list[Ints]  # the machines of each capability

    def of(self, product: int) -> range:
        return range(self.first[product], self.first[product + 1])

    def machines(self, operation: int) -> Ints:
        return self.able[int(self.capability[operation])]

    @cached_property
    def product(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @cached_property
    def able_count(self) -> Ints:
        return np.array([len(machines) for machines in self.able], np.int64)

    @cached_property
    def legs(self) -> Ints:
        """The operations that a trip follows."""
        return np.flatnonzero(self.product[:-1] == self.product[1:])

    @cached_property
    def has_choice(self) -> Bools:
        """Whether each product has more than one route."""
        return np.bincount(self.product, self.able_count[self.capability] > 1, len(self.first) - 1) > 0

    @cached_property
    def arc_count(self) -> int:
        """The machine-to-machine trips that all products can choose from."""
        counts = self.able_count[self.capability]
        return int(counts[self.legs] @ counts[self.legs + 1])

    # A skill is one capability of one machine. They are numbered in the order of `able`.

    @cached_property
    def first_skill(self) -> Ints:
        return np.cumsum([0, *self.able_count], dtype=np.int64)

    @cached_property
    def skill_machine(self) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *self.able])

    @cached_property
    def skill_capability(self) -> Ints:
        return np.repeat(np.arange(len(self.able)), self.able_count)

    @cached_property
    def skill_number(self) -> dict[tuple[int, int], int]:
        """By capability and machine."""
        pairs = zip(self.skill_capability.tolist(), self.skill_machine.tolist(), strict=True)
        return {pair: skill for skill, pair in enumerate(pairs)}

    @cached_property
    def _skill_keys(self) -> Ints:
        return (self.skill_capability << 32) + self.skill_machine

    def skills(self, operations: Ints, machines: Ints) -> Ints:
        """Each machine must be able to run its operation."""
        return np.asarray(self._skill_keys.searchsorted((self.capability[operations] << 32) + machines))


@dataclass(frozen=True)
class Flows:
    """The from-to chart, with one entry for each pair of machines."""

    origin: Ints
    target: Ints
    weight: Floats  # [period, pair]


@dataclass(frozen=True)
class Goal:
    static_layout: bool
    max_moves: float
    allows_inventory: bool
    allows_buying: bool
    parameter_set: int


@dataclass(frozen=True, eq=False)
class Plant:
    period_count: int
    machines: Machines
    site: Site
    products: Products
    operations: Operations
    flows: Flows
    balance_factor: float
    goal: Goal
    time_unit: str
    notices: list[Notice]

    @property
    def machine_count(self) -> int:
        return len(self.machines.ids)

    @property
    def location_count(self) -> int:
        return len(self.site.ids)

    @property
    def product_count(self) -> int:
        return len(self.products.ids)

    @property
    def layer_count(self) -> int:
        """How many layouts there are to choose. The searches call each a layer."""
        return 1 if self.goal.static_layout else self.period_count

    @cached_property
    def buy_cost(self) -> Floats:
        """inf for a product that may not be bought."""
        return np.where(self.goal.allows_buying, self.products.subcontract_cost, np.inf)

    @cached_property
    def prices(self) -> Floats:
        """[product]: making, buying, holding, hauling and a set-up."""
        own = self.products
        return np.column_stack(
            [own.production_cost, self.buy_cost, own.holding_cost, own.handling_cost, own.setup_cost]
        )

    @cached_property
    def has_limits(self) -> bool:
        """Whether capacity or balance ties the products together. Neither depends on the layout."""
        limited = self.balance_factor > 0 or np.isfinite(self.machines.capacity).any()
        return bool(limited and self.operations.unit_time.any())

    def in_all_periods(self, layers: Ints) -> Layout:
        return np.array(np.broadcast_to(layers, (self.period_count, self.machine_count)), np.int64, order="C")

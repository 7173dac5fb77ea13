"""The best production for a fixed layout where capacity or balance binds, and why there is none.

With few routes SCIP gets them all, and its optimum is proven. Otherwise routes come from the annealing or from column
generation, and the method is fix-and-optimise: SCIP plans a few products while the others keep their routes.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.exact.conflicts import send_narrowed
from plantopt_kernels.problems.distributed_layout.exact.lots import (
    Lots,
    Rule,
    Terms,
    breach_price,
    routes_of,
    rules_of,
    sized,
)
from plantopt_kernels.problems.distributed_layout.instance.plant import TOLERANCE, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import (
    Candidate,
    Route,
    breaches,
    candidate_of,
    skill_loads,
    trip_lengths,
)
from plantopt_kernels.problems.distributed_layout.production.cheapest import shortest_path
from plantopt_kernels.runtime.worker_process import Link

_MOST_ROUTES = 1200
_WINDOW_ROUTES, _VARIANTS = 150, 6
_WHOLE_NODES, _WINDOW_NODES = 200, 20
_MOST_WINDOWS = 4
_QUICK_ROUNDS, _PROOF_ROUNDS = 6, 60
# These models are small, and SCIP's usual rounds of cuts cost more than the branching that they save.
_SETTINGS: Mapping[str, int] = {"separating/maxroundsroot": 4, "separating/maxrounds": 0, "presolving/maxrestarts": 0}


class Outcome(NamedTuple):
    # No production that keeps the rules is cheaper on this layout.
    proven: bool


def has_few_routes(plant: Plant) -> bool:
    operations = plant.operations
    choices = np.log(operations.able_count[operations.capability])
    return bool(np.exp(np.bincount(operations.product, choices)).sum() * plant.period_count <= _MOST_ROUTES)


def improve(link: Link, plant: Plant, start: Candidate, proposed: list[Route] | None, level: int, seed: int) -> None:
    """Sends the Candidates that it finds, then an Outcome. The work rises with the level, from 0."""
    planner = _Planner(link, plant, start, seed)
    if has_few_routes(plant):
        routes, node_limit = planner.all_routes(), _WHOLE_NODES * 4 ** min(level, 10)
        if planner.best.excess:
            planner.choose(routes, [], node_limit)
        # Only a search that has no slack to use proves anything.
        link.send(Outcome(not planner.best.excess and planner.choose(routes, [], node_limit)))
        return
    if proposed is None:
        proposed, sizes, _ = planner.priced_routes(Terms(breach_price(plant), spreads_setups=True), _QUICK_ROUNDS)
        planner.repair(_largest(plant, proposed, sizes), proposed)
    else:
        planner.repair(proposed, proposed)
    for _ in range(min(level, _MOST_WINDOWS)):
        if not link.stop.is_set():
            planner.window(proposed)
    link.send(Outcome(proven=False))


def diagnose(link: Link, plant: Plant, start: Candidate, seed: int) -> None:
    """Sends ever shorter lists of Rules that cannot be kept, or a Candidate that keeps them; then an Outcome."""
    planner = _Planner(link, plant, start, seed)
    if planner.proves_infeasible(rules := rules_of(plant)):
        link.send(rules)
        send_narrowed(link, rules, planner.proves_infeasible)
    link.send(Outcome(proven=False))


class _Planner:
    def __init__(self, link: Link, plant: Plant, start: Candidate, seed: int) -> None:
        self._link, self._plant, self._layout, self.best = link, plant, start.layout, start
        self._random = np.random.default_rng(seed)
        self._last_sized: list[Route] = []

    @property
    def _routes(self) -> list[Route]:
        return routes_of(self.best.production)

    def _periods(self, product: int) -> list[int]:
        """The periods in which a sublot of the product can be of use."""
        need = self._plant.products.need[:, product]
        return np.flatnonzero(np.cumsum(need[::-1])[::-1] if self._plant.goal.allows_inventory else need).tolist()

    def _stages(self, product: int) -> list[Ints]:
        return [self._plant.operations.machines(step) for step in self._plant.operations.of(product)]

    def all_routes(self) -> list[Route]:
        return [
            Route(period, product, machines)
            for product in range(self._plant.product_count)
            for machines in itertools.product(*(stage.tolist() for stage in self._stages(product)))
            for period in self._periods(product)
        ]

    def _take(self, routes: list[Route]) -> None:
        """SCIP's sizes keep the rules only to its tolerance, so they are solved again."""
        if routes != self._last_sized or not routes:
            self._last_sized = routes
            production = sized(self._plant, self._layout, routes)
            if production is None:
                return
            if (candidate := candidate_of(self._plant, self._layout, production)).beats(self.best):
                self.best = candidate
                self._link.send(candidate)

    def repair(self, routes: list[Route], priced: list[Route]) -> None:
        """Takes the routes. If they are cheaper but break a limit, a few windows try to mend that."""
        before, production = self.best, sized(self._plant, self._layout, routes)
        if production is None:
            return
        candidate = candidate_of(self._plant, self._layout, production)
        if candidate.beats(before) or candidate.cost < before.cost:
            self.best = candidate
            self._link.send(candidate)
        for _ in range(_MOST_WINDOWS):
            if self.best.excess and not self._link.stop.is_set():
                self.window(priced)
        if before.beats(self.best):
            self.best = before

    def choose(self, optional: list[Route], fixed: list[Route], node_limit: int) -> bool:
        """Lets SCIP open routes, and says if it finished. Until a plan keeps the limits, they are soft."""
        lots = self._lots(optional, fixed, Terms(breach_price(self._plant) if self.best.excess else np.inf))
        used = set(self._routes)
        hint = {number: float(route in used) for number, route in zip(lots.opened.tolist(), optional, strict=True)}
        return lots.linear.search(
            self._link, node_limit, self._seed(), lambda values: self._take(lots.open_routes(values)), _SETTINGS, hint
        ).finished

    def _lots(self, optional: list[Route], fixed: list[Route], terms: Terms) -> Lots:
        routes = optional + fixed
        return Lots(self._plant, self._layout, routes, terms, np.arange(len(routes)) < len(optional))

    def _seed(self) -> int:
        return int(self._random.integers(2**30))

    def priced_routes(self, terms: Terms, round_count: int) -> tuple[list[Route], Floats, float]:
        """Column generation: the routes in use, their sizes, and the relaxation's optimum; -inf if not reached."""
        plant, operations = self._plant, self._plant.operations
        lengths = np.broadcast_to(trip_lengths(plant, self._layout), (plant.period_count, *[plant.machine_count] * 2))
        prices = np.zeros((plant.period_count, len(operations.skill_machine)))
        pool = dict.fromkeys([*self._routes, *self._cheapest_routes(terms.cost_weight * lengths, prices)])
        used: list[Route] = []
        sizes = np.zeros(0)
        for _ in range(round_count):
            lots = Lots(plant, self._layout, list(pool), terms)
            if self._link.stop.is_set() or not (optimum := lots.linear.relax()) or lots.supply.load_rows is None:
                break
            sizes = optimum.values[lots.sizes]
            used, sizes = list(itertools.compress(pool, sizes > 0)), sizes[sizes > 0]
            prices = optimum.duals[lots.supply.load_rows] / lots.supply.time_unit
            pool.update(dict.fromkeys(self._cheapest_routes(terms.cost_weight * lengths, prices)))
            if len(pool) == len(lots.routes):
                return used, sizes, optimum.cost
        return used, sizes, -np.inf

    def _cheapest_routes(self, lengths: Floats, prices: Floats) -> Iterable[Route]:
        plant, operations = self._plant, self._plant.operations
        for product in range(plant.product_count):
            tolls = []
            for step in operations.of(product):
                first, last = operations.first_skill[operations.capability[step] :][:2]
                tolls.append(operations.unit_time[step] * prices[:, first:last])
            machines = shortest_path(lengths, self._stages(product), plant.products.handling_cost[product], tolls)
            yield from (Route(period, product, tuple(machines[period].tolist())) for period in self._periods(product))

    def window(self, priced: list[Route]) -> None:
        used = self._routes
        optional: dict[Route, None] = {}
        for product in self._related_products():
            if len(optional) >= _WINDOW_ROUTES:
                break
            own = [route for route in (*used, *priced) if route.product == product]
            optional.update(dict.fromkeys([*own, *self._variants(product, own)]))
        free = {route.product for route in optional}
        self.choose(list(optional), [route for route in used if route.product not in free], _WINDOW_NODES)

    def _related_products(self) -> list[int]:
        """In random order, but first the users of one capability. That is one with a broken limit, if there is any."""
        plant, operations, random = self._plant, self._plant.operations, self._random
        over, short = breaches(plant, skill_loads(plant, self.best.production.sublots))
        broken = np.flatnonzero((over[:, operations.skill_machine] + short).any(axis=0))
        skill = random.choice(broken) if len(broken) else random.integers(len(operations.skill_machine))
        users = operations.product[operations.capability == operations.skill_capability[skill]]
        order = random.random(plant.product_count) - np.isin(np.arange(plant.product_count), users)
        return list(map(int, np.argsort(order)))

    def _variants(self, product: int, routes: list[Route]) -> Iterable[Route]:
        """In each period, routes that differ from one of the product's own in about one operation."""
        stages, random = self._stages(product), self._random
        for period in self._periods(product):
            near = [route for route in routes if route.period == period] or routes
            for _ in range(_VARIANTS):
                drawn = [int(random.choice(stage)) for stage in stages]
                model = near[random.integers(len(near))].machines if near else drawn
                changed = random.random(len(stages)) < 1.2 / len(stages)
                yield Route(period, product, tuple(np.where(changed, drawn, model).tolist()))

    def proves_infeasible(self, rules: list[Rule]) -> bool:
        plant = self._plant
        if self._link.stop.is_set():
            return False
        work = float(plant.products.need.sum(axis=0)[plant.operations.product] @ plant.operations.unit_time)
        if self.priced_routes(Terms(1, cost_weight=0, rules=rules), _PROOF_ROUNDS)[2] > 10 * TOLERANCE * work:
            return True
        if not has_few_routes(plant):
            return False
        lots, found = self._lots(self.all_routes(), [], Terms(cost_weight=0, rules=rules)), list[Floats]()
        finished, _ = lots.linear.search(self._link, 10 * _WHOLE_NODES, self._seed(), found.append, _SETTINGS)
        if found:
            self._take(lots.open_routes(found[-1]))
        return finished and not found


def _largest(plant: Plant, routes: list[Route], sizes: Floats) -> list[Route]:
    """As many of a relaxation's sublots as may be opened."""
    counts: dict[tuple[int, int], int] = defaultdict(int)
    kept = []
    for route in (routes[number] for number in np.argsort(-sizes, kind="stable").tolist()):
        counts[route[:2]] += 1
        if counts[route[:2]] <= plant.products.max_sublots[route.product]:
            kept.append(route)
    return kept

"""The thesis's mixed-integer model, with big-M links, for a worker.

Each M is the least that holds, and the links that bound a cost from above are left out: minimising makes them idle.
"""

from itertools import pairwise

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.distributed_layout.exact.linear import Linear
from plantopt_kernels.problems.distributed_layout.exact.lots import Supply, Terms, sized
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Route, candidate_of, first_move_costs
from plantopt_kernels.problems.distributed_layout.production.layouts import move_spend
from plantopt_kernels.runtime.worker_process import Link

# Cuts and probing take long on so many big-M rows, and gain nearly nothing.
_SETTINGS = {
    "separating/maxroundsroot": 0,
    "separating/maxrounds": 0,
    "presolving/maxrounds": 1,
    "presolving/maxrestarts": 0,
    "branching/pscost/priority": 100_000,
}


def row_count(plant: Plant) -> int:
    operations, legs = plant.operations, plant.operations.legs
    counts = operations.able_count[operations.capability]
    trips = (counts[legs] * counts[legs + 1]) @ plant.products.max_sublots[operations.product[legs]]
    pairs = plant.period_count * trips + plant.layer_count * len(plant.flows.origin)
    return int((pairs + (plant.layer_count - 1) * plant.machine_count) * plant.location_count**2)


def search(link: Link, plant: Plant, node_limit: int, seed: int) -> None:
    """Sends each Candidate, and at last the Verdict, whose bound is on the total cost."""
    model = _Model(plant)

    def send(values: Floats) -> None:
        layout = plant.in_all_periods(values[model.placed].argmax(axis=2))
        if (production := sized(plant, layout, model.routes(values))) is not None:
            link.send(candidate_of(plant, layout, production))

    verdict = model.linear.search(link, node_limit, seed, send, _SETTINGS)
    held = float((plant.products.carried * plant.products.holding_cost).sum())
    link.send(verdict._replace(bound=verdict.bound + held))


class _Model:
    def __init__(self, plant: Plant) -> None:
        self._plant, self.linear = plant, Linear()
        first_costs = np.zeros((plant.layer_count, *plant.site.allowed.shape))
        first_costs[0] = first_move_costs(plant)
        # [layer, machine, location]
        self.placed = self.linear.variables(first_costs, plant.site.allowed, whole=True)
        self.linear.put(self.linear.rows(np.ones(self.placed.shape[:2]), 1)[:, :, None], self.placed)
        self.linear.put(self.linear.rows(np.zeros_like(first_costs[:, :1]), 1), self.placed)
        self._add_moves()
        self._add_flows()
        self._supply = Supply(self.linear, plant, Terms())
        # The period and the product, whether it is open, and for each operation which machine runs it.
        self._sublots: list[tuple[int, int, int, list[Ints]]] = []
        for period, product in np.argwhere(self._supply.most).tolist():
            for _ in range(plant.products.max_sublots[product]):
                self._add_sublot(period, product)

    def _link(self, variable: Ints, factors: Floats, most: float, size: Ints | None, *switches: Ints) -> None:
        """variable >= factors * size, or factors alone, wherever all the switches are on."""
        linear, needed = self.linear, factors > 0
        big = factors[needed] * most
        rows = linear.rows((big if size is None else 0) - len(switches) * big)
        linear.put(rows, variable)
        if size is not None:
            linear.put(rows, size, -factors[needed])
        for switch in switches:
            linear.put(rows, np.broadcast_to(switch, factors.shape)[needed], -big)

    def _trips(self, origin: int, target: int) -> Floats:
        """Between the locations that the two machines can have together."""
        distance = self._plant.site.distance
        return np.asarray(distance * (np.eye(len(distance), dtype=bool) == (origin == target)))

    def _add_moves(self) -> None:
        plant, linear, machines = self._plant, self.linear, self._plant.machines
        cap = linear.rows(-np.inf, plant.goal.max_moves)
        linear.put(cap, self.placed[0], move_spend(plant))
        lengths = plant.site.move_distance * (1 - np.eye(plant.location_count))
        for earlier, later in pairwise(self.placed):
            moved = linear.variables(machines.move_cost, 1)
            linear.put(cap, moved)
            rows = linear.rows(np.zeros(later.shape))
            for variables, sign in ((moved[:, None], 1), (earlier, 1), (later, -1)):
                linear.put(rows, variables, sign)
            for machine in np.flatnonzero(machines.move_cost_per_length):
                length = linear.variables(machines.move_cost_per_length[machine])
                self._link(length, lengths, 1, None, earlier[machine][:, None], later[machine])

    def _add_flows(self) -> None:
        flows = self._plant.flows
        weights = flows.weight.sum(axis=0, keepdims=True) if len(self.placed) == 1 else flows.weight
        for layer, pair in np.argwhere(weights).tolist():
            origin, target, placed = flows.origin[pair], flows.target[pair], self.placed[layer]
            length = self.linear.variables(weights[layer, pair])
            self._link(length, self._trips(origin, target), 1, None, placed[origin][:, None], placed[target])

    def _add_sublot(self, period: int, product: int) -> None:
        linear, products, operations = self.linear, self._plant.products, self._plant.operations
        most, placed = self._supply.most[period, product], self.placed[period % len(self.placed)]
        size = linear.variables(products.production_cost[product], most)
        is_open = linear.variables(products.setup_cost[product], 1, whole=True)
        self._supply.make(np.array(period), np.array(product), size)
        stages = []
        for operation in operations.of(product):
            able = operations.machines(operation)
            runs, shares = linear.variables(np.zeros(len(able)), 1, whole=True), linear.variables(np.zeros(len(able)))
            for parts, whole in ((runs, is_open), (shares, size)):
                row = linear.rows(0, 0)
                linear.put(row, parts)
                linear.put(row, whole, -1)
            rows = linear.rows(np.zeros(len(able)))
            linear.put(rows, runs, most)
            linear.put(rows, shares, -1)
            self._supply.work(np.array(period), np.array(operation), able, shares)
            stages.append((able, runs))
        for (origins, leaves), (targets, arrives) in pairwise(stages):
            hauled = linear.variables(products.handling_cost[product])
            for first, second in np.ndindex(len(origins), len(targets)):
                origin, target = int(origins[first]), int(targets[second])
                switches = (placed[origin][:, None], placed[target], leaves[first], arrives[second])
                self._link(hauled, self._trips(origin, target), most, size, *switches)
        self._sublots.append((period, product, int(is_open), [runs for _, runs in stages]))

    def routes(self, values: Floats) -> list[Route]:
        operations, routes = self._plant.operations, []
        for period, product, is_open, stages in self._sublots:
            if values[is_open] > 0.5:
                steps = zip(operations.of(product), stages, strict=True)
                machines = tuple(int(operations.machines(step)[values[runs].argmax()]) for step, runs in steps)
                routes.append(Route(period, product, machines))
        return list(dict.fromkeys(routes))

"""Sets up the Numba annealing, and runs it in steps from one layout to a better one."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.cheapest import lot_sources, shortest_routes
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, move_counts, traffic, trip_lengths
from plantopt_kernels.problems.distributed_layout.solve import anneal
from plantopt_kernels.problems.distributed_layout.solve.findings import Findings
from plantopt_kernels.problems.distributed_layout.warm_up import small_draft
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.search.native import random_state

# Trips priced in one step: about 20 ms.
_STEP_WORK = 8_000_000
_STEPS_BETWEEN_REPORTS = 10

# The last part of a run is for the reply, so the chain is cold before it.
_COLD_AT = 0.97

Report = Callable[[Layout], Draft]


class Cooling(NamedTuple):
    first_temperature: float
    last_temperature: float
    move_count: float
    # It takes at most this share of what is left of the run.
    time_share: float


class Landscape:
    """What the annealing walks on. With `fixed_traffic`, production stays as it is; else it is the cheapest."""

    def __init__(self, plant: Plant, layer_count: int, fixed_traffic: Floats | None = None) -> None:
        self._plant, self.layer_count = plant, layer_count
        self._is_routed = fixed_traffic is None and plant.product_count > 0
        weights = traffic(plant, []) if fixed_traffic is None else fixed_traffic
        self.model = _model(plant, weights.sum(axis=0, keepdims=True) if layer_count == 1 else weights, self._is_routed)
        self.moves_per_step = max(1, int(_STEP_WORK / self._move_work()))

    def _move_work(self) -> float:
        model, operations = self.model, self._plant.operations
        counts = operations.able_count[operations.capability]
        legs = operations.legs
        arcs = np.bincount(operations.product[legs], 6 + counts[legs] * counts[legs + 1], self._plant.product_count)
        share = 2.5 / self._plant.machine_count
        routing = min(share * arcs[model.use].sum(), arcs.sum())
        sizing = min(share * len(model.use), len(arcs)) * self._plant.period_count * (2 + model.lot_span)
        return float(50 + (self.layer_count + 1) / 2 * (30 + 2 * share * len(model.link) + routing) + sizing)

    def chain(self, start: Layout, random: np.random.Generator) -> anneal.Chain:
        plant, model = self._plant, self.model
        at, count = np.array(start[: self.layer_count], np.int64, order="C"), plant.product_count
        holder = np.full((len(at), plant.location_count), anneal.EMPTY, np.int64)
        holder[np.arange(len(at))[:, None], at] = np.arange(plant.machine_count)
        length, cost = np.zeros((2, count, len(at))), np.zeros((2, count))
        if self._is_routed:
            by_period = shortest_routes(plant, trip_lengths(plant, at))[1]
            length[:], cost[:] = by_period[: len(at)].T, lot_sources(plant, by_period)[0]
        return anneal.Chain(
            at,
            at.copy(),
            holder,
            length,
            cost,
            swaps=np.zeros((anneal.MOST_SWAPS, len(at), 2), np.int64),
            touched=np.zeros(count, np.int64),
            stamp=np.zeros((count, 2), np.int64),
            reach=np.zeros(len(model.option)),
            least=np.zeros(plant.period_count + 1),
            figures=np.array([0, 0, move_counts(plant, at)], float),
            clock=np.zeros(2, np.int64),
            random=random_state(random),
        )

    def annealing(
        self, findings: Findings, start: Layout, cooling: Cooling, random: np.random.Generator, report: Report
    ) -> Generator[None, None, Draft]:
        """`report` gets the best layout at intervals, and at the end."""
        run = findings.run
        chain, began, reported = self.chain(start, random), run.progress, 0.0
        step_count = max(8, round(cooling.move_count / self.moves_per_step))
        moves = max(1, min(self.moves_per_step, round(cooling.move_count / step_count)))
        first, last, cooled, step = cooling.first_temperature, cooling.last_temperature, 0.0, 0
        try:
            while cooled < 1:
                step += 1
                cooled = max(
                    step / step_count, (run.progress - began) / max(_COLD_AT * cooling.time_share * (1 - began), 1e-9)
                )
                temperature = first * (last / first) ** cooled if cooled < 1 else 0.0
                run.on_cpu(ANNEAL, self.model, chain, moves, temperature)
                if step % _STEPS_BETWEEN_REPORTS == 0 and chain.figures[anneal.BEST_ENERGY] < reported:
                    reported = chain.figures[anneal.BEST_ENERGY]
                    report(self._plant.in_all_periods(chain.best_at))
                findings.offer()
                yield
        finally:
            best = report(self._plant.in_all_periods(chain.best_at))
        return best


def _lists(marked: Bools) -> tuple[Ints, Ints]:
    """The marked columns of each row."""
    return np.cumsum([0, *marked.sum(axis=1)], dtype=np.int64), np.nonzero(marked)[1].astype(np.int64)


def _model(plant: Plant, weights: Floats, is_routed: bool) -> anneal.Model:
    floor, machines, products, operations = plant.floor, plant.machines, plant.products, plant.operations
    linked = np.asarray((weights + weights.swapaxes(1, 2)).any(axis=0))
    own, other = np.nonzero(linked)
    # A machine's traffic with itself counts once.
    link_weight = np.stack([weights[:, own, other].T, (weights[:, other, own] * (own != other)).T], axis=2)
    partners, uses = linked.copy(), np.zeros((plant.machine_count, plant.product_count), bool)
    options = [operations.machines(operation) for operation in range(len(operations.capability))]
    for leg in cancellable(operations.legs.tolist()) if is_routed else ():
        partners[options[leg][:, None], options[leg + 1]] = True
        uses[options[leg], operations.product[leg]] = uses[options[leg + 1], operations.product[leg]] = True
    return anneal.Model(
        floor.distance,
        floor.nearest,
        floor.allowed,
        floor.move_distance * (1 - np.eye(plant.location_count)),
        np.column_stack([machines.move_cost_per_length, machines.move_cost]),
        floor.today,
        float(plant.goal.max_moves),
        *_lists(linked),
        np.ascontiguousarray(link_weight),
        *_lists(partners | partners.T),
        *_lists(uses),
        operations.first,
        np.cumsum([0, *map(len, options)], dtype=np.int64),
        np.concatenate([np.zeros(0, np.int64), *options]),
        plant.prices,
        np.ascontiguousarray(products.need.T),
        plant.period_count if plant.goal.allows_inventory else 1,
    )


def _example() -> tuple[anneal.Model, anneal.Chain, int, float]:
    plant, draft = small_draft()
    landscape = Landscape(plant, plant.layer_count)
    return landscape.model, landscape.chain(draft.layout, np.random.default_rng(0)), 1, 1.0


ANNEAL = NativeStep(anneal.anneal_step, _example)

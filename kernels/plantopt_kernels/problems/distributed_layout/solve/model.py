"""The arrays that the annealing of layouts works on. A layer is a period's layout, or the one layout of all."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import move_counts, traffic, trip_lengths
from plantopt_kernels.problems.distributed_layout.production.cheapest import lot_sources, shortest_routes
from plantopt_kernels.search.native import RandomState, random_state

EMPTY = -1
MOST_SWAPS = 8
# The places in `Chain.figures`. The cost counts from the chain's start, and the moves are the machines' relocations.
COST, RISE, MOVES, MOVES_BEFORE = range(4)
# The places in `Chain.counters`.
MOVE_STAMP, LAYER_STAMP, TOUCHED_COUNT = range(3)
# Trips priced in one step: about 20 ms.
_STEP_WORK = 8_000_000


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
    # The swaps of the move being tried, and the products whose routes it has changed.
    swaps: Ints  # [swap, layer, 2]
    touched: Ints
    # [product]: the last move that changed its route, and the last layer of a move that routed it.
    stamp: Ints
    # Working space for the shortest path and for the lot sizing.
    reach: Floats
    least: Floats
    figures: Floats
    counters: Ints
    random: RandomState


class LayoutSpace:
    """With `fixed_traffic`, production stays as it is. Otherwise each layout gets its cheapest production."""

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

    def chain(self, start: Layout, random: np.random.Generator) -> Chain:
        plant, model = self._plant, self.model
        at, count = np.array(start[: self.layer_count], np.int64, order="C"), plant.product_count
        holder = np.full((len(at), plant.location_count), EMPTY, np.int64)
        holder[np.arange(len(at))[:, None], at] = np.arange(plant.machine_count)
        length, cost = np.zeros((2, count, len(at))), np.zeros((2, count))
        if self._is_routed:
            by_period = shortest_routes(plant, trip_lengths(plant, at))[1]
            length[:], cost[:] = by_period[: len(at)].T, lot_sources(plant, by_period)[0]
        return Chain(
            at,
            at.copy(),
            holder,
            length,
            cost,
            swaps=np.zeros((MOST_SWAPS, len(at), 2), np.int64),
            touched=np.zeros(count, np.int64),
            stamp=np.zeros((count, 2), np.int64),
            reach=np.zeros(len(model.option)),
            least=np.zeros(plant.period_count + 1),
            figures=np.array([0, 0, move_counts(plant, at), 0], float),
            counters=np.zeros(3, np.int64),
            random=random_state(random),
        )


def _lists(marked: Bools) -> tuple[Ints, Ints]:
    """The marked columns of each row."""
    return np.cumsum([0, *marked.sum(axis=1)], dtype=np.int64), np.nonzero(marked)[1].astype(np.int64)


def _model(plant: Plant, weights: Floats, is_routed: bool) -> Model:
    site, machines, products, operations = plant.site, plant.machines, plant.products, plant.operations
    linked = np.asarray((weights + weights.swapaxes(1, 2)).any(axis=0))
    own, other = np.nonzero(linked)
    # A machine's traffic with itself counts once.
    link_weight = np.stack([weights[:, own, other].T, (weights[:, other, own] * (own != other)).T], axis=2)
    partners, uses = linked.copy(), np.zeros((plant.machine_count, plant.product_count), bool)
    options = [operations.machines(operation) for operation in range(len(operations.capability))]
    for leg in cancellable(operations.legs.tolist()) if is_routed else ():
        partners[options[leg][:, None], options[leg + 1]] = True
        uses[options[leg], operations.product[leg]] = uses[options[leg + 1], operations.product[leg]] = True
    return Model(
        site.distance,
        site.nearest,
        site.allowed,
        site.move_distance * (1 - np.eye(plant.location_count)),
        np.column_stack([machines.move_cost_per_length, machines.move_cost]),
        site.today,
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

"""A plant as the device holds it: padded to the ladder of shapes, with padding that costs nothing."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.device.shapes import bucket, framed, padded
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Plant

_FLOW_BLOCK = 8


class ProductData(NamedTuple):
    count: Any
    first: Any  # operation of each product, and one more
    capability: Any
    able: Any  # [capability, option]
    able_count: Any
    prices: Any  # [product]: making, buying, holding, hauling and a set-up
    need: Any  # [product, period]
    # How many periods a lot may serve.
    lot_span: Any
    has_sublot: Any  # [product, sublot]


class Limits(NamedTuple):
    capacity: Any  # [period, machine]
    unit_time: Any
    first_skill: Any  # of each capability
    skill_machine: Any
    # The first skill of the same capability, and the least share of their work.
    skill_group: Any
    skill_share: Any
    # Only its length counts: no product has more operations.
    steps: Any


class Data(NamedTuple):
    distance: Any
    move_distance: Any
    allowed: Any
    location_count: Any
    live: Any  # [machine, layer]
    today: Any
    move_costs: Any  # [2, machine]: for each length, and fixed
    max_moves: Any
    flow_block_count: Any
    flow_ends: Any  # [block, 2, pair]
    flow_weights: Any  # [block, pair, layer]
    constant: Any
    products: ProductData | None
    limits: Limits | None


def data_of(plant: Plant) -> Data:
    site, machines = plant.site, plant.machines
    size = bucket(max(plant.location_count, plant.machine_count), 32)
    periods = 1 if plant.period_count == 1 else bucket(plant.period_count, 4)
    layers = 1 if plant.layer_count == 1 else periods
    products = _product_data(plant, periods) if plant.product_count else None
    return Data(
        framed(site.distance, (size, size), float),
        framed(site.move_distance, (size, size), float),
        framed(site.allowed, (size, size), bool),
        np.int32(plant.location_count),
        framed(np.ones((plant.machine_count, plant.layer_count)), (size, layers), bool),
        padded(site.today, size, np.int32, NOWHERE),
        framed([machines.move_cost_per_length, machines.move_cost], (2, size), float),
        np.float64(plant.goal.max_moves),
        *_flow_blocks(plant, size, layers),
        np.float64((plant.products.carried * plant.products.holding_cost).sum()),
        products,
        _limits(plant, products, size) if products and plant.has_limits else None,
    )


def _flow_blocks(plant: Plant, size: int, layers: int) -> tuple[Any, Any, Any]:
    flows, distance = plant.flows, plant.site.distance
    ends = np.stack([flows.origin, flows.target])
    if np.array_equal(distance, distance.T):
        # With symmetric distances, the flows of both directions can be added up.
        ends.sort(axis=0)
    keys, pair = np.unique(ends[0] * size + ends[1], return_inverse=True)
    ends = np.stack(np.divmod(keys, size))
    count = -(-ends.shape[1] // _FLOW_BLOCK)
    blocks = bucket(count, 2 * size, 4)
    weights = np.zeros((blocks * _FLOW_BLOCK, layers))
    by_layer = flows.weight.sum(axis=0, keepdims=True) if layers == 1 else flows.weight
    np.add.at(weights[:, : len(by_layer)], pair, by_layer.T)
    blocked = framed(ends, (2, len(weights)), np.int32).reshape(2, blocks, -1).swapaxes(0, 1).copy()
    return np.int32(count), blocked, weights.reshape(blocks, _FLOW_BLOCK, layers)


def _product_data(plant: Plant, periods: int) -> ProductData:
    products, operations = plant.products, plant.operations
    # The last product is always padding, and owns the padded operations.
    slots = bucket(max(plant.product_count + 1, len(operations.capability) // 4 + 1, len(operations.able)), 32)
    width = bucket(int(operations.able_count.max()), 2, 2)
    able = [padded(machines, width, np.int32, machines[0]) for machines in cancellable(operations.able)]
    sublots = bucket(int(products.max_sublots.max()), 2, 2)
    return ProductData(
        np.int32(plant.product_count),
        padded(operations.first, slots + 1, np.int32, operations.first[-1]),
        padded(operations.capability, 4 * slots, np.int32),
        framed(able, (slots, width), np.int32),
        padded(operations.able_count, slots, np.int32, 1),
        framed(plant.prices, (slots, 5), float),
        framed(products.need.T, (slots, periods), float),
        np.float64(periods if plant.goal.allows_inventory else 1),
        np.arange(sublots) < padded(products.max_sublots, slots, np.int64, 1)[:, None],
    )


def _limits(plant: Plant, products: ProductData, size: int) -> Limits:
    operations = plant.operations
    skills = bucket(int(operations.first_skill[-1]) + products.able.shape[1], 2 * size)
    return Limits(
        framed(plant.machines.capacity, (products.need.shape[1], size), float, np.inf),
        padded(operations.unit_time, len(products.capability), float),
        padded(operations.first_skill[:-1], len(products.able), np.int32),
        padded(operations.skill_machine, skills, np.int32),
        padded(operations.first_skill[operations.skill_capability], skills, np.int32),
        padded(plant.balance_factor / operations.able_count[operations.skill_capability], skills, float),
        np.zeros(bucket(int(np.diff(operations.first).max()), 8, 8), bool),
    )

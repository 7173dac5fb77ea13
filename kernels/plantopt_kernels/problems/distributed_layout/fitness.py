"""The JAX kernel: the total cost of layouts, each with the production that is cheapest without capacity and balance.

A genome is the location of each machine, for each period or once for all. Inside, it is `at[machine, layer, row]`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.loops import longest, repeat, sums_at, take
from plantopt_kernels.device.scoring import Chunked
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.problems.distributed_layout.check.checker import OBJECTIVE
from plantopt_kernels.problems.distributed_layout.instance.plant import TOLERANCE, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import plan_of
from plantopt_kernels.problems.distributed_layout.production.cheapest import BOUGHT, TIE, cheapest_production
from plantopt_kernels.problems.distributed_layout.tables import Data, Limits, ProductData, data_of

# Numbers that the tables of loads and routes may hold at once.
_MOST_CELLS = 2**24
_TRIPS_PER_GENE = 4


class _Routes(NamedTuple):
    reach: Array  # [able machine, layer, row]: the shortest way to it, at the latest operation
    back: Array | None  # [operation, able machine, layer, row]: the choice at the operation before


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    if data.products is None or data.limits is None:
        return _score(data, genomes)
    periods, limits = len(data.limits.capacity), data.limits
    cells = periods * (len(limits.skill_machine) + len(limits.steps) * data.products.able.shape[1])
    return Chunked(_score, power_of_two_within(_MOST_CELLS // cells))(data, genomes)


def _score(data: Data, genomes: Array) -> tuple[Array, Array]:
    at = genomes.reshape(len(genomes), -1, len(data.distance)).transpose(2, 1, 0)
    cost, broken = placement_terms(data, at)
    if data.products is not None:
        supply, loads = _production(data, data.products, at)
        cost += supply
        if data.limits is not None:
            broken += breaches(data.limits, loads)
    return cost[:, None], broken


def trip(table: Array, origin: Array, target: Array) -> Array:
    return take(table.reshape(-1), origin * len(table) + target)


def placement_terms(data: Data, at: Array) -> tuple[Array, Array]:
    """The cost of all that production does not decide, and how many rules of placement are broken."""
    size, layers, rows = at.shape
    machine, live = jnp.arange(size, dtype=jnp.int32)[:, None, None], data.live[:, :, None]
    before = jnp.concatenate([jnp.broadcast_to(data.today[:, None, None], (size, 1, rows)), at[:, :-1]], axis=1)
    moved = live & (before >= 0) & (before != at)
    rate, fixed = data.move_costs[:, :, None, None]
    moving = jnp.where(moved, fixed + rate * trip(data.move_distance, jnp.maximum(before, 0), at), 0).sum(axis=(0, 1))

    def haul(block: Array, cost: Array) -> Array:
        origin, target = take(at, data.flow_ends[block])
        # The loop is unrolled, because XLA vectorises gathers in a sum of terms but not inside a reduction.
        for weight, *ends in zip(data.flow_weights[block], origin, target, strict=True):
            cost += weight[:, None] * trip(data.distance, *ends)
        return cost

    hauling = repeat(data.flow_block_count, haul, jnp.zeros((layers, rows)), len(data.flow_ends))
    cost = hauling.sum(axis=0) + moving + data.constant
    column = jnp.arange(layers * rows, dtype=jnp.int32).reshape(1, layers, rows)
    slot = column * (size + 1) + jnp.where(live, at, size)
    taken = jnp.zeros(layers * rows * (size + 1), bool).at[slot].set(True, mode="promise_in_bounds")
    shared = data.live.sum(dtype=float) - taken.reshape(layers, rows, -1)[:, :, :size].sum(axis=(0, 2), dtype=float)
    banned = (live & ~trip(data.allowed, machine, at)).sum(axis=(0, 1), dtype=float)
    return cost, shared + banned + jnp.maximum(moved.sum(axis=(0, 1), dtype=float) - data.max_moves, 0)


def breaches(limits: Limits, loads: Array) -> Array:
    """Overload, and work missing for balance, from loads [skill, period, row]."""
    worked = sums_at((limits.capacity.shape[1], *loads.shape[1:]), limits.skill_machine, loads)
    whole = sums_at(loads.shape, limits.skill_group, loads)
    due = limits.skill_share[:, None, None] * take(whole, limits.skill_group)
    over, short = worked - limits.capacity.T[:, :, None], due - loads
    overload = jnp.where(over > TOLERANCE * worked, over, 0).sum(axis=(0, 1))
    return overload + jnp.where(short > TOLERANCE * due, short, 0).sum(axis=(0, 1))


def _production(data: Data, products: ProductData, at: Array) -> tuple[Array, Any]:
    limits, rows = data.limits, at.shape[2]

    def add_product(product: Array, sums: tuple[Array, Any]) -> tuple[Array, Any]:
        cost, loads = sums
        routes = _shortest_routes(data, products, product, at)
        least, choice = _lots(products, product, routes.reach.min(axis=0))
        if limits is not None:
            loads = _loaded(products, limits, product, routes, _made(products.need[product], choice), loads)
        return cost + least, loads

    loads = None if limits is None else jnp.zeros((len(limits.skill_machine), products.need.shape[1], rows))
    sums: tuple[Array, Any] = jax.lax.fori_loop(
        jnp.int32(0), longest(products.count), add_product, (jnp.zeros(rows), loads)
    )
    return sums


def _shortest_routes(data: Data, products: ProductData, product: Array, at: Array) -> _Routes:
    """A row of `able` is padded with its first machine, which a minimum never prefers to the original."""
    first, count = products.first[product], products.first[product + 1] - products.first[product]
    shape = (products.able.shape[1], *at.shape[1:])

    def advance(step: Array, routes: _Routes) -> _Routes:
        earlier, capability = products.capability[first + step - 1], products.capability[first + step]
        targets = take(at, products.able[capability])

        def come_from(source: Array, best: tuple[Array, Any]) -> tuple[Array, Any]:
            through = routes.reach[source][None] + trip(
                data.distance, at[products.able[earlier, source]][None], targets
            )
            return jnp.minimum(through, best[0]), None if best[1] is None else jnp.where(
                through < best[0], source, best[1]
            )

        unreached = jnp.full(shape, jnp.inf, float), None if routes.back is None else jnp.zeros(shape, jnp.int32)
        reach, pointers = repeat(products.able_count[earlier], come_from, unreached, shape[0])
        back = None if routes.back is None else routes.back.at[step].set(pointers)
        return _Routes(jnp.where(step < count, reach, routes.reach), back)

    back = None if data.limits is None else jnp.zeros((len(data.limits.steps), *shape), jnp.int32)
    routes: _Routes = jax.lax.fori_loop(jnp.int32(1), longest(count), advance, _Routes(jnp.zeros(shape), back))
    return routes


def _lots(products: ProductData, product: Array, route_length: Array) -> tuple[Array, Array]:
    """The least cost, and for each period the start of the best lot that ends with it, or BOUGHT."""
    make, buy, hold, haul, setup = products.prices[product]
    need, rows = products.need[product], route_length.shape[1]
    start = jnp.arange(len(need), dtype=jnp.int32)[:, None]
    unit_cost = make + haul * route_length

    def extend(lots: tuple[Array, Array], last: Array) -> tuple[tuple[Array, Array], Array]:
        least, lot_cost = lots
        waits = (last - start).astype(float)
        lot_cost = jnp.where(start == last, least[None] + setup, lot_cost) + need[last] * (unit_cost + hold * waits)
        ways = jnp.where((waits >= 0) & (waits < products.lot_span), lot_cost, jnp.inf)
        bought = least + jnp.where(need[last] > 0, need[last] * buy, 0)
        least = jnp.minimum(bought, ways.min(axis=0))
        latest = jnp.where(ways <= least[None] * TIE, start, BOUGHT).max(axis=0)
        return (least, lot_cost), jnp.where(bought <= least * TIE, BOUGHT, latest)

    (least, _), choice = jax.lax.scan(extend, (jnp.zeros(rows), jnp.zeros((len(need), rows))), start[:, 0])
    return least, choice


def _made(need: Array, choice: Array) -> Array:
    """[period, row]: the size of the lot that each period makes."""
    period = jnp.arange(len(need), dtype=jnp.int32)

    def trace(later: Array, own: tuple[Array, Array]) -> tuple[Array, Array]:
        source = jnp.where((later != BOUGHT) & (later <= own[0]), later, own[1])
        return source, source

    _, source = jax.lax.scan(trace, jnp.full(choice.shape[1], BOUGHT, jnp.int32), (period, choice), reverse=True)
    return jnp.where(source[None] == period[:, None, None], need[None, :, None], 0).sum(axis=1)


def _loaded(products: ProductData, limits: Limits, product: Array, routes: _Routes, made: Array, loads: Array) -> Array:
    first, count = products.first[product], products.first[product + 1] - products.first[product]
    option = jnp.arange(len(routes.reach), dtype=jnp.int32)[:, None, None]
    back: Any = routes.back

    def step_back(done: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        chosen, loads = state
        step = jnp.maximum(count - 1 - done, 0)
        work = jnp.where(done < count, limits.unit_time[first + step], 0) * made
        skill = limits.first_skill[products.capability[first + step]]
        added = jax.lax.dynamic_slice_in_dim(loads, skill, len(option)) + jnp.where(
            option == chosen[None], work[None], 0
        )
        earlier = jnp.where(option == chosen[None], back[step], 0).sum(axis=0, dtype=jnp.int32)
        return earlier, jax.lax.dynamic_update_slice_in_dim(loads, added, skill, 0)

    last = routes.reach.argmin(axis=0).astype(jnp.int32)
    return repeat(count, step_back, (last, loads), len(limits.steps), block=8)[1]


def encode(plant: Plant) -> Encoding:
    data = data_of(plant)
    size, layers = data.live.shape
    segments = tuple(Segment(plant.machine_count * (layer < plant.layer_count), size) for layer in range(layers))
    least = np.zeros(plant.layer_count * plant.machine_count, np.int32)
    operations, width = plant.operations, data.products.able.shape[1] if data.products else 0
    # The kernel pads the machines of every capability to the same width, and works on the padding too.
    arcs = width * int(operations.able_count[operations.capability[operations.legs]].sum())
    trips = len(plant.flows.origin) + arcs + 10 * len(operations.capability)
    row_genes = layers * (size + trips // _TRIPS_PER_GENE)
    return Encoding(
        fitness, data, (OBJECTIVE,), 1, segments, least, least + np.int32(plant.location_count - 1), row_genes
    )


def decoder(plant: Plant) -> Callable[[Ints], api.Plan]:
    def decode(genome: Ints) -> api.Plan:
        layout = plant.in_all_periods(genome.reshape(plant.layer_count, -1))
        return plan_of(plant, layout, cheapest_production(plant, layout))

    return decode

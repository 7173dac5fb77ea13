"""Annealing of the sublots on a fixed layout, with a price on breaking capacity or balance that rises as it cools.

Balance ties many sublots together, and SCIP seldom finds them among thousands of routes. This does; a linear
programme then sets the exact sizes.
"""

from collections.abc import Generator

import numpy as np

from plantopt_kernels.arrays import Bools
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.distributed_layout.exact.conflicts import sublot_reach
from plantopt_kernels.problems.distributed_layout.exact.lots import breach_price
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, Route, skill_loads, summed
from plantopt_kernels.problems.distributed_layout.solve.sublot_moves import Shop, Sublots, reroute_step
from plantopt_kernels.problems.distributed_layout.warm_up import small_draft
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.native import random_state

_MOVES_PER_STEP, _MOVES_PER_SUBLOT = 40_000, 3000
# At most this share of what is left of the run.
_TIME_SHARE = 0.2
# As shares of the cost of hauling a usual lot once, and of the linear programme's price.
_LAST_TEMPERATURE, _LAST_PRICE = 0.003, 0.03


def _usual_lot(plant: Plant) -> float:
    return float(plant.products.need.sum() / max(int(np.count_nonzero(plant.products.need)), 1))


def _makeable(plant: Plant) -> Bools:
    """Under balance, a product must be bought if the sublots that use one of its capabilities cannot reach all its
    machines; and then its own sublots reach none."""
    operations, makeable = plant.operations, plant.products.need.sum(axis=0) > 0
    while plant.balance_factor:
        checkpoint()
        works = makeable[operations.product] & (operations.unit_time > 0)
        is_short = works & (sublot_reach(plant, works) < operations.able_count)[operations.capability]
        if not len(lost := operations.product[is_short & np.isfinite(plant.buy_cost)[operations.product]]):
            break
        makeable[lost] = False
    return np.asarray(makeable)


def _state(plant: Plant, start: Draft, random: np.random.Generator) -> tuple[Shop, Sublots]:
    products, operations = plant.products, plant.operations
    makeable = _makeable(plant)
    sublots = [sublot for sublot in start.production.sublots if makeable[sublot.product]]
    shop = Shop(
        plant.floor.distance,
        start.layout,
        plant.machines.capacity,
        operations.first,
        operations.capability,
        operations.unit_time,
        operations.first_skill,
        operations.skill_machine,
        float(plant.balance_factor),
        _usual_lot(plant) * float(operations.unit_time.mean()),
        plant.prices,
        products.need,
        products.max_sublots,
        np.flatnonzero(makeable),
        plant.goal.allows_inventory,
    )
    shape = (plant.period_count, int(products.max_sublots.max()))
    size, length = np.zeros((2, *shape, plant.product_count))
    skill = np.tile(operations.first_skill[operations.capability], (*shape, 1))
    for period, product, units, machines in cancellable(sublots):
        sublot, steps, at = (
            size[period, :, product].argmin(),
            np.array(operations.of(product)),
            start.layout[period, machines],
        )
        size[period, sublot, product] += units
        skill[period, sublot, steps] = operations.skills(steps, np.array(machines))
        length[period, sublot, product] = plant.floor.distance[at[:-1], at[1:]].sum()
    loads = skill_loads(plant, sublots)
    move = np.zeros((2, 2), np.int64), np.zeros(2), np.zeros((2, np.diff(operations.first).max()), np.int64)
    worked = summed(loads, operations.skill_machine, plant.machine_count)
    return shop, Sublots(size, skill, length, loads, worked, *move, random_state(random))


def rerouted(
    plant: Plant, run: Run, start: Draft, heat: float, random: np.random.Generator
) -> Generator[None, None, list[Route]]:
    """The routes that are open at the end. A `heat` of 1 forgets the start, and one of 0 keeps near it."""
    (shop, lots), products, began = _state(plant, start, random), plant.products, run.progress
    lot = _usual_lot(plant)
    scale = float(lot * products.handling_cost.mean() * plant.floor.distance.mean() + products.setup_cost.mean()) or 1.0
    last_price, move_count = _LAST_PRICE * breach_price(plant), _MOVES_PER_SUBLOT * lots.size.size
    step_count, cooled, step = max(8, move_count // _MOVES_PER_STEP), 0.0, 0
    while cooled < 1:
        step += 1
        cooled = min(max(step / step_count, (run.progress - began) / max(_TIME_SHARE * (1 - began), 1e-9)), 1)
        warmth = 100 ** (heat * (1 - cooled))
        run.on_cpu(
            REROUTE,
            shop,
            lots,
            move_count // step_count,
            _LAST_TEMPERATURE * scale * warmth,
            last_price / warmth,
        )
        yield
    machine = plant.operations.skill_machine[lots.skill]
    routes = (
        Route(period, product, tuple(machine[period, sublot, plant.operations.of(product)].tolist()))
        for period, sublot, product in np.argwhere(lots.size).tolist()
    )
    return list(dict.fromkeys(routes))


def _example() -> tuple[Shop, Sublots, int, float, float]:
    return *_state(*small_draft(), np.random.default_rng(0)), 1, 1.0, 1.0


REROUTE = NativeStep(reroute_step, _example)

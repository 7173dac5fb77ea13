"""The arrays that the annealing of sublots works on, and the routes that it has opened."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.distributed_layout.exact.conflicts import sublot_reach
from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, Route, skill_loads, summed
from plantopt_kernels.search.native import RandomState, random_state


class Model(NamedTuple):
    distance: Floats
    at: Ints  # [period, machine]
    capacity: Floats
    first_operation: Ints
    capability: Ints
    unit_time: Floats
    first_skill: Ints
    skill_machine: Ints
    balance_factor: float
    # An extra breach for a machine that lacks its share. Without it, shrinking all lots would seem to cure imbalance.
    idle_work: float
    prices: Floats  # [product]: making, buying, holding, hauling and a set-up
    need: Floats  # [period, product]
    max_sublots: Ints
    makeable: Ints
    allows_inventory: bool


class Chain(NamedTuple):
    size: Floats  # [period, sublot, product]
    skill: Ints  # [period, sublot, operation]
    length: Floats  # as `size`
    skill_load: Floats
    machine_load: Floats
    # The one or two sublots of a move, as [period, sublot], with the size and the skills that each is to have.
    slots: Ints
    sizes: Floats
    skills: Ints
    # One number: the price of a unit of time over capacity or short of balance.
    penalty: Floats
    random: RandomState


def usual_lot(plant: Plant) -> float:
    return float(plant.products.need.sum() / max(int(np.count_nonzero(plant.products.need)), 1))


def _makeable(plant: Plant) -> Bools:
    """Under balance, a product must be bought if the sublots of one of its capabilities cannot reach all its machines.

    Its own sublots then reach no machine, which may force other products to be bought too.
    """
    operations, makeable = plant.operations, plant.products.need.sum(axis=0) > 0
    while plant.balance_factor:
        checkpoint()
        works = makeable[operations.product] & (operations.unit_time > 0)
        is_short = works & (sublot_reach(plant, works) < operations.able_count)[operations.capability]
        if not len(lost := operations.product[is_short & np.isfinite(plant.buy_cost)[operations.product]]):
            break
        makeable[lost] = False
    return np.asarray(makeable)


def model_and_chain(plant: Plant, start: Candidate, random: np.random.Generator) -> tuple[Model, Chain]:
    products, operations = plant.products, plant.operations
    makeable = _makeable(plant)
    sublots = [sublot for sublot in start.production.sublots if makeable[sublot.product]]
    model = Model(
        plant.site.distance,
        start.layout,
        plant.machines.capacity,
        operations.first,
        operations.capability,
        operations.unit_time,
        operations.first_skill,
        operations.skill_machine,
        float(plant.balance_factor),
        usual_lot(plant) * float(operations.unit_time.mean()),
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
        sublot, steps = size[period, :, product].argmin(), np.array(operations.of(product))
        at = start.layout[period, machines]
        size[period, sublot, product] += units
        skill[period, sublot, steps] = operations.skills(steps, np.array(machines))
        length[period, sublot, product] = plant.site.distance[at[:-1], at[1:]].sum()
    loads = skill_loads(plant, sublots)
    move = np.zeros((2, 2), np.int64), np.zeros(2), np.zeros((2, np.diff(operations.first).max()), np.int64)
    worked = summed(loads, operations.skill_machine, plant.machine_count)
    return model, Chain(size, skill, length, loads, worked, *move, np.ones(1), random_state(random))


def open_routes(plant: Plant, chain: Chain) -> list[Route]:
    machine = plant.operations.skill_machine[chain.skill]
    routes = (
        Route(period, product, tuple(machine[period, sublot, plant.operations.of(product)].tolist()))
        for period, sublot, product in cancellable(np.argwhere(chain.size).tolist())
    )
    return list(dict.fromkeys(routes))

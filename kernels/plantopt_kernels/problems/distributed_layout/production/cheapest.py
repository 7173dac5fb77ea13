"""The cheapest production when capacity and balance are set aside.

Products are then independent: one sublot on the shortest route is enough, and lot sizing is Wagner and Whitin's
recursion with the choice to buy.
"""

from itertools import pairwise

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import (
    Candidate,
    Production,
    Sublot,
    candidate_of,
    trip_lengths,
)

BOUGHT = -1
# Costs this close are a tie, which goes to buying and then to the latest lot. The JAX kernel decides alike.
TIE = 1 + 1e-12


def relaxed_candidate(plant: Plant, layout: Layout) -> Candidate:
    return candidate_of(plant, layout, cheapest_production(plant, layout))


def cheapest_production(plant: Plant, layout: Layout) -> Production:
    machine, length = shortest_routes(plant, trip_lengths(plant, layout))
    source, need = lot_sources(plant, length)[1], plant.products.need
    made = np.zeros_like(need)
    periods, products = np.nonzero(source != BOUGHT)
    np.add.at(made, (source[periods, products], products), need[periods, products])
    first, routes = plant.operations.first.tolist(), machine.tolist()
    sublots = [
        Sublot(
            period, product, float(made[period, product]), tuple(routes[period][first[product] : first[product + 1]])
        )
        for period, product in cancellable(np.argwhere(made).tolist())
    ]
    return Production(sublots, np.where(source == BOUGHT, need, 0))


def shortest_routes(plant: Plant, lengths: Floats) -> tuple[Ints, Floats]:
    """The machine of each operation, and the length of each product's route, in each period."""
    operations, layers = plant.operations, np.arange(len(lengths))
    machine = np.tile(operations.skill_machine[operations.first_skill[operations.capability]], (len(lengths), 1))
    for product in np.flatnonzero(operations.has_choice).tolist():
        steps = operations.of(product)
        machine[:, steps.start : steps.stop] = shortest_path(lengths, [operations.machines(step) for step in steps])
    legs, length = operations.legs, np.zeros((len(lengths), plant.product_count))
    trips = lengths[layers[:, None], machine[:, legs], machine[:, legs + 1]]
    np.add.at(length, (layers[:, None], operations.product[legs]), trips)
    repeats = (plant.period_count // len(lengths), 1)
    return np.tile(machine, repeats), np.tile(length, repeats)


def shortest_path(lengths: Floats, stages: list[Ints], rate: float = 1, tolls: list[Floats] | None = None) -> Ints:
    """[layer, stage]: one machine from each stage. A length costs `rate`, and each stage's [layer, machine] a toll."""
    layers, reach, back = np.arange(len(lengths)), np.zeros((len(lengths), len(stages[0]))), []
    reach += tolls[0] if tolls else 0
    for stage, (before, after) in enumerate(cancellable(pairwise(stages)), 1):
        through = reach[:, :, None] + rate * lengths[:, before[:, None], after]
        back.append(through.argmin(axis=1))
        reach = through.min(axis=1) + (tolls[stage] if tolls else 0)
    choices = [reach.argmin(axis=1)]
    for pointers in reversed(back):
        choices.append(pointers[layers, choices[-1]])
    return np.stack([stage[choice] for stage, choice in zip(stages, reversed(choices), strict=True)], axis=1)


def lot_sources(plant: Plant, route_length: Floats) -> tuple[Floats, Ints]:
    """Each product's least cost, and [period, product] the period that makes its need, or BOUGHT."""
    products, count = plant.products, plant.period_count
    unit_cost = products.production_cost + products.handling_cost * route_length
    least = np.zeros((count + 1, plant.product_count))
    # Of a lot that starts in each period and lasts to `last`.
    lot_cost = np.tile(products.setup_cost, (count, 1))
    choice = np.zeros(products.need.shape, np.int64)
    for last, need in enumerate(products.need):
        waits = last - np.arange(last + 1)[:, None]
        lot_cost[: last + 1] += need * (unit_cost[: last + 1] + products.holding_cost * waits)
        lots = (least[: last + 1] + lot_cost[: last + 1])[::-1][: None if plant.goal.allows_inventory else 1]
        ways = np.vstack([least[last] + need * np.where(need > 0, plant.buy_cost, 0), lots])
        least[last + 1] = ways.min(axis=0)
        way = (ways <= least[last + 1] * TIE).argmax(axis=0)
        choice[last] = np.where(way, last + 1 - way, BOUGHT)
    for period in reversed(range(count - 1)):
        later = choice[period + 1]
        choice[period] = np.where((later != BOUGHT) & (later <= period), later, choice[period])
    return least[-1], choice

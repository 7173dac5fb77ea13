"""Small plants for the tests, and a brute force that shares no code with the product."""

import itertools
import math

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api


def line(machines, length=None, **more):
    """Locations a, b, c, ... ten apart. `machines` maps each id to its capabilities, one letter each."""
    return api.Instance(
        machines=[{"id": name, "capabilities": list(able)} for name, able in machines.items()],
        locations=[{"id": chr(97 + at), "x": 10 * at, "y": 0} for at in range(length or len(machines))],
        **more,
    )


def add_product(instance, name, steps, demand, unit_time=1, **costs):
    instance.products.add(id=name, **costs)
    for sequence, capability in enumerate(steps):
        instance.operations.add(product_id=name, sequence=sequence, capability=capability, unit_time=unit_time)
    for period, quantity in enumerate(demand, 1):
        instance.demands.add(product_id=name, period=period, quantity=quantity)


def positions(text):
    """From "Ma Nb": M at a, N at b."""
    return [{"machine_id": word[0], "location_id": word[1]} for word in text.split()]


def plan(*periods, **more):
    rows = [{"period": period, **row} for period, text in enumerate(periods, 1) for row in positions(text)]
    return api.Plan(placements=rows, **more)


def random_plant(seed, machine_count, location_count, product_count, period_count):
    """Directed distances with a diagonal, today's layout, a pin, a forbidden location, flows and opening stock."""
    random = np.random.default_rng(seed)
    kinds = "xyz"[: machine_count - 1]
    machines = {chr(65 + at): kinds[at % len(kinds)] for at in range(machine_count)}
    instance = line(machines, location_count)
    places = [row.id for row in instance.locations]
    for origin, target in itertools.product(places, repeat=2):
        instance.distances.add(from_id=origin, to_id=target, length=random.uniform(0, 1 if origin == target else 30))
    instance.move_distances.add(from_id="a", to_id="b", length=3)
    instance.move_distances.append(next(row for row in instance.distances if (row.from_id, row.to_id) == ("b", "a")))
    for machine, place in zip(instance.machines, random.permutation(places), strict=False):
        machine.move_cost_per_length, machine.move_cost = random.uniform(0, 3), random.uniform(0, 20)
        instance.current_placements.add(machine_id=machine.id, location_id=place)
    first, second = instance.current_placements[:2]
    instance.pins.append(first)
    instance.forbidden_locations.add(machine_id=second.machine_id, location_id=second.location_id)
    instance.flows.add(from_id="A", to_id="B", weight=2)
    instance.flows.add(from_id="C", to_id="C", weight=1, period=1)
    for number in range(product_count):
        add_product(
            instance,
            f"P{number}",
            random.choice(list(kinds), 2 + number % 2),
            random.integers(0, 4, period_count) * 10 + [5, *[0] * (period_count - 1)],
            production_cost=2,
            subcontract_cost=random.uniform(6, 15) if number % 2 else None,
            holding_cost=random.uniform(0, 3),
            handling_cost=random.uniform(0.1, 0.6),
            setup_cost=random.uniform(5, 60),
            max_sublot_count=2,
            opening_stock=12 * (number == 1),
        )
    return instance


def random_genomes(request, random, rows):
    """Half of them are today's layout with a few machines moved, so that some keep the rules."""
    instance = request.instance
    layers = 1 if request.goal.static_layout else max((row.period for row in instance.demands), default=1)
    number = {row.id: at for at, row in enumerate(instance.locations)}
    today = [number[row.location_id] for row in instance.current_placements]
    today += sorted(set(number.values()) - set(today))

    def layer(row):
        order = [today[0], *random.permutation(today[1:])] if row % 2 else random.integers(len(number), size=len(today))
        return order[: len(instance.machines)]

    return np.array([np.concatenate([layer(row) for _ in range(layers)]) for row in range(rows)], np.int32)


def legal_layouts(instance, goal):
    """Each with its cost of relocation and of the from-to chart."""
    machines, periods = instance.machines, max(row.period for row in instance.demands)
    lengths = {(row.from_id, row.to_id): row.length for row in instance.distances}
    hauls = lengths | {(row.from_id, row.to_id): row.length for row in instance.move_distances}
    every = itertools.permutations([row.id for row in instance.locations], len(machines))
    layers = [
        where
        for where in (dict(zip((row.id for row in machines), places, strict=True)) for places in every)
        if all(where[row.machine_id] == row.location_id for row in instance.pins)
        if all(where[row.machine_id] != row.location_id for row in instance.forbidden_locations)
    ]
    today = {row.machine_id: row.location_id for row in instance.current_placements}
    for layout in (
        [[each] * periods for each in layers] if goal.static_layout else itertools.product(layers, repeat=periods)
    ):
        moves = [
            row.move_cost + row.move_cost_per_length * hauls[before[row.id], after[row.id]]
            for before, after in itertools.pairwise([today, *layout])
            for row in machines
            if before[row.id] != after[row.id]
        ]
        charted = sum(
            row.weight * lengths[where[row.from_id], where[row.to_id]]
            for period, where in enumerate(layout, 1)
            for row in instance.flows
            if row.period in (0, period)
        )
        if not goal.HasField("max_move_count") or len(moves) <= goal.max_move_count:
            yield layout, sum(moves) + charted


def unit_costs(instance, product, where):
    """Of making one unit, by route."""
    lengths = {(row.from_id, row.to_id): row.length for row in instance.distances}
    steps = [row.capability for row in instance.operations if row.product_id == product.id]
    stages = [[row.id for row in instance.machines if step in row.capabilities] for step in steps]
    return {
        route: product.production_cost
        + product.handling_cost * sum(lengths[where[a], where[b]] for a, b in itertools.pairwise(route))
        for route in itertools.product(*stages)
    }


def demand_of(instance, product):
    return [row.quantity for row in instance.demands if row.product_id == product.id]


def brute_force(instance, goal):
    """The least total cost without capacity and balance: every layout, and every set of periods with a set-up."""

    def supply(product, layout):
        units = [min(unit_costs(instance, product, where).values()) for where in layout]
        price = product.subcontract_cost if product.HasField("subcontract_cost") else math.inf
        for setups in itertools.product((0, 1), repeat=len(layout)):
            cost, stock = product.setup_cost * sum(setups), product.opening_stock
            for period, demand in enumerate(demand_of(instance, product)):
                need, stock = max(demand - stock, 0), max(stock - demand, 0)
                starts = [period] if goal.forbid_inventory else range(period + 1)
                ways = [units[start] + product.holding_cost * (period - start) for start in starts if setups[start]]
                best = min([math.inf if goal.forbid_subcontracting else price, *ways])
                cost += stock * product.holding_cost + (need and need * best)
            yield cost

    return min(
        fixed + sum(min(supply(product, layout)) for product in instance.products)
        for layout, fixed in legal_layouts(instance, goal)
    )

"""Synthetic plants: one of any size, and a small workshop that is to be rearranged."""

import math
from random import Random

from plantopt.api.common.v1.common_pb2 import TIME_UNIT_MINUTES
from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Instance

_PITCH = 4


def synthetic_plant(
    machine_count: int, product_count: int, *, copies: int = 2, period_count: int = 4, seed: int = 0
) -> Instance:
    """Costs and demands like the thesis's, on a grid with spare locations. `copies` machines share each capability."""
    random, kinds = Random(seed), max(1, machine_count // copies)
    instance = Instance(name=f"Synthetic plant of {machine_count} machines")
    columns = math.ceil(math.sqrt(1.6 * machine_count))
    for at in range(columns * (machine_count // columns + 1)):
        instance.locations.add(id=f"L{at + 1}", x=_PITCH * (at % columns), y=_PITCH * (at // columns))
    for at in range(machine_count):
        cost = random.choice((60, 80, 100))
        instance.machines.add(id=f"M{at + 1}", capabilities=[f"E{at % kinds + 1}"], move_cost_per_length=cost)
    for at in range(product_count):
        name, cost = f"P{at + 1}", random.choice((2, 4, 6, 8, 10))
        instance.products.add(
            id=name,
            production_cost=cost,
            subcontract_cost=cost * random.choice((2, 3, 4)),
            holding_cost=random.randint(2, 6),
            handling_cost=random.choice((0.1, 0.2, 0.3)),
            setup_cost=50 * random.randint(3, 8),
            max_sublot_count=2,
        )
        for _ in range(random.randint(2, 5)):
            capability = f"E{random.randrange(kinds) + 1}"
            instance.operations.add(product_id=name, capability=capability, unit_time=random.randint(1, 3))
        for period in range(1, period_count + 1):
            instance.demands.add(product_id=name, period=period, quantity=max(0, 50 * random.randint(-3, 15)))
    return instance


_MACHINES = {
    "Goods in": ("receive", 0),
    "Saw 1": ("saw", 900),
    "Saw 2": ("saw", 900),
    "Lathe 1": ("turn", 2500),
    "Lathe 2": ("turn", 2500),
    "Mill 1": ("mill", 3000),
    "Mill 2": ("mill|drill", 3000),
    "Drill 1": ("drill", 600),
    "Press 1": ("press", 6000),
    "Welder": ("weld", 800),
    "Grinder": ("grind", 2000),
    "Booth": ("paint", 5000),
    "Assembly": ("assemble", 400),
    "Goods out": ("ship", 0),
}
# Each product's steps between the docks, with minutes for a unit, and its demand in two half-years.
_PRODUCTS = {
    "Shaft": ({"saw": 2, "turn": 9, "grind": 4}, (4200, 4600)),
    "Flange": ({"saw": 2, "turn": 6, "drill": 3, "paint": 1}, (3000, 2400)),
    "Bracket": ({"press": 1, "drill": 2, "weld": 4, "paint": 1}, (5200, 6000)),
    "Housing": ({"saw": 3, "mill": 14, "drill": 4, "assemble": 6}, (1800, 2600)),
    "Frame": ({"saw": 4, "weld": 12, "paint": 3, "assemble": 8}, (900, 1500)),
}


def workshop() -> Instance:
    """Machines stand by type today. The docks are pinned, a pillar blocks a bay, and the press needs a foundation."""
    instance = Instance(name="Synthetic workshop", time_unit=TIME_UNIT_MINUTES)
    for row, letter in enumerate("ABC"):
        for column in range(6):
            instance.locations.add(id=f"{letter}{column + 1}", x=8 * column, y=10 * row)
    today = ["B1", "A5", "A6", "C1", "C2", "A1", "A2", "A3", "C6", "B2", "A4", "C3", "C5", "B6"]
    for (name, (capabilities, cost)), location in zip(_MACHINES.items(), today, strict=True):
        instance.machines.add(id=name, capabilities=capabilities.split("|"), move_cost=cost, move_cost_per_length=20)
        instance.current_placements.add(machine_id=name, location_id=location)
    instance.pins.add(machine_id="Goods in", location_id="B1")
    instance.pins.add(machine_id="Goods out", location_id="B6")
    instance.forbidden_locations.add(location_id="B4")
    for place in instance.locations:
        if not place.id.startswith("C") and place.id != "B4":
            instance.forbidden_locations.add(location_id=place.id, machine_id="Press 1")
    for name, (steps, demand) in _PRODUCTS.items():
        instance.products.add(id=name, handling_cost=0.05, setup_cost=200, holding_cost=1.5, opening_stock=300)
        for capability, unit_time in {"receive": 0, **steps, "ship": 0}.items():
            instance.operations.add(product_id=name, capability=capability, unit_time=unit_time)
        for period, quantity in enumerate(demand, 1):
            instance.demands.add(product_id=name, period=period, quantity=quantity)
    return instance

"""Problem 1 of Shafigh (2015): 22 machines, 25 products, 4 periods. thesis.json labels each figure."""

import json
from importlib.resources import files
from typing import Any

from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Instance, Plan


def thesis_instance(case: int) -> Instance:
    """The plant in one of four capability cases, from most shared (1) to least (4)."""
    data = _data()
    if (able := data["capability_cases"].get(str(case))) is None:
        raise ValueError(f"case must be 1, 2, 3 or 4, not {case!r}")
    instance = Instance(name=f"Shafigh (2015), case {case}")
    for machine, cost in enumerate(data["move_cost_per_length"], 1):
        capabilities = [f"E{element}" for element, machines in enumerate(able, 1) if machine in machines]
        instance.machines.add(id=str(machine), capabilities=capabilities, move_cost_per_length=cost)
    for table in ("distances", "move_distances"):
        for origin, row in enumerate(data[table], 1):
            for target, length in enumerate(row, 1):
                getattr(instance, table).add(from_id=str(origin), to_id=str(target), length=length)
    for number, product in enumerate(data["products"], 1):
        for element, unit_time in product.pop("operations"):
            instance.operations.add(product_id=str(number), capability=f"E{element}", unit_time=unit_time)
        for period, quantity in enumerate(product.pop("demand"), 1):
            instance.demands.add(product_id=str(number), period=period, quantity=quantity)
        instance.products.add(id=str(number), **product)
    return instance


def thesis_layout(name: str) -> Plan:
    """One of the thesis's six layouts, "functional" or "DL1" to "DL5", as a bare plan."""
    layouts = _data()["layouts"]
    if name not in layouts:
        raise ValueError(f"name must be one of {', '.join(layouts)}, not {name!r}")
    plan = Plan()
    for location, machine in enumerate(layouts[name], 1):
        plan.placements.add(period=1, machine_id=str(machine), location_id=str(location))
    return plan


def _data() -> Any:
    return json.loads(files(__package__).joinpath("thesis.json").read_text(encoding="utf-8"))

"""Reads what the plant has to do: products, their operations and demand, and the from-to chart."""

import math

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import Flows, Machines, Operations, Products
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

MAX_SUBLOTS = 16
MAX_OPERATIONS_OF_A_PRODUCT = 64
MAX_SKILLS = 20_000
# Both count each period again.
MAX_ARCS, MAX_FLOWS = 50_000_000, 1_000_000


def read_products(instance: api.Instance, period_count: int, faults: Faults) -> Products:
    number = faults.index("instance.products", instance.products)
    values = []
    for at, row in enumerate(instance.products):
        path = f"instance.products[{at}]"
        values.append(
            (
                faults.number(path, row, "production_cost"),
                faults.optional(path, row, "subcontract_cost", math.inf),
                faults.number(path, row, "holding_cost"),
                faults.optional(path, row, "handling_cost", 1),
                faults.number(path, row, "setup_cost"),
                faults.optional(path, row, "max_sublot_count", 1, least=1, most=MAX_SUBLOTS),
                faults.number(path, row, "opening_stock"),
            )
        )
    make, buy, hold, haul, setup, sublots, opening = np.array(values, float).reshape(-1, 7).T.copy()
    demand = np.zeros((period_count, len(values)))
    for at, entry in enumerate(instance.demands):
        path = f"instance.demands[{at}]"
        product = faults.reference(path, entry, "product_id", number, "product")
        period = int(faults.optional(path, entry, "period", 1, least=1, most=period_count))
        quantity = faults.number(path, entry, "quantity")
        if product is not None:
            demand[period - 1, product] += quantity
    ids = [row.id for row in instance.products]
    return Products(ids, number, make, buy, hold, haul, setup, sublots.astype(np.int64), opening, demand)


def read_operations(instance: api.Instance, machines: Machines, products: Products, faults: Faults) -> Operations:
    owners: dict[str, set[int]] = {}
    for machine, entry in enumerate(instance.machines):
        for name in entry.capabilities:
            if faults.id(f"instance.machines[{machine}].capabilities", name):
                owners.setdefault(name, set()).add(machine)
    # By name, or by the number of the one machine.
    capabilities: dict[str | int, int] = {}
    steps: list[list[tuple[int, int, float]]] = [[] for _ in products.ids]
    for at, row in enumerate(instance.operations):
        path = f"instance.operations[{at}]"
        product = faults.reference(path, row, "product_id", products.number, "product")
        faults.number(path, row, "sequence")
        unit_time = faults.number(path, row, "unit_time")
        capability = capabilities.setdefault(_capability(path, row, machines, owners, faults), len(capabilities))
        if product is not None:
            steps[product].append((at, capability, unit_time))
    for product, own in enumerate(steps):
        _put_in_order(instance, product, own, faults)
    flat = [step for own in steps for step in own]
    operations = Operations(
        first=np.cumsum([0, *map(len, steps)], dtype=np.int64),
        capability=np.array([step[1] for step in flat], np.int64),
        unit_time=np.array([step[2] for step in flat], float),
        capability_names=[key if isinstance(key, str) else "" for key in capabilities],
        able=[np.array(sorted(owners[key]) if isinstance(key, str) else [key], np.int64) for key in capabilities],
    )
    if (skills := operations.first_skill[-1]) > MAX_SKILLS:
        faults.add(
            "instance.machines", f"have {skills:,} capabilities in use between them; the limit is {MAX_SKILLS:,}"
        )
    if (arcs := operations.arc_count * len(products.demand)) > MAX_ARCS:
        faults.add("instance.operations", f"allow {arcs:,} trips between able machines; the limit is {MAX_ARCS:,}")
    return operations


def _capability(
    path: str, row: api.Operation, machines: Machines, owners: dict[str, set[int]], faults: Faults
) -> str | int:
    if row.machine_id and row.capability:
        faults.add(f"{path}.machine_id", "must be blank, because the operation names a capability")
    elif row.machine_id:
        return faults.reference(path, row, "machine_id", machines.number, "machine") or 0
    elif row.capability in owners:
        return row.capability
    else:
        cause = f"no machine has {quote(row.capability)}" if row.capability else "is required, or else a machine_id"
        faults.add(f"{path}.capability", cause)
    return 0


def _put_in_order(instance: api.Instance, product: int, steps: list[tuple[int, int, float]], faults: Faults) -> None:
    if not 0 < len(steps) <= MAX_OPERATIONS_OF_A_PRODUCT:
        allowed = f"it needs 1 to {MAX_OPERATIONS_OF_A_PRODUCT}"
        faults.add(f"instance.products[{product}]", f"has {len(steps):,} operations; {allowed}")
    by_row = {step[0]: step for step in steps}
    order = faults.in_sequence("instance.operations", instance.operations, list(by_row), "product")
    steps[:] = [by_row[at] for at in order]


def read_flows(instance: api.Instance, machines: Machines, period_count: int, faults: Faults) -> Flows:
    number, count, entries = machines.number, len(machines.ids), []
    for at, row in enumerate(cancellable(instance.flows)):
        origin, target, period, weight = number.get(row.from_id), number.get(row.to_id), row.period, row.weight
        if origin is not None and target is not None and 0 <= period <= period_count and 0 <= weight <= MAX_NUMBER:
            entries.append((origin * count + target, period, weight))
            continue
        path = f"instance.flows[{at}]"
        for field in ("from_id", "to_id"):
            faults.reference(path, row, field, number, "machine")
        faults.number(path, row, "period", most=period_count)
        faults.number(path, row, "weight")
    keys, periods, weights = np.array(entries, float).reshape(-1, 3).T
    pairs, pair = np.unique(keys.astype(np.int64), return_inverse=True)
    if (size := len(pairs) * period_count) > MAX_FLOWS:
        faults.add("instance.flows", f"has {size:,} pairs of machines over all periods; the limit is {MAX_FLOWS:,}")
        faults.raise_any()
    by_period = np.zeros((1 + period_count, len(pairs)))
    np.add.at(by_period, (periods.astype(np.int64), pair), weights)
    return Flows(pairs // max(count, 1), pairs % max(count, 1), by_period[1:] + by_period[0])

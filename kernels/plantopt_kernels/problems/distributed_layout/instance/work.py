"""Reads what the plant has to do: products, their operations and demand, and the from-to chart."""

import math
from collections.abc import Sequence

import numpy as np
from google.protobuf.message import Message

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, index, references, rows_by_owner
from plantopt_kernels.implicit_ids import resolve_ends
from plantopt_kernels.problems.distributed_layout.instance.plant import Flows, Machines, Operations, Products
from plantopt_kernels.validation import Faults, quote

MAX_OPERATIONS_OF_A_PRODUCT = 64
MAX_SKILLS = 20_000
# Both count every period.
MAX_ARCS, MAX_FLOWS = 50_000_000, 1_000_000


def read_periods(path: str, rows: Sequence[Message], period_count: int, faults: Faults) -> Ints:
    """As the rows give them, counted from 1."""
    periods = column(rows, "period").astype(np.int64)
    for at in np.flatnonzero(periods > period_count):
        faults.add(f"{path}[{at}].period", f"must be at most {period_count}, not {periods[at]}")
    return np.minimum(periods, period_count)


def read_products(instance: api.Instance, period_count: int, faults: Faults) -> Products:
    rows, demands, number = instance.products, instance.demands, index(instance.products)
    demand = np.zeros((period_count, len(rows)))
    period = read_periods("instance.demands", demands, period_count, faults)
    np.add.at(demand, (period - 1, references(demands, "product_id", number)), column(demands, "quantity"))
    return Products(
        ids=list(number),
        number=number,
        production_cost=column(rows, "production_cost"),
        subcontract_cost=column(rows, "subcontract_cost", math.inf),
        holding_cost=column(rows, "holding_cost"),
        handling_cost=column(rows, "handling_cost"),
        setup_cost=column(rows, "setup_cost"),
        max_sublots=column(rows, "max_sublot_count").astype(np.int64),
        opening_stock=column(rows, "opening_stock"),
        demand=demand,
    )


def read_operations(instance: api.Instance, machines: Machines, products: Products, faults: Faults) -> Operations:
    owners: dict[str, set[int]] = {}
    for machine, entry in enumerate(instance.machines):
        for name in cancellable(entry.capabilities):
            owners.setdefault(name, set()).add(machine)
    # By name, or by the number of the one machine.
    capabilities: dict[str | int, int] = {}
    rows, capability = instance.operations, []
    for at, row in enumerate(cancellable(rows)):
        key = _capability(f"instance.operations[{at}]", row, machines, owners, faults)
        capability.append(capabilities.setdefault(key, len(capabilities)))
    steps = rows_by_owner(rows, "product_id", products.number)
    for product, own in enumerate(steps):
        if not 0 < len(own) <= MAX_OPERATIONS_OF_A_PRODUCT:
            allowed = f"it needs 1 to {MAX_OPERATIONS_OF_A_PRODUCT}"
            faults.add(f"instance.products[{product}]", f"has {len(own):,} operations; {allowed}")
    order = [at for own in steps for at in faults.in_sequence("instance.operations", rows, own, "product")]
    operations = Operations(
        first=np.cumsum([0, *map(len, steps)], dtype=np.int64),
        capability=np.array(capability, np.int64)[order],
        unit_time=column(rows, "unit_time")[order],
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


def read_flows(instance: api.Instance, machines: Machines, period_count: int, faults: Faults) -> Flows:
    rows, count = instance.flows, len(machines.ids)
    origin, target = resolve_ends("instance.flows", rows, machines.number, "machine", faults)
    periods = read_periods("instance.flows", rows, period_count, faults)
    pairs, pair = np.unique(origin * count + target, return_inverse=True)
    if (size := len(pairs) * period_count) > MAX_FLOWS:
        faults.add("instance.flows", f"has {size:,} pairs of machines over all periods; the limit is {MAX_FLOWS:,}")
        faults.raise_any()
    by_period = np.zeros((1 + period_count, len(pairs)))
    np.add.at(by_period, (periods, pair), column(rows, "weight"))
    return Flows(pairs // count, pairs % count, by_period[1:] + by_period[0])

"""Reads a plan's rows, and adapts a stale plan to today's plant."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.initial_plans import added, left_out
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.instance.read import MAX_PERIODS
from plantopt_kernels.problems.distributed_layout.production.candidate import Production, Sublot
from plantopt_kernels.validation import Faults, quote

_MAX_ROWS = {"placements": 50_000, "sublots": 500_000, "purchases": 500_000}
# Any quantity that an instance's numbers can add up to.
_MAX_QUANTITY = 1e20


@dataclass(frozen=True)
class Rows:
    layout: Layout
    # (period, machine) of each placement after the machine's first in that period.
    repeated: list[tuple[int, int]]
    # None for a bare layout.
    production: Production | None


def read_rows(plant: Plant, plan: api.Plan) -> Rows:
    faults = _check_numbers(plan, plant.period_count)
    layout, repeated = np.full((plant.period_count, plant.machine_count), NOWHERE, np.int64), []
    for at, row in enumerate(plan.placements):
        machine = faults.reference(f"placements[{at}]", row, "machine_id", plant.machines.number, "machine")
        location = faults.reference(f"placements[{at}]", row, "location_id", plant.site.number, "location")
        if machine is None or location is None:
            continue
        if layout[_period(row), machine] == NOWHERE:
            layout[_period(row), machine] = location
        else:
            repeated.append((_period(row), machine))
    for period in np.flatnonzero((layout == NOWHERE).all(axis=1)):
        layout[period] = layout[period - 1] if period else plant.site.today
    production = _read_production(plant, plan, faults) if plan.sublots or plan.purchases else None
    faults.raise_any()
    return Rows(layout, repeated, production)


def _read_production(plant: Plant, plan: api.Plan, faults: Faults) -> Production:
    production = Production([], np.zeros((plant.period_count, plant.product_count)))
    for at, row in enumerate(plan.sublots):
        product = faults.reference(f"sublots[{at}]", row, "product_id", plant.products.number, "product")
        if product is None:
            continue
        if cause := _route_fault(plant, product, row):
            faults.add(f"sublots[{at}].machine_ids", cause)
        else:
            route = tuple(plant.machines.number[name] for name in row.machine_ids)
            production.sublots.append(Sublot(_period(row), product, row.size, route))
    for at, purchase in enumerate(plan.purchases):
        product = faults.reference(f"purchases[{at}]", purchase, "product_id", plant.products.number, "product")
        if product is not None:
            production.bought[_period(purchase), product] += purchase.quantity
    return production


def adopt(plant: Plant, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    _check_numbers(plan, MAX_PERIODS)
    products, count = plant.products.number, plant.period_count
    kept = api.Plan(
        placements=[
            row
            for row in plan.placements
            if row.period <= count and row.machine_id in plant.machines.number and row.location_id in plant.site.number
        ],
        sublots=[
            row
            for row in plan.sublots
            if row.period <= count and row.product_id in products
            if not _route_fault(plant, products[row.product_id], row)
        ],
        purchases=[row for row in plan.purchases if row.period <= count and row.product_id in products],
    )
    dropped = sum(len(getattr(plan, table)) - len(getattr(kept, table)) for table in _MAX_ROWS)
    return kept, left_out(dropped) + added("placements", int((read_rows(plant, kept).layout == NOWHERE).sum()))


def _period(row: Any) -> int:
    return int(max(row.period, 1) - 1)


def _route_fault(plant: Plant, product: int, row: api.Sublot) -> str:
    if len(row.machine_ids) != (count := len(plant.operations.of(product))):
        return f"must name one machine for each of the product's {count} operations, not {len(row.machine_ids)}"
    return next(
        (f"there is no machine {quote(name)}" for name in row.machine_ids if name not in plant.machines.number), ""
    )


def _check_numbers(plan: api.Plan, period_count: int) -> Faults:
    faults = Faults()
    faults.sizes("", plan, _MAX_ROWS)
    faults.raise_any()
    for table, amount in (("placements", "period"), ("sublots", "size"), ("purchases", "quantity")):
        for at, row in enumerate(getattr(plan, table)):
            if not 0 <= row.period <= period_count:
                faults.number(f"{table}[{at}]", row, "period", most=period_count)
            elif not 0 <= getattr(row, amount) <= _MAX_QUANTITY:
                faults.number(f"{table}[{at}]", row, amount, most=_MAX_QUANTITY)
    faults.raise_any()
    return faults

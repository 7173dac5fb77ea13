"""Reads a plan's rows, and adapts a stale plan to today's plant."""

from dataclasses import dataclass

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.fields import rules_of
from plantopt.notices import Notice
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.initial_plans import added
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Production, Sublot
from plantopt_kernels.validation import Faults, quote

_MAX_PERIODS = int(rules_of(api.Placement.DESCRIPTOR.fields_by_name["period"]).max)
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
    placements, sublots, purchases = _tables(plant, plan, plant.period_count)
    faults, production = Faults(), Production([], np.zeros((plant.period_count, plant.product_count)))
    layout, repeated = np.full((plant.period_count, plant.machine_count), NOWHERE, np.int64), []
    for placement in placements.read(faults):
        period, (machine, location) = _period(placement.message), placement.numbers
        if placement.is_repeat:
            repeated.append((period, machine))
        else:
            layout[period, machine] = location
    for period in np.flatnonzero((layout == NOWHERE).all(axis=1)).tolist():
        layout[period] = layout[period - 1] if period else plant.site.today
    for sublot in sublots.read(faults):
        row, (product,) = sublot.message, sublot.numbers
        if cause := _route_fault(plant, product, row):
            faults.add(f"{sublot.path}.machine_ids", cause)
        else:
            route = tuple(plant.machines.number[name] for name in row.machine_ids)
            production.sublots.append(Sublot(_period(row), product, row.size, route))
    for purchase in purchases.read(faults):
        production.bought[_period(purchase.message), purchase.numbers[0]] += purchase.message.quantity
    faults.raise_any()
    return Rows(layout, repeated, production if plan.sublots or plan.purchases else None)


def adopt(plant: Plant, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    def is_planned(row: api.Placement | api.Sublot | api.Purchase) -> bool:
        return row.period <= plant.period_count

    def can_be_made(row: api.Sublot) -> bool:
        return is_planned(row) and not _route_fault(plant, plant.products.number[row.product_id], row)

    placements, sublots, purchases = _tables(plant, plan, _MAX_PERIODS)
    placed, made = placements.keep(is_planned, repeats=True), sublots.keep(can_be_made, repeats=True)
    bought = purchases.keep(is_planned, repeats=True)
    kept = api.Plan(placements=placed.rows, sublots=made.rows, purchases=bought.rows)
    missing = int((read_rows(plant, kept).layout == NOWHERE).sum())
    return kept, dropped_rows(placed, made, bought) + added("placements", missing)


def _tables(
    plant: Plant, plan: api.Plan, period_count: int
) -> tuple[PlanTable[api.Placement], PlanTable[api.Sublot], PlanTable[api.Purchase]]:
    """Refuses too many rows, and numbers that are out of range."""
    places = {"machine_id": plant.machines.number, "location_id": plant.site.number}
    placements = PlanTable[api.Placement](plan, "placements", places, key=lambda row: (_period(row), row.machine_id))
    sublots = PlanTable[api.Sublot](plan, "sublots", {"product_id": plant.products.number})
    purchases = PlanTable[api.Purchase](plan, "purchases", {"product_id": plant.products.number})
    faults = Faults()
    for table, amount in (("placements", "period"), ("sublots", "size"), ("purchases", "quantity")):
        for at, row in enumerate(cancellable(getattr(plan, table))):
            if not 0 <= row.period <= period_count:
                faults.number(f"{table}[{at}]", row, "period", most=period_count)
            elif not 0 <= getattr(row, amount) <= _MAX_QUANTITY:
                faults.number(f"{table}[{at}]", row, amount, most=_MAX_QUANTITY)
    faults.raise_any()
    return placements, sublots, purchases


def _period(row: api.Placement | api.Sublot | api.Purchase) -> int:
    return max(row.period, 1) - 1


def _route_fault(plant: Plant, product: int, row: api.Sublot) -> str:
    if len(row.machine_ids) != (count := len(plant.operations.of(product))):
        return f"must name one machine for each of the product's {count} operations, not {len(row.machine_ids)}"
    return next(
        (f"there is no machine {quote(name)}" for name in row.machine_ids if name not in plant.machines.number), ""
    )

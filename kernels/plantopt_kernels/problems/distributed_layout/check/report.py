"""Costs a plan, term by term and period by period, into its Report."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Production

TERMS = ("relocation", "handling", "holding", "setup", "production", "subcontracting")


class Traffic(NamedTuple):
    """One entry for each period and pair of machines that has traffic, in that order."""

    period: Ints
    origin: Ints
    target: Ints
    quantity: Floats
    weight: Floats
    length: Floats


@dataclass(frozen=True)
class Totals:
    """What a plan makes, moves and costs. Arrays are [period, item]."""

    costs: dict[str, Floats]  # of each term, by period
    moves: list[api.Move]
    flows: Traffic
    made: Floats
    sublot_count: Floats
    stock: Floats
    load: Floats
    capability_load: Floats
    skill_load: Floats

    @property
    def total(self) -> float:
        return float(sum(self.costs[term].sum() for term in TERMS))


def totals_of(plant: Plant, layout: Layout, production: Production) -> Totals:
    products, operations, bought = plant.products, plant.operations, production.bought
    made, sublot_count = np.zeros_like(bought), np.zeros_like(bought)
    load = np.zeros(layout.shape)
    capability_load = np.zeros((plant.period_count, len(operations.able)))
    skill_load = np.zeros((plant.period_count, len(operations.skill_machine)))
    capabilities, unit_times = operations.capability.tolist(), operations.unit_time.tolist()
    for period, product, size, machines in cancellable(production.sublots):
        made[period, product] += size
        sublot_count[period, product] += 1
        for operation, machine in zip(operations.of(product), machines, strict=True):
            if work := size * unit_times[operation]:
                load[period, machine] += work
                capability_load[period, capabilities[operation]] += work
                if (skill := operations.skill_number.get((capabilities[operation], machine))) is not None:
                    skill_load[period, skill] += work
    stock = products.opening_stock + np.cumsum(made + bought - products.demand, axis=0)
    # Sums of fractional sizes leave rounding errors.
    stock[np.abs(stock) < 1e-11 * products.demand.sum(axis=0)] = 0

    moves, flows = _moves(plant, layout), _flows(plant, layout, production)
    costs = {
        "relocation": np.zeros(plant.period_count),
        "handling": np.bincount(flows.period, flows.weight * flows.length, plant.period_count).astype(float),
        "holding": np.maximum(stock, 0) @ products.holding_cost,
        "setup": sublot_count @ products.setup_cost,
        "production": made @ products.production_cost,
        "subcontracting": bought @ np.nan_to_num(products.subcontract_cost, posinf=0),
    }
    for move in moves:
        costs["relocation"][move.period - 1] += move.cost
    return Totals(costs, moves, flows, made, sublot_count, stock, load, capability_load, skill_load)


def _moves(plant: Plant, layout: Layout) -> list[api.Move]:
    machines, site, moves = plant.machines, plant.site, []
    for period, (before, after) in enumerate(pairwise([site.today.tolist(), *layout.tolist()]), 1):
        for machine, (origin, target) in enumerate(zip(before, after, strict=True)):
            if origin != target and NOWHERE not in (origin, target):
                length = site.move_distance[origin, target]
                cost = machines.move_cost[machine] + machines.move_cost_per_length[machine] * length
                ends = {"from_location_id": site.ids[origin], "to_location_id": site.ids[target]}
                moves.append(
                    api.Move(period=period, machine_id=machines.ids[machine], distance=length, cost=cost, **ends)
                )
    return moves


def _flows(plant: Plant, layout: Layout, production: Production) -> Traffic:
    chart, handling_cost = plant.flows, plant.products.handling_cost.tolist()
    period, pair = np.nonzero(chart.weight)
    charted = np.column_stack([period, chart.origin[pair], chart.target[pair], 0 * pair, chart.weight[period, pair]])
    hauled = (
        (period, origin, target, size, size * handling_cost[product])
        for period, product, size, machines in cancellable(production.sublots)
        for origin, target in pairwise(machines)
    )
    *ends, quantity, weight = np.vstack([charted, np.fromiter(hauled, (float, 5))]).T
    shape = (*layout.shape, plant.machine_count)
    keys, entry = np.unique(np.ravel_multi_index(np.array(ends, np.int64), shape), return_inverse=True)
    period, origin, target = np.unravel_index(keys, shape)
    here, there = layout[period, origin], layout[period, target]
    length = np.where((here == NOWHERE) | (there == NOWHERE), 0, plant.site.distance[here, there])
    quantity, weight = (np.bincount(entry, each).astype(float) for each in (quantity, weight))
    return Traffic(period, origin, target, quantity, weight, length)


def costs_of(totals: Totals, periods: slice = slice(None)) -> api.Costs:
    terms = {term: float(totals.costs[term][periods].sum()) for term in TERMS}
    return api.Costs(total=sum(terms.values()), **terms)


def write_report(plant: Plant, production: Production, totals: Totals, report: api.Report) -> None:
    machine_ids, products, site = plant.machines.ids, plant.products, plant.site
    report.costs.CopyFrom(costs_of(totals))
    report.moves.extend(totals.moves)
    for period in range(plant.period_count):
        report.periods.add(period=period + 1, costs=costs_of(totals, slice(period, period + 1)))
    for period, origin, target, quantity, weight, length in cancellable(zip(*totals.flows, strict=True)):
        # Two operations in a row on one machine are no traffic, unless the distances say so.
        if origin != target or length:
            report.flows.add(
                period=period + 1,
                from_id=machine_ids[origin],
                to_id=machine_ids[target],
                quantity=quantity,
                weight=weight,
                distance=length,
                cost=weight * length,
            )
    figures = np.stack([products.demand, totals.made, production.bought, totals.stock], axis=2).swapaxes(0, 1)
    for name, periods in zip(cancellable(products.ids), figures, strict=True):
        for period, (demand, made, bought, stock) in enumerate(periods.tolist(), 1):
            report.products.add(
                product_id=name, period=period, demand=demand, made=made, bought=bought, closing_stock=stock
            )
    _write_loads(plant, totals, report)
    for at, name in enumerate(site.ids):
        x, y = (None, None) if site.coordinates is None else site.coordinates[at]
        report.locations.add(id=name, x=x, y=y)


def _write_loads(plant: Plant, totals: Totals, report: api.Report) -> None:
    machine_ids, operations = plant.machines.ids, plant.operations
    if not operations.unit_time.any():
        return
    for machine, name in enumerate(machine_ids):
        for period in range(plant.period_count):
            load, capacity = totals.load[period, machine], plant.machines.capacity[period, machine]
            utilization = load / capacity if 0 < capacity < np.inf else None
            report.machine_loads.add(machine_id=name, period=period + 1, load=load, utilization=utilization)
    for period, skill in cancellable(np.argwhere(totals.capability_load[:, operations.skill_capability])):
        if name := operations.capability_names[operations.skill_capability[skill]]:
            machine_id, load = machine_ids[operations.skill_machine[skill]], totals.skill_load[period, skill]
            report.capability_loads.add(capability=name, machine_id=machine_id, period=period + 1, load=load)

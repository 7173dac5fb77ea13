"""The rules of the model, one function for each kind."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1.common_pb2 import Violation
from plantopt_kernels.assessment import figure, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.check.report import Totals
from plantopt_kernels.problems.distributed_layout.check.rows import Rows
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, TOLERANCE, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Production


def layout_violations(plant: Plant, rows: Rows, totals: Totals) -> Iterator[Violation]:
    names, site, goal = plant.machines.ids, plant.site, plant.goal
    for period, machine in rows.repeated:
        yield violation("repeated", [names[machine]], 1, f"Machine {names[machine]} is placed twice{_in(period)}.")
    for period, locations in enumerate(rows.layout.tolist()):
        holder: dict[int, str] = {}
        for machine, (name, location) in enumerate(zip(names, locations, strict=True)):
            if location == NOWHERE:
                yield violation("missing", [name], 1, f"Machine {name} has no location{_in(period)}.")
                continue
            place, pin = site.ids[location], site.pin[machine]
            if (other := holder.setdefault(location, name)) != name:
                said = f"Machines {other} and {name} both stand at {place}{_in(period)}."
                yield violation("shared_location", [other, name, place], 1, said)
            if pin not in (NOWHERE, location):
                said = f"Machine {name} is pinned to {site.ids[pin]}, but stands at {place}{_in(period)}."
                yield violation("pin", [name, site.ids[pin]], 1, said)
            if site.forbidden[machine, location]:
                said = f"Machine {name} stands at {place}{_in(period)}, which is forbidden to it."
                yield violation("forbidden_location", [name, place], 1, said)
    for move in totals.moves:
        if goal.static_layout and move.period > 1:
            said = f"Machine {move.machine_id} moves{_in(move.period - 1)}, but the layout must be static."
            yield violation("static_layout", [move.machine_id], 1, said)
    if (over := len(totals.moves) - goal.max_moves) > 0:
        said = f"The plan has {len(totals.moves):,} moves; the limit is {figure(goal.max_moves)}."
        yield violation("max_move_count", [], over, said)


def production_violations(plant: Plant, production: Production, totals: Totals) -> Iterator[Violation]:
    yield from _sublots(plant, production, totals)
    yield from _supply(plant, production, totals)
    yield from _capacity(plant, totals)
    yield from _balance(plant, totals)


def _in(period: int) -> str:
    return f" in period {period + 1}"


def _sublots(plant: Plant, production: Production, totals: Totals) -> Iterator[Violation]:
    products, operations = plant.products, plant.operations
    capability = operations.capability.tolist()
    for period, product, _, machines in cancellable(production.sublots):
        for step, (operation, machine) in enumerate(zip(operations.of(product), machines, strict=True), 1):
            if (capability[operation], machine) not in operations.skill_number:
                ids = [products.ids[product], plant.machines.ids[machine]]
                said = f"Machine {ids[1]} is not able to run operation {step} of product {ids[0]}{_in(period)}."
                yield violation("capability", ids, 1, said)
    for period, product in np.argwhere(totals.sublot_count > products.max_sublots):
        name, count, most = products.ids[product], totals.sublot_count[period, product], products.max_sublots[product]
        said = f"Product {name} has {figure(count)} sublots{_in(period)}; the limit is {most}."
        yield violation("max_sublot_count", [name], count - most, said)


def _supply(plant: Plant, production: Production, totals: Totals) -> Iterator[Violation]:
    products, stock = plant.products, totals.stock
    due = np.cumsum(products.demand, axis=0)
    # A large order in a later period must not excuse a small one that is missed now.
    slack = TOLERANCE * due + 1e-9 * due[-1] + 1e-12 * products.opening_stock
    for period, product in np.argwhere(stock < -slack):
        name, short = products.ids[product], -stock[period, product]
        yield violation("shortage", [name], short, f"Product {name} is {figure(short)} short{_in(period)}.")
    # The plan is not to blame for what remains of the opening stock.
    ahead = stock - np.maximum(products.opening_stock - due, 0)
    for period, product in np.argwhere(ahead > slack):
        name, extra = products.ids[product], ahead[period, product]
        if period == plant.period_count - 1:
            yield violation("surplus", [name], extra, f"Of product {name}, {figure(extra)} are left over at the end.")
        elif not plant.goal.allows_inventory:
            said = f"Of product {name}, {figure(extra)} are stocked{_in(period)}, but inventory is forbidden."
            yield violation("inventory", [name], extra, said)
    may_buy = plant.goal.allows_buying & np.isfinite(products.subcontract_cost)
    for period, product in np.argwhere((production.bought > 0) & ~may_buy):
        name, bought = products.ids[product], production.bought[period, product]
        said = f"Of product {name}, {figure(bought)} are bought{_in(period)}, but it may not be bought."
        yield violation("subcontracting", [name], bought, said)


def _capacity(plant: Plant, totals: Totals) -> Iterator[Violation]:
    capacity, load = plant.machines.capacity, totals.load
    for period, machine in np.argwhere(load - capacity > TOLERANCE * load):
        name, has, can = plant.machines.ids[machine], load[period, machine], capacity[period, machine]
        said = f"Machine {name} has {figure(has)} {plant.time_unit} of work{_in(period)}; it can do {figure(can)}."
        yield violation("capacity", [name], has - can, said)


def _balance(plant: Plant, totals: Totals) -> Iterator[Violation]:
    operations = plant.operations
    due = plant.balance_factor * (totals.capability_load / operations.able_count)[:, operations.skill_capability]
    for period, skill in cancellable(np.argwhere(due - totals.skill_load > TOLERANCE * due)):
        if capability := operations.capability_names[operations.skill_capability[skill]]:
            name, has = plant.machines.ids[operations.skill_machine[skill]], totals.skill_load[period, skill]
            share, needed = f"{figure(has)} {plant.time_unit} of {capability}", due[period, skill]
            said = f"Machine {name} gets {share}{_in(period)}; balance needs {figure(needed)}."
            yield violation("balance", [name, capability], needed - has, said)

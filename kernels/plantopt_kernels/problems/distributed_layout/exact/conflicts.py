"""Why no plan exists, in the caller's ids."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from plantopt.api.common.v1.common_pb2 import Violation
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.assessment import figure, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_layout.exact.lots import CAPACITY, Rule
from plantopt_kernels.problems.distributed_layout.instance.plant import NOWHERE, Layout, Plant
from plantopt_kernels.search.quadratic.matching import match
from plantopt_kernels.validation import listed


def crowded_site(plant: Plant) -> Violation:
    """Machines that have fewer locations between them than their number. There must be such machines."""
    site = plant.site
    _, machines = match(site.allowed, site.pin)
    locations = np.flatnonzero(site.allowed[machines].any(axis=0))
    names, places = [plant.machines.ids[each] for each in machines], [site.ids[each] for each in locations]
    if not places:
        said = f"Machine {names[0]} may stand nowhere, by its pin and the forbidden locations."
    elif len(places) == plant.location_count:
        said = f"There are {plant.machine_count:,} machines, but only {plant.location_count:,} locations."
    else:
        said = f"Machines {listed(names)} may stand only at {listed(places)}, by the pins and forbidden locations."
    rule = "pin" if (site.pin[machines] != NOWHERE).all() else "locations"
    return violation(rule, [*names, *places], 1, said)


def too_few_moves(plant: Plant, thriftiest: Layout) -> Violation:
    today, cap = plant.site.today, plant.goal.max_moves
    names = [plant.machines.ids[each] for each in np.flatnonzero((today != NOWHERE) & (today != thriftiest))]
    said = (
        f"The pins and forbidden locations force at least {len(names):,} of today's machines to move, for instance"
        f" {listed(names)}; the limit is {figure(cap)}."
    )
    return violation("max_move_count", names, len(names) - cap, said)


def sublot_reach(plant: Plant, works: Bools) -> Ints:
    """For each capability, how many machines the sublots of these operations can visit in one period."""
    operations = plant.operations
    sublots = works * plant.products.max_sublots[operations.product]
    return np.bincount(operations.capability, sublots, len(operations.able)).astype(np.int64)


def unbalanced_capabilities(plant: Plant) -> list[Violation]:
    """A product that must be made uses a capability whose sublots are too few to reach all its machines."""
    operations, products, conflicts = plant.operations, plant.products, []
    works = (products.need.sum(axis=0) > 0)[operations.product] & (operations.unit_time > 0)
    reach = sublot_reach(plant, works)
    is_short = (reach < operations.able_count)[operations.capability] & (plant.balance_factor > 0)
    users: dict[int, dict[str, None]] = defaultdict(dict)
    for operation in np.flatnonzero(works & is_short & np.isinf(plant.buy_cost)[operations.product]):
        users[operations.capability[operation]][products.ids[operations.product[operation]]] = None
    for capability in cancellable(sorted(users)):
        name, made = operations.capability_names[capability], list(users[capability])
        count, reached = operations.able_count[capability], reach[capability]
        said = (
            f"Balance needs work for each of the {count} machines with {name}, but in a period its sublots can"
            f" reach only {reached}. Allow more sublots of {listed(made)}, or buying in."
        )
        conflicts.append(violation("balance", [name, *made], count - reached, said))
    return conflicts


def described(plant: Plant, rules: Iterable[Rule]) -> list[Violation]:
    """Limits that cannot all hold, and then the demand that they cannot hold against."""
    operations, conflicts = plant.operations, []
    touched = np.zeros(len(operations.able), bool)
    for kind, item in cancellable(rules):
        if kind == CAPACITY:
            name, times = plant.machines.ids[item], plant.machines.capacity[:, item]
            limits = listed(
                ["any" if time == np.inf else figure(time) for time in times[: None if len(set(times)) > 1 else 1]]
            )
            said = f"Machine {name} can work {limits} {plant.time_unit} in a period."
            touched[operations.skill_capability[operations.skill_machine == item]] = True
        else:
            name = operations.capability_names[item]
            said = f"Each machine with {name} must get {figure(plant.balance_factor)} of an even share of its work."
            touched[item] = True
        conflicts.append(violation(kind, [name], 0, said))
    users = np.unique(operations.product[touched[operations.capability] & (operations.unit_time > 0)])
    made = [
        plant.products.ids[each]
        for each in users
        if np.isinf(plant.buy_cost[each]) and plant.products.need[:, each].any()
    ]
    said = f"The demand for {listed(made)} must be made there, in the sublots allowed, and cannot be bought."
    return [*conflicts, violation("demand", made, 0, said)]

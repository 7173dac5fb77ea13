"""The volume algorithm (Barahona and Anbil, 2000) on the Lagrangian relaxation of the time-indexed model.

Each vessel has a price in place of the rule that it be served once, and so has the limit on moves. What is left is
one shortest path. Its cost plus the prices is a lower bound, and a running mean of the paths nears the LP's solution.
"""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.bulk_port.exact.network import Network
from plantopt_kernels.search.native import native, native_step

# Places in Ascent.state.
BOUND, STEP_SIZE, FAILURES, WEIGHT_SCALE = range(4)
_PATIENCE = 10


class Ascent(NamedTuple):
    # By vessel, and last for the moves.
    price: Floats  # those of the best bound
    demand: Floats  # 1 for a vessel that is to be served; the moves allowed
    shortage: Floats  # the running mean of `gradient`
    gradient: Floats
    trial: Floats
    item_price: Floats
    # By arc: its share in the running mean, times WEIGHT_SCALE.
    weight: Floats
    path: Ints
    # By arc, with one entry more: the cost of the cheapest path from it on, and of that up to it.
    cost_to_go: Floats
    cost_to_come: Floats
    state: Floats


def ascent_from(network: Network, price: Floats, demand: Floats, step_size: float) -> Ascent:
    arc_count = len(network.cost)
    return Ascent(
        price=np.append(np.minimum(price[:-1], network.skip_cost), price[-1]),
        demand=demand,
        shortage=np.zeros(len(price)),
        gradient=np.zeros(len(price)),
        trial=np.zeros(len(price)),
        item_price=np.zeros(2 * len(price)),
        weight=np.zeros(arc_count),
        path=np.zeros(arc_count, np.int64),
        cost_to_go=np.zeros(arc_count + 1),
        cost_to_come=np.zeros(arc_count + 1),
        state=np.array([-math.inf, step_size, 0, 1]),
    )


def continued(ascent: Ascent, network: Network) -> Ascent:
    """The same ascent, on fewer arcs."""
    fresh = ascent_from(network, ascent.price, ascent.demand, ascent.state[STEP_SIZE])
    fresh.shortage[:], fresh.state[BOUND] = ascent.shortage, ascent.state[BOUND]
    return fresh


def reduced_costs(network: Network, ascent: Ascent) -> Floats:
    """How far above the bound any plan with that arc must be. It needs a step that ended with `snapshot`."""
    through = (
        ascent.cost_to_come[:-1] + network.cost - ascent.item_price[network.item] + ascent.cost_to_go[network.after]
    )
    return np.asarray(through - ascent.cost_to_go[0])


@native
def _shortest_path(network: Network, ascent: Ascent, price: Floats) -> float:
    """Fills `cost_to_go`, and returns the bound at these prices."""
    last = len(price) - 1
    bound = -price[last] * ascent.demand[last]
    for vessel in range(last):
        ascent.item_price[2 * vessel], ascent.item_price[2 * vessel + 1] = price[vessel], price[vessel] - price[last]
        bound += price[vessel] * ascent.demand[vessel]
    cheapest = 0.0
    for step in range(len(network.cost)):
        arc = np.uint64(len(network.cost) - 1 - step)
        through = network.cost[arc] - ascent.item_price[network.item[arc]] + ascent.cost_to_go[network.after[arc]]
        cheapest = through if through < cheapest else cheapest
        ascent.cost_to_go[arc] = cheapest
    return float(bound + cheapest)


@native
def _trace(network: Network, ascent: Ascent) -> int:
    """Fills `path` and `gradient`, and returns the path's length."""
    last, cost_to_go = len(ascent.price) - 1, ascent.cost_to_go
    for vessel in range(last):
        ascent.gradient[vessel] = ascent.demand[vessel]
    ascent.gradient[last] = -ascent.demand[last]
    arc, length = 0, 0
    while cost_to_go[arc] < 0:
        # `cost_to_go` never falls, so the arc that is taken is the last with the same value.
        value, high = cost_to_go[arc], len(network.cost)
        while high - arc > 1:
            middle = (arc + high) >> 1
            arc, high = (middle, high) if cost_to_go[middle] == value else (arc, middle)
        item = np.int64(network.item[arc])
        ascent.gradient[item >> 1] -= 1
        ascent.gradient[last] += item & 1
        ascent.path[length] = arc
        arc, length = int(np.int64(network.after[arc])), length + 1
    return length


@native
def _is_stuck(network: Network, ascent: Ascent, at: int) -> bool:
    """Whether a price is at the end of its range, and would go on."""
    if at == len(network.skip_cost):
        return bool(ascent.price[at] <= 0 and ascent.shortage[at] < 0)
    return bool(ascent.price[at] >= network.skip_cost[at] and ascent.shortage[at] > 0)


@native_step
def ascent_step(network: Network, ascent: Ascent, iteration_count: int, blend: float, snapshot: bool) -> int:
    """`blend` is the most that a new path counts in the running mean. STEP_SIZE is the rise that a step aims at."""
    state, price, trial, shortage = ascent.state, ascent.price, ascent.trial, ascent.shortage
    last = len(price) - 1
    for _ in range(iteration_count):
        norm = 1e-3
        for at in range(last + 1):
            norm += 0 if _is_stuck(network, ascent, at) else shortage[at] ** 2
        for at in range(last + 1):
            moved = price[at] + state[STEP_SIZE] / norm * shortage[at]
            trial[at] = max(moved, 0.0) if at == last else min(moved, network.skip_cost[at])
        bound = _shortest_path(network, ascent, trial)
        length = _trace(network, ascent)

        along, towards, apart = 0.0, 0.0, 1e-9
        for at in range(last + 1):
            if not _is_stuck(network, ascent, at):
                along += ascent.gradient[at] * shortage[at]
                towards += shortage[at] * (shortage[at] - ascent.gradient[at])
                apart += (shortage[at] - ascent.gradient[at]) ** 2
        share = 1.0 if state[BOUND] == -math.inf else min(max(towards / apart, blend / 10), blend)
        for at in range(last + 1):
            shortage[at] += share * (ascent.gradient[at] - shortage[at])
        if share < 1:
            state[WEIGHT_SCALE] /= 1 - share
        for step in range(length):
            ascent.weight[ascent.path[step]] += share * state[WEIGHT_SCALE]
        if state[WEIGHT_SCALE] > 1e100:
            for arc in range(len(ascent.weight)):
                ascent.weight[arc] /= state[WEIGHT_SCALE]
            state[WEIGHT_SCALE] = 1

        if bound > state[BOUND]:
            state[BOUND], state[FAILURES] = bound, 0
            state[STEP_SIZE] *= 1.1 if along >= 0 else 1.0
            for at in range(last + 1):
                price[at] = trial[at]
        else:
            state[FAILURES] += 1
            if state[FAILURES] >= _PATIENCE:
                state[STEP_SIZE], state[FAILURES] = 0.75 * state[STEP_SIZE], 0
    if snapshot:
        _shortest_path(network, ascent, price)
        cost_to_come = ascent.cost_to_come
        for arc in range(len(cost_to_come)):
            cost_to_come[arc] = 0
        for arc in range(len(network.cost)):
            after = network.after[arc]
            cost_to_come[arc + 1] = min(cost_to_come[arc + 1], cost_to_come[arc])
            cost_to_come[after] = min(
                cost_to_come[after], cost_to_come[arc] + network.cost[arc] - ascent.item_price[network.item[arc]]
            )
    return iteration_count

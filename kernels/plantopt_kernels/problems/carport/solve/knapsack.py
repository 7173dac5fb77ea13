"""Picks a section for each group: a multiple-choice knapsack, by Lagrangian relaxation and then greedy repair."""

import numpy as np

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.carport.instance.frame import MAX_UTILIZATION, Design
from plantopt_kernels.problems.carport.solve.space import SAME, Space

_PRICE_ROUNDS = 30
# The numbers that one pick's single moves may read.
_MOVE_NUMBERS = 2**23
_SWAP_PASSES = 3


def pick(space: Space, values: Floats, members: Floats, sums: Floats, open_to: Bools) -> Design:
    """`members` and `sums` are as in an Approximation; `open_to` narrows the sections that a group may take."""
    overload = np.where(members > MAX_UTILIZATION, members, 0)
    usable = _least_overloaded(overload, open_to)
    design, prices = _priced(space, values, sums, usable)
    if space.is_capped:
        reduced = values + np.tensordot(prices, sums, 1)
        worst = np.abs(reduced[usable]).max() * len(design) + space.scale
        # Overloading a member is worse than any value, and leaving a group's list is worse still.
        reduced = np.where(usable, reduced, worst * (2 + np.log1p(overload) + 1000 * ~space.allowed))
        in_subset = space.allowed & _section_subset(reduced, space.cap)
        usable = _least_overloaded(overload, np.where(in_subset.any(axis=1, keepdims=True), in_subset, open_to))
        design, _ = _priced(space, values, sums, usable)
    return _moved(space, values, sums, usable, design) if len(sums) else design


def _least_overloaded(overload: Floats, among: Bools) -> Bools:
    return np.asarray(among & (overload <= overload.min(axis=1, where=among, initial=np.inf, keepdims=True)))


def _priced(space: Space, values: Floats, sums: Floats, usable: Bools) -> tuple[Design, Floats]:
    """Lagrangian relaxation. A limit's sum falls about as the square root of its price."""
    cost = np.where(usable, values, np.inf)
    design = cost.argmin(axis=1)
    prices = np.full(len(sums), (values[space.groups, design].sum() + SAME * space.scale) / max(len(sums), 1))
    for number in cancellable(range(_PRICE_ROUNDS if len(sums) else 0)):
        design = (cost + np.tensordot(prices, sums, 1)).argmin(axis=1)
        prices *= np.clip(sums[:, space.groups, design].sum(axis=1), 0.2, 3) ** (2 / (1 + number / 15))
    return design, prices


def _moved(space: Space, values: Floats, sums: Floats, usable: Bools, design: Design) -> Design:
    """Makes the cheapest changes that help until the limits hold, then the largest savings that keep them."""
    group, section = np.nonzero(usable)
    sums_of, value_of = sums[:, group, section], values[group, section]
    for _ in cancellable(range(max(8, _MOVE_NUMBERS // sums_of.size))):
        now = sums[:, space.groups, design]
        totals = now.sum(axis=1)
        excess = np.maximum(totals - MAX_UTILIZATION, 0).sum()
        after = np.maximum((totals[:, None] - MAX_UTILIZATION - now)[:, group] + sums_of, 0).sum(axis=0)
        extra_value = value_of - values[space.groups, design][group]
        if excess:
            merit = np.where(after < excess - SAME, (excess - after) / np.maximum(extra_value, SAME * space.scale), 0)
        else:
            merit = np.where(after == 0, -extra_value, 0)
        if merit[move := merit.argmax()] <= 0:
            break
        design[group[move]] = section[move]
    return design


def _section_subset(cost: Floats, count: int) -> Bools:
    """That many sections, so that the groups' cheapest among them add up to little: greedily, then by swaps."""

    def best_addition(others: list[int]) -> int:
        return int(np.minimum(cost, cost[:, others].min(axis=1, initial=np.inf, keepdims=True)).sum(axis=0).argmin())

    chosen = np.unique(cost.argmin(axis=1)).tolist()
    if len(chosen) > count:
        chosen = []
        for _ in cancellable(range(count)):
            chosen.append(best_addition(chosen))
        for _ in range(min(_SWAP_PASSES * count, _MOVE_NUMBERS // cost.size)):
            chosen = [*chosen[1:], best_addition(chosen[1:])]
    return np.isin(np.arange(cost.shape[1]), chosen)

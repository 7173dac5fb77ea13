"""Complete enumeration of the sets of a few actions in NumPy, which needs no worker and no compile."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.pfmea.instance.worksheet import Measure, Worksheet
from plantopt_kernels.problems.pfmea.outcomes import groups, subset_values

_MOST_ACTIONS = 16
# Tens of milliseconds each.
_MOST_OUTCOMES = 2**18
_MOST_ADDITIONS = 2**24


class FeasibleSets(NamedTuple):
    """The sets that keep every rule."""

    sets: Bools  # [sets, actions]
    values: Ints  # [sets, levels]


def subsets(count: int, start: int = 0, end: int | None = None) -> Bools:
    """The sets with these numbers; bit j of a number is action j."""
    numbers = np.arange(start, 1 << count if end is None else end, dtype="<u4")
    return np.unpackbits(numbers.view(np.uint8).reshape(-1, 4), axis=1, count=count, bitorder="little").view(bool)


def feasible_sets(sheet: Worksheet) -> FeasibleSets | None:
    """None if they are too many."""
    actions, count = sheet.actions, len(sheet.actions)
    if count > _MOST_ACTIONS:
        return None
    parts = list(groups(sheet))
    outcomes = sum(len(group.modes) << len(group.actions) for group in parts)
    if outcomes > _MOST_OUTCOMES or (len(parts) * len(sheet.levels)) << count > _MOST_ADDITIONS:
        return None
    sets = subsets(count)
    keep = (sets | ~actions.pinned_in).all(axis=1) & ~(sets & actions.pinned_out).any(axis=1)
    keep &= (sets[:, actions.requires[:, 0]] <= sets[:, actions.requires[:, 1]]).all(axis=1)
    keep &= ~(sets[:, actions.excludes[:, 0]] & sets[:, actions.excludes[:, 1]]).any(axis=1)
    used = sets @ actions.uses.T
    keep &= (used <= sheet.limits).all(axis=1)
    sets, levels = sets[keep], np.array(sheet.levels)
    values = np.where(levels == Measure.COST, used[keep, :1], 0)
    for group in cancellable(parts):
        own = subset_values(sheet, group)[sets[:, list(group.actions)] @ (1 << np.arange(len(group.actions)))]
        values = np.where(levels == Measure.MAX_RPN, np.maximum(values, own), values + own)
    return FeasibleSets(sets, values)


def best_first(values: Ints | Floats) -> Ints:
    """The rows in the order of their levels; equal rows keep theirs."""
    return np.lexsort(values.T[::-1])

"""What rows add to each level of the goal under subsets of their actions: the methods' view of the model."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.pfmea.instance.worksheet import UNSTATED, Measure, Worksheet


class Group(NamedTuple):
    """Rows that the same actions are for."""

    actions: tuple[int, ...]
    modes: Ints
    stated: Ints  # [modes, actions, 3]


def row_values(sheet: Worksheet, modes: Ints, lowest: Ints) -> Ints:
    """[..., levels], from the lowest stated ratings [..., 3] of rows [...]. Cost is no row's, and counts as 0."""
    standard, before = sheet.standard, sheet.ratings[modes]
    after = np.where(lowest == UNSTATED, before, lowest)
    severity, occurrence, detection = after[..., 0], after[..., 1], after[..., 2]
    rpn, severe = severity * occurrence * detection, before[..., 0] > standard.severity_limit
    values = np.zeros((*rpn.shape, len(sheet.levels)), np.int64)
    for at, measure in enumerate(sheet.levels):
        if measure in (Measure.TOTAL_RPN, Measure.MAX_RPN):
            values[..., at] = rpn
        elif measure == Measure.FLAGGED_ROWS:
            values[..., at] = (rpn > standard.rpn_limit) | (after.max(axis=-1) > standard.index_limit)
        elif measure == Measure.EXPECTED_LOSS:
            loss = sheet.exposure[modes] * standard.failure_rate[occurrence] * standard.escape_probability[detection]
            values[..., at] = np.rint(loss)
        elif measure == Measure.UNTREATED_SEVERE_ROWS:
            values[..., at] = severe & (rpn >= before.prod(axis=-1))
        elif measure == Measure.SEVERE_RPN:
            values[..., at] = severe * rpn
        elif measure >= Measure.PRIORITY:
            values[..., at] = standard.priority[severity, occurrence, detection] == measure - Measure.PRIORITY
    return values


def groups(sheet: Worksheet) -> Iterator[Group]:
    """Every row is in one; the rows that no action is for make a group too."""
    actions, by_actions = sheet.actions, defaultdict[tuple[int, ...], list[int]](list)
    starts = np.searchsorted(actions.mode, np.arange(len(sheet.ratings) + 1))
    for mode in range(len(sheet.ratings)):
        by_actions[tuple(actions.action[starts[mode] : starts[mode + 1]].tolist())].append(mode)
    for own, modes in by_actions.items():
        yield Group(own, np.array(modes), actions.stated[starts[modes][:, None] + np.arange(len(own))])


def subset_values(sheet: Worksheet, group: Group) -> Ints:
    """[subsets, levels] of the group's rows together. Bit j of a subset's number is the group's j-th action."""
    lowest = np.full((len(group.modes), 1, 3), UNSTATED)
    for at in range(len(group.actions)):
        lowest = np.concatenate([lowest, np.minimum(lowest, group.stated[:, at, None])], axis=1)
    values = row_values(sheet, group.modes[:, None], lowest)
    together: Ints = np.where(np.array(sheet.levels) == Measure.MAX_RPN, values.max(axis=0), values.sum(axis=0))
    return together

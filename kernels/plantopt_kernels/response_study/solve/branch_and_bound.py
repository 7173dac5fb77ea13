"""Interval branch and bound over boxes of settings: a bound where limits bind, or a proof that they cannot all hold."""

import math

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.solve import feasibility
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.intervals import Interval, enclose
from plantopt_kernels.response_study.solve.space import Space
from plantopt_kernels.runtime.run import SearchTask

_MOST_STEPS = 60
# Boxes within this share of the best cost are not split further. The limits' tolerance leaves a gap anyway.
_CLOSE_ENOUGH = 1e-4


def branch(context: Context) -> SearchTask:
    """Splits the most promising boxes, and tries their centres. If nothing is feasible yet, it asks only that."""
    archive, space = context.archive, context.space
    # A proof must allow all that the checker allows.
    tolerances = np.array([side.tolerance for side in space.sides])
    # [boxes, low and high, factors]
    boxes, lower_bounds = np.array([[space.study.least, space.study.most]]), np.array([-math.inf])
    broken, was_feasible = np.zeros((0, len(space.sides)), bool), archive.is_feasible
    for _ in range(_MOST_STEPS):
        best = archive.best_cost if was_feasible else math.inf
        cutoff = best - _CLOSE_ENOUGH * abs(best) if was_feasible else best
        splits = (lower_bounds < cutoff) & np.ptp(boxes, axis=1).any(axis=1)
        if not len(rows := np.flatnonzero(splits)[: space.batch // 4]):
            return
        halves = _halved(space, boxes[rows])
        while len(halves) <= space.batch // 16 and len(more := _halved(space, halves)) > len(halves):
            halves = more
        values, excess = enclose(space.data, Interval(halves[:, 0].T, halves[:, 1].T))
        passed = tolerances < excess.T
        is_open = ~passed.any(axis=1)
        archive.add(space.score(space.allowed(halves.mean(axis=1))))
        boxes = np.concatenate([np.delete(boxes, rows, axis=0), halves[is_open]])
        lower_bounds = np.concatenate([np.delete(lower_bounds, rows), _lower_bounds(space, values)[is_open]])
        if was_feasible:
            order = np.argsort(lower_bounds, kind="stable")[: np.count_nonzero(lower_bounds < best)]
            boxes, lower_bounds = boxes[order], lower_bounds[order]
            context.publish()
            context.add_bound(lower_bounds.min(initial=archive.best_cost))
        elif archive.is_feasible:
            return
        else:
            broken = feasibility.distinct(np.vstack([broken, passed[~is_open]]))
            if not len(boxes):
                context.add_conflicts(feasibility.conflicts_of(space, broken))
        yield


def _lower_bounds(space: Space, values: Interval) -> Floats:
    """The least that the first cost can be in each box."""
    low, high = values.low[0], values.high[0]
    if space.study.goal.objectives[0].target is None:
        return np.asarray(low if space.signs[0] > 0 else -high)
    distance = np.maximum(low, -high)
    return np.where(distance > 2 * space.data.goal.target_tolerances[0], distance, 0)


def _halved(space: Space, boxes: Floats) -> Floats:
    """Bisects each box's longest side, and shrinks the halves to the steps and levels. A point stays whole."""
    sides = np.ptp(boxes, axis=1) / np.where(space.width > 0, space.width, 1)
    rows, genes = np.arange(len(boxes)), sides.argmax(axis=1)
    lower, upper = boxes.copy(), boxes.copy()
    lower[rows, 1, genes] = upper[rows, 0, genes] = boxes[rows, :, genes].mean(axis=1)
    halves = np.concatenate([lower, upper[sides.any(axis=1)]])
    for gene in np.flatnonzero(space.spacing).tolist():
        factor, (low, high) = space.study.factors[gene], halves[:, :, gene].T
        if factor.levels:
            levels = factor.choices()
            ends = levels.take([levels.searchsorted(low), levels.searchsorted(high, "right") - 1], mode="clip")
        else:
            first = np.ceil((low - factor.low) / factor.step - 1e-6)
            last = np.floor((high - factor.low) / factor.step + 1e-6)
            ends = factor.low + factor.step * np.array([first, last])
        halves[:, :, gene] = ends.T
    return np.asarray(halves[(halves[:, 0] <= halves[:, 1]).all(axis=1)])

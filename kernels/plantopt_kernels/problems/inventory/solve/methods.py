"""The methods by name: the exact one, and the paper's closed form and grid search.

The paper's two choose one number of shipments for all products, and keep the given order.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.inventory.fitness import encode, genomes_of
from plantopt_kernels.problems.inventory.formulas import best_cycle, cost_curve, terms_of
from plantopt_kernels.problems.inventory.instance import CyclePlan, Family
from plantopt_kernels.problems.inventory.solve.optimum import optimum, unrounded_count
from plantopt_kernels.problems.inventory.solve.ranges import conflicts, count_range, cycle_range, shortest_plan, step_of
from plantopt_kernels.runtime.run import Run, SearchTask

_GRID_POINTS = 16
# Each round narrows a range about eightfold.
_ROUNDS = 8
# Genomes are built for this many numbers of shipments at a time, which bounds their memory.
_COUNTS_AT_A_TIME = 64


def _bounded(method: Callable[[Family, Run], None]) -> Callable[[Family, api.Plan | None, Run], None]:
    """The optimum is quick to find, so every method reports it as the bound."""

    def run_method(family: Family, _start: api.Plan | None, run: Run) -> None:
        if best := optimum(family):
            run.pool.add_bound(best[1])
            method(family, run)
        else:
            run.pool.add_conflicts(conflicts(family))

    return run_method


def _exact(family: Family, run: Run) -> None:
    if best := optimum(family):
        run.offer(family.plan_of(best[0]))


def _nearest_counts(family: Family, count: int) -> Ints:
    """As near to that many shipments for every product as the pins allow."""
    counts: Ints = np.clip(count, *count_range(family))
    return counts


def _closed_form(family: Family, run: Run) -> None:
    """Both whole numbers around n*, each with its best cycle within the limits."""
    terms, order, unrounded = terms_of(family), np.arange(len(family.ids)), unrounded_count(family)
    if unrounded is None:
        unrounded = family.max_count if terms.split_slope.sum() > 0 else 1
    unrounded = min(unrounded, family.max_count)
    run.offer(family.plan_of(shortest_plan(family)))
    for count in sorted({math.floor(unrounded), math.ceil(unrounded)}):
        counts = _nearest_counts(family, count)
        _, per_cycle, slope = cost_curve(terms, counts, order)
        cycle, exists = best_cycle(np, per_cycle, slope, *cycle_range(family, terms, counts), step_of(family))
        if exists:
            run.offer(family.plan_of(CyclePlan(float(cycle), counts, order)))


def _sweep(family: Family, run: Run) -> None:
    """For every number of shipments at once: a grid of cycles, then a finer one around its cheapest."""
    terms, order, step, first = terms_of(family), np.arange(len(family.ids)), step_of(family), shortest_plan(family)
    is_pinned = np.array_equal(*count_range(family))
    counts = np.array([_nearest_counts(family, count) for count in range(1, 2 if is_pinned else family.max_count + 1)])
    ends = np.array([[first.cycle, max(first.cycle, cycle_range(family, terms, row)[1])] for row in counts])

    def search() -> SearchTask:
        price, rows, around = partial(_price, family, run.scorer(encode(family))), np.arange(len(counts))[:, None], ends
        for _ in range(_ROUNDS):
            cycles = np.geomspace(around[:, 0], around[:, 1], _GRID_POINTS, axis=1).clip(ends[:, :1], ends[:, 1:])
            cycles = np.maximum(step * np.floor(cycles / step + 1e-6), first.cycle) if step else cycles
            blocks = [slice(start, start + _COUNTS_AT_A_TIME) for start in range(0, len(counts), _COUNTS_AT_A_TIME)]
            costs = np.vstack([price(cycles[block], counts[block]) for block in blocks])
            row, column = np.unravel_index(costs.argmin(), costs.shape)
            run.offer(family.plan_of(CyclePlan(float(cycles[row, column]), counts[row], order)))
            best = cycles[rows, costs.argmin(axis=1)[:, None]]
            below = np.where(cycles < best, cycles, cycles[:, :1]).max(axis=1)
            around = np.column_stack([below, np.where(cycles > best, cycles, cycles[:, -1:]).min(axis=1)])
            yield

    run.offer(family.plan_of(first))
    run.drive([search()])


def _price(family: Family, score: Callable[[Floats], tuple[Floats, Floats]], cycles: Floats, counts: Ints) -> Floats:
    """The cost of each row of cycles with its row of shipments; infinite where that breaks a rule."""
    order = np.arange(len(family.ids))
    costs, broken = score(genomes_of(family, cycles.ravel(), counts.repeat(cycles.shape[1], axis=0), order))
    return np.where(broken == 0, costs[:, 0], np.inf).reshape(cycles.shape)


METHODS = {"exact": _bounded(_exact), "closed-form": _bounded(_closed_form), "sweep": _bounded(_sweep)}

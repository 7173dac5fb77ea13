"""The exact method: a parametric search over the cycle T, along the lower envelope of the cost curves.

For a fixed T the best shipments and the best order follow at once, and both change only at known breakpoints. Between
two of those the cost is a + b / T + c T, so the cheapest plan is the best of the pieces' minima.
"""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.inventory.formulas import (
    ROUNDING,
    Terms,
    best_cycle,
    cost_curve,
    shipping_frequency,
    terms_of,
)
from plantopt_kernels.problems.inventory.instance import CyclePlan, Family
from plantopt_kernels.problems.inventory.solve.ranges import count_range, cycle_range

_TINY = 1e-100


class Breakpoints(NamedTuple):
    """The cycles at which the best shipments or order change, and what each change adds to a, b and c."""

    at: Floats
    added: Floats  # [3, changes]


class Envelope:
    """The least cost over the cycle, piece by piece. Some plan must keep the family's rules, apart from the step."""

    def __init__(self, family: Family) -> None:
        self._family, self._terms = family, terms_of(family)
        self._fewest, most = count_range(family)
        least, longest = cycle_range(family, self._terms, most)
        self._thresholds, more_shipments = _shipment_changes(family, self._terms, self._fewest, most)
        checkpoint()
        self._reorders = family.resequence and self._terms.common_hold > 0
        changes = [more_shipments, *([_order_changes(self._terms)] if self._reorders else [])]
        at, added = (np.concatenate(column, axis=-1) for column in zip(*changes, strict=True))
        past, inside = at < least, np.flatnonzero((at >= least) & (at < longest))
        inside = inside[at[inside].argsort()]
        checkpoint()
        first = np.array(cost_curve(self._terms, self._fewest, self._order(0))) + added[:, past].sum(axis=1)
        self._curves = np.column_stack([first, added[:, inside]]).cumsum(axis=1)
        self._starts, self._ends = np.r_[least, at[inside]], np.r_[at[inside], longest]

    def cheapest(self, step_days: float) -> CyclePlan | None:
        """The cheapest plan whose cycle is a multiple of the step. A step of 0 allows any cycle."""
        checkpoint()
        constant, per_cycle, slope = self._curves
        cycles, exist = best_cycle(np, per_cycle, slope, self._starts, self._ends, step_days / self._family.period_days)
        if not exist.any():
            return None
        cycle = float(cycles[np.where(exist, constant + per_cycle / cycles + slope * cycles, np.inf).argmin()])
        counts = self._fewest + (self._thresholds * (1 + 2 * ROUNDING) < cycle).sum(axis=0)
        return CyclePlan(cycle, counts, self._order(cycle))

    def _order(self, cycle: float) -> Ints:
        """Smith's rule: least machine time for each unit of waiting stock first."""
        terms = self._terms
        if not self._reorders:
            return np.arange(len(terms.demand))
        return np.lexsort((terms.busy / terms.demand, (terms.setup_time + terms.busy * cycle) / terms.demand))


def _shipment_changes(family: Family, terms: Terms, fewest: Ints, most: Ints) -> tuple[Floats, Breakpoints]:
    """The cycle past which k shipments give way to k + 1, because they cost more or no longer fit: [k, products].

    With one number for all products, they are one column.
    """
    count = np.arange(1.0, most.max())[:, None]
    min_frequency = shipping_frequency(np, terms, count)
    fixed, split, is_open = terms.per_shipment, terms.split_slope, (fewest <= count) & (count < most)
    if not family.per_product:
        fixed, split = fixed.sum(keepdims=True), split.sum(keepdims=True)
        min_frequency, is_open = min_frequency.max(axis=1, keepdims=True), is_open[:, :1]
    dearer = np.where(split > 0, np.sqrt(count * (count + 1) * fixed / np.maximum(split, _TINY)), np.inf)
    at = np.where(is_open, np.minimum(dearer, 1 / np.maximum(min_frequency, _TINY)), np.inf)
    added = np.stack(np.broadcast_arrays(0.0, fixed, -split / (count * (count + 1))))
    return at, Breakpoints(at[is_open], added[:, is_open])


def _order_changes(terms: Terms) -> Breakpoints:
    """Two products swap places where their lines of Smith's ratio cross."""
    start, rise = terms.setup_time / terms.demand, terms.busy / terms.demand
    early, late = np.nonzero((start[:, None] < start) & (rise[:, None] > rise))
    weight = terms.common_hold * terms.demand[early] * terms.demand[late]
    gap, closing = start[late] - start[early], rise[early] - rise[late]
    return Breakpoints(gap / closing, np.stack([weight * gap, np.zeros_like(gap), -weight * closing]))

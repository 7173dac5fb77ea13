"""A family's cheapest plans, found once, and what the report of any plan says of them."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt_kernels.problems.inventory.check.checker import check
from plantopt_kernels.problems.inventory.check.rows import read_plan
from plantopt_kernels.problems.inventory.check.stocks import costs
from plantopt_kernels.problems.inventory.formulas import cost_curve, terms_of
from plantopt_kernels.problems.inventory.instance import CyclePlan, Family
from plantopt_kernels.problems.inventory.solve.envelope import Envelope
from plantopt_kernels.problems.inventory.solve.ranges import conflicts

_ROUND_DAYS = (1.0, 7.0)
_CURVES_EACH_SIDE = 2


@lru_cache(maxsize=8)
def _by_step(family: Family) -> dict[float, tuple[CyclePlan, float]]:
    """The cheapest plan and its cost for each step in days that has one; 0 is any cycle."""
    if conflicts(replace(family, step_days=0)):
        return {}
    envelope = Envelope(family)
    found = {step: envelope.cheapest(step) for step in sorted({0.0, *_ROUND_DAYS, family.step_days})}
    return {step: (choice, sum(costs(family, choice).values())) for step, choice in found.items() if choice}


def optimum(family: Family) -> tuple[CyclePlan, float] | None:
    return _by_step(family).get(family.step_days)


def unrounded_count(family: Family) -> float | None:
    """The paper's n*, for the given order."""
    terms, count = terms_of(family), len(family.ids)
    fixed, split = terms.per_shipment.sum(), terms.split_slope.sum()
    slope = cost_curve(terms, np.ones(count), np.arange(count))[2] - split
    return math.sqrt(terms.setups * split / (slope * fixed)) if min(fixed, split, slope) > 0 else None


def check_beside_optimum(family: Family, plan: api.Plan) -> api.Solution:
    solution, period = check(family, plan), family.period_days
    report, best = solution.report, _by_step(family)
    for step, (choice, cost) in best.items():
        extra = max(cost - best[0][1], 0)
        report.roundings.add(step_days=step or None, cycle_days=choice.cycle * period, cost=cost, extra_cost=extra)
    if own := optimum(family):
        report.optimal_cycle_days, report.optimal_cost = own[0].cycle * period, own[1]
        report.extra_cost = solution.assessment.objectives[0].value - own[1]
    if (count := unrounded_count(family)) is not None:
        report.unrounded_shipment_count = count
    _write_curves(family, read_plan(family, plan), report)
    return solution


def _write_curves(family: Family, choice: CyclePlan, report: api.Report) -> None:
    terms, first = terms_of(family), max(int(np.median(choice.counts)) - _CURVES_EACH_SIDE, 1)
    tried = {count: np.full(len(family.ids), count) for count in range(first, first + 2 * _CURVES_EACH_SIDE + 1)}
    if not family.has_buyer.any():
        tried = {}
    if np.ptp(choice.counts) or not tried:
        tried[0] = choice.counts
    for count, counts in tried.items():
        constant, per_cycle, slope = cost_curve(terms, counts, choice.order)
        report.curves.add(shipment_count=count or None, constant=constant, per_cycle=per_cycle, slope=slope)

"""The shipments and cycles that the rules leave open, or the rules that leave none."""

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Ints
from plantopt_kernels.assessment import violation
from plantopt_kernels.problems.inventory.check.rules import limits, shortages
from plantopt_kernels.problems.inventory.check.stocks import timetable
from plantopt_kernels.problems.inventory.formulas import Terms, best_cycle, shipping_frequency, terms_of
from plantopt_kernels.problems.inventory.instance import MAX_DAYS, CyclePlan, Family

_MOST_CONFLICTS = 20


def count_range(family: Family) -> tuple[Ints, Ints]:
    """The fewest and the most shipments of each product."""
    pins = family.pins if family.per_product else np.full(len(family.ids), family.pins.max())
    return np.maximum(pins, 1), np.where(pins > 0, pins, family.max_count)


def cycle_range(family: Family, terms: Terms, counts: Ints) -> tuple[float, float]:
    """The shortest and the longest cycle with these shipments. The load must be under 1."""
    min_frequency = max(terms.min_frequency, shipping_frequency(np, terms, counts).max(), 1 / family.max_cycle)
    return max(family.min_cycle, float(terms.all_setup_time / (1 - terms.load))), float(1 / min_frequency)


def step_of(family: Family) -> float:
    return family.step_days / family.period_days


def shortest_plan(family: Family) -> CyclePlan:
    """The most shipments and the shortest cycle: it keeps the rules if any plan does. The load must be under 1."""
    counts = count_range(family)[1]
    cycle, _ = best_cycle(np, 0.0, 1.0, *cycle_range(family, terms_of(family), counts), step_of(family))
    return CyclePlan(float(cycle), counts, np.arange(len(counts)))


def conflicts(family: Family) -> list[common.Violation]:
    """Empty if any plan keeps the rules."""
    terms, counts = terms_of(family), count_range(family)[1]
    if terms.is_short:
        lots = timetable(family, CyclePlan(1, counts, np.arange(len(counts))))
        return list(shortages(family, lots))[:_MOST_CONFLICTS]
    if terms.load >= 1:
        message = f"Runs and rework take {terms.load:.1%} of the machine's time, whatever the cycle."
        return [violation("capacity", [], terms.load - 1, message)]
    pinned = np.flatnonzero(family.pins)
    if not family.per_product and len(set(family.pins[pinned])) > 1:
        ids = [family.ids[pinned[pick(family.pins[pinned])]] for pick in (np.argmin, np.argmax)]
        return [violation("pin", ids, 1, "The pins differ; goal.per_product_shipments allows that.")]
    if best_cycle(np, 0.0, 1.0, *cycle_range(family, terms, counts), step_of(family))[1]:
        return []
    return _too_long(family, terms, shortest_plan(family))


def _too_long(family: Family, terms: Terms, shortest: CyclePlan) -> list[common.Violation]:
    """What keeps the cycle from being shorter, and what it then breaks."""
    days, least = shortest.cycle * family.period_days, cycle_range(family, terms, shortest.counts)[0]
    if least > family.min_cycle:
        message = f"The set-ups fit only in a cycle of {least * family.period_days:,.7g} days or more."
        found = [violation("capacity", [], 0, message)]
    else:
        found = [violation("min_cycle", [], 0, f"The cycle must be {least * family.period_days:,.7g} days or more.")]
    if family.step_days and days <= MAX_DAYS:
        found.append(violation("cycle_step", [], 0, f"The first multiple of the step from there is {days:,.7g} days."))
    lots = timetable(family, shortest)
    worst = max(limits(family, shortest.cycle, lots), key=lambda limit: limit.value / limit.most)
    found.append(worst.broken(family))
    if worst.product is not None and worst.rule in ("truck", "buyer_storage"):
        is_pinned = count_range(family)[0][worst.product] == shortest.counts[worst.product] and family.pins.any()
        message = f"Its lot may have at most {shortest.counts[worst.product]:,} shipments."
        found.append(violation("pin" if is_pinned else "max_shipment_count", found[-1].ids, 0, message))
    return found

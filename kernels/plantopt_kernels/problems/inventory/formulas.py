"""The cost in closed form, for the methods and the kernel alike: `xp` is NumPy or jax.numpy.

A plan costs constant + (setups + sum n F) / T + (slope + sum G / n) T, and what the common parts cost while they wait.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.problems.inventory.instance import Family, Inputs

# A relative allowance for rounding errors. It is far below the checker's tolerance.
ROUNDING = 1e-12


class Terms(NamedTuple):
    """Arrays are over the products."""

    constant: Any
    setups: Any
    slope: Any
    per_shipment: Any  # F
    split_slope: Any  # G
    common_hold: Any
    demand: Any
    setup_time: Any
    # The share of any cycle that a product's run and rework take.
    busy: Any
    load: Any
    all_setup_time: Any
    # Whether some item's good output falls short of its demand at the worst defect share.
    is_short: Any
    # The least 1 / T that storage and shelf life allow; and by product, that one shipment's truck and store allow.
    min_frequency: Any
    truck_frequency: Any
    buyer_frequency: Any


def cost_terms(xp: ModuleType, given: Inputs, two_stage: Any, variance: Any, period_days: Any) -> Terms:
    """`two_stage` and `variance` are 0 or 1."""
    demand = xp.concatenate([two_stage * given.demand[1:].sum(keepdims=True), given.demand[1:]])
    defects = (given.defect_min + given.defect_max) / 2
    squared = defects**2 + variance * (given.defect_max - given.defect_min) ** 2 / 12
    running, reworking = demand / given.production_rate, demand / given.rework_rate
    busy = running + defects * reworking
    rework_and_safety = demand * (given.hold_rework * squared * reworking / 2 + given.hold_safety * defects)
    as_common = demand / 2 * given.hold * (running + (2 * defects - squared) * reworking)
    own_stock = given.hold * (1 + two_stage * running + (defects - squared) * reworking)
    # A buyer needs stock to cover the run. With none, demand takes as much from the vendor's stock during the run.
    has_buyer = given.has_buyer > 0
    as_product = demand / 2 * (own_stock + xp.where(has_buyer, given.hold_buyer, -given.hold) * busy)
    is_drawn_on = xp.concatenate([xp.zeros(1, bool), ~has_buyer[1:]])
    peak = 1 - xp.where(is_drawn_on, running, 0.0) + xp.where(given.hold_safety > 0, defects, 0.0)
    storage = demand * peak / given.storage_capacity
    return Terms(
        constant=(demand * (given.unit_cost + given.rework_cost * defects + given.unit_shipping_cost)).sum(),
        setups=given.setup_cost.sum(),
        slope=rework_and_safety.sum() + as_common[0] + as_product[1:].sum(),
        per_shipment=given.shipment_cost[1:],
        split_slope=(given.has_buyer * demand * (given.hold_buyer - given.hold) * (1 - busy) / 2)[1:],
        common_hold=given.hold[0],
        demand=demand[1:],
        setup_time=given.setup_days[1:] / period_days,
        busy=busy[1:],
        load=busy.sum(),
        all_setup_time=given.setup_days.sum() / period_days,
        is_short=(given.production_rate * (1 - given.defect_max) <= demand).any(),
        min_frequency=xp.maximum(storage, (1 + given.has_buyer * busy) * period_days / given.shelf_life_days).max(),
        truck_frequency=(demand / given.truck_capacity)[1:],
        buyer_frequency=(demand / given.buyer_storage_capacity)[1:],
    )


def terms_of(family: Family) -> Terms:
    return cost_terms(np, family.inputs, float(family.two_stage), float(family.defect_variance), family.period_days)


def shipping_frequency(xp: ModuleType, terms: Terms, counts: Any) -> Any:
    """By product, the least 1 / T that its truck and the buyer's store allow. More shipments lower it."""
    return xp.maximum(terms.truck_frequency / counts, terms.buyer_frequency * (terms.busy + (1 - terms.busy) / counts))


def cost_curve(terms: Terms, counts: Any, order: Any) -> tuple[Any, Any, Any]:
    """(a, b, c) such that a cycle T costs a + b / T + c T."""
    demand, setup_time, busy = terms.demand[order], terms.setup_time[order], terms.busy[order]
    return (
        terms.constant + terms.common_hold * (demand * setup_time.cumsum()).sum(),
        terms.setups + (counts * terms.per_shipment).sum(),
        terms.slope + (terms.split_slope / counts).sum() + terms.common_hold * (demand * (busy.cumsum() - busy)).sum(),
    )


def best_cycle(xp: ModuleType, per_cycle: Any, slope: Any, least: Any, most: Any, step: Any) -> tuple[Any, Any]:
    """The T in a range that minimises per_cycle / T + slope T, and whether there is one. A step of 0 allows any T."""
    free = xp.clip(xp.sqrt(per_cycle / xp.maximum(slope, 1e-100)), least, xp.maximum(least, most))
    unit = xp.where(step > 0, step, 1.0)
    first, last = xp.ceil(least / unit * (1 - ROUNDING)), xp.floor(most / unit * (1 + ROUNDING))
    below, above = (unit * xp.maximum(xp.minimum(xp.floor(free / unit) + up, last), first) for up in (0, 1))
    whole = xp.where(per_cycle / below + slope * below <= per_cycle / above + slope * above, below, above)
    return xp.where(step > 0, whole, free), xp.where(step > 0, first <= last, least <= most * (1 + ROUNDING))

"""Request messages to a validated, frozen family. Inside, all times are in periods."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.columns import index, value
from plantopt_kernels.problems.inventory import defaults
from plantopt_kernels.validation import Faults

MAX_SHIPMENTS = 1000
MIN_DAYS, MAX_DAYS = 0.001, 36_500
# A limit is kept if it is passed by no more than this share.
SLACK = 1e-9

_YEAR_DAYS = 365


class Inputs(NamedTuple):
    """Each is an array over the items: the common part, then the products. A limit that is not given is infinite."""

    demand: Any
    production_rate: Any
    rework_rate: Any
    defect_min: Any
    defect_max: Any
    setup_cost: Any
    unit_cost: Any
    rework_cost: Any
    hold: Any
    hold_rework: Any
    hold_safety: Any
    hold_buyer: Any
    shipment_cost: Any
    unit_shipping_cost: Any
    setup_days: Any
    truck_capacity: Any
    storage_capacity: Any
    buyer_storage_capacity: Any
    shelf_life_days: Any
    # 1 or 0.
    has_buyer: Any


_LIMITS = ("truck_capacity", "storage_capacity", "buyer_storage_capacity", "shelf_life_days")
_RATES = ("production_rate", "rework_rate")
# An item that is not there: it costs nothing and limits nothing.
NO_ITEM = Inputs(*(math.inf if name in _LIMITS else float(name in _RATES) for name in Inputs._fields))


class CyclePlan(NamedTuple):
    """A plan. Products are numbered from 0, without the common part."""

    cycle: float
    counts: Ints
    order: Ints


@dataclass(frozen=True, eq=False)
class Family:
    ids: list[str]
    number: dict[str, int]
    inputs: Inputs
    two_stage: bool
    period_days: float
    buyer_pays_shipping: bool
    per_product: bool
    resequence: bool
    defect_variance: bool
    # By product; 0 where there is none.
    pins: Ints
    max_count: int
    min_cycle: float
    max_cycle: float
    # 0 for any cycle.
    step_days: float
    notices: list[Notice]

    @property
    def has_buyer(self) -> Bools:
        """By product."""
        return np.asarray(self.inputs.has_buyer[1:] > 0)

    @property
    def objective_name(self) -> str:
        return "yearly_cost" if self.period_days in (_YEAR_DAYS, 365.25, 366) else "cost_per_period"

    def plan_of(self, choice: CyclePlan) -> api.Plan:
        plan, days = api.Plan(cycle=choice.cycle), choice.cycle * self.period_days
        if self.step_days and math.isclose(whole := self.step_days * round(days / self.step_days), days, rel_tol=1e-12):
            plan.cycle_days = whole
        counts = np.where(self.has_buyer, choice.counts, 0).tolist()
        for position, product in enumerate(choice.order.tolist(), 1):
            plan.lots.add(product_id=self.ids[product], shipment_count=counts[product] or None, position=position)
        return plan


def read(instance: api.Instance, goal: api.Goal) -> Family:
    faults, two_stage = Faults(), instance.HasField("common")
    number, period = index(instance.products), value(instance, "period_days")
    most, pins = int(value(goal, "max_shipment_count")), np.zeros(len(number), np.int64)
    for at, pin in enumerate(instance.pins):
        pins[number[pin.product_id]] = faults.number(f"instance.pins[{at}]", pin, "shipment_count", most=most)
    for path, row in defaults.items_of(instance):
        faults.number(path, row, "defect_min", most=row.defect_max)
    faults.raise_any()
    filled = defaults.filled(instance, faults)
    faults.raise_any()
    defaults.refuse_free_choices(filled, goal, faults)
    faults.raise_any()
    items = [_inputs_of(filled.common, has_buyer=False) if two_stage else NO_ITEM]
    items += [
        _inputs_of(row, has_buyer=bool(sign))
        for row, sign in zip(filled.products, defaults.buyers_of(filled), strict=True)
    ]
    return Family(
        ids=list(number),
        number=number,
        inputs=Inputs(*np.array(items).T),
        two_stage=two_stage,
        period_days=period,
        buyer_pays_shipping=instance.buyer_pays_shipping,
        per_product=goal.per_product_shipments,
        resequence=goal.resequence,
        defect_variance=goal.defect_variance,
        pins=pins,
        max_count=most,
        min_cycle=value(goal, "min_cycle_days") / period,
        max_cycle=value(goal, "max_cycle_days") / period,
        step_days=goal.cycle_step_days,
        notices=list(defaults.assumptions(instance)),
    )


def _inputs_of(row: defaults.Item, *, has_buyer: bool) -> Inputs:
    given = {field.name: figure for field, figure in row.ListFields() if field.name != "id"}
    return NO_ITEM._replace(**given, has_buyer=float(has_buyer))

"""The rules, each as a figure beside its limit."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import violation
from plantopt_kernels.problems.inventory.check.stocks import Lot
from plantopt_kernels.problems.inventory.instance import SLACK, CyclePlan, Family
from plantopt_kernels.validation import quote


class Limit(NamedTuple):
    """A rule that the length of the cycle decides."""

    rule: str
    product: int | None
    value: float
    most: float
    # With places for the item, the value and the most.
    wording: str

    def broken(self, family: Family) -> common.Violation:
        message = self.wording.format(
            item=_name(family, self.product), value=_short(self.value), most=_short(self.most)
        )
        return violation(self.rule, _ids(family, self.product), max(self.value - self.most, 0), message)


def _short(value: float) -> str:
    return f"{value:,.7g}"


def _name(family: Family, product: int | None) -> str:
    return "the common part" if product is None else f"product {quote(family.ids[product])}"


def _ids(family: Family, product: int | None) -> list[str]:
    return [] if product is None else [family.ids[product]]


def limits(family: Family, cycle: float, lots: list[Lot]) -> Iterator[Limit]:
    period = family.period_days
    days = cycle * period
    yield Limit("capacity", None, lots[-1].end * period, days, "The machine needs {value} days for a cycle of {most}.")
    yield Limit("min_cycle", None, family.min_cycle * period, days, "The cycle is {most} days; the least is {value}.")
    yield Limit("max_cycle", None, days, family.max_cycle * period, "The cycle is {value} days; the most is {most}.")
    for lot in lots:
        item, product = lot.item, lot.product
        yield Limit("storage", product, lot.peak, item.storage_capacity, "Stock of {item} reaches {value}; {most} fit.")
        if lot.shipment_count:
            shipment = lot.size / lot.shipment_count
            yield Limit("truck", product, shipment, item.truck_capacity, "A shipment of {item} is {value}; {most} fit.")
            wording = "The buyer's stock of {item} reaches {value}; {most} fit."
            yield Limit("buyer_storage", product, lot.buyer_peak, item.buyer_storage_capacity, wording)
        if product is not None:
            # A buyer starts on a lot only when it is finished.
            age = (cycle + (lot.end - lot.start if lot.shipment_count else 0)) * period
            wording = "A lot of {item} is used up after {value} days, and keeps for {most}."
            yield Limit("shelf_life", product, age, item.shelf_life_days, wording)


def shortages(family: Family, lots: list[Lot]) -> Iterator[common.Violation]:
    """The items whose good output cannot meet their demand, whatever the plan."""
    for lot in lots:
        if (good := lot.item.production_rate * (1 - lot.item.defect_max)) <= lot.item.demand:
            message = (
                f"At its worst defect share {_name(family, lot.product)} yields {_short(good)} good units in a period, "
                f"which must be more than its demand of {_short(lot.item.demand)}. Are both per the same period?"
            )
            yield violation("shortage", _ids(family, lot.product), lot.item.demand - good, message)


def violations(family: Family, choice: CyclePlan, lots: list[Lot]) -> Iterator[common.Violation]:
    yield from shortages(family, lots)
    for limit in limits(family, choice.cycle, lots):
        if limit.value > limit.most * (1 + SLACK):
            yield limit.broken(family)
    days, step, counts = choice.cycle * family.period_days, family.step_days, choice.counts.tolist()
    if step and (off := abs(math.remainder(days, step))) > SLACK * days:
        yield violation("cycle_step", [], off, f"The cycle of {_short(days)} days is no multiple of {_short(step)}.")
    for product, (count, pin) in enumerate(zip(counts, family.pins.tolist(), strict=True)):
        has = f"A lot of {_name(family, product)} has {count:,} shipments"
        if count > family.max_count and family.has_buyer[product]:
            message = f"{has}; the most is {family.max_count:,}."
            yield violation("max_shipment_count", _ids(family, product), count - family.max_count, message)
        if pin and count != pin:
            yield violation("pin", _ids(family, product), abs(count - pin), f"{has}; {pin:,} are agreed.")
    shipped = choice.counts[family.has_buyer].tolist()
    if not family.per_product and len(set(shipped)) > 1:
        message = "The products differ in their shipments; goal.per_product_shipments allows that."
        yield violation("same_shipments", [], max(shipped) - min(shipped), message)
    moved = [family.ids[product] for place, product in enumerate(choice.order.tolist()) if place != product]
    if moved and not family.resequence:
        yield violation("order", moved, len(moved), "The order is not the instance's; goal.resequence allows that.")


def longest_cycle(family: Family, choice: CyclePlan, lots: list[Lot]) -> float:
    """The longest allowed with the same shipments. Every figure that limits it grows in proportion to the cycle."""
    upper = (each for each in limits(family, choice.cycle, lots) if each.rule not in ("capacity", "min_cycle"))
    return choice.cycle * min(each.most / each.value for each in upper if each.value > 0)


def binding(family: Family, choice: CyclePlan, lots: list[Lot]) -> list[str]:
    tight = [each.rule for each in limits(family, choice.cycle, lots) if abs(each.value / each.most - 1) <= SLACK]
    at_most = ((choice.counts == family.max_count) & (family.pins == 0) & family.has_buyer).any()
    return list(dict.fromkeys([*tight, *["max_shipment_count"] * bool(at_most)]))

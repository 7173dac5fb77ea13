"""What blank costs and rates mean. Each follows from other inputs or is asked for; none makes a choice free."""

import math
from collections.abc import Iterator

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import Notice, note, warning
from plantopt_kernels.validation import Faults, listed

Item = api.Product | api.CommonPart

_BUYER_FIELDS = ("hold_buyer", "shipment_cost", "truck_capacity", "buyer_storage_capacity")
_IF_FREE = "if it really is free, set zero_costs_allowed"
# Two statements of one holding cost agree within this share, since either may be rounded.
_AGREEMENT = 0.01


def items_of(instance: api.Instance) -> list[tuple[str, Item]]:
    """With their paths; the common part first."""
    products = [(f"instance.products[{at}]", row) for at, row in enumerate(instance.products)]
    return [("instance.common", instance.common), *products] if instance.HasField("common") else [*products]


def buyers_of(instance: api.Instance) -> list[str]:
    """For each product, a field that shows that it has a buyer, or ""."""
    pinned = {pin.product_id for pin in instance.pins}
    return [
        next((name for name in _BUYER_FIELDS if getattr(row, name)), "pin" if row.id in pinned else "")
        for row in instance.products
    ]


def filled(instance: api.Instance, faults: Faults) -> api.Instance:
    """A copy with plain holding costs, ranges of defects and rework rates. Its numbers must be valid."""
    result = api.Instance()
    result.CopyFrom(instance)
    result.ClearField("carrying_rate")
    for path, row in items_of(result):
        if row.defect_rate and row.defect_max:
            faults.add(f"{path}.defect_rate", "give this or defect_min and defect_max, not both")
        elif row.defect_rate:
            row.defect_min = row.defect_max = row.defect_rate
        row.ClearField("defect_rate")
        if row.defect_max and not row.rework_rate:
            faults.add(f"{path}.rework_rate", "is required, as there are defects and each is reworked")
        row.rework_rate = row.rework_rate or row.production_rate
        _fill_holding(path, row, instance, faults)
    return result


def _fill_holding(path: str, row: Item, instance: api.Instance, faults: Faults) -> None:
    value, own_rate = row.unit_cost, 0.0
    if isinstance(row, api.Product):
        value, own_rate, row.carrying_rate = value + instance.common.unit_cost, row.carrying_rate, 0
    rate = own_rate or instance.carrying_rate
    if own_rate and row.hold and not math.isclose(own_rate * value, row.hold, rel_tol=_AGREEMENT):
        faults.add(f"{path}.carrying_rate", f"gives a holding cost of {own_rate * value:g}, but hold is {row.hold:g}")
    row.hold = row.hold or rate * value
    if instance.zero_costs_allowed:
        return
    if rate and not row.hold:
        faults.add(f"{path}.unit_cost", "is required, as the holding cost is a share of it")
    elif not row.hold:
        advice = "give the cost of holding a unit for a period, or unit_cost and a carrying_rate"
        faults.add(f"{path}.hold", f"is required, or stock would be free; {advice}; {_IF_FREE}")
    row.hold_rework = row.hold_rework or row.hold


def refuse_free_choices(instance: api.Instance, goal: api.Goal, faults: Faults) -> None:
    """Refuses blanks that would make more shipments or shorter cycles free. The instance must be `filled`."""
    if instance.zero_costs_allowed:
        return
    pinned, shipped = {pin.product_id for pin in instance.pins}, any(row.shipment_cost for row in instance.products)
    is_bounded = goal.HasField("max_shipment_count") or (not goal.per_product_shipments and (shipped or pinned))
    for at, (row, sign) in enumerate(zip(instance.products, buyers_of(instance), strict=True)):
        if sign and not row.hold_buyer:
            faults.add(
                f"instance.products[{at}].hold_buyer",
                f"is required, as the product has a {sign} and so a buyer; if the buyer's holding cost is unknown, "
                f"give the vendor's {row.hold:g}; {_IF_FREE}",
            )
        elif row.hold_buyer > row.hold and not (row.shipment_cost or is_bounded or row.id in pinned):
            faults.add(
                f"instance.products[{at}].shipment_cost",
                "is required, or ever more shipments would be cheaper; if they are free, set goal.max_shipment_count",
            )
    has_shortest = goal.HasField("min_cycle_days") or goal.HasField("cycle_step_days")
    if not has_shortest and not any(row.setup_cost or row.setup_days for _, row in items_of(instance)):
        advice = "give it, setup_days or goal.min_cycle_days"
        faults.add("instance.products[0].setup_cost", f"is required, or set-ups would be free; {advice}; {_IF_FREE}")


def assumptions(instance: api.Instance) -> Iterator[Notice]:
    """Notices on how the blanks of the caller's own instance were read."""
    products, buyers = instance.products, buyers_of(instance)
    if alone := [row.id for row, sign in zip(products, buyers, strict=True) if not sign]:
        message = f"There is no buyer for {listed(alone)}, so demand draws on your own stock, also during the run."
        yield (warning if any(buyers) else note)("no_buyer", message, alone)
    defective = [row for row in products if row.defect_max or row.defect_rate]
    if ids := [row.id for row in defective if not row.hold_safety]:
        yield note("no_safety_stock", f"No safety stock is kept of {listed(ids)}, as hold_safety is not given.", ids)
    free = {
        "setup_cost": [row.id for row in products if not row.setup_cost],
        "shipment_cost": [row.id for row, sign in zip(products, buyers, strict=True) if sign and not row.shipment_cost],
        "rework_cost": [row.id for row in defective if not row.rework_cost],
    }
    for field, ids in free.items():
        if ids:
            # The cost of rework changes the total, and never the plan.
            severity = note if field == "rework_cost" else warning
            yield severity("zero_cost", f"The cost counts no {field} for {listed(ids)}.", ids)

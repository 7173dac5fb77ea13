"""Reads a plan."""

from itertools import compress

import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import Notice, note
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.inventory.instance import (
    MAX_DAYS,
    MAX_SHIPMENTS,
    MIN_DAYS,
    SLACK,
    CyclePlan,
    Family,
)
from plantopt_kernels.validation import Faults, quote


def _lots(family: Family, plan: api.Plan) -> PlanTable[api.Lot]:
    return PlanTable(plan, "lots", {"product_id": family.number})


def read_plan(family: Family, plan: api.Plan) -> CyclePlan:
    faults, places = Faults(), {}
    cycle = _read_cycle(family, plan, faults)
    usual = int(faults.optional("", plan, "shipment_count", 0, least=1, most=MAX_SHIPMENTS))
    counts, has_positions = np.full(len(family.ids), usual), any(lot.HasField("position") for lot in plan.lots)
    for row in _lots(family, plan).read_unique(faults, blame_row=True):
        (product,), path, lot = row.numbers, row.path, row.message
        counts[product] = faults.optional(path, lot, "shipment_count", usual, least=1, most=MAX_SHIPMENTS)
        if has_positions and not lot.HasField("position"):
            faults.add(f"{path}.position", "is required, as other rows have one")
        places[product] = faults.number(path, lot, "position")
    counts[~family.has_buyer] = counts[family.has_buyer].max(initial=1)
    if not counts.all():
        faults.add(
            "shipment_count", f"is required, as product {quote(family.ids[counts.argmin()])} has none of its own"
        )
    faults.raise_any()
    order = [*sorted(places, key=places.__getitem__), *(at for at in range(len(counts)) if at not in places)]
    return CyclePlan(cycle, counts, np.array(order))


def _read_cycle(family: Family, plan: api.Plan, faults: Faults) -> float:
    if (field := plan.WhichOneof("length")) is None:
        faults.add("cycle", "is required, or cycle_days")
        return 1
    days = family.period_days if field == "cycle" else 1
    given = faults.number("", plan, field, least=MIN_DAYS / days * (1 - SLACK), most=MAX_DAYS / days * (1 + SLACK))
    return given if field == "cycle" else given / family.period_days


def adopt(family: Family, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """What the plan leaves out is filled in: one shipment, and a cycle of one period."""
    adopted = api.Plan()
    adopted.CopyFrom(plan)
    kept = _lots(family, plan).keep()
    notices = dropped_rows(kept)
    del adopted.lots[:]
    adopted.lots.extend(kept.rows)
    counted = {lot.product_id for lot in kept.rows if lot.HasField("shipment_count")}
    if not counted.issuperset(compress(family.ids, family.has_buyer)) and not plan.HasField("shipment_count"):
        adopted.shipment_count = 1
        notices.append(
            note("start_completed", "Where the initial plan gives no number of shipments, it is taken to be 1.")
        )
    if plan.WhichOneof("length") is None:
        adopted.cycle = 1
        notices.append(note("start_completed", "The initial plan gives no cycle, so it is taken to be one period."))
    read_plan(family, adopted)
    return adopted, notices

"""Puts a plan's cost, violations and report together."""

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import critical
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.inventory.check.rows import read_plan
from plantopt_kernels.problems.inventory.check.rules import binding, longest_cycle, violations
from plantopt_kernels.problems.inventory.check.stocks import Lot, costs, timetable
from plantopt_kernels.problems.inventory.instance import MAX_DAYS, MIN_DAYS, SLACK, CyclePlan, Family

_UNCONTROLLABLE = ("production", "rework", "unit_shipping")
_SHIPPING = ("fixed_shipping", "unit_shipping")


def check(family: Family, plan: api.Plan) -> api.Solution:
    choice, name = read_plan(family, plan), family.objective_name
    lots, parts = timetable(family, choice), costs(family, choice)
    total = sum(parts.values())
    paid_by_buyer = ("buyer_holding", *_SHIPPING * family.buyer_pays_shipping)
    buyers = sum(parts.get(part, 0) for part in paid_by_buyer)
    report = api.Report(
        controllable_cost=sum(cost for part, cost in parts.items() if part not in _UNCONTROLLABLE),
        vendor_cost=total - buyers,
        buyer_cost=buyers,
        longest_cycle_days=longest_cycle(family, choice, lots) * family.period_days,
        binding_rules=binding(family, choice, lots),
    )
    _write_cycle(family, choice, lots, report)
    notices = family.notices
    if not MIN_DAYS * (1 + SLACK) < report.cycle_days < MAX_DAYS * (1 - SLACK):
        message = "The cycle is at the end of its range: check the set-up and holding costs, or limit the cycle."
        notices = [critical("cycle_unbounded", message), *notices]
    terms = (term_of(name, part, cost) for part, cost in parts.items())
    assessment = assess([minimized(name, total)], terms, violations(family, choice, lots), notices)
    return api.Solution(plan=plan, assessment=assessment, report=report)


def _write_cycle(family: Family, choice: CyclePlan, lots: list[Lot], report: api.Report) -> None:
    period = family.period_days
    report.cycle, report.cycle_days = choice.cycle, choice.cycle * period
    report.load = sum(lot.end - lot.start for lot in lots) / choice.cycle
    report.utilization = lots[-1].end / choice.cycle
    if report.load < 1:
        report.capacity_cycle_days = sum(lot.item.setup_days for lot in lots) / (1 - report.load)
    for lot in lots:
        report.runs.add(
            product_id="" if lot.product is None else family.ids[lot.product],
            lot_size=lot.size,
            defects=lot.defects,
            setup_start_days=lot.setup_start * period,
            start_days=lot.start * period,
            rework_start_days=lot.rework_start * period,
            end_days=lot.end * period,
            peak_stock=lot.peak,
        )
        if lot.product is not None and lot.shipment_count:
            report.deliveries.add(
                product_id=family.ids[lot.product],
                lot_size=lot.size,
                shipment_count=lot.shipment_count,
                shipment_size=lot.size / lot.shipment_count,
                interval_days=lot.delivery_time / lot.shipment_count * period,
                buyer_peak=lot.buyer_peak,
            )

"""What a planner asks first: how often, in how many shipments, who pays, and what holds the cycle where it is."""

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, number, percent
from plantopt.text import first_few

LISTINGS = (
    Listing("The price of a round cycle", "report.roundings"),
    Listing("Lots and machine timetable", "report.runs"),
    Listing("Shipments", "report.deliveries"),
)
SWEEP_LISTINGS = (
    Listing("Conflicts", "conflicts"),
    Listing("The best plan for each number of shipments", "shipments"),
    Listing("The best plan for each common part", "stages"),
)
SENSITIVITY_LISTINGS = (
    Listing("Conflicts", "conflicts"),
    Listing("Change in cost: one product's input", "product_inputs"),
    Listing("Change in cost: an input of all products, or of the common part", "inputs"),
)

_LIMITS = {
    "capacity": "the machine's capacity",
    "min_cycle": "the shortest cycle",
    "max_cycle": "the longest cycle",
    "storage": "the vendor's storage",
    "truck": "a truck's capacity",
    "buyer_storage": "the buyer's storage",
    "shelf_life": "a shelf life",
    "max_shipment_count": "the most shipments",
}
_STEPS = {1.0: "whole days", 7.0: "whole weeks"}
_INFEASIBLE = "Infeasible: no plan can keep every rule."
_VALID = "The request is valid."


def _money(amount: float) -> str:
    return number(round(amount, 2) if abs(amount) >= 1 else amount)


def _days(days: float) -> str:
    return number(round(days, 1) if days >= 10 else days, "day" if days == 1 else "days")


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    report, is_feasible = scene.shown.report, scene.shown.assessment.feasible
    counts = [row.shipment_count for row in report.deliveries]
    cycle = f"The cycle is {_days(report.cycle_days)} ({report.cycle:.4g} of a period)"
    busy = f"the machine is busy {percent(report.utilization)} of the time"
    if counts:
        shipments = f"{min(counts):,} to " * (min(counts) < max(counts)) + count(max(counts), "shipment")
        each = "each lot" if len(counts) == len(scene.instance.products) else "each lot for a buyer"
        said = [
            f"{cycle}, {each} leaves in {shipments}, and {busy}.",
            f"The vendor pays {_money(report.vendor_cost)} and the buyer {_money(report.buyer_cost)}; "
            f"only {_money(report.controllable_cost)} of the whole depends on the plan.",
        ]
    else:
        lots = [f"{number(round(run.lot_size, 1))} units of {run.product_id}" for run in report.runs if run.product_id]
        said = [
            f"Make lots of {first_few(lots, 3)}.",
            f"{cycle}, and {busy}. Set-ups and stock cost {_money(report.controllable_cost)}.",
        ]
    if is_feasible and report.extra_cost > 1e-9 * report.optimal_cost:
        said.append(f"The best plan costs {_money(report.extra_cost)} less, at {_days(report.optimal_cycle_days)}.")
    if is_feasible and report.binding_rules:
        said.append(f"It is at the limit of {' and '.join(_LIMITS.get(rule, rule) for rule in report.binding_rules)}.")
    prices = [
        f"{_money(row.extra_cost)} in {_STEPS.get(row.step_days, f'steps of {_days(row.step_days)}')} "
        f"({_days(row.cycle_days)})"
        for row in report.roundings
        if row.step_days
    ]
    return [*said, f"Over the best cycle of any length, rounding costs {' and '.join(prices)}."] if prices else said


def describe_sweep(_request: pb.SweepRequest, response: pb.SweepResponse) -> list[str]:
    if not response.HasField("optimal_cost"):
        return [_INFEASIBLE if response.conflicts else _VALID]
    said = [
        f"The best plan costs {_money(response.optimal_cost)}, with a cycle of {_days(response.optimal_cycle_days)}."
    ]
    if len(rows := sorted(response.shipments, key=lambda row: row.cost)) > 1:
        vendor, buyer = min(rows, key=lambda row: row.vendor_cost), min(rows, key=lambda row: row.buyer_cost)
        said.append(
            f"Of the numbers of shipments tried, {rows[0].shipment_count:,} is best; {rows[1].shipment_count:,} costs "
            f"{_money(rows[1].cost - rows[0].cost)} more. The vendor pays least with {vendor.shipment_count:,}, "
            f"and the buyer with {buyer.shipment_count:,}."
        )
    if response.stages:
        best = min(response.stages, key=lambda row: row.cost)
        said.append(
            f"A common part with {percent(best.completion_rate)} of the work would save {percent(best.saving)}. "
            "The recipe grants much of that by itself, so measure both designs before you choose."
            if best.saving > 0
            else "No common part that was tried would pay: keep the single stage."
        )
    return said


def describe_sensitivity(request: pb.SensitivityRequest, response: pb.SensitivityResponse) -> list[str]:
    if not response.HasField("optimal_cost"):
        return [_INFEASIBLE if response.conflicts else _VALID]
    if not response.inputs:
        return ["No input was varied in the time."]
    swings = [
        f"{row.input} ({_money(max(abs(row.cost_if_lower), abs(row.cost_if_higher)))})" for row in response.inputs[:3]
    ]
    said = [
        f"A change of {percent(request.change or 0.1)} moves the cost of {_money(response.optimal_cost)} most in "
        f"{', '.join(swings)}."
    ]
    if fragile := [row.input for row in response.inputs if row.breaks_plan]:
        said.append(
            f"Unless its cycle changes too, the plan breaks a rule after such a change in {', '.join(fragile)}."
        )
    return said


def describe_split(_request: pb.SplitRequest, response: pb.SplitResponse) -> list[str]:
    common = response.instance.common
    return [
        f"The common part is made at {number(common.production_rate)} units a period, for {_money(common.unit_cost)} "
        f"a unit and {_money(common.setup_cost)} a set-up.",
        "These are estimates, which favour the common part: its set-up is taken off every product, but paid once.",
    ]

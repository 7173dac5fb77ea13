"""What a planner asks of a layout first: what moves, what that saves, and where the money goes."""

from collections.abc import Iterator

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Instance, Report, Solution
from plantopt.problem import Listing, Scene
from plantopt.readable import count, number, percent

LISTINGS = (
    Listing("Costs by period", "report.periods"),
    Listing("Traffic, the dearest first", "report.flows", order=("-cost",)),
    Listing("Products", "report.products"),
    Listing("Sublots", "plan.sublots"),
    Listing("Machine loads", "report.machine_loads"),
    Listing("Layout", "plan.placements", order=("period", "location_id")),
    Listing("Moves", "report.moves"),
)

_PRODUCTION = {
    common.STATUS_OPTIMAL: "No production plan is cheaper for this layout.",
    common.STATUS_FEASIBLE: "A cheaper production plan for this layout has not been ruled out.",
    common.STATUS_INFEASIBLE: "No production plan keeps the capacities and the balance, on any layout.",
}


def describe(scene: Scene[Instance, Solution]) -> list[str]:
    report = scene.shown.report
    said = list(_layout(scene)) if scene.shown.assessment.feasible else []
    if scene.instance.products and report.production_status in _PRODUCTION:
        said.append(_PRODUCTION[report.production_status])
    return said


def _layout(scene: Scene[Instance, Solution]) -> Iterator[str]:
    report = scene.shown.report
    if report.moves:
        machines = count(len({move.machine_id for move in report.moves}), "machine")
        yield f"It has {count(len(report.moves), 'move')} of {machines}, costing {number(report.costs.relocation)}."
    elif len(report.periods) > 1 or scene.instance.current_placements:
        yield "No machine moves."
    if report.HasField("current_costs") and report.moves:
        yield _saving(report)
    if (dearest := max(report.flows, key=lambda flow: flow.cost, default=None)) and dearest.cost:
        when = f" in period {dearest.period}" if len(report.periods) > 1 else ""
        share = percent(dearest.cost / report.costs.handling)
        yield f"The dearest traffic, from {dearest.from_id} to {dearest.to_id}{when}, is {share} of all handling."
    if bought := {purchase.product_id for purchase in scene.shown.plan.purchases}:
        yield f"It buys {count(len(bought), 'product')}, at least in part, for {number(report.costs.subcontracting)}."
    if (busiest := max(report.machine_loads, key=lambda load: load.utilization, default=None)) and busiest.utilization:
        yield f"Machine {busiest.machine_id} is busiest: {percent(busiest.utilization)} in period {busiest.period}."


def _saving(report: Report) -> str:
    today = report.current_costs.total
    saving = today - report.costs.total
    change = f"saves {number(saving)} ({percent(saving / today)})" if saving > 0 else f"costs {number(-saving)} more"
    return f"Keeping today's layout would cost {number(today)}, so with the moves paid for it {change}."

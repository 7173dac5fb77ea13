"""What a planner asks of a layout first: what it saves, what has to move, and how much floor it takes."""

from collections.abc import Iterator

from plantopt.api.facility_layout.v1.facility_layout_pb2 import Instance, Report, Solution
from plantopt.problem import Listing, Scene
from plantopt.problems.facility_layout.floor_plan import length_unit
from plantopt.readable import count, number, percent

LISTINGS = (
    Listing("Moves", "report.moves", order=("-cost", "-distance")),
    Listing("Departments", "report.departments", order=("-travel_cost",)),
    Listing("Flows", "report.flows"),
    Listing("Layout, by lower left corners", "plan.rectangles"),
)


def describe(scene: Scene[Instance, Solution]) -> list[str]:
    instance, report, unit = scene.instance, scene.shown.report, length_unit(scene.instance)
    if not scene.shown.assessment.feasible:
        return []
    said = list(_against_today(instance, report))
    box = f"{_length(report.bounding_box.width)} by {_length(report.bounding_box.height, unit)}"
    said.append(f"The departments fill {percent(report.utilization)} of a box of {box}.")
    if len(report.flows) > 1 and report.travel_cost:
        flow = report.flows[0]
        share = f"{percent(flow.cost / report.travel_cost)} of all travel, over {_length(flow.distance, unit)}"
        said.append(f"The costliest flow is from {flow.from_id} to {flow.to_id}: {share}.")
    return said


def _length(value: float, unit: str = "") -> str:
    return number(float(f"{value:.4g}"), unit)


def _against_today(instance: Instance, report: Report) -> Iterator[str]:
    if not instance.current_rectangles:
        return
    if not report.moves:
        yield "Nothing moves from today's layout."
        return
    if report.current_travel_cost:
        saving, today = report.travel_saving, report.current_travel_cost
        change = f"{number(abs(saving))} ({percent(abs(saving) / today)}) {'less' if saving >= 0 else 'more'}"
        yield f"Travel costs {change} than in today's layout, where it is {number(today)}."
    price = f", at a cost of {number(report.move_cost)}" if report.move_cost else ""
    yield f"It moves {len(report.moves):,} of today's {count(len(instance.current_rectangles), 'department')}{price}."
    if report.move_cost and report.travel_saving > 0:
        yield f"The saving pays for that in {report.move_cost / report.travel_saving:,.2f} periods."

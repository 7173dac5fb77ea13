"""What a planner asks of a design first: how many stations, how fast, what it costs, and what has to move."""

from collections.abc import Iterator

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, number

LISTINGS = (
    Listing("Models", "report.models", lookup=("models", "demand")),
    Listing("Stations and their tips", "report.stations"),
    Listing("Moves", "report.moves"),
    Listing("Under other demands", "report.demand_mixes"),
    Listing("Tip changes", "report.breaks"),
    Listing("Work by model and station", "report.loads"),
)
GENERATED_LISTINGS = (Listing("Models", "instance.models"),)

_MOST_MODELS = 4


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    return list(_sentences(scene.instance, scene.shown.report)) if scene.shown.assessment.feasible else []


def _sentences(instance: pb.Instance, report: pb.Report) -> Iterator[str]:
    yield f"It opens {count(report.station_count, 'station')} for {count(len(instance.operations), 'operation')}."
    for model in report.models[:_MOST_MODELS]:
        pace = f"paced to {number(model.cycle_seconds, 's')}"
        if model.cycle_seconds == model.largest_load_seconds:
            pace = f"at {number(model.cycle_seconds, 's')}, set by station {model.bottleneck_station_id}"
        yield f"Model {model.model_id} runs {pace}."
    if report.revenue:
        costs = {"stations": report.station_cost, "tips": report.tip_cost, "moves": report.move_cost}
        spent = ", ".join(f"{name} {number(cost)}" for name, cost in costs.items() if cost)
        yield f"The year's revenue is {number(report.revenue)}" + (f"; its costs are {spent}." if spent else ".")
    if changes := sum(station.change_count for station in report.stations):
        most = max(len(each.station_ids) for each in report.breaks)
        yield f"The horizon has {count(changes, 'tip change')}, at most {most:,} in one break."
    if instance.current_assignments:
        yield f"It moves {count(len(report.moves), 'operation')} from today's station."
    if worn := [mix.mix for mix in report.demand_mixes if not mix.tips_last]:
        yield f"The tips would not last under: {', '.join(worn)}."


def describe_generated(_request: pb.GenerateRequest, response: pb.GenerateResponse) -> list[str]:
    instance = response.instance
    size = f"{count(len(instance.operations), 'operation')} of {count(len(instance.models), 'model')}"
    return [
        f"{instance.name}: {size}, for up to {count(len(instance.stations), 'station')}.",
        "--out saves it as a request for `plantopt solve`.",
    ]

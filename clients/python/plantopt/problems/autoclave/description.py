"""What a planner asks of a plan first, and an engineer of a fit."""

from collections.abc import Iterator

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import calendar_of, count, date, number, span
from plantopt.text import first_few, printable

LISTINGS = (
    Listing("Loads", "report.loads"),
    Listing("Factors outside the model's valid range", "report.extrapolations"),
    Listing("Pieces, in the order of loading", "report.pieces"),
)
FIT_LISTINGS = (Listing("Terms", "term_fits"), Listing("Areas", "area_fits"), Listing("Methods", "methods"))
FIT_NAMES = {
    pb.FIT_METHOD_STEPWISE: "stepwise regression",
    pb.FIT_METHOD_RIDGE: "pooled ridge regression",
    pb.FIT_METHOD_AREA_MEAN: "each area's mean",
}


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    instance, report = scene.instance, scene.shown.report
    if not report.loads:
        return []
    said = [*_one_load(instance, report.loads[0])] if len(report.loads) == 1 else [*_several_loads(instance, report)]
    if any(part.HasField("due_minutes") for part in instance.parts):
        said.append(_lateness(instance, report))
    if report.HasField("bias_minutes"):
        way = "above" if report.bias_minutes >= 0 else "below"
        said.append(
            f"Predictions lie {abs(report.bias_minutes):,.1f} min {way} the readings on average; "
            f"the root mean square error is {report.rmse_minutes:,.1f} min."
        )
    return [*said, model_source(instance)]


def left_out(solution: pb.Solution) -> str:
    """A line for a picture or a sheet, which is read without the verdict. Empty if every part is planned."""
    if not (part_ids := solution.assessment.left_out_ids):
        return ""
    return printable(f"Left out, wholly or in part, for want of a valid load: {first_few(part_ids, 5)}", 100)


def model_source(instance: pb.Instance) -> str:
    if instance.history:
        return f"Model: pooled ridge regression on the request's {count(len(instance.history), 'record')}."
    return f"Model: {instance.model.source.rstrip('.') or 'of no stated source'}."


def _one_load(instance: pb.Instance, load: pb.LoadReport) -> Iterator[str]:
    if load.piece_count > 1:
        yield (
            f"Its {load.piece_count:,} pieces weigh {number(load.weight, instance.weight_unit)}. "
            f"{load.fastest_part_id} is hot first and waits {load.spread_minutes:,.1f} min for {load.slowest_part_id}."
        )
    if load.expected_spread_minutes > load.spread_minutes + 0.05:
        yield (
            f"Real times scatter: expect a heat-up of {load.expected_heat_up_minutes:,.0f} min and a spread of "
            f"{load.expected_spread_minutes:,.0f} min, and in nine loads of ten no more than "
            f"{load.p90_heat_up_minutes:,.0f} and {load.p90_spread_minutes:,.0f} min."
        )


def _several_loads(instance: pb.Instance, report: pb.Report) -> Iterator[str]:
    loads = report.loads
    heat_up, widest = sum(load.heat_up_minutes for load in loads), max(load.spread_minutes for load in loads)
    yield (
        f"It cures {count(len(report.pieces), 'piece')} with {heat_up:,.2f} min of predicted heat-up in all, and no "
        f"spread above {widest:,.1f} min."
    )
    if (expected := max(load.expected_spread_minutes for load in loads)) > widest + 0.05:
        yield f"Real times scatter: expect spreads of up to {expected:,.0f} min."
    if calendar := calendar_of(instance, loads[-1].end_minutes):
        yield f"The last load has cooled on {date(calendar.moment(round(loads[-1].end_minutes)))}."


def _lateness(instance: pb.Instance, report: pb.Report) -> str:
    if not (late := [piece for piece in report.pieces if piece.lateness_minutes > 0]):
        return "No piece is late."
    worst = max(late, key=lambda piece: piece.lateness_minutes)
    by = span(instance, worst.lateness_minutes)
    return f"Late pieces: {len(late):,}; the worst is of part {worst.part_id}, by {by}."


def describe_fit(_request: pb.FitRequest, response: pb.FitResponse) -> list[str]:
    if not response.methods:
        return ["The request is valid."]
    name = FIT_NAMES.get(response.method, "a newer method")
    if not response.HasField("held_out_rmse_minutes"):
        return [f"The model is {name}. It was not tested on held-out runs."]
    others = [
        f"{FIT_NAMES.get(row.method, 'a newer method')}, {row.held_out_rmse_minutes:,.2f} min"
        for row in response.methods
        if row.method != response.method and row.HasField("held_out_rmse_minutes")
    ]
    return [
        f"The model is {name}. On unseen runs it errs by {response.held_out_rmse_minutes:,.2f} min (RMSE).",
        *([f"The others on the same runs: {'; '.join(others)}."] if others else []),
        "Save it with --out model.json, and give it to solve or evaluate with --use model.json.",
    ]

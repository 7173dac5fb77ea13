"""What a programmer asks of a turret layout: what it saves, whether that holds on other sheets, and what to move."""

from collections.abc import Iterator

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.problem import Listing, Scene
from plantopt.readable import count, number, percent
from plantopt.text import printable

LISTINGS = (
    Listing("Saving on each body of work", "report.comparisons"),
    Listing("Moves from today's turret", "report.moves"),
    Listing("Parts, each in its best order", "report.parts", order=("-share",)),
    Listing("Nests, each in its best order", "report.nests", order=("held_out", "-share")),
    Listing("Stations", "report.stations"),
)
WORK = {
    pb.BASIS_PARTS: "the parts",
    pb.BASIS_TRAINING_NESTS: "the training nests",
    pb.BASIS_HELD_OUT_NESTS: "the held-out nests",
    pb.BASIS_TRAINING_SCHEDULES: "the training schedules",
    pb.BASIS_FRESH_SCHEDULES: "fresh simulated schedules",
}
_MOST_NAMED_MOVES = 12


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    if not scene.shown.assessment.feasible:
        return []
    report = scene.shown.report
    telling = [row for row in report.comparisons if row.basis == report.basis or row == report.comparisons[-1]]
    verb = "waits" if scene.instance.turret.hidden_seconds else "turns"
    said = [sentence for row in telling if (sentence := _saving(row, verb))]
    if report.HasField("robustness"):
        said.append(_robustness(report.robustness))
    if scene.instance.current_placements:
        said.append(_moves(report))
    return [*said, *_time(report)]


def _saving(row: pb.Comparison, verb: str) -> str:
    shares = [(row.saving_against_current, "today's layout")] if row.HasField("current_value") else []
    shares += [(row.saving_against_random, "a random layout")] if row.HasField("random_mean") else []
    against = " and ".join(f"{_less(share)} {other}" for share, other in shares)
    return against and f"On {WORK[row.basis]} it {verb} {against}."


def _less(share: float) -> str:
    if abs(share) < 1e-9:
        return "as much as"
    return f"{percent(abs(share))} {'less' if share > 0 else 'more'} than"


def _robustness(index: pb.Robustness) -> str:
    z = f"z = {index.z:.1f}; " if index.HasField("z") else ""
    figures = f"{index.lcri:.3f} ({z}{index.conservative_lcri:.3f} in the conservative form)"
    return f"Its robustness index is {figures}, where above 0.5 counts as robust."


def _moves(report: pb.Report) -> str:
    new = sum(not move.from_station_id for move in report.moves)
    moves = count(report.move_count, "move") if report.move_count else "no move"
    said = f"It takes {moves} from today's turret" + (f", and loads {count(new, 'new tool')}" if new else "")
    if not 0 < len(report.moves) <= _MOST_NAMED_MOVES:
        return f"{said}."
    named = (f"{printable(move.tool_id, 24)} to {printable(move.to_station_id, 24)}" for move in report.moves)
    return f"{said}: {', '.join(named)}."


def _time(report: pb.Report) -> Iterator[str]:
    if report.HasField("seconds"):
        today = f", against {_span(report.current_seconds)} today" if report.HasField("current_seconds") else ""
        yield f"Tool changes on {WORK[report.basis]} take {_span(report.seconds)}{today}."
        yield "They are only a part of the cycle time, which falls by a smaller share."


def _span(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 36_000 else ("min", 60) if seconds >= 600 else ("s", 1)
    return number(round(seconds / size, 1), unit)

"""The picture of a design: each model's loads by station, and beneath each station the breaks of its tip changes."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import LineStyleType

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as pb
from plantopt.problem import Scene
from plantopt.readable import count, number
from plantopt.report.charts import Box, draw_boxes, number_ticks, plan_name, title_colour, verdict
from plantopt.report.style import FAULT, GRID, MUTED, PROPOSAL, UNAVAILABLE
from plantopt.text import printable

_WIDTH, _PLOT_WIDTH, _STRIP_INCHES = 10, 8.0, 1.3
_MOST_PANELS, _MOST_TICKS = 8, 30
_HALF_BAR, _LETTER_INCHES, _LINE_INCHES = 0.38, 0.068, 0.115
_FILLS = {"Overhead": UNAVAILABLE, "Operation": "#a9c9ea", "Moved": "#f2b866", "New": "#a5d6a7"}
_LIMITS: dict[str, LineStyleType] = {"Fastest cycle": ":", "Target": "--", "Slowest": "-."}


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    instance, report = scene.instance, scene.shown.report
    models = sorted(instance.models, key=lambda model: -model.demand)[:_MOST_PANELS]
    models = [model for model in instance.models if model in models]
    inches = min(max(6.4 / len(models), 1.15), 2.7)
    heights = [inches] * len(models) + [_STRIP_INCHES] * bool(report.breaks)
    figure.set_size_inches(_WIDTH, sum(heights) + 0.3 * len(heights) + 1.1)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    column = {station.station_id: at for at, station in enumerate(report.stations)}
    kinds = set()
    for axes, model in zip(panels, models, strict=False):
        kinds |= _draw_loads(axes, scene, model, column, inches)
    if report.breaks:
        _draw_changes(panels[-1], instance, report, column)
    stride = -(-len(column) // _MOST_TICKS) or 1
    names = [printable(station_id, 14) for station_id in column][::stride]
    crowded = sum(len(name) + 1 for name in names) * 1.15 * _LETTER_INCHES > _PLOT_WIDTH
    panels[-1].set_xticks(range(0, len(column), stride), names, rotation=90 * crowded)
    panels[-1].set(xlim=(-0.6, max(len(column), 1) - 0.4), xlabel="Station")
    figure.suptitle(_title(scene), x=0.01, ha="left", weight="bold", color=title_colour(scene.shown.assessment))
    keys: list[Artist] = [Patch(color=fill, label=kind) for kind, fill in _FILLS.items() if kind in kinds]
    keys.append(Line2D([], [], color=PROPOSAL, linewidth=1.4, label="Cycle"))
    keys += [Line2D([], [], color=MUTED, linewidth=0.9, linestyle=style, label=name) for name, style in _LIMITS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))


def _title(scene: Scene[pb.Instance, pb.Solution]) -> str:
    name, report = plan_name(scene, "Line", 56), scene.shown.report
    profit = f", profit {number(round(report.profit))}" if report.revenue else ""
    part = f" (the {_MOST_PANELS} largest models)" if len(scene.instance.models) > _MOST_PANELS else ""
    return f"{name}: {count(report.station_count, 'station')}{profit}{verdict(scene.shown.assessment)}{part}"


def _draw_loads(
    axes: Axes, scene: Scene[pb.Instance, pb.Solution], model: pb.Model, column: dict[str, int], inches: float
) -> set[str]:
    """Returns the kinds of box that it drew."""
    instance, report = scene.instance, scene.shown.report
    outcome = next(row for row in report.models if row.model_id == model.id)
    target = model.target_cycle_seconds or instance.cycle_seconds
    limits = (model.min_cycle_seconds or target, target, model.max_cycle_seconds or target)
    top = 1.06 * max(limits[-1], outcome.cycle_seconds, outcome.largest_load_seconds)
    stations = {station.id: station for station in instance.stations}
    times = {
        row.id: row.time_seconds
        if row.HasField("time_seconds")
        else instance.approach_seconds + instance.spot_seconds * row.spot_count
        for row in instance.operations
        if row.model_id == model.id
    }
    kind_of = dict.fromkeys(times, "New" if instance.current_assignments else "Operation")
    kind_of |= {row.operation_id: "Operation" for row in instance.current_assignments if row.model_id == model.id}
    kind_of |= {move.operation_id: "Moved" for move in report.moves if move.model_id == model.id}
    letters = int(2 * _HALF_BAR * _PLOT_WIDTH / max(len(column), 1) / _LETTER_INCHES)
    is_labelled = letters >= min(max(map(len, times)), 6)
    boxes: dict[str, list[Box]] = {kind: [] for kind in _FILLS}
    over = []
    for load in (row for row in report.loads if row.model_id == model.id):
        at, station = column[load.station_id], stations[load.station_id]
        left, right, low = at - _HALF_BAR, at + _HALF_BAR, station.overhead_seconds
        if low:
            boxes["Overhead"].append((left, right, 0, low))
        for operation_id in load.operation_ids:
            time = times[operation_id] * (station.time_factor or 1)
            boxes[kind_of[operation_id]].append((left, right, low, low + time))
            if is_labelled and time / top * inches > _LINE_INCHES:
                name = printable(operation_id, letters)
                axes.text(at, low + time / 2, name, ha="center", va="center", size=7.5).set_in_layout(False)
            low += time
        if load.load_seconds > (allowed := min(outcome.cycle_seconds, limits[-1])) + 1e-6:
            over.append((left, right, allowed, load.load_seconds))
    for kind, fill in _FILLS.items():
        draw_boxes(axes, boxes[kind], facecolor=fill, edgecolor="white", linewidth=0.8 if letters else 0.2)
    draw_boxes(axes, over, facecolor=FAULT, alpha=0.55, linewidth=0)
    axes.axhline(outcome.cycle_seconds, color=PROPOSAL, linewidth=1.4)
    for limit, style in zip(limits, _LIMITS.values(), strict=True):
        axes.axhline(limit, color=MUTED, linewidth=0.9, linestyle=style)
    paced = " (paced)" if outcome.cycle_seconds > outcome.largest_load_seconds else ""
    parts = f", {number(round(outcome.volume))} parts a year" if outcome.revenue else ""
    axes.set_title(
        f"Model {printable(model.id, 30)}: cycle {number(round(outcome.cycle_seconds, 3), 's')}{paced}{parts}",
        size=9.5,
        weight="normal",
    )
    axes.set(ylim=(0, top), ylabel="Load (s)")
    axes.tick_params(bottom=False)
    number_ticks(axes.yaxis, 4)
    return {kind for kind, drawn in boxes.items() if drawn}


def _draw_changes(axes: Axes, instance: pb.Instance, report: pb.Report, column: dict[str, int]) -> None:
    last, half = instance.break_count or 72, 0.6 * _HALF_BAR
    draw_boxes(axes, [(at - half, at + half, 0.5, last + 0.5) for at in column.values()], facecolor=GRID, linewidth=0)
    marks = [
        (column[station_id] - half, column[station_id] + half, each.break_number - 0.5, each.break_number + 0.5)
        for each in report.breaks
        for station_id in each.station_ids
        if station_id in column
    ]
    draw_boxes(axes, marks, facecolor=MUTED, linewidth=0, snap=False)
    if len(column) <= _MOST_TICKS // 2:
        for at, station in enumerate(report.stations):
            changes = f"{station.change_count:,}\N{MULTIPLICATION SIGN}"
            axes.text(at + half + 0.02, last / 2 + 0.5, changes, va="center", size=8)
    axes.set_title("Tip changes: a dark mark for each break in which the tip is changed", size=9.5, weight="normal")
    axes.set(ylim=(last + 0.5, 0.5), ylabel="Break", yticks=sorted({1, (last + 1) // 2, last}))

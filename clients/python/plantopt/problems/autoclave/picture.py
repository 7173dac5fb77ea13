"""The picture of a plan: each load's bed, and beside a single one the front."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.autoclave.bed import colours_for, draw_bed, keys
from plantopt.problems.autoclave.description import left_out
from plantopt.readable import count, label
from plantopt.report.charts import draw_front, draw_points, number_ticks, plan_name, title_colour, verdict
from plantopt.report.style import INK, MUTED, PROPOSAL
from plantopt.text import printable

_WIDTH, _BED_INCHES, _WIDEST_BED = 11.0, 6.4, 6.0
_MOST_LOADS, _MOST_ACROSS = 18, 6


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    instance, shown = scene.instance, scene.shown
    loads = list(shown.report.loads[:_MOST_LOADS]) or [pb.LoadReport(load=1)]
    is_single = len(loads) == 1
    down = math.ceil(len(loads) / _MOST_ACROSS)
    across = math.ceil(len(loads) / down)
    slimness = instance.autoclave.length / instance.autoclave.width
    inches = min(_BED_INCHES, max(slimness * (_WIDEST_BED if is_single else (_WIDTH - 1.6) / across), 1))
    figure.set_size_inches(_WIDTH, max(down * (inches + 0.5) + 0.8, 5))
    colours = colours_for(shown.report.pieces)

    if is_single:
        panel = max(inches / slimness, 3) + 1.2
        left, right = figure.subfigures(1, 2, width_ratios=[panel, _WIDTH - panel]).ravel()  # type: ignore[union-attr]
        beds = [left.add_subplot()]
        _draw_beside(right.subplots(2, 1, height_ratios=[1.1, 1]).tolist(), scene)
    else:
        left, beds = figure, [figure.add_subplot(down, across, 1 + index) for index in range(len(loads))]
    for axes, load in zip(beds, loads, strict=True):
        draw_bed(axes, instance, shown, load.load, colours, inches)
        if not is_single:
            name = printable(f"Load {load.load} {load.recipe_id}", 20)
            figures = f"{load.heat_up_minutes:,.1f} min, spread {load.spread_minutes:,.1f}"
            axes.set_title(f"{name}\n{figures}", loc="center", size=8.5, weight="normal")
    bar = left.colorbar(colours, ax=beds, fraction=0.04 if is_single else 0.015, shrink=0.6 / down, aspect=30)
    bar.set_label("Predicted minutes to cure temperature")
    left.legend(handles=keys(instance), loc="outside lower center", ncols=3)
    title = f"{_title(scene)}\n{left_out(shown)}".rstrip()
    figure.suptitle(title, x=0.01, ha="left", size=10.5, weight="bold", color=title_colour(shown.assessment))


def _title(scene: Scene[pb.Instance, pb.Solution]) -> str:
    name, loads = plan_name(scene, "Loading plan", 48), scene.shown.report.loads
    heat_up = sum(load.heat_up_minutes for load in loads)
    figures = f"{count(len(loads), 'load')}, heat-up {heat_up:,.2f} min in all"
    if len(loads) == 1:
        figures = f"heat-up {heat_up:,.2f} min, spread {loads[0].spread_minutes:,.2f} min"
    cut = f" (the first {_MOST_LOADS} are drawn)" * (len(loads) > _MOST_LOADS)
    return f"{name}: {figures}{verdict(scene.shown.assessment)}{cut}"


def _draw_beside(panels: list[Axes], scene: Scene[pb.Instance, pb.Solution]) -> None:
    """The front, in the goal's own statistic, and each piece's time with its interval."""
    front, times = panels
    first = scene.shown.assessment.objectives[-1].name
    prefix = next((each for each in ("expected_", "p90_") if each in first), "")

    def point(solution: pb.Solution) -> tuple[float, float]:
        heat_up, spread = (
            max((getattr(load, f"{prefix}{name}_minutes") for load in solution.report.loads), default=0)
            for name in ("heat_up", "spread")
        )
        return heat_up, spread

    draw_front(front, scene, point)
    front.set(xlabel=label(f"{prefix}heat-up", "min"), ylabel=label(f"{prefix}spread", "min"), yscale="linear")
    number_ticks(front.xaxis)
    number_ticks(front.yaxis)
    front.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)

    pieces = [piece for piece in scene.shown.report.pieces if piece.HasField("predicted_minutes")]
    pieces.sort(key=lambda piece: piece.predicted_minutes)
    places = range(len(pieces))
    lows, highs = [piece.low_minutes for piece in pieces], [piece.high_minutes for piece in pieces]
    times.vlines(places, lows, highs, color=MUTED, linewidth=0.8, label="90% interval")
    times.plot(places, [piece.predicted_minutes for piece in pieces], "o", color=PROPOSAL, ms=4, label="Predicted")
    read = [
        (place, each.predicted_minutes - each.error_minutes)
        for place, each in enumerate(pieces)
        if each.HasField("error_minutes")
    ]
    draw_points(times, read, "x", color=INK, label="Measured")
    named = pieces if len(pieces) <= 40 else []
    times.set_xticks(range(len(named)), [printable(piece.part_id, 10) for piece in named], rotation=90, size=7.5)
    times.set_ylabel("Minutes to cure temperature")
    times.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderaxespad=0)
    times.grid(axis="y")

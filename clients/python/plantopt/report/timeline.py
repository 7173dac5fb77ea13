"""What Gantt charts share: rows on a time axis, layers with a legend, names on bars, and a panel beside them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from google.protobuf.message import Message
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from plantopt.problem import Scene, Solution
from plantopt.report.charts import Box, draw_boxes, time_ticks
from plantopt.report.style import INK, MUTED
from plantopt.text import printable

_MOST_ROW_NAMES = 110
_NAME_POINTS = 7
_LETTER_POINTS = 0.66 * _NAME_POINTS
_SIDE_INCHES = 4.0
_HATCH_INCHES, _UNDER_HATCH = 0.05, "#eef0f2"


def chart_axes(figure: Figure, inches: float, scene: Scene[Any, Any]) -> tuple[Axes, Axes | None]:
    """Sizes the figure for a chart of that height, and for a comparison beside it if there are other plans."""
    if len(scene.solutions) < 2 and not scene.baseline:
        figure.set_size_inches(10, inches)
        return figure.add_subplot(), None
    figure.set_size_inches(11, max(inches, _SIDE_INCHES))
    columns = figure.add_gridspec(1, 2, width_ratios=[8.3, 2.7])
    return _axes_at_top(figure, columns[0], inches), _axes_at_top(figure, columns[1], _SIDE_INCHES)


def on_one_axis(scene: Scene[Any, Solution]) -> list[Solution]:
    """Today's chart and the proposal's share one time axis, so that the saving shows."""
    return [scene.shown, scene.solutions[0], scene.baseline] if scene.baseline else [scene.shown]


def _axes_at_top(figure: Figure, column: SubplotSpec, inches: float) -> Axes:
    """In a subfigure, so that its legend stays with it and does not shift its neighbour."""
    panel = figure.add_subfigure(column)
    if (spare := figure.get_figheight() - inches) > 0:
        panel = panel.add_subfigure(panel.add_gridspec(2, 1, height_ratios=[inches, spare])[0])
    return panel.add_subplot()


def _hatch(axes: Axes, patch: PathPatch) -> Line2D:
    """Hatch a patch with real lines: browsers print matplotlib's own patterns as grey. Returns a key for a legend."""
    width, height = axes.figure.figure.get_size_inches()
    starts = np.arange(-height, width, _HATCH_INCHES)
    xs = (starts[:, None] + [0, height, np.nan]).ravel()
    ys = np.tile([0, height, np.nan], len(starts))
    lines = Line2D(xs, ys, color=MUTED, linewidth=0.45, transform=axes.figure.dpi_scale_trans, zorder=patch.zorder)
    lines.set_in_layout(False)
    axes.add_artist(lines).set_clip_path(patch)
    return Line2D([], [], color=MUTED, linestyle="", marker=(2, 2, -45), markersize=8, markeredgewidth=0.45)


class Timeline:
    """Rows count down from 0 at the top."""

    def __init__(self, axes: Axes, row_ids: Sequence[str]) -> None:
        self.axes = axes
        self.rows = {name: row for row, name in enumerate(row_ids)}
        self.legend: dict[str, Any] = {}

    def draw_frame(self, instance: Message, period: tuple[float, float], noun: str, busy: Mapping[str, float]) -> None:
        axes, named = self.axes, list(self.rows.items())[:: math.ceil(len(self.rows) / _MOST_ROW_NAMES)]
        size, places = 6 if len(named) > 70 else 8.5, [row for _, row in named]
        axes.set_yticks(places, [printable(name, 22) or "(outside)" for name, _ in named], size=size)
        axes.tick_params(axis="y", length=0, labelcolor=INK)
        axes.set_ylim(len(self.rows) - 0.4, -0.6)
        axes.set_ylabel(noun)
        axes.grid(axis="x")
        right = axes.secondary_yaxis("right")
        right.set_yticks(places, [f"{busy[name]:.0%}" if name in busy else "" for name, _ in named], size=size - 1)
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
        right.set_ylabel("Utilization")
        time_ticks(axes, instance, *period)

    def layer(self, name: str, boxes: Sequence[Box], **look: Any) -> None:
        if draw_boxes(self.axes, boxes, label=name, **look):
            self.legend[name] = Patch(**look)

    def hatched_layer(self, name: str, boxes: Sequence[Box], **look: Any) -> None:
        if patch := draw_boxes(self.axes, boxes, label=name, facecolor=_UNDER_HATCH, **look):
            self.legend[name] = Patch(facecolor=_UNDER_HATCH, **look), _hatch(self.axes, patch)

    def draw_legend(self) -> None:
        look: dict[str, Any] = {"loc": "outside lower center", "ncols": 6, "numpoints": 3, "columnspacing": 1.2}
        self.axes.figure.legend(self.legend.values(), self.legend.keys(), handlelength=1.6, **look)

    def name_bars(self, bars: Sequence[tuple[str, Box]]) -> None:
        """Write each name that fits its bar. Where room is short and all names begin alike, only their numbers.

        What fits is known only once the layout is, so this fixes the layout: call it last.
        """
        figure = self.axes.figure.figure
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine("none")
        width, height = (pixels * 72 / figure.dpi for pixels in self.axes.bbox.bounds[2:])
        if height / len(self.rows) < 1.5 * _NAME_POINTS:
            return
        first, last = self.axes.get_xlim()
        rooms = [((right - left) / (last - first) * width - 1.5) / _LETTER_POINTS for _, (left, right, *_) in bars]
        stems = {name.rstrip("0123456789") for name, _ in bars}
        all_fit = all(len(name) <= room for (name, _), room in zip(bars, rooms, strict=True))
        shared = stems.pop() if len(stems) == 1 and not all_fit else ""
        for (name, (left, right, top, bottom)), room in zip(bars, rooms, strict=True):
            if len(text := printable(name.removeprefix(shared) or name)) <= room:
                x, y = (left + right) / 2, (top + bottom) / 2
                self.axes.text(x, y, text, size=_NAME_POINTS, ha="center", va="center_baseline", in_layout=False)

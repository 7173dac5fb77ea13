"""What Gantt charts share: rows on a time axis, layers with a legend, names on bars, and a panel beside them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from google.protobuf.message import Message
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.patches import Patch

from plantopt.report.charts import Box, draw_boxes, time_ticks
from plantopt.report.style import INK
from plantopt.text import printable

_MOST_ROW_NAMES = 110
_NAME_POINTS = 7
_LETTER_POINTS = 0.66 * _NAME_POINTS
_SIDE_INCHES = 4.0


def chart_axes(figure: Figure, inches: float, *, with_side: bool) -> tuple[Axes, Axes | None]:
    """Sizes the figure for a chart of that height, and perhaps a comparison beside it."""
    if not with_side:
        figure.set_size_inches(10, inches)
        return figure.add_subplot(), None
    figure.set_size_inches(11, max(inches, _SIDE_INCHES))
    columns = figure.add_gridspec(1, 2, width_ratios=[8.3, 2.7])
    return _axes_at_top(figure, columns[0], inches), _axes_at_top(figure, columns[1], _SIDE_INCHES)


def _axes_at_top(figure: Figure, column: SubplotSpec, inches: float) -> Axes:
    """In a subfigure, so that its legend stays with it and does not shift its neighbour."""
    panel = figure.add_subfigure(column)
    if (spare := figure.get_figheight() - inches) > 0:
        panel = panel.add_subfigure(panel.add_gridspec(2, 1, height_ratios=[inches, spare])[0])
    return panel.add_subplot()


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

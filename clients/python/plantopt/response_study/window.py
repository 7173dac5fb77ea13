"""The process window: what the models predict over two factors, and where the limits hold."""

import itertools
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from plantopt.readable import number
from plantopt.report.charts import number_ticks
from plantopt.report.style import FAULT, GRID, INK, MUTED, PROPOSAL
from plantopt.response_study import charts
from plantopt.response_study.messages import Solution, StudyScene
from plantopt.tensors import from_tensor
from plantopt.text import printable

_ALLOWED, _FORBIDDEN = "#d9ecd9", "#f6dcdc"
_LIMIT_COLOURS = (FAULT, "#7a4fb0", "#1b7f6b", "#8a5a00", "#b0307d")
_SIDES: tuple[tuple[Literal["low", "high"], str, Any], ...] = (("low", "≥", "dashed"), ("high", "≤", "solid"))
_MOST_OTHER_FACTORS = 3


def draw_window(axes: Axes, scene: StudyScene, *, contours: bool, shades_allowed: bool) -> list[Artist]:
    """Returns further keys for the legend. With `contours`, the first response's are drawn as well as the limits'."""
    # Only the first solution of a reply carries a window.
    owner = scene.shown if scene.shown.report.HasField("window") else scene.solutions[0]
    window = owner.report.window
    if not window.across:
        _list_predictions(axes, scene)
        return []
    predictions = dict(zip(window.response_ids, from_tensor(window.predictions).astype(np.float64), strict=True))
    excess, first = from_tensor(window.excess), window.response_ids[0]
    names = [window.across_id, window.up_id or first]
    has_limits = any(row.item_id in predictions for row in owner.report.slacks) or (excess > 0).any()
    colour, label = (_ALLOWED, "Keeps every limit") if shades_allowed else (_FORBIDDEN, "Breaks a limit")
    shaded = (-excess if shades_allowed else excess) * bool(has_limits)
    keys: list[Artist] = [Patch(color=colour, label=label)] * bool((shaded > 0).any())
    if window.up:
        grid = np.array(window.across), np.array(window.up)
        if keys:
            axes.contourf(*grid, shaded, levels=[0, float(shaded.max())], colors=[colour])
        keys += _draw_lines(axes, owner, grid, predictions, contours)
        (left, right), (bottom, top) = (line[[0, -1]] for line in grid)
        axes.plot([left, right, right, left, left], [bottom, bottom, top, top, bottom], color=MUTED, linewidth=0.6)
    else:
        axes.plot(window.across, predictions[first][0], color=INK, label="Model")
        axes.fill_between(window.across, 0, 1, where=shaded[0] > 0, color=colour, transform=axes.get_xaxis_transform())
        for target in (row for row in owner.report.targets if row.response_id == first):
            axes.axhline(target.target, color=PROPOSAL, linewidth=1.6, label="Target")
    charts.plot_solutions(axes, scene, names, "Front" if len(owner.assessment.objectives) > 1 else "Solutions")
    axes.use_sticky_edges = False
    axes.margins(0.04)
    axes.set(xlabel=charts.heading(scene, names[0]), ylabel=charts.heading(scene, names[1]))
    axes.set_title(_caption(scene, owner, names, first if contours and window.up else ""), size=9, weight="normal")
    for axis in (axes.xaxis, axes.yaxis):
        number_ticks(axis)
    return keys


def _caption(scene: StudyScene, owner: Solution, names: list[str], contoured: str) -> str:
    units = {factor.id: factor.unit for factor in scene.instance.factors}
    others = [
        printable(f"{row.factor_id} {row.category or number(float(f'{row.value:.4g}'), units[row.factor_id])}", 30)
        for row in owner.plan.levels
        if row.factor_id not in names
    ]
    where = ", ".join(others) if len(others) <= _MOST_OTHER_FACTORS else "these settings of the other factors"
    subject = f"Contours of {charts.heading(scene, contoured)}" if contoured else "Process window"
    return f"{subject} at {where}" if where else subject


def _draw_lines(axes: Axes, owner: Solution, grid: Any, predictions: dict[str, Any], contours: bool) -> list[Artist]:
    def draw(name: str, levels: Any, colour: str, width: float, style: str = "solid", *, labelled: bool) -> bool:
        values = predictions[name]
        if inside := sorted(level for level in set(levels) if values.min() < level < values.max()):
            lines = axes.contour(*grid, values, levels=inside, colors=colour, linewidths=width, linestyles=style)
            if labelled:
                axes.clabel(lines, fmt=lambda level: number(float(f"{level:.6g}")), fontsize=8)
        return bool(inside)

    if contours and np.ptp(values := predictions[first := next(iter(predictions))]):
        levels = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max())
        draw(first, levels, MUTED, 0.6, labelled=True)
    keys: list[Artist] = []
    for target in owner.report.targets:
        if draw(target.response_id, [target.target], INK, 2.2, labelled=True):
            keys.append(Line2D([], [], color=INK, linewidth=2.2, label="Target"))
    # The edge of a limit on an interval is no contour of the prediction; the shading shows it.
    limits = [row for row in owner.report.slacks if row.item_id in predictions and row.rule != "interval_limit"]
    for row, colour in zip(limits, itertools.cycle(_LIMIT_COLOURS)):
        for side, sign, style in _SIDES:
            if row.HasField(side) and draw(row.item_id, [getattr(row, side)], colour, 1.3, style, labelled=False):
                label = f"{printable(row.item_id, 20)} {sign} {number(getattr(row, side))}"
                keys.append(Line2D([], [], color=colour, linewidth=1.3, linestyle=style, label=label))
    return keys


def _list_predictions(axes: Axes, scene: StudyScene) -> None:
    """Where no numeric factor has a range."""
    rows = scene.shown.report.predictions
    lines = "\n".join(f"{charts.heading(scene, row.response_id)}: {number(row.value)}" for row in rows)
    axes.text(0.5, 0.5, lines, ha="center", va="center", bbox={"color": GRID, "pad": 12})
    axes.set_axis_off()

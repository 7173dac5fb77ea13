"""Parts of pictures that more than one problem needs."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from google.protobuf.message import Message
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problem import Scene, Solution
from plantopt.readable import calendar_of, label, number, time_unit
from plantopt.report.style import FAULT, INK, MUTED, PROPOSAL, TODAY
from plantopt.text import printable

Box = tuple[float, float, float, float]
"""Left, right, bottom, top."""

_TICK_STEPS = [
    *(timedelta(minutes=minutes) for minutes in (1, 5, 15, 30, 60, 120, 180, 360, 720)),
    *(timedelta(days=days) for days in (1, 2, 7, 14, 28, 91)),
]


def plan_name(scene: Scene[Any, Any], unnamed: str, width: int) -> str:
    """What a title calls the plan shown: its part in a comparison, or else the instance's name."""
    if scene.baseline:
        return "Today's plan" if scene.shown is scene.baseline else "Proposal"
    return printable(scene.instance.name, width) or unnamed


def proposal_of(scene: Scene[Any, Solution]) -> Solution:
    """The solution shown, or the first one where today's plan is shown."""
    return scene.solutions[0] if scene.shown is scene.baseline else scene.shown


def verdict(assessment: common.Assessment) -> str:
    """What a title ends with."""
    return "" if assessment.feasible else ", infeasible"


def title_colour(assessment: common.Assessment) -> str:
    return INK if assessment.feasible else FAULT


def draw_points(axes: Axes, points: Sequence[tuple[float, float]], style: str, **look: Any) -> list[Line2D]:
    """Without points nothing is drawn, so that a legend has no key for them."""
    return axes.plot(*zip(*points, strict=True), style, **look) if points else []


def draw_boxes(axes: Axes, boxes: Sequence[Box], **look: Any) -> PathPatch | None:
    """Many rectangles as one path, which draws and saves far faster than a patch for each."""
    if not boxes:
        return None
    corners = np.array(boxes, dtype=np.float64)[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]
    patch = PathPatch(Path.make_compound_path_from_polys(corners), **look)
    patch.set_in_layout(False)
    axes.add_artist(patch)
    return patch


def number_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_tick_text)


def number_axes(axes: Axes, across: int = 6, up: int = 6) -> None:
    """Numbers on both axes, in at most so many steps, and a grid."""
    number_ticks(axes.xaxis, across)
    number_ticks(axes.yaxis, up)
    axes.grid()


def _tick_text(value: float, _position: float) -> str:
    return number(round(value, 12))


def time_ticks(axes: Axes, instance: Message, first: float, last: float, most: int = 11) -> None:
    """Make x the instance's time axis: dates on the plant's clock if it has an origin, else plain numbers."""
    axes.set_xlim(first, last)
    calendar = calendar_of(instance, first, last)
    moments = _round_moments(calendar.moment(first), calendar.moment(last), most) if calendar else []
    if calendar is None or len(moments) < 2:
        number_ticks(axes.xaxis, most)
        origin = f" from {calendar.moment(0):%Y-%m-%d %H:%M %Z}" if calendar else ""
        axes.set_xlabel(f"Time ({time_unit(instance)}){origin}")
        return
    days = [f"{when:%a} {when.day} {when:%b}" for when in moments]
    if any(when.hour or when.minute for when in moments):
        new_days = [day if day != before else "" for day, before in zip(days, ["", *days], strict=False)]
        days = [f"{when:%H:%M}\n{day}" for when, day in zip(moments, new_days, strict=True)]
    axes.set_xticks([calendar.number(when) for when in moments], days)
    years = "-".join(dict.fromkeys(str(when.year) for when in (moments[0], moments[-1])))
    axes.set_xlabel(f"{years}, {calendar.zone}")


def _round_moments(first: datetime, last: datetime, most: int) -> list[datetime]:
    """Round times of the wall clock between two moments, counted from a Monday's midnight."""
    step = next((step for step in _TICK_STEPS if (last - first) / step < most), None)
    if step is None:
        return []
    monday = first.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=first.weekday())
    steps = range(-((monday - first) // step), (last - monday) // step + 1)
    # Summer time skips an hour, whose ticks would fall on the next hour's.
    return list({(when := monday + index * step).timestamp(): when for index in steps}.values())


def draw_front(axes: Axes, scene: Scene[Any, Any], point: Callable[[Any], tuple[float, float]]) -> None:
    """The reply's solutions on two objectives, with the one shown and the caller's own marked."""
    front = sorted(point(solution) for solution in scene.solutions)
    if len(front) > 1:
        axes.plot(*zip(*front, strict=True), "o-", color=MUTED, markersize=3.5, linewidth=0.8, label="Other plans")
    chosen = proposal_of(scene)
    look: dict[str, Any] = {"linestyle": "", "markeredgecolor": INK, "markeredgewidth": 0.6}
    axes.plot(*point(chosen), marker="*", markersize=15, color=PROPOSAL, label="Proposal", zorder=4, **look)
    if scene.baseline:
        name = _today(scene.baseline.assessment)
        axes.plot(*point(scene.baseline), marker="D", markersize=8, color=TODAY, label=name, **look)
    number_axes(axes, 3)
    if scene.baseline and len(front) > 1 and 0 < 5 * min(y for _, y in front) < point(scene.baseline)[1]:
        # A plan far off the front would flatten it.
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=99))
        axes.yaxis.set_major_formatter(_tick_text)
        axes.minorticks_off()
    axes.margins(0.15)
    under_the_label = axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans)
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=under_the_label, borderpad=0)


def draw_saving(axes: Axes, today: common.Assessment, proposal: common.Assessment) -> None:
    """Each objective as two bars on a scale of its own: the caller's plan and the proposal."""
    pairs = list(zip(today.objectives, proposal.objectives, strict=True))
    pairs = [(before, after) for before, after in pairs if before.value or after.value] or pairs[:1]
    for row, (before, after) in enumerate(pairs):
        values = [before.value, after.value]
        lengths = np.abs(values) / (np.abs(values).max() or 1)
        bars = axes.barh([row + 0.3, row + 0.55], lengths, height=0.22, color=[TODAY, PROPOSAL])
        axes.bar_label(bars, [number(value) for value in values], padding=3, size=8.5)
        axes.text(0, row + 0.12, printable(label(after.name, after.unit)))
    axes.set(xlim=(-0.15, 1.7), ylim=(max(len(pairs), 3), -0.2))
    axes.set_axis_off()
    keys = [Patch(color=TODAY, label=_today(today)), Patch(color=PROPOSAL, label="Proposal")]
    axes.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(0, len(pairs) - 0.1),
        bbox_transform=axes.transData,
        borderpad=0,
        borderaxespad=0,
    )


def _today(assessment: common.Assessment) -> str:
    return "Today's plan" if assessment.feasible else "Today's (infeasible)"

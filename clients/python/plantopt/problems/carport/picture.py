"""The picture of a design: members coloured by utilization, and the deflected shape of the governing combination."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from plantopt.api.carport.v1 import carport_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.carport.view import View
from plantopt.readable import number, percent
from plantopt.report.charts import plan_name, title_colour
from plantopt.report.style import FAULT, INK, MUTED
from plantopt.text import printable

_COLOURS = LinearSegmentedColormap.from_list("utilization", ["#a9c8e8", "#2f7fc1", "#2aa583", "#b9c22e", "#f0a020"])
_PASS_MARK = 1 + 1e-6
_MOST_GROUPS = 20
# The largest displacement is drawn at about this share of the frame's size.
_EXAGGERATION = 0.06


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    view, report = View(scene.instance), scene.shown.report
    scale = ScalarMappable(Normalize(0, _PASS_MARK), _COLOURS.with_extremes(over=FAULT))
    figure.set_size_inches(10, max(view.height_for(6.6), 0.22 * min(len(report.groups), _MOST_GROUPS)) + 1.2)
    columns = figure.add_gridspec(1, 2, width_ratios=[7, 3])
    axes = figure.add_subplot(columns[0])
    used = [row.utilization for row in report.members] or [report.utilization] * len(view.ends)
    view.draw_members(axes, scale.to_rgba(np.array(used)))
    keys = [*_draw_shape(axes, view, report), *_mark_governing(axes, view, scene.instance, report)]
    view.finish(axes)
    axes.set_title(_title(scene), color=title_colour(scene.shown.assessment))
    if keys:
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0), fontsize=8.5)
    figure.supxlabel("Preliminary design, not a code check", x=0.99, ha="right", size=8, color=MUTED)

    side = figure.add_subplot(columns[1])
    _draw_groups(side, report, scale)
    bar = figure.colorbar(scale, cax=side.inset_axes((0, -0.045, 1 / 1.25, 0.03)), orientation="horizontal")
    bar.set_ticks([0, 0.5, 1])
    bar.ax.xaxis.set_major_formatter(PercentFormatter(1))
    bar.set_label("Utilization; red fails")


def _title(scene: Scene[pb.Instance, pb.Solution]) -> str:
    name = plan_name(scene, "Frame", 48)
    return f"{name}: {number(scene.shown.report.mass_kg, 'kg')}{'' if scene.shown.assessment.feasible else ', fails'}"


def _draw_shape(axes: Axes, view: View, report: pb.Report) -> list[Line2D]:
    if not report.shape:
        return []
    moves = np.array([[row.ux_m, row.uy_m, row.uz_m] for row in report.shape]).swapaxes(1, 2)
    if not (peak := np.linalg.norm(moves, axis=2).max()) > 1e-15:
        return []
    # A long frame is judged by its section.
    wanted = _EXAGGERATION * min(view.extent.max(), 2 * np.median(view.extent) or math.inf) / peak
    power = 10 ** math.floor(math.log10(wanted))
    factor = power * max(step for step in (1, 2, 3, 5) if step * power <= wanted * _PASS_MARK)
    stations = np.linspace(view.ends[:, 0], view.ends[:, 1], moves.shape[1], axis=1)
    width = min(0.9, view.line_width / 2.5)
    axes.add_collection(LineCollection(list(view.project(stations + factor * moves)), colors=INK, lw=width, alpha=0.6))
    text = f"Shape under {printable(report.governing_combination_id, 40)}: up to {1000 * peak:,.3g} mm"
    return [Line2D([], [], color=INK, lw=0.9, alpha=0.6, label=f"{text}, drawn {number(factor)} times as large")]


def _mark_governing(axes: Axes, view: View, instance: pb.Instance, report: pb.Report) -> list[Line2D]:
    if not report.checks:
        return []
    worst = max(report.checks, key=lambda row: row.utilization)
    if worst.node_id:
        point = view.xyz[worst.node_id]
    else:
        start, end = view.ends[[row.id for row in instance.members].index(worst.member_id)]
        share = worst.station_m / np.linalg.norm(end - start) if worst.HasField("station_m") else 0.5
        point = start + share * (end - start)
    check = pb.Check.Name(worst.check).removeprefix("CHECK_").lower()
    item = printable(f"node {worst.node_id}" if worst.node_id else f"member {worst.member_id}", 36)
    label = f"Governs: {check} of {item}, {percent(worst.utilization)}"
    colour = FAULT if worst.utilization > _PASS_MARK else INK
    return axes.plot(*view.project(point), "o", ms=12, mfc="none", mec=colour, mew=1.2, label=label, zorder=4)


def _draw_groups(axes: Axes, report: pb.Report, scale: ScalarMappable) -> None:
    groups = list(report.groups)
    if len(groups) > _MOST_GROUPS:
        groups = sorted(groups, key=lambda row: -row.mass_kg)[:_MOST_GROUPS]
    used = np.array([row.utilization for row in groups])
    axes.barh(np.arange(len(groups)), np.minimum(used, 1.25), height=0.26, color=scale.to_rgba(used))
    for place, row in enumerate(groups):
        text = f"{printable(row.group_id, 16)}: {printable(row.section_id, 20)}"
        axes.text(0, place - 0.16, text, size=8, va="bottom")
        axes.text(1.25, place - 0.16, percent(min(row.utilization, 99)), size=8, va="bottom", ha="right", color=MUTED)
    axes.axvline(1, color=MUTED, lw=0.6, ls=":")
    axes.set(xlim=(0, 1.25), ylim=(max(len(groups), 10) - 0.6, -1))
    axes.set_axis_off()
    is_cut = len(groups) < len(report.groups)
    axes.set_title(f"The {len(groups)} heaviest of {len(report.groups):,} groups" if is_cut else "Sections", size=9)

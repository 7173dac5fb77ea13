"""The picture of a layout: today's floor plan beside the proposal's, and the other proposals below."""

import math
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from plantopt.api.facility_layout.v1.facility_layout_pb2 import Instance, Solution
from plantopt.problem import Scene
from plantopt.problems.facility_layout.floor_plan import flow_lines
from plantopt.problems.facility_layout.panel import MOST_FLOWS, Panel, frame_of
from plantopt.readable import label, number, percent
from plantopt.report.charts import Box, draw_saving, title_colour, verdict
from plantopt.report.style import INK
from plantopt.text import printable

_WIDTH, _MOST_HEIGHT = 11.0, 5.5
_OTHERS_IN_A_ROW, _MOST_OTHERS, _MOST_OTHER_HEIGHT = 3, 6, 2.6
# What ticks and titles take beside a plan.
_TRIM = 0.6


def draw(figure: Figure, scene: Scene[Instance, Solution]) -> None:
    if scene.baseline and scene.shown is scene.baseline:
        # The proposal's picture has both floor plans already.
        figure.set_size_inches(_WIDTH, 2.2)
        draw_saving(figure.add_subplot(), scene.baseline.assessment, scene.solutions[0].assessment)
        return
    instance, shown = scene.instance, scene.shown
    today = scene.baseline.plan.rectangles if scene.baseline else instance.current_rectangles
    others = [(at, each) for at, each in enumerate(scene.solutions, 1) if each is not shown][:_MOST_OTHERS]
    frame, columns = frame_of(instance, [*shown.plan.rectangles, *today]), 2 if today else 1
    inches, height = _fitted(frame, _WIDTH / columns - _TRIM, _MOST_HEIGHT if len(instance.departments) < 60 else 9)
    heights = [height + 2 * _TRIM]
    if others:
        small_frame = frame_of(instance, [row for _, each in others for row in each.plan.rectangles])
        small_inches, small_height = _fitted(small_frame, _WIDTH / _OTHERS_IN_A_ROW - 0.2, _MOST_OTHER_HEIGHT)
        heights.append(math.ceil(len(others) / _OTHERS_IN_A_ROW) * (small_height + _TRIM))
    figure.set_size_inches(_WIDTH, sum(heights))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]

    all_axes = parts[0].subplots(1, columns, squeeze=False)[0]
    name = printable(instance.name, 56) or "Layout"
    if today:
        name = "Layout" if shown.plan.rectangles == today else "Proposal"
        panel = Panel(all_axes[0], instance, frame, inches)
        panel.draw(today, shown.report)
        if scene.baseline:
            panel.mark(scene.baseline)
            all_axes[0].set_title(_title("Today's plan", scene.baseline), color=title_colour(scene.baseline.assessment))
        else:
            known = shown.report.HasField("current_travel_cost")
            all_axes[0].set_title("Today" + f": travel cost {number(shown.report.current_travel_cost)}" * known)
    panel = Panel(all_axes[-1], instance, frame, inches)
    panel.draw(shown.plan.rectangles, shown.report)
    panel.mark(shown)
    all_axes[-1].set_title(_title(name, shown), color=title_colour(shown.assessment))
    _add_legend(parts[0], all_axes, len(flow_lines(instance, shown.plan.rectangles, shown.report)))

    for place, (at, other) in enumerate(others, 1):
        axes = parts[1].add_subplot(math.ceil(len(others) / _OTHERS_IN_A_ROW), _OTHERS_IN_A_ROW, place)
        Panel(axes, instance, small_frame, small_inches).draw(other.plan.rectangles, other.report, with_flows=False)
        axes.set_axis_off()
        change = f"\n{percent(other.report.difference)} different from plan 1" if other.report.difference else "\n"
        title = _title(f"Plan {at}", other) + change
        axes.set_title(title, size=9, weight="normal", color=title_colour(other.assessment))


def _fitted(frame: Box, most_width: float, most_height: float) -> tuple[float, float]:
    width, height = frame[1] - frame[0], frame[3] - frame[2]
    scale = min(most_width / width, most_height / height)
    return scale * width, max(scale * height, 0.5)


def _title(name: str, solution: Solution) -> str:
    first = solution.assessment.objectives[0]
    return f"{name}: {label(first.name).lower()} {number(first.value)}{verdict(solution.assessment)}"


def _add_legend(part: FigureBase, all_axes: Iterable[Axes], flow_count: int) -> None:
    keys = {name: key for axes in all_axes for key, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if keys.pop("Flow", None):
        which = f"The {MOST_FLOWS} heaviest flows" if flow_count > MOST_FLOWS else "Flows"
        keys[f"{which}, as wide as their weight"] = Line2D([], [], color=INK, alpha=0.45, linewidth=2.5)
    if keys:
        part.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys))

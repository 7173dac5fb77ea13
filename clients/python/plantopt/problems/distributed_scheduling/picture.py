"""The picture of a schedule: its Gantt chart, and beside it where it stands among the others."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance, Solution
from plantopt.problem import Scene
from plantopt.problems.distributed_scheduling.gantt import Gantt
from plantopt.readable import number, time_unit
from plantopt.report.charts import draw_front, number_ticks
from plantopt.report.style import FAULT, INK, PROPOSAL, TODAY
from plantopt.text import printable

_ROW_INCHES = 0.21
_MOST_INCHES = 10.5
_SIDE_INCHES = 3.2


def draw(figure: Figure, scene: Scene[Instance, Solution]) -> None:
    height = min(max(_ROW_INCHES * len(scene.instance.machines), 1.5), _MOST_INCHES) + 1.3
    if len(scene.solutions) > 1 or scene.baseline:
        height = max(height, _SIDE_INCHES + 1.6)
        figure.set_size_inches(11, height)
        columns = figure.add_gridspec(1, 2, width_ratios=[8.4, 2.6])
        main, side = figure.add_subfigure(columns[0]), figure.add_subfigure(columns[1])
        rows = side.add_gridspec(2, 1, height_ratios=[_SIDE_INCHES, height - _SIDE_INCHES])
        _draw_comparison(side.add_subplot(rows[0]), scene)
        axes = main.add_subplot()
    else:
        figure.set_size_inches(10, height)
        axes = figure.add_subplot()

    # Today's chart and the proposal's share one time axis, so that the saving shows.
    alike = [scene.shown, scene.solutions[0], scene.baseline] if scene.baseline else [scene.shown]
    gantt = Gantt(axes, scene.instance, scene.shown, max(solution.report.makespan for solution in alike))
    axes.set_title(_title(scene), color=INK if scene.shown.assessment.feasible else FAULT)
    gantt.draw()
    # Which names fit their bars is known only once the layout is.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine("none")
    gantt.name_bars()


def _title(scene: Scene[Instance, Solution]) -> str:
    name = "Today's plan" if scene.shown is scene.baseline else printable(scene.instance.name, 50) or "Schedule"
    verdict = "" if scene.shown.assessment.feasible else ", infeasible"
    return f"{name}: makespan {number(scene.shown.report.makespan, time_unit(scene.instance))}{verdict}"


def _draw_comparison(axes: Axes, scene: Scene[Instance, Solution]) -> None:
    """Makespan against handling; against tardiness where that is the goal or nothing is hauled; else alone."""
    everyone = [*scene.solutions, *filter(None, [scene.baseline])]
    unit = time_unit(scene.instance)
    hauls = any(solution.report.handling for solution in everyone)
    late = any(solution.report.weighted_tardiness for solution in everyone)
    about_lateness = any(row.name == "weighted_tardiness" for row in scene.solutions[0].assessment.objectives[:1])
    if late and (about_lateness or not hauls):
        draw_front(axes, scene, lambda solution: (solution.report.makespan, solution.report.weighted_tardiness))
        axes.set_title(f"Weighted tardiness ({unit})", fontsize=9, loc="right")
    elif hauls or not scene.baseline:
        draw_front(axes, scene, lambda solution: (solution.report.makespan, solution.report.handling))
        axes.set_title("Handling cost", fontsize=9)
    else:
        makespans = [scene.baseline.report.makespan, scene.solutions[0].report.makespan]
        bars = axes.bar(["Today", "Proposal"], makespans, color=[TODAY, PROPOSAL], width=0.6)
        axes.bar_label(bars, [number(makespan) for makespan in makespans], padding=2)
        axes.margins(y=0.1)
        number_ticks(axes.yaxis)
    axes.set_xlabel(f"Makespan ({unit})")

"""The picture of a schedule: its Gantt chart, and beside it where it stands among the others."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance, Solution
from plantopt.problem import Scene
from plantopt.problems.distributed_scheduling.gantt import Gantt
from plantopt.readable import count, number, time_unit
from plantopt.report.charts import draw_front, draw_saving, plan_name, verdict
from plantopt.report.style import FAULT, INK
from plantopt.report.timeline import chart_axes, on_one_axis

_MOST_INCHES = 9.2


def draw(figure: Figure, scene: Scene[Instance, Solution]) -> None:
    # With today's plan the rows are lower, so that the report prints both charts on its first page.
    row_inches = 0.18 if scene.baseline else 0.24
    height = min(max(row_inches * len(scene.instance.machines), 1.0), _MOST_INCHES) + 1.3
    axes, side = chart_axes(figure, height, scene)
    if side:
        _draw_comparison(side, scene)

    gantt = Gantt(axes, scene.instance, scene.shown, max(each.report.makespan for each in on_one_axis(scene)))
    is_whole = scene.shown.assessment.feasible and not scene.shown.assessment.left_out_ids
    axes.set_title(_title(scene), color=INK if is_whole else FAULT)
    gantt.draw()


def _title(scene: Scene[Instance, Solution]) -> str:
    name = plan_name(scene, "Schedule", 56)
    ending = verdict(scene.shown.assessment)
    if left_out := scene.shown.assessment.left_out_ids:
        ending += f", {count(len(left_out), 'job')} left out"
    return f"{name}: makespan {number(scene.shown.report.makespan, time_unit(scene.instance))}{ending}"


def _draw_comparison(axes: Axes, scene: Scene[Instance, Solution]) -> None:
    """Beside today's plan, the saving. Else makespan against handling, or against tardiness if that matters more."""
    reports = [solution.report for solution in (*scene.solutions, scene.baseline) if solution]
    hauls, late = any(report.handling for report in reports), any(report.weighted_tardiness for report in reports)
    if scene.baseline and (scene.shown is scene.baseline or not (hauls or late)):
        draw_saving(axes, scene.baseline.assessment, scene.solutions[0].assessment)
        return
    unit = time_unit(scene.instance)
    if late and (not hauls or scene.solutions[0].assessment.objectives[0].name == "weighted_tardiness"):
        draw_front(axes, scene, lambda solution: (solution.report.makespan, solution.report.weighted_tardiness))
        axes.set_ylabel(f"Weighted tardiness ({unit})")
    else:
        draw_front(axes, scene, lambda solution: (solution.report.makespan, solution.report.handling))
        axes.set_ylabel("Handling")
    axes.set_xlabel(f"Makespan ({unit})")

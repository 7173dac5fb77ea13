"""What the pictures of a response study share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.report.charts import proposal_of, title_colour, verdict
from plantopt.report.style import INK, PROPOSAL, TODAY
from plantopt.response_study.messages import Instance, Solution, StudyScene
from plantopt.text import printable

RUN = "#9aa4ae"
_MARK: dict[str, Any] = {"linestyle": "", "markeredgecolor": INK, "markeredgewidth": 0.6, "clip_on": False}
STAR: dict[str, Any] = _MARK | {"marker": "*", "markersize": 16, "color": PROPOSAL, "zorder": 6}
DIAMOND: dict[str, Any] = _MARK | {"marker": "D", "markersize": 8, "color": TODAY, "zorder": 5}


def values_of(instance: Instance, solution: Solution) -> dict[str, float]:
    """Every setting and prediction by name; a category is its number."""
    predictions = {row.response_id: row.value for row in solution.report.predictions}
    return predictions | setting_values(instance, [*instance.pins, *solution.plan.levels])


def setting_values(instance: Instance, rows: Iterable[pb.Setting | pb.Level]) -> dict[str, float]:
    categories = {factor.id: list(factor.categories) for factor in instance.factors}
    return {row.factor_id: _value(row, categories[row.factor_id]) for row in rows}


def _value(row: pb.Setting | pb.Level, categories: list[str]) -> float:
    return float(categories.index(row.category or f"{row.value:.15g}") if categories else row.value)


def runs_of(instance: Instance) -> list[dict[str, float]]:
    """The settings and readings of each run that counts."""
    kept, levels = {run.id for run in instance.runs if not run.excluded}, defaultdict(list)
    for row in instance.levels:
        levels[row.run_id].append(row)
    runs = {name: setting_values(instance, rows) for name, rows in levels.items() if name in kept}
    for reading in instance.readings:
        if reading.run_id in runs:
            runs[reading.run_id][reading.response_id] = reading.value
    return list(runs.values())


def columns(rows: Iterable[dict[str, float]], names: Sequence[str]) -> NDArray[np.float64]:
    """[names, rows], NaN where a row has no such value."""
    return np.array([[row.get(name, np.nan) for name in names] for row in rows], np.float64).reshape(-1, len(names)).T


def heading(scene: StudyScene, name: str, between: str = " ") -> str:
    units = {factor.id: factor.unit for factor in scene.instance.factors}
    unit = (units | {row.response_id: row.unit for row in scene.shown.report.predictions})[name]
    return printable(name, 24) + (f"{between}({printable(unit, 16)})" if unit else "")


def aimed_at(solution: Solution) -> list[str]:
    """The responses of the objectives."""
    targeted = {f"{target.response_id}_off_target": target.response_id for target in solution.report.targets}
    return [targeted.get(objective.name, objective.name) for objective in solution.assessment.objectives]


def today_of(scene: StudyScene) -> dict[str, float]:
    if scene.baseline:
        return values_of(scene.instance, scene.baseline)
    instance = scene.instance
    return setting_values(instance, [*instance.pins, *instance.current_levels]) if instance.current_levels else {}


def plot_solutions(axes: Axes, scene: StudyScene, names: Sequence[str], noun: str) -> None:
    """Runs, the reply's solutions, the one proposed and today's, on two named values."""
    if np.isfinite((runs := columns(runs_of(scene.instance), names)).sum(axis=0)).any():
        axes.plot(
            *runs, marker="o", linestyle="", color=RUN, markersize=4, markeredgewidth=0, label="Trial runs", zorder=3
        )
    for far in (False, True):
        own = [values_of(scene.instance, each) for each in scene.solutions if each.report.extrapolated == far]
        if own and len(scene.solutions) > 1:
            look: dict[str, Any] = {"label": noun + ", extrapolated" * far, "mfc": "white" if far else PROPOSAL}
            axes.plot(*columns(own, names), "o", color=PROPOSAL, markersize=4.5, zorder=4, clip_on=False, **look)
    proposal = proposal_of(scene)
    name = "Recommended" if len(scene.solutions) > 1 and proposal is scene.solutions[0] else "These settings"
    axes.plot(*columns([values_of(scene.instance, proposal)], names), label=name, **STAR)
    if np.isfinite(today := columns([today_of(scene)], names)).all():
        axes.plot(*today, label="Today", **DIAMOND)


def finish(figure: Figure, scene: StudyScene, keys: Sequence[Artist] = ()) -> None:
    """The title, and one legend for all panels."""
    title, assessment = printable(scene.instance.name, 70) or "Response study", scene.shown.assessment
    if scene.baseline:
        title += ": today's settings" if scene.shown is scene.baseline else ": proposal"
    figure.suptitle(title + verdict(assessment), x=0.01, ha="left", weight="bold", color=title_colour(assessment))
    drawn = [key for axes in figure.axes for key in axes.get_legend_handles_labels()[0]]
    named: dict[object, Artist] = {}
    for key in (*drawn, *keys):
        named.setdefault(key.get_label(), key)
    if named:
        figure.legend(handles=list(named.values()), loc="outside lower center", ncols=min(len(named), 5))

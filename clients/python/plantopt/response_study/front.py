"""A front: on two responses, or as parallel coordinates over all factors and objectives."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator

from plantopt.readable import number
from plantopt.report.charts import number_ticks, proposal_of
from plantopt.report.style import INK, MUTED, PROPOSAL, TODAY
from plantopt.response_study import charts
from plantopt.response_study.messages import StudyScene
from plantopt.text import printable

_MOST_RUN_LINES = 120
# Values that span more than this factor get a logarithmic axis.
_WIDE = 60
_SOFT = "#7fa8d4"


def draw_front(axes: Axes, scene: StudyScene) -> None:
    names = charts.aimed_at(scene.shown)
    if len(names) == 2:
        _draw_plane(axes, scene, names)
    else:
        _draw_parallel(axes, scene, names)


def _draw_plane(axes: Axes, scene: StudyScene, names: list[str]) -> None:
    charts.plot_solutions(axes, scene, names, "Front")
    rows = {row.response_id: row for row in proposal_of(scene).report.predictions}
    across, up = (rows[name] for name in names)
    bar: dict[str, Any] = {"color": PROPOSAL, "linewidth": 1, "label": "Prediction interval", "markersize": 7}
    if across.HasField("interval_low"):
        axes.plot([across.interval_low, across.interval_high], [up.value] * 2, marker="|", **bar)
    if up.HasField("interval_low"):
        axes.plot([across.value] * 2, [up.interval_low, up.interval_high], marker="_", **bar)
    for axis, (least, most) in zip((axes.xaxis, axes.yaxis), axes.dataLim.get_points().T, strict=True):
        if 0 < _WIDE * least < most:
            (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
            _log_ticks(axis, most / least)
        else:
            number_ticks(axis)
    axes.set(xlabel=charts.heading(scene, names[0]), ylabel=charts.heading(scene, names[1]))
    axes.grid()


def _log_ticks(axis: Axis, span: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1000 else (1,)))
    axis.set_major_formatter(lambda value, _: number(float(f"{value:.3g}")))
    axis.set_ticks([], minor=True)


def _draw_parallel(axes: Axes, scene: StudyScene, responses: list[str]) -> None:
    instance = scene.instance
    names = [factor.id for factor in instance.factors] + responses
    front = charts.columns((charts.values_of(instance, each) for each in scene.solutions), names)
    runs = charts.columns(charts.runs_of(instance), names)
    proposal, today = charts.columns([charts.values_of(instance, proposal_of(scene)), charts.today_of(scene)], names).T
    everything = np.column_stack([front, runs, today])
    least, most = np.nanmin(everything, axis=1), np.nanmax(everything, axis=1)
    places = np.arange(len(names))

    def draw(values: Any, label: str, **look: Any) -> None:
        if np.isfinite(values).any():
            shares = (values.reshape(len(names), -1).T - least) / np.where(most > least, most - least, np.inf)
            axes.plot(places, np.where(most > least, shares, shares + 0.5).T, **look)[0].set_label(label)

    far = np.array([each.report.extrapolated for each in scene.solutions])
    if runs.shape[1] <= _MOST_RUN_LINES:
        draw(
            runs, "Trial runs", color=charts.RUN, linestyle="", marker="o", markersize=3.5, markeredgewidth=0, zorder=3
        )
    if len(far) > 1:
        draw(front[:, far], "Front, extrapolated", color=_SOFT, linewidth=0.7, linestyle=(0, (3, 2)))
        draw(front[:, ~far], "Front", color=_SOFT, linewidth=0.8)
    draw(today, "Today", **charts.DIAMOND | {"linestyle": "-", "color": TODAY, "markersize": 6})
    name = "Recommended" if len(far) > 1 else "These settings"
    draw(proposal, name, **charts.STAR | {"linestyle": "-", "linewidth": 2.2, "markersize": 12})

    categories = {factor.id: factor.categories for factor in instance.factors}
    size = 8.5 if len(names) <= 10 else 7
    for place, name in enumerate(names):
        axes.vlines(place, 0, 1, color=INK if name in responses else MUTED, linewidth=0.8)
        for value, height, side in ((least[place], -0.035, "top"), (most[place], 1.035, "bottom")):
            text = (
                printable(known[int(value)], 12) if (known := categories.get(name)) else number(float(f"{value:.4g}"))
            )
            axes.text(place, height, text, ha="center", va=side, color=MUTED, size=size)
    axes.set_xticks(places, [charts.heading(scene, name, "\n") for name in names], size=size, color=INK)
    axes.set(xlim=(-0.3, len(names) - 0.7), ylim=(-0.1, 1.1), yticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)

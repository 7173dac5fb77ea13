"""The picture of a layout: today's turret beside it, and where both stand among random layouts."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.problem import Scene
from plantopt.problems.turret_punch.description import WORK
from plantopt.problems.turret_punch.turret_chart import MOVED, Loading, TurretChart
from plantopt.readable import count, number
from plantopt.report.charts import number_ticks, title_colour, verdict
from plantopt.report.style import INK, MUTED, PROPOSAL, TODAY, UNAVAILABLE
from plantopt.text import printable

_STRIP_INCHES = 2.1
TurretScene = Scene[pb.Instance, pb.Solution]


def draw(figure: Figure, scene: TurretScene) -> None:
    report = scene.shown.report
    chart = TurretChart(scene.instance, [row.station_id for row in report.stations])
    own = _loading(report, TODAY if scene.shown is scene.baseline else PROPOSAL)
    today, today_values = _today(scene)
    front = _front(scene)
    charts = [_draw_histogram] * bool(report.random_layouts) + [_draw_front] * bool(front)
    if today:
        figure.set_size_inches(2 * chart.inches, chart.inches + 0.5 + _STRIP_INCHES * bool(charts))
        heights = [chart.inches + 0.5, *[_STRIP_INCHES] * bool(charts)]
        panels = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False).ravel()
        rings = panels[0].subplots(1, 2)
        sides = panels[-1].subplots(1, len(charts), squeeze=False).ravel() if charts else []
    else:
        figure.set_size_inches(chart.inches + 4.6, chart.inches + 0.5)
        panels = figure.subfigures(1, 2, width_ratios=[chart.inches + 0.4, 4.2], squeeze=False).ravel()
        rings = [panels[0].subplots()]
        grid = panels[1].add_gridspec(len(charts) + 2, 1, height_ratios=[1, *[3] * len(charts), 1])
        sides = [panels[1].add_subplot(grid[row + 1]) for row in range(len(charts))]

    moved = {tool for name, tools in own.tools.items() for tool in tools if today and tool not in today.tools[name]}
    heaviest = max((turn.count for each in (own, today) if each for turn in each.turns), default=1)
    faulty = {row.ids[-1] for row in scene.shown.assessment.violations if _ends_with_a_station(row.rule)}
    chart.draw(rings[-1], own, heaviest, moved, faulty)
    rings[-1].set_title(_title(scene, bool(today)), y=1, pad=-10, color=title_colour(scene.shown.assessment))
    if today:
        chart.draw(rings[0], today, heaviest, moved, set())
        value = today_values.get(report.basis)
        rings[0].set_title("Today" + ("" if value is None else f": {_amount(scene, value)}"), y=1, pad=-10)
    keys = _keys(scene, own, bool(moved))
    panels[0].legend(handles=keys, loc="outside lower center", ncols=len(keys) if today else 2)
    for axes, side in zip(sides, charts, strict=True):
        side(axes, scene)


def _ends_with_a_station(rule: str) -> bool:
    return rule not in ("missing", "repeated", "multi_tool", "max_move_count")


def _loading(report: pb.Report, colour: str) -> Loading:
    return Loading({row.station_id: row.tool_ids for row in report.stations}, report.turns, colour)


def _today(scene: TurretScene) -> tuple[Loading | None, dict[int, float]]:
    """The instance's own layout, or else the start plan; and its value on each body of work."""
    report, baseline = scene.shown.report, scene.baseline
    if scene.instance.current_placements:
        tools = {row.station_id: row.current_tool_ids for row in report.stations}
        values: dict[int, float] = {
            row.basis: row.current_value for row in report.comparisons if row.HasField("current_value")
        }
        return Loading(tools, report.current_turns, TODAY), values
    if baseline and baseline is not scene.shown:
        return _loading(baseline.report, TODAY), {row.basis: row.value for row in baseline.report.comparisons}
    return None, {}


def _amount(scene: TurretScene, value: float) -> str:
    return number(round(value, 1), scene.shown.assessment.objectives[0].name)


def _title(scene: TurretScene, compared: bool) -> str:
    shown = scene.shown
    name = "Proposal" if compared else printable(scene.instance.name, 36) or "Turret"
    if shown is scene.baseline:
        name = "Start plan" if compared else "Today"
    moves = f", {count(shown.report.move_count, 'move')}" if scene.instance.current_placements else ""
    return f"{name}: {_amount(scene, shown.assessment.objectives[0].value)}{moves}{verdict(shown.assessment)}"


def _keys(scene: TurretScene, own: Loading, has_moves: bool) -> list[Line2D]:
    stations = scene.instance.stations
    kept_empty = sum(row.keep_empty for row in stations)
    marks = [
        ("Station, with its tool beside it", "o", "white", True),
        ("Moved", "o", MOVED, has_moves),
        ("Empty", "o", UNAVAILABLE, sum(not tools for tools in own.tools.values()) > kept_empty),
        ("Kept empty", "x", "white", kept_empty),
        ("Auto-index", "s", "white", any(row.auto_index for row in stations)),
    ]
    look: dict[str, Any] = {"linestyle": "", "markersize": 8, "markeredgecolor": INK, "markeredgewidth": 0.6}
    keys = [Line2D([], [], label=name, marker=mark, color=face, **look) for name, mark, face, used in marks if used]
    return [Line2D([], [], color=MUTED, linewidth=2.5, label="Wider: more tool changes"), *keys]


def _draw_histogram(axes: Axes, scene: TurretScene) -> None:
    report = scene.shown.report
    last = report.comparisons[-1]
    values = [row.value for row in report.random_layouts]
    axes.hist(values, bins=min(20, len(values)), color=UNAVAILABLE, label=count(len(values), "random layout"))
    if (today := _today(scene)[1].get(last.basis)) is not None:
        axes.axvline(today, color=TODAY, linewidth=2, linestyle="--", label="Today")
    if scene.shown is scene.baseline:
        axes.axvline(last.value, color=TODAY, linewidth=2, label="Start plan")
    else:
        axes.axvline(last.value, color=PROPOSAL, linewidth=2, label="This layout")
    axes.set_xlabel(f"{scene.shown.assessment.objectives[0].name.capitalize()} on {WORK[last.basis]}")
    axes.set_ylabel("Layouts")
    number_ticks(axes.xaxis, 4)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    _legend_above(axes)


def _front(scene: TurretScene) -> list[pb.Report]:
    reports = {each.report.move_count: each.report for each in reversed(scene.solutions) if each.assessment.feasible}
    comparable = len(reports) > 1 and any(row.HasField("current_value") for row in scene.shown.report.comparisons)
    return [reports[moves] for moves in sorted(reports)] if comparable else []


def _draw_front(axes: Axes, scene: TurretScene) -> None:
    front, shown = _front(scene), scene.shown.report
    moves = [report.move_count for report in front]
    for at, row in enumerate(shown.comparisons):
        if row.basis == shown.basis or at == len(shown.comparisons) - 1:
            savings = [report.comparisons[at].saving_against_current for report in front]
            name, colour = WORK[row.basis].removeprefix("the "), PROPOSAL if row.basis == shown.basis else MUTED
            axes.plot(moves, savings, "o-", markersize=3, color=colour, label=f"On {name}")
    axes.set(xlabel="Moves", ylabel="Saving")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderpad=0, columnspacing=1.2, handlelength=1.4)

"""RPN by row before and after the actions, beside what each budget can buy."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.problem import Scene
from plantopt.report.charts import draw_boxes, draw_points, number_axes, number_ticks
from plantopt.report.style import FAULT, INK, MUTED, PROPOSAL, TODAY, UNAVAILABLE
from plantopt.text import printable

_MOST_LABELS = 45
_DEFAULT_RPN_LIMIT = 100


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    figure.set_size_inches(10, 4.8)
    if not scene.shown.report.frontier:
        _draw_rows(figure.subplots(), scene)
        return
    rows, frontier = figure.subplots(1, 2, width_ratios=[2, 1])
    _draw_rows(rows, scene)
    _draw_frontier(frontier, scene)


def _draw_rows(axes: Axes, scene: Scene[pb.Instance, pb.Solution]) -> None:
    instance, report = scene.instance, scene.shown.report
    rows = sorted(report.modes, key=lambda row: (-row.current_rpn, -row.rpn))
    is_few = len(rows) <= _MOST_LABELS
    keys: list[Patch | Line2D] = []
    series = [("After the actions" if report.actions else "RPN", PROPOSAL, 0.26, [row.rpn for row in rows])]
    if report.actions:
        series.insert(0, ("Before", UNAVAILABLE, 0.42, [row.current_rpn for row in rows]))
    for name, colour, half, values in series:
        reach = half if is_few else 0.5
        boxes = [(at - reach, at + reach, 0.0, float(value)) for at, value in enumerate(values, 1)]
        draw_boxes(axes, boxes, facecolor=colour, linewidth=0)
        keys.append(Patch(color=colour, label=name))
    limit = instance.rpn_limit if instance.HasField("rpn_limit") else _DEFAULT_RPN_LIMIT
    keys.append(axes.axhline(limit, color=FAULT, linewidth=1, linestyle="--", label=f"Limit, {limit}"))
    top = max(report.before.max_rpn, report.after.max_rpn, limit)
    severe = [(at, max(row.current_rpn, row.rpn) + 0.02 * top) for at, row in enumerate(rows, 1) if row.severe]
    keys += draw_points(axes, severe, "v", color=INK, markersize=5 if is_few else 2, label="Severe")
    axes.set(xlim=(0.3, len(rows) + 0.7), ylim=(0, 1.08 * top), ylabel="RPN", title="Risk priority number by row")
    if is_few:
        axes.set_xticks(range(1, len(rows) + 1), [printable(row.id)[:14] for row in rows], rotation=90, size=8)
    else:
        number_ticks(axes.xaxis)
        axes.set_xlabel("Rows, by falling RPN before the actions")
    number_ticks(axes.yaxis)
    axes.grid(axis="y")
    axes.legend(handles=keys, loc="upper right")


def _draw_frontier(axes: Axes, scene: Scene[pb.Instance, pb.Solution]) -> None:
    report = scene.shown.report
    costs, totals = [point.cost for point in report.frontier], [point.total_rpn for point in report.frontier]
    name = "The least possible" if report.frontier_proven else "Greedy order"
    axes.step(costs, totals, where="post", color=MUTED, linewidth=1.2, label=name)
    if report.HasField("budget") and report.budget <= 1.2 * max(costs[-1], report.cost):
        axes.axvline(report.budget, color=INK, linewidth=0.8, linestyle=":", label="Budget")
    if scene.baseline:
        today = scene.baseline.report
        axes.plot(today.cost, today.after.total_rpn, "D", color=TODAY, markersize=7, label="Today's plan")
    if scene.shown is not scene.baseline:
        axes.plot(report.cost, report.after.total_rpn, "*", color=PROPOSAL, markersize=14, label="This set")
    axes.set(xlabel="Cost of the actions", ylabel="Total RPN", title="What a budget buys")
    axes.set_ylim(0, 1.08 * max(*totals, report.after.total_rpn))
    number_axes(axes, 4)
    axes.legend(loc="lower left")

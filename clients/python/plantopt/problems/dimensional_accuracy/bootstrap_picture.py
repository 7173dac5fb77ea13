"""The picture of a bootstrap: each treatment's lowest Ppk with its interval, and how often it is the best."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as pb
from plantopt.problems.dimensional_accuracy.description import confidence_of
from plantopt.readable import percent
from plantopt.report.charts import number_ticks
from plantopt.report.style import FAULT, PROPOSAL, TODAY
from plantopt.text import printable

_MOST_TREATMENTS = 20


def draw(figure: Figure, request: pb.BootstrapRequest, response: pb.BootstrapResponse) -> None:
    rows = sorted(response.treatment_intervals, key=lambda row: (-row.best_share, -row.predicted_min_ppk.value))
    rows = rows[:_MOST_TREATMENTS]
    figure.set_size_inches(9, 2 + 0.45 * len(rows))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    for place, row in enumerate(rows):
        _draw_interval(left, place - 0.15, row.min_ppk, "o", TODAY)
        _draw_interval(left, place + 0.15, row.predicted_min_ppk, "s", PROPOSAL)
    keys = [
        Line2D([], [], marker="o", color=TODAY, label="As measured"),
        Line2D([], [], marker="s", color=PROPOSAL, label="Predicted after compensation"),
    ]
    if request.goal.HasField("required_ppk"):
        required = request.goal.required_ppk
        keys.append(left.axvline(required, color=FAULT, lw=0.9, ls="--", label=f"Required, {required:g}"))
    left.set_yticks(range(len(rows)), [printable(row.treatment_id, 24) for row in rows])
    left.set(title=f"Lowest Ppk, with {confidence_of(request)} intervals", ylim=(max(len(rows), 1) - 0.5, -0.5))
    number_ticks(left.xaxis)
    left.grid(axis="x")
    bars = right.barh(range(len(rows)), [row.best_share for row in rows], height=0.5, color=PROPOSAL)
    right.bar_label(bars, [percent(row.best_share) for row in rows], padding=3)
    right.set(title="How often the best", xlim=(0, 1.35), xticks=[])
    figure.legend(handles=keys, loc="outside lower center", ncols=3)


def _draw_interval(axes: Axes, place: float, interval: pb.Interval, marker: str, colour: str) -> None:
    if interval.HasField("value"):
        axes.plot([interval.low, interval.high], [place, place], color=colour)
        axes.plot(interval.value, place, marker, color=colour)

"""The first objective and its bound over the time of a Solve."""

from matplotlib.figure import Figure

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.readable import label
from plantopt.replies import SolveReply
from plantopt.report.charts import number_axes
from plantopt.report.style import MUTED, PROPOSAL, TODAY
from plantopt.text import printable


def has_progress(summary: common.Summary) -> bool:
    """Not without a plan, nor if the first plan was proven the best."""
    values = {row.value for row in summary.progress if row.HasField("value")}
    return len(values) > (1 if summary.status == common.STATUS_OPTIMAL else 0)


def draw(figure: Figure, result: SolveReply, objective: common.Objective, today: float | None) -> None:
    rows = result.response.summary.progress
    ended = max([result.seconds, 0.001, *(row.elapsed_seconds for row in rows)])
    values = [(row.elapsed_seconds, row.value) for row in rows if row.HasField("value")]
    bounds = [(row.elapsed_seconds, row.bound) for row in rows if row.HasField("bound")]
    if not any(bound for _, bound in bounds):
        bounds = []
    figure.set_size_inches(10, 2.4)
    axes = figure.add_subplot()
    for points, name, colour, dashes in ((values, "Best plan", PROPOSAL, "-"), (bounds, "Bound", MUTED, "--")):
        if points:
            times, heights = zip(*points, (ended, points[-1][1]), strict=True)
            axes.step(times, heights, dashes, where="post", color=colour, label=name)
    if today is not None:
        axes.plot([0, ended], [today, today], ":", color=TODAY, label="Today's plan")
    axes.set_xlim(0, ended)
    axes.margins(y=0.1)
    axes.set_xlabel("Seconds")
    axes.set_ylabel(printable(label(objective.name, objective.unit)))
    number_axes(axes, 10, 5)
    figure.legend(loc="outside right upper")

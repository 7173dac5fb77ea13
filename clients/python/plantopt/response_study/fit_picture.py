"""Each response's predictions against its readings."""

import math
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.report.charts import draw_points, number_axes
from plantopt.report.style import FAULT, MUTED, PROPOSAL, TODAY
from plantopt.response_study.messages import FitRequest
from plantopt.text import printable


def draw(figure: Figure, request: FitRequest, response: pb.FitResponse) -> None:
    count = max(len(response.fits), 1)
    across = min(count, 4)
    down = math.ceil(count / across)
    figure.set_size_inches(max(3.1 * across, 5.5), (3.1 if across > 1 else 4.4) * down + 0.4)
    units = {row.id: row.unit for row in request.instance.responses}
    for place, fit in enumerate(response.fits, 1):
        rows = [row for row in response.deviations if row.response_id == fit.response_id]
        _draw_response(figure.add_subplot(down, across, place), fit, rows, printable(units[fit.response_id], 16))
    if keys := {key.get_label(): key for axes in figure.axes for key in axes.get_legend_handles_labels()[0]}:
        figure.legend(handles=list(keys.values()), loc="outside lower center", ncols=len(keys))


def _draw_response(axes: Axes, fit: pb.FitSummary, rows: list[pb.Deviation], unit: str) -> None:
    dots = partial(draw_points, axes, style="o", markersize=4 if len(rows) < 100 else 2)
    left_out = [(row.measured, row.predicted_without) for row in rows if row.HasField("predicted_without")]
    dots(left_out, label="Left out in turn", color=MUTED, markerfacecolor="none", markeredgewidth=0.6)
    dots([(row.measured, row.predicted) for row in rows if not row.held_out], label="Fitted", color=PROPOSAL)
    dots([(row.measured, row.predicted) for row in rows if row.held_out], label="Held out", color=TODAY)
    dots([(row.measured, row.predicted) for row in rows if row.outlier], label="Outlier", color=FAULT)
    if rows:
        axes.axline((rows[0].measured, rows[0].measured), slope=1, color=MUTED, linewidth=0.6, zorder=1)
    quality = "" if rows else ": no readings"
    if fit.HasField("predicted_r_squared"):
        quality = f": Q2 {fit.predicted_r_squared:.2f}"
    axes.set_title(printable(fit.response_id, 20) + quality)
    suffix = f" ({unit})" if unit else ""
    axes.set(xlabel=f"Measured{suffix}", ylabel=f"Predicted{suffix}")
    number_axes(axes, 4, 4)

"""A tornado chart of the inputs that move the cost most."""

import numpy as np
from matplotlib.figure import Figure

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.readable import percent
from plantopt.report.charts import number_ticks
from plantopt.report.style import INK, PROPOSAL, TODAY

_MOST_BARS = 15


def draw(figure: Figure, request: pb.SensitivityRequest, response: pb.SensitivityResponse) -> None:
    figure.set_size_inches(10, 5)
    axes, rows, change = figure.subplots(), response.inputs[:_MOST_BARS], percent(request.change or 0.1)
    for side, colour, offset in (("lower", PROPOSAL, -0.19), ("higher", TODAY, 0.19)):
        field, places = f"cost_if_{side}", np.arange(len(rows)) + offset
        bars = axes.barh(places, [getattr(row, field) for row in rows], 0.38, color=colour, label=f"{change} {side}")
        given = ({each.name for each, _ in row.ListFields()} for row in rows)
        axes.bar_label(bars, ["" if field in names else "no cycle fits" for names in given], padding=3, size=7.5)
    axes.set_yticks(range(len(rows)), [row.input for row in rows])
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.invert_yaxis()
    axes.set(title="What moves the cost", xlabel="Change in cost, with the cycle chosen anew")
    number_ticks(axes.xaxis, 8)
    axes.grid(axis="x")
    if rows:
        axes.legend(loc="lower right")

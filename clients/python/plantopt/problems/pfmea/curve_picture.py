"""The first objective and the flagged rows against the budget."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from plantopt.api.pfmea.v1 import pfmea_pb2 as pb
from plantopt.readable import label
from plantopt.report.charts import draw_points, number_axes
from plantopt.report.style import PROPOSAL
from plantopt.text import printable


def draw(figure: Figure, _request: pb.CurveRequest, response: pb.CurveResponse) -> None:
    figure.set_size_inches(10, 4.2)
    points = response.points
    panels = {"Total RPN": [float(point.total_rpn) for point in points]}
    if response.objective == "total_rpn":
        panels["Flagged rows"] = [point.flagged_count for point in points]
    else:
        panels = {printable(label(response.objective)): [point.value for point in points]} | panels
    for axes, (title, values) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        axes.step([point.budget for point in points], values, where="post", color=PROPOSAL, linewidth=1)
        for proven, face, name in ((True, PROPOSAL, "Proven best"), (False, "white", "Best found")):
            own = [(p.budget, value) for p, value in zip(points, values, strict=True) if p.proven == proven]
            draw_points(axes, own, "o", color=PROPOSAL, markerfacecolor=face, label=name, clip_on=False)
        axes.set(title=title, xlabel="Budget", ylim=(0, 1.08 * max([*values, 1])))
        number_axes(axes)
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        if points:
            axes.legend(loc="upper right")

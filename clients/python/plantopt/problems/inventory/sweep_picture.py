"""The sweeps: cost over the cycle, and the optimum over the common part's share of the work."""

from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.readable import count
from plantopt.report.charts import number_axes
from plantopt.report.style import MUTED, PROPOSAL, item_colour

_MOST_NAMED = 12


def draw(figure: Figure, _request: pb.SweepRequest, response: pb.SweepResponse) -> None:
    figure.set_size_inches(10, 5)
    panels = figure.subplot_mosaic("AB;AC" if response.stages else "A")
    _draw_cycles(panels["A"], response)
    if response.stages:
        shares = [100 * row.completion_rate for row in response.stages]
        costs, days = [row.cost for row in response.stages], [row.cycle_days for row in response.stages]
        for axes, title, values, single in (
            (panels["B"], "Cost with a common part", costs, response.optimal_cost),
            (panels["C"], "Its best cycle (days)", days, response.optimal_cycle_days),
        ):
            axes.plot(shares, values, "o-", color=PROPOSAL, markersize=4)
            axes.axhline(single, color=MUTED, linestyle="--", linewidth=1, label="Single stage")
            axes.set(title=title, xlabel="Share of the work in the common part (%)")
            axes.legend(loc="lower left")
    for axes in panels.values():
        number_axes(axes, up=5)


def _draw_cycles(axes: Axes, response: pb.SweepResponse) -> None:
    axes.set(title="Cost against the cycle; dotted where a rule is broken", xlabel="Cycle (days)")
    has_choice = len({point.shipment_count for point in response.points}) > 1
    for at, (shipments, rows) in enumerate(groupby(response.points, lambda point: point.shipment_count)):
        points, colour = list(rows), item_colour(3 * at + 1)
        days = [point.cycle_days for point in points]
        name = count(shipments, "shipment") if at < _MOST_NAMED and has_choice else None
        axes.plot(days, [point.cost for point in points], ":", color=colour, linewidth=1)
        kept = [point.cost if point.feasible else float("nan") for point in points]
        axes.plot(days, kept, ".-", color=colour, linewidth=1.3, markersize=3, label=name)
    if response.HasField("optimal_cost"):
        axes.plot(
            response.optimal_cycle_days, response.optimal_cost, "*", color=PROPOSAL, markersize=14, label="Optimum"
        )
        axes.legend(loc="upper center", ncols=2)

"""Cost against the cycle, and beneath it the stocks of one cycle."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.problem import Scene
from plantopt.readable import count, label
from plantopt.report.charts import number_axes
from plantopt.report.style import INK, MUTED, PROPOSAL, TODAY, UNAVAILABLE, item_colour
from plantopt.text import printable

# With more products, their sum is drawn.
_MOST_CURVES = 10
_SAMPLES = 1500

Values = NDArray[np.float64]


def draw(figure: Figure, scene: Scene[pb.Instance, pb.Solution]) -> None:
    figure.set_size_inches(10, 8)
    heights = [1.7, 1, 0.8] if scene.shown.report.deliveries else [1.7, 1]
    cost, *stocks = figure.subplots(len(heights), 1, height_ratios=heights)
    _draw_cost(cost, scene)
    _draw_stocks(stocks, scene.shown.report)


def _cost(solution: pb.Solution) -> float:
    return solution.assessment.objectives[0].value


def _draw_cost(axes: Axes, scene: Scene[pb.Instance, pb.Solution]) -> None:
    report = scene.shown.report
    period, is_best = report.cycle_days / report.cycle, abs(report.extra_cost) <= 1e-9 * report.optimal_cost
    has_optimum = report.HasField("optimal_cost")
    marks = [(report.optimal_cycle_days, report.optimal_cost, "*", PROPOSAL, "Optimum")] if has_optimum else []
    if scene.baseline:
        marks.append((scene.baseline.report.cycle_days, _cost(scene.baseline), "D", TODAY, "Today's plan"))
    if scene.shown is not scene.baseline and not (is_best and has_optimum):
        marks.append((report.cycle_days, _cost(scene.shown), "o", INK, "This plan"))
    days = np.linspace(0.35 * min(mark[0] for mark in marks), 1.8 * max(mark[0] for mark in marks), 300)
    own, lowest = {row.shipment_count for row in report.deliveries}, []
    for at, curve in enumerate(report.curves):
        costs = curve.constant + curve.per_cycle * period / days + curve.slope * days / period
        is_own = own == {curve.shipment_count} or not curve.shipment_count
        unnamed = "The plan's shipments" if own else "Cost"
        name = count(curve.shipment_count, "shipment") if curve.shipment_count else unnamed
        axes.plot(days, costs, color=PROPOSAL if is_own else item_colour(3 * at + 1), linewidth=1 + is_own, label=name)
        lowest.append(costs.min())
    for x, y, marker, colour, name in marks:
        size = 15 if marker == "*" else 7
        axes.plot(x, y, marker, color=colour, markersize=size, markeredgecolor="white", label=name, zorder=4)
    if report.capacity_cycle_days > days[0]:
        axes.axvspan(days[0], report.capacity_cycle_days, color=UNAVAILABLE, alpha=0.5, lw=0, label="Over capacity")
    if report.longest_cycle_days < days[-1]:
        name = "Past a limit, with\nthe plan's shipments" if own else "Past a limit"
        axes.axvspan(report.longest_cycle_days, days[-1], color=TODAY, alpha=0.1, lw=0, label=name)
    levels = [*lowest, *(mark[1] for mark in marks)]
    room = max(max(levels) - min(levels), 0.15 * abs(report.controllable_cost), 1e-9)
    axes.set(xlim=(days[0], days[-1]), ylim=(min(levels) - 0.15 * room, max(levels) + 0.7 * room))
    axes.set(title=f"{label(scene.shown.assessment.objectives[0].name)} against the cycle", xlabel="Cycle (days)")
    _finish(axes)


def _draw_stocks(panels: list[Axes], report: pb.Report) -> None:
    cycle, runs, deliveries = report.cycle_days, [run for run in report.runs if run.product_id], report.deliveries
    vendor, shipped = panels[0], {row.product_id: row for row in deliveries}
    days = np.linspace(0, cycle, _SAMPLES, endpoint=False)
    if len(report.runs) > len(runs):
        made = report.runs[0]
        used = sum(_ramp(days, run.start_days, run.rework_start_days) * run.lot_size for run in runs)
        stock = _ramp(days, made.start_days, made.rework_start_days) * made.lot_size - used
        vendor.plot(days, stock, color=MUTED, linewidth=1.2, linestyle="--", label="Common part")
    stocks = np.array([_stocks(days, cycle, run, shipped.get(run.product_id)) for run in runs])
    if len(runs) > _MOST_CURVES:
        stocks, names = stocks.sum(axis=0, keepdims=True), [f"All {len(runs):,} products"]
    else:
        # A legend leaves out a name that starts with an underscore.
        names = [" " + printable(row.product_id)[:24] for row in runs]
    for at, (name, curves) in enumerate(zip(names, stocks, strict=True)):
        colour = item_colour(3 * at + 1) if len(names) > 1 else PROPOSAL
        for axes, curve in zip(panels, curves, strict=False):
            axes.plot(days, curve, color=colour, linewidth=1.3, label=name)
    titles = (
        ["At the vendor's, without safety stock", "At the buyer's"] if deliveries else ["Stock, without safety stock"]
    )
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlim=(0, cycle), ylabel="Units")
        axes.set_ylim(bottom=0)
        _finish(axes, legend=axes is vendor)
    panels[-1].set_xlabel("Day of the cycle")


def _ramp(days: Values, start: float, end: float) -> Values:
    return np.clip((days - start) / max(end - start, 1e-12), 0, 1)


def _stocks(days: Values, cycle: float, run: pb.Run, delivery: pb.Delivery | None) -> tuple[Values, Values]:
    """At the vendor's, defects included, and at the buyer's. A lot lasts into the next cycle."""
    since_start, since_end = (days - run.start_days) % cycle, (days - run.end_days) % cycle
    made = _ramp(since_start, 0, run.rework_start_days - run.start_days) * run.lot_size
    if delivery is None:
        return made - run.lot_size * since_start / cycle, np.zeros_like(days)
    sent_count = np.minimum(since_end // max(delivery.interval_days, 1e-12) + 1, delivery.shipment_count)
    sent = sent_count * delivery.shipment_size
    at_vendor = np.where(since_start < run.end_days - run.start_days, made, run.lot_size - sent)
    return at_vendor, sent - run.lot_size * since_end / cycle


def _finish(axes: Axes, *, legend: bool = True) -> None:
    number_axes(axes, 10, 5)
    if legend:
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)

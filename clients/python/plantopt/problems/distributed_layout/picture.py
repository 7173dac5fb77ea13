"""The picture of a plan: the floor in each period, and beside it the six costs against today's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Costs, Instance, Solution
from plantopt.problem import Scene
from plantopt.problems.distributed_layout.floor_plan import MOST_FLOWS, FloorPlan
from plantopt.readable import count, label, number
from plantopt.report.charts import number_ticks, plan_name, proposal_of, title_colour, verdict
from plantopt.report.style import INK, MUTED, PROPOSAL, TODAY, UNAVAILABLE

_FLOORS_INCHES, _SIDE_INCHES, _MOST_INCHES = 8.4, 2.6, 10
_MOST_PANELS = 12
_TERMS = {
    "production": "#b9c2cc",
    "subcontracting": "#8d77b5",
    "setup": "#6fa98a",
    "holding": "#e3c565",
    "handling": PROPOSAL,
    "relocation": TODAY,
}


def draw(figure: Figure, scene: Scene[Instance, Solution]) -> None:
    plan, report = FloorPlan(scene.instance, scene.shown), scene.shown.report
    periods = _periods_shown(scene.shown)
    columns = 1 if len(periods) == 1 or (len(periods) <= 3 and plan.aspect < 0.55) else 2 if len(periods) <= 6 else 3
    rows = -(-len(periods) // columns)
    width = min(_FLOORS_INCHES / columns - 0.15, (min(_MOST_INCHES / rows, 6) - 0.3) / plan.aspect)
    figure.set_size_inches(_FLOORS_INCHES + _SIDE_INCHES, max(rows * (width * plan.aspect + 0.35) + 1.2, 4.6))
    halves = figure.add_gridspec(1, 2, width_ratios=[_FLOORS_INCHES, _SIDE_INCHES])
    floors, side = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    colour = title_colour(scene.shown.assessment)
    floors.suptitle(_title(scene), x=0.005, ha="left", weight="bold", size=10.5, color=colour)
    for panel, period in enumerate(periods, 1):
        axes = floors.add_subplot(rows, columns, panel)
        plan.draw(axes, period, width)
        if len(report.periods) > 1:
            moves = sum(move.period == period for move in report.moves)
            said = f"Period {period}: handling {number(report.periods[period - 1].costs.handling)}"
            axes.set_title(said + f", {count(moves, 'move')}" * bool(moves), size=9, weight="normal", color=MUTED)
    floors.legend(handles=[*plan.keys(), *_keys(scene, plan)], loc="outside lower left", ncols=4, fontsize=8)
    _draw_costs(side.add_subplot(), scene)
    side.legend(loc="outside lower center", ncols=2, fontsize=8, reverse=True, columnspacing=1, handlelength=1)


def _periods_shown(solution: Solution) -> list[int]:
    """Of very many, the first and those with the dearest moves."""
    ranked = sorted(solution.report.periods, key=lambda row: (row.period > 1, -row.costs.relocation))
    return sorted(row.period for row in ranked[:_MOST_PANELS])


def _title(scene: Scene[Instance, Solution]) -> str:
    name = plan_name(scene, "Layout", 56)
    return f"{name}: total cost {number(scene.shown.report.costs.total)}{verdict(scene.shown.assessment)}"


def _keys(scene: Scene[Instance, Solution], plan: FloorPlan) -> list[Line2D | Patch]:
    report = scene.shown.report
    is_cut = np.bincount([0, *(flow.period for flow in report.flows)]).max() > MOST_FLOWS
    flows = f"The {MOST_FLOWS} heaviest flows" if is_cut else "Flow"
    keys: list[Line2D | Patch] = [Line2D([], [], color=PROPOSAL, alpha=0.4, linewidth=3, label=flows)]
    if report.moves:
        keys.append(Line2D([], [], color=TODAY, marker=">", markersize=4, linewidth=1, label="Move"))
    if scene.instance.pins:
        keys.append(Patch(facecolor="none", edgecolor=INK, linewidth=1.4, label="Pinned"))
    if any(not row.machine_id for row in scene.instance.forbidden_locations):
        keys.append(Patch(color=UNAVAILABLE, label="Blocked"))
    if not plan.is_to_scale:
        keys.append(Patch(visible=False, label="Positions are estimated"))
    return keys


def _draw_costs(axes: Axes, scene: Scene[Instance, Solution]) -> None:
    proposal = proposal_of(scene).report
    bars: dict[str, Costs] = {}
    if scene.baseline:
        name = "Today's plan" if scene.baseline.assessment.feasible else "Today's\n(infeasible)"
        bars[name] = scene.baseline.report.costs
    elif proposal.HasField("current_costs"):
        bars["Today's layout"] = proposal.current_costs
    bars["Proposal" if scene.baseline else "This plan"] = proposal.costs
    tops = np.zeros(len(bars))
    for term, colour in _TERMS.items():
        if any(values := [getattr(costs, term) for costs in bars.values()]) or term == "handling":
            axes.bar(list(bars), values, 0.6, bottom=tops, color=colour, label=label(term))
            tops = tops + values
    for place, top in enumerate(tops):
        axes.annotate(number(top), (place, top), (0, 3), textcoords="offset points", ha="center", size=8.5)
    axes.set(xlim=(len(bars) / 2 - 1.5, len(bars) / 2 + 0.5), ylim=(0, 1.07 * tops.max() or 1), title="Costs")
    number_ticks(axes.yaxis)
    axes.grid(axis="y")

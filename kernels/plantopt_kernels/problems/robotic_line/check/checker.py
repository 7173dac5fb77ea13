"""Checks a plan, and puts its objectives, violations and report together as a Solution."""

from collections.abc import Iterator

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.assessment import assess, maximized, minimized, term_of
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.robotic_line.check import rules
from plantopt_kernels.problems.robotic_line.check.figures import Figures, figures_of
from plantopt_kernels.problems.robotic_line.check.rows import Rows, read_rows
from plantopt_kernels.problems.robotic_line.instance.line import Line

_YEARS_MAY_DIFFER_BY = 0.05
_MOST_PERIODS = 2**31 - 1


def check(line: Line, plan: api.Plan) -> api.Solution:
    rows = read_rows(line, plan)
    figures = figures_of(line, rows, line.models.demand)
    objectives = [maximized("profit", figures.profit)]
    if line.is_running:
        objectives.append(minimized("moves", len(figures.moved)))
    objectives.append(minimized("stations", figures.is_open.sum()))
    violations = rules.violations(line, rows.station.tolist(), figures)
    assessment = assess(objectives, _terms(line, figures), violations, [*line.warnings, *_year_warning(line, figures)])
    return api.Solution(plan=plan, assessment=assessment, report=_report(line, rows, figures))


def _terms(line: Line, figures: Figures) -> Iterator[common.Term]:
    for model_id, revenue in zip(line.models.ids, figures.revenue, strict=True):
        yield term_of("profit", "revenue", revenue, model_id)
    costs = {"station_cost": figures.station_cost, "tip_cost": figures.tip_cost.sum(), "move_cost": figures.move_cost}
    for name, cost in costs.items():
        if cost:
            yield term_of("profit", name, -cost)


def _year_warning(line: Line, figures: Figures) -> Iterator[Notice]:
    for_tips = line.horizons_per_year * line.break_count * line.period
    for_revenue = line.models.demand @ line.models.target_cycle
    if figures.tip_cost.any() and abs(for_tips - for_revenue) > _YEARS_MAY_DIFFER_BY * for_revenue:
        yield warning(
            "years_differ",
            f"Tips are costed on {for_tips / 3600:,.0f} hours of production a year, but revenue on "
            f"{for_revenue / 3600:,.0f}. A horizons_per_year of {line.horizons_per_year * for_revenue / for_tips:.3g} "
            "would make them agree.",
        )


def _report(line: Line, rows: Rows, figures: Figures) -> api.Report:
    ids = line.stations.ids
    report = api.Report(
        profit=figures.profit,
        revenue=figures.revenue.sum(),
        station_cost=figures.station_cost,
        tip_cost=figures.tip_cost.sum(),
        move_cost=figures.move_cost,
        station_count=int(figures.is_open.sum()),
    )
    _add_models(line, rows, figures, report)
    _add_stations(line, figures, report)
    for operation in figures.moved:
        model_id, operation_id = line.names(operation)
        move = report.moves.add(model_id=model_id, operation_id=operation_id)
        move.from_station_id, move.to_station_id = ids[line.current[operation]], ids[rows.station[operation]]
    for name, demand in line.mixes.items():
        other = figures_of(line, rows._replace(changes={}), demand)
        report.demand_mixes.add(mix=name, profit=other.profit, tips_last=next(rules.tips(line, other), None) is None)
    return report


def _add_models(line: Line, rows: Rows, figures: Figures, report: api.Report) -> None:
    ids, owner, station = line.stations.ids, line.operations.model.tolist(), rows.station.tolist()
    work = grouped(((owner[each], station[each]), line.operations.ids[each]) for each in line.order)
    for model, model_id in enumerate(cancellable(line.models.ids)):
        loads, cycle = figures.load[model], figures.cycle[model]
        report.models.add(
            model_id=model_id,
            cycle_seconds=cycle,
            largest_load_seconds=loads.max(),
            bottleneck_station_id=ids[loads.argmax()] if loads.any() else "",
            volume=figures.volume[model],
            revenue=figures.revenue[model],
        )
        for at in np.flatnonzero(figures.is_open).tolist():
            report.loads.add(
                model_id=model_id,
                station_id=ids[at],
                operation_ids=work[model, at],
                spot_count=figures.spots[model, at],
                load_seconds=loads[at],
                idle_seconds=round(cycle - loads[at], 9),
            )


def _add_stations(line: Line, figures: Figures, report: api.Report) -> None:
    ids, utilization = line.stations.ids, (figures.share / figures.cycle) @ figures.load
    for at in cancellable(np.flatnonzero(figures.is_open).tolist()):
        breaks = figures.changes[at]
        wear, life = float(figures.wear[at]), float(line.stations.full_life[at])
        left = np.maximum(life - np.diff([0, *breaks]) * wear, 0)
        report.stations.add(
            station_id=ids[at],
            utilization=utilization[at],
            wear_spots=wear,
            periods_per_tip=int(figures.periods[at]) if figures.periods[at] <= _MOST_PERIODS else None,
            change_count=len(breaks),
            discarded_spots=left.sum() if life < np.inf else 0,
            tip_cost=figures.tip_cost[at],
        )
    for number, stations in cancellable(figures.changes_by_break.items()):
        report.breaks.add(break_number=number, station_ids=[ids[at] for at in stations])

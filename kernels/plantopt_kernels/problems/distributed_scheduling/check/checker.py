"""Puts a plan's times, figures and violations together as a Solution."""

from collections.abc import Iterator, Sequence

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.check.report import CriticalPath, critical_path, write_report
from plantopt_kernels.problems.distributed_scheduling.check.rows import on_axis, read_rows
from plantopt_kernels.problems.distributed_scheduling.check.rules import violations
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable, timetable
from plantopt_kernels.problems.distributed_scheduling.instance.hours import SLACK
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.search import pareto


def check(shop: Shop, plan: api.Plan) -> api.Solution:
    plan = on_axis(shop, plan)
    rows = read_rows(shop, plan)
    table = timetable(shop, rows)
    path = critical_path(shop, table)
    solution = api.Solution()
    report = solution.report
    write_report(shop, table, path, report)
    if shop.goal.objective == api.OBJECTIVE_WEIGHTED_SUM:
        alpha = shop.goal.makespan_weight
        report.weighted_value = alpha * report.makespan + (1 - alpha) * report.handling
    objectives = _objectives(shop, report)
    terms = _terms(shop, report, path, objectives)
    solution.assessment.CopyFrom(assess(objectives, terms, violations(shop, rows, table, report), shop.warnings))
    solution.assessment.left_out_ids.extend(row.job_id for row in report.unscheduled_jobs)
    if table.deadlock or rows.repeated:
        # Rows that got no times would be lost otherwise.
        solution.plan.CopyFrom(plan)
    else:
        _write_plan(shop, table, solution.plan)
    shop.origin.stamp(solution.plan)
    return solution


def scale_sums(shop: Shop, solutions: Sequence[api.Solution]) -> None:
    """For a front: each plan's weighted sum, scaled between the fastest and the cheapest of the feasible plans."""
    reports = [solution.report for solution in solutions if solution.assessment.feasible]
    if not shop.goal.is_front or not reports:
        return
    points = np.array([(report.makespan, report.handling) for report in reports])
    front = points[pareto.non_dominated(points)]
    least, most = front.min(axis=0), front.max(axis=0)
    scales = api.Scales(min_makespan=least[0], max_makespan=most[0], min_handling=least[1], max_handling=most[1])
    alpha = shop.goal.makespan_weight
    for report, point in zip(reports, (points - least) / np.where(most > least, most - least, 1), strict=True):
        report.scales.CopyFrom(scales)
        report.weighted_value = alpha * point[0] + (1 - alpha) * point[1]


def _objectives(shop: Shop, report: api.Report) -> list[common.Objective]:
    measured = {
        "makespan": (report.makespan, shop.time_unit),
        "handling": (report.handling, ""),
        "weighted_tardiness": (report.weighted_tardiness, shop.time_unit),
        "weighted_sum": (report.weighted_value, ""),
    }
    if shop.goal.prices_changes:
        value, unit = measured[shop.goal.objective_names[1]]
        measured |= {"total_cost": (value + report.move_cost, unit), "move_cost": (report.move_cost, unit)}
    return [minimized(name, *measured[name]) for name in shop.goal.objective_names]


def _terms(
    shop: Shop, report: api.Report, path: CriticalPath, objectives: list[common.Objective]
) -> Iterator[common.Term]:
    listed = shop.goal.objective_names
    if shop.goal.prices_changes:
        for part in (objectives[1], objectives[-1]):
            yield term_of("total_cost", part.name, part.value)
        moves = shop.goal.move_cost * sum(row.to_machine_id != row.from_machine_id for row in report.moves)
        yield term_of("move_cost", "other machines", moves)
        yield term_of("move_cost", "later starts", report.move_cost - moves)
    if "weighted_sum" in listed:
        alpha = shop.goal.makespan_weight
        yield term_of("weighted_sum", "makespan", alpha * report.makespan)
        yield term_of("weighted_sum", "handling", (1 - alpha) * report.handling)
    for name, time in path.spent.items():
        yield term_of("makespan", name, time)
    for job, weight in zip(report.jobs, shop.jobs.weight[shop.unfinished_jobs].tolist(), strict=True):
        for objective, value in (("weighted_tardiness", weight * job.tardiness), ("handling", job.handling)):
            if value and objective in listed:
                yield term_of(objective, "job", value, job.job_id)


def _write_plan(shop: Shop, table: Timetable, plan: api.Plan) -> None:
    """By start time, so that the rows are a dispatch list too."""
    position = {row.operation: at for run in table.runs for at, row in enumerate(run, 1)}
    rows = sorted(table.rows.values(), key=lambda row: (row.start, row.end, position[row.operation], row.machine))
    for row in cancellable([*shop.constraints.running.values(), *rows]):
        job_id, operation_id = shop.names(row.operation)
        written = plan.operations.add(
            job_id=job_id,
            operation_id=operation_id,
            machine_id=shop.machines.ids[row.machine],
            start=row.start,
            end=row.end,
            position=position.get(row.operation, 0),
        )
        setup = table.waits[row.operation].setup if row.operation in table.waits else 0
        calendar = shop.constraints.mode(row.operation, row.machine).setup_calendar
        if 0 <= row.setup_start < calendar.start_of(row.start, setup) - SLACK:
            # A set-up that is just in time stays blank, so that a start moved by hand takes its set-up along.
            written.setup_start = row.setup_start

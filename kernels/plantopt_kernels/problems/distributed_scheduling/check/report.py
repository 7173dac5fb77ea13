"""The figures of a timed plan, and the chain of operations that decides its makespan."""

from collections import defaultdict
from typing import NamedTuple

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.distributed_scheduling.check.constraint_report import write_constraints
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.check.waiting import Waiting
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


class CriticalPath(NamedTuple):
    steps: list[tuple[Row, api.Cause.ValueType]]
    # How much of the makespan goes to processing, set-ups, lags and so on.
    spent: dict[str, float]


def critical_path(shop: Shop, table: Timetable) -> CriticalPath:
    """Walks back from the last end, always to whatever allowed the start last."""
    steps: dict[int, tuple[Row, api.Cause.ValueType]] = {}
    spent: dict[str, float] = defaultdict(float)
    row = max(table.rows.values(), key=lambda row: row.end, default=None)
    makespan = makespan_of(shop, table)
    # In a plan that breaks rules, the walk can come back to where it was.
    while row is not None and row.operation not in steps:
        checkpoint()
        wait, pin = table.waits[row.operation], shop.pins.get(row.operation)
        before: Row | None
        if pin and pin.start is not None and excess(pin.start, max(wait.for_machine, wait.for_batch)):
            before, cause, parts = None, api.CAUSE_PIN, {"pin": pin.start}
        elif wait.for_machine >= wait.for_batch:
            before = table.on_machine_before.get(row.operation)
            cause = api.CAUSE_MACHINE if before else api.CAUSE_MACHINE_RELEASE
            parts = {"setup": wait.setup, "release": 0 if before else wait.machine_free}
        elif wait.part_there > wait.batch_done + wait.lag + wait.travel:
            before, cause = table.rows.get(shop.operations.last_of(wait.part)), api.CAUSE_PREDECESSOR
            parts = {"setup": wait.attached_setup}
            parts["lag" if before else "release"] = wait.part_there - (before.end if before else 0)
        else:
            before = table.in_job_before.get(row.operation)
            cause = api.CAUSE_JOB if before else api.CAUSE_JOB_RELEASE
            parts = {"setup": wait.attached_setup, "lag": wait.lag, "travel": wait.travel}
            parts["release"] = 0 if before else wait.batch_done
        if before is None and not parts.get("release") and not parts.get("pin"):
            cause = api.CAUSE_UNSPECIFIED
        worked = shop.constraints.mode(row.operation, row.machine).run_calendar.open_time(row.start, row.end)
        for name, time in {"processing": worked, **parts}.items():
            spent[name] += time
        steps[row.operation] = (row, cause)
        row = before
    idle = makespan - sum(spent.values())
    if abs(idle) > 1e-9 * makespan:
        spent["closed or waiting" if shop.constraints.is_used else "idle"] = idle
    return CriticalPath(list(steps.values())[::-1], {name: time for name, time in spent.items() if time})


def write_report(shop: Shop, table: Timetable, path: CriticalPath, report: api.Report) -> None:
    constraints = shop.constraints
    report.makespan = makespan_of(shop, table)
    _write_jobs(shop, table, report)
    critical = {row.operation for row, _ in path.steps}
    running = grouped((row.machine, row) for row in constraints.running.values())
    for machine, planned in enumerate(table.runs):
        machine_id, run, processing = shop.machines.ids[machine], running[machine] + planned, 0.0
        for row in cancellable(run):
            job_id, operation_id = shop.names(row.operation)
            calendar = constraints.mode(row.operation, machine).run_calendar
            processing += max(calendar.open_time(max(row.start, constraints.now), row.end), 0)
            written = report.operations.add(
                job_id=job_id,
                operation_id=operation_id,
                machine_id=machine_id,
                setup_start=row.setup_start,
                setup_end=row.setup_end,
                start=row.start,
                end=row.end,
                critical=row.operation in critical,
            )
            if constraints.is_used:
                written.paused_time = excess(row.end - row.start, calendar.open_time(row.start, row.end))
                if row.operation in constraints.running or row.operation in constraints.frozen:
                    written.standing = (
                        api.STANDING_RUNNING if row.operation in constraints.running else api.STANDING_FROZEN
                    )
        since = max(shop.machines.release.item(machine), constraints.now)
        available = constraints.calendar(machine).open_time(since, report.makespan)
        if machine != shop.machines.outside:
            report.machines.add(
                machine_id=machine_id,
                operation_count=len(run),
                processing_time=processing,
                setup_time=sum(table.waits[row.operation].setup for row in planned),
                utilization=processing / available if available > 1e-9 else 0,
            )
    for row, cause in path.steps:
        job_id, operation_id = shop.names(row.operation)
        machine_id = shop.machines.ids[row.machine]
        report.critical_path.add(job_id=job_id, operation_id=operation_id, machine_id=machine_id, cause=cause)
    if constraints.is_used:
        write_constraints(shop, table, report)


def makespan_of(shop: Shop, table: Timetable) -> float:
    return max((row.end for rows in (table.rows, shop.constraints.running) for row in rows.values()), default=0.0)


def _write_jobs(shop: Shop, table: Timetable, report: api.Report) -> None:
    jobs, job_of, constraints = shop.jobs, shop.operations.job.tolist(), shop.constraints
    completion, distance = [0.0] * len(jobs.ids), [0.0] * len(jobs.ids)
    for operation, row in (*constraints.running.items(), *table.rows.items()):
        job = job_of[operation]
        completion[job] = max(completion[job], row.end)
        if operation in table.waits and (source := table.waits[operation].source) >= 0:
            distance[job] += shop.machines.distance.item(source, row.machine)
    waiting = Waiting(shop, table, report) if shop.earliest_completions else None
    for job in cancellable(shop.unfinished_jobs):
        outcome = report.jobs.add(
            job_id=jobs.ids[job],
            completion_time=completion[job],
            tardiness=max(0, round(completion[job] - jobs.due.item(job), 9)),
            distance=distance[job],
            handling=jobs.haul_cost.item(job) * distance[job],
        )
        if waiting:
            waiting.explain(job, outcome)
        report.distance += outcome.distance
        report.handling += outcome.handling
        report.weighted_tardiness += jobs.weight.item(job) * outcome.tardiness

"""The figures of a timed plan, and the chain of operations that decides its makespan."""

from collections import defaultdict
from typing import NamedTuple

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.check.rows import Row
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop


class CriticalPath(NamedTuple):
    steps: list[tuple[Row, api.Cause.ValueType]]
    # What the makespan is spent on along it.
    spent: dict[str, float]


def critical_path(shop: Shop, table: Timetable) -> CriticalPath:
    """Walks back from the last end, always to whatever allowed the start last."""
    steps: dict[int, tuple[Row, api.Cause.ValueType]] = {}
    spent: dict[str, float] = defaultdict(float)
    row = max(table.rows.values(), key=lambda row: row.end, default=None)
    makespan = row.end if row else 0.0
    # In a plan that breaks rules, the walk can come back to where it was.
    while row is not None and row.operation not in steps:
        wait, pin = table.waits[row.operation], shop.pins.get(row.operation)
        before: Row | None
        if pin and pin.start is not None and excess(pin.start, max(wait.for_machine, wait.for_batch)):
            before, cause, parts = None, api.CAUSE_PIN, {"pin": pin.start}
        elif wait.for_machine >= wait.for_batch:
            before = table.on_machine_before.get(row.operation)
            cause = api.CAUSE_MACHINE if before else api.CAUSE_MACHINE_RELEASE
            parts = {"setup": wait.setup, "release": 0 if before else wait.machine_free}
        else:
            before = table.in_job_before.get(row.operation)
            cause = api.CAUSE_JOB if before else api.CAUSE_JOB_RELEASE
            parts = {"setup": wait.attached_setup, "lag": wait.lag, "travel": wait.travel}
            parts["release"] = 0 if before else wait.batch_done
        if before is None and not parts.get("release") and not parts.get("pin"):
            cause = api.CAUSE_UNSPECIFIED
        for name, time in {"processing": row.end - row.start, **parts}.items():
            spent[name] += time
        steps[row.operation] = (row, cause)
        row = before
    idle = makespan - sum(spent.values())
    if abs(idle) > 1e-9 * makespan:
        spent["idle"] = idle
    return CriticalPath(list(steps.values())[::-1], {name: time for name, time in spent.items() if time})


def write_report(shop: Shop, table: Timetable, path: CriticalPath, report: api.Report) -> None:
    report.makespan = max((row.end for row in table.rows.values()), default=0)
    _write_jobs(shop, table, report)
    critical = {row.operation for row, _ in path.steps}
    for machine, run in enumerate(table.runs):
        machine_id = shop.machines.ids[machine]
        processing = sum(max(row.end - row.start, 0) for row in run)
        available = report.makespan - shop.machines.release[machine]
        report.machines.add(
            machine_id=machine_id,
            operation_count=len(run),
            processing_time=processing,
            setup_time=sum(table.waits[row.operation].setup for row in run),
            utilization=processing / available if available > 1e-9 else 0,
        )
        for row in run:
            job_id, operation_id = shop.names(row.operation)
            report.operations.add(
                job_id=job_id,
                operation_id=operation_id,
                machine_id=machine_id,
                setup_start=row.start - table.waits[row.operation].setup,
                start=row.start,
                end=row.end,
                critical=row.operation in critical,
            )
    for row, cause in path.steps:
        job_id, operation_id = shop.names(row.operation)
        machine_id = shop.machines.ids[row.machine]
        report.critical_path.add(job_id=job_id, operation_id=operation_id, machine_id=machine_id, cause=cause)


def _write_jobs(shop: Shop, table: Timetable, report: api.Report) -> None:
    jobs, job_of = shop.jobs, shop.operations.job.tolist()
    completion, distance = [0.0] * len(jobs.ids), [0.0] * len(jobs.ids)
    for operation in sorted(table.rows):
        row, job = table.rows[operation], job_of[operation]
        completion[job] = max(completion[job], row.end)
        if before := table.in_job_before.get(operation):
            distance[job] += shop.machines.distance.item(before.machine, row.machine)
    for job, job_id in enumerate(jobs.ids):
        outcome = report.jobs.add(
            job_id=job_id,
            completion_time=completion[job],
            tardiness=max(0, round(completion[job] - jobs.due.item(job), 9)),
            distance=distance[job],
            handling=jobs.haul_cost.item(job) * distance[job],
        )
        report.distance += outcome.distance
        report.handling += outcome.handling
        report.weighted_tardiness += jobs.weight.item(job) * outcome.tardiness

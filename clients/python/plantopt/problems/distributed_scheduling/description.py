"""What a planner asks of a schedule first: when is it done, what is late, and what holds it up."""

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import CAUSE_MACHINE, Instance, Report, Solution
from plantopt.problem import Listing, Scene
from plantopt.readable import calendar_of, count, date, percent, span
from plantopt.text import first_few

_WAITS = {
    "pool_wait": "operators or tools",
    "calendar_wait": "open time",
    "release_wait": "a release",
    "predecessor_wait": "its parts",
}
_MOST_NAMED = 3
_SCHEDULE = (
    "job_id",
    "operation_id",
    "machine_id",
    "setup_start",
    "start",
    "end",
    "critical",
    "paused_time",
    "standing",
)

LISTINGS = (
    Listing("Jobs that cannot be scheduled", "report.unscheduled_jobs"),
    Listing("Changes from the current plan", "report.moves", order=("-cost", "to_start")),
    Listing("Jobs", "report.jobs", order=("-tardiness", "completion_time"), lookup=("jobs", "due_time")),
    Listing("Machines", "report.machines"),
    Listing("Operators and tools", "report.pools"),
    Listing("What jobs wait for, longest first", "report.waits", order=("-wait_time",)),
    Listing("Critical path, with what each step waited for", "report.critical_path"),
    Listing("Schedule by machine", "report.operations", order=("machine_id", "start"), columns=_SCHEDULE),
)


def describe(scene: Scene[Instance, Solution]) -> list[str]:
    instance, report = scene.instance, scene.shown.report
    if not scene.shown.assessment.feasible:
        return []
    if not report.operations:
        return ["The plan is empty."]
    size = f"{count(len(report.operations), 'operation')} of {count(len(report.jobs), 'job')}"
    said = [f"It runs {size} on {count(len(instance.machines), 'machine')}."]
    if any(job.HasField("due_time") for job in instance.jobs):
        said += [_lateness(scene), *_why_late(instance, report)]
    if instance.current_operations:
        moved = sum(row.to_machine_id != row.from_machine_id for row in report.moves)
        shifted = f"other starts that change: {len(report.moves) - moved:,}"
        elsewhere = count(moved, "operation") if moved else "no operation"
        said.append(
            f"Against the current plan, {elsewhere} {'go' if moved > 1 else 'goes'} to another machine; {shifted}."
        )
    if calendar := calendar_of(instance, report.makespan):
        work = "The planned work" if report.unscheduled_jobs else "All work"
        said.append(f"{work} ends on {date(calendar.moment(report.makespan))}.")
    if len(report.machines) > 1:
        busiest = max(report.machines, key=lambda machine: machine.utilization)
        said.append(f"Machine {busiest.machine_id} is the busiest, running {percent(busiest.utilization)} of the time.")
    return said


def _lateness(scene: Scene[Instance, Solution]) -> str:
    late = _late_count(scene.shown.report)
    comparable = scene.baseline and scene.baseline.assessment.feasible
    today = f" ({_late_count(scene.baseline.report):,} in today's plan)" if scene.baseline and comparable else ""
    if left_out := len(scene.shown.report.unscheduled_jobs):
        today += f", besides the {count(left_out, 'job')} left out"
    if not late and left_out:
        return f"The planned jobs are on time, but {count(left_out, 'job')} will not be made."
    if not late:
        return f"No job is late{today}."
    worst = max(scene.shown.report.jobs, key=lambda job: job.tardiness)
    by = span(scene.instance, worst.tardiness)
    if late == 1:
        return f"One job is late{today}: job {worst.job_id}, by {by}."
    return f"Of the jobs, {late:,} are late{today}; the worst is job {worst.job_id}, by {by}."


def _why_late(instance: Instance, report: Report) -> list[str]:
    worst = max(report.jobs, key=lambda job: job.tardiness, default=None)
    if not worst or not worst.tardiness:
        return []
    causes = {"machine_wait": _queue(report, worst.job_id), **_WAITS}
    waits = sorted(((getattr(worst, name), what) for name, what in causes.items()), reverse=True)
    longest = [f"{span(instance, time)} for {what}" for time, what in waits[:2] if time]
    said = [f"That job waits {' and '.join(longest)}."] if longest else []
    if (anyway := worst.earliest_completion_time - (worst.completion_time - worst.tardiness)) > 0:
        said.append(f"Even in an empty shop it would be {span(instance, anyway)} late.")
    return said


def _queue(report: Report, job_id: str) -> str:
    waits = [row for row in report.waits if row.job_id == job_id and row.cause == CAUSE_MACHINE]
    waits.sort(key=lambda row: -row.wait_time)
    machines = list(dict.fromkeys(name for row in waits for name in row.resource_ids))
    ahead = list(dict.fromkeys(name for row in waits for name in row.blocking_job_ids))
    # The report lists only the first jobs of a long queue, so these are not counted.
    behind = ", ".join(ahead[:_MOST_NAMED]) + " and others" * (len(ahead) > _MOST_NAMED)
    return f"machine{'s' * (len(machines) > 1)} {first_few(machines, _MOST_NAMED)} (behind {behind})"


def _late_count(report: Report) -> int:
    return sum(job.tardiness > 0 for job in report.jobs)

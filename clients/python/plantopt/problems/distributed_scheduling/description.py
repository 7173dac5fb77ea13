"""What a planner asks of a schedule first: when is it done, what is late, and what holds it up."""

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance, Report, Solution
from plantopt.problem import Listing, Scene
from plantopt.readable import calendar_of, count, date, percent, span

LISTINGS = (
    Listing("Jobs", "report.jobs", order=("-tardiness", "completion_time"), lookup=("jobs", "due_time")),
    Listing("Machines", "report.machines"),
    Listing("Critical path, with what each step waited for", "report.critical_path"),
    Listing("Schedule by machine", "report.operations", order=("machine_id", "start")),
)


def describe(scene: Scene[Instance, Solution]) -> list[str]:
    instance, report = scene.instance, scene.shown.report
    if not scene.shown.assessment.feasible:
        return []
    size = f"{count(len(instance.operations), 'operation')} of {count(len(instance.jobs), 'job')}"
    said = [f"It runs {size} on {count(len(instance.machines), 'machine')}."]
    if any(job.HasField("due_time") for job in instance.jobs):
        said.append(_lateness(scene))
    if calendar := calendar_of(instance, report.makespan):
        said.append(f"All work ends on {date(calendar.moment(report.makespan))}.")
    if len(report.machines) > 1:
        busiest = max(report.machines, key=lambda machine: machine.utilization)
        said.append(f"Machine {busiest.machine_id} is the busiest, running {percent(busiest.utilization)} of the time.")
    return said


def _lateness(scene: Scene[Instance, Solution]) -> str:
    late = _late_count(scene.shown.report)
    comparable = scene.baseline and scene.baseline.assessment.feasible
    today = f" ({_late_count(scene.baseline.report):,} in today's plan)" if scene.baseline and comparable else ""
    if not late:
        return f"No job is late{today}."
    worst = max(scene.shown.report.jobs, key=lambda job: job.tardiness)
    by = span(scene.instance, worst.tardiness)
    if late == 1:
        return f"One job is late{today}: job {worst.job_id}, by {by}."
    return f"Of the jobs, {late:,} are late{today}; the worst is job {worst.job_id}, by {by}."


def _late_count(report: Report) -> int:
    return sum(job.tardiness > 0 for job in report.jobs)

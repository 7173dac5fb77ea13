"""What a berth planner asks first: who waits, when the quay is clear, what it costs, and who must be told."""

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problem import Listing, Scene
from plantopt.readable import calendar_of, count, date, label, number, percent, span

LISTINGS = (
    Listing("Berths", "report.berths"),
    Listing("Changes to tell the vessels of", "report.moves"),
    Listing("Berth plan", "report.visits", lookup=("vessels", "cargo", "arrival_minutes")),
)
COMPARISON_LISTINGS = (
    Listing("Plans", "visits"),
    Listing("Conflicts", "conflicts"),
    Listing("Objectives", "comparisons"),
)
SIMULATION_LISTINGS = (
    Listing("Vessels", "vessels", order=("-broken_share", "-mean_waiting_minutes")),
    Listing("Objectives", "outcomes"),
)


def describe(scene: Scene[pb.Instance, pb.Solution]) -> list[str]:
    instance, report = scene.instance, scene.shown.report
    if not scene.shown.assessment.feasible:
        return []
    said = [
        f"It serves {count(len(report.visits), 'vessel')} at {count(len(instance.berths), 'berth')}.",
        _waits(instance, report),
    ]
    if calendar := calendar_of(instance, report.makespan_minutes):
        said.append(f"The last one leaves on {date(calendar.moment(report.makespan_minutes))}.")
    if len(report.berths) > 1:
        busiest = max(report.berths, key=lambda berth: berth.utilization)
        said.append(f"Berth {busiest.berth_id} is the busiest, taken {percent(busiest.utilization)} of the time.")
    if report.demurrage or report.despatch:
        said.append(
            f"The port pays {number(report.demurrage)} in demurrage and earns {number(report.despatch)} in despatch."
        )
    if instance.current_visits:
        moved = sum(move.from_berth_id != move.to_berth_id for move in report.moves)
        delayed = sum(move.delay_minutes > 0 for move in report.moves)
        said.append(
            f"Against the current visits it moves {count(moved, 'vessel')} to another berth and delays {delayed:,}."
        )
    return said


def _waits(instance: pb.Instance, report: pb.Report) -> str:
    waiting = [visit for visit in report.visits if visit.waiting_minutes > 0]
    if not waiting:
        return "None has to wait."
    worst = max(waiting, key=lambda visit: visit.waiting_minutes)
    who = f"vessel {worst.vessel_id}, for {span(instance, worst.waiting_minutes)}"
    return f"One waits: {who}." if len(waiting) == 1 else f"Of them {len(waiting):,} wait; the longest is {who}."


def has_plans(response: pb.CompareResponse) -> bool:
    unplanned = any(row.status == common.STATUS_NOT_FOUND for row in response.comparisons)
    return not (response.conflicts or unplanned)


def describe_comparison(request: pb.CompareRequest, response: pb.CompareResponse) -> list[str]:
    rows, instance = response.comparisons, request.instance
    if response.conflicts:
        return ["Infeasible: no plan can keep every rule."]
    if not rows:
        return ["The request is valid."]
    if not has_plans(response):
        return ["No plan that keeps every rule was found."]
    proven = sum(row.status == common.STATUS_OPTIMAL for row in rows)
    services, ends = [row.total_service_minutes for row in rows], [row.makespan_minutes for row in rows]
    fairest = min(rows, key=lambda row: row.longest_wait_minutes)
    aim = label(pb.Objective.Name(fairest.objective).removeprefix("OBJECTIVE_")).lower()
    return [
        f"There is a plan for each of {len(rows)} objectives, and {proven} of them are proven optimal.",
        f"They differ by up to {span(instance, max(services) - min(services))} in total service, "
        f"and {span(instance, max(ends) - min(ends))} in makespan.",
        f"The longest wait is shortest in the plan for {aim}: {span(instance, fairest.longest_wait_minutes)}.",
    ]


def describe_simulation(request: pb.SimulateRequest, response: pb.SimulateResponse) -> list[str]:
    if not response.outcomes:
        return ["The request is valid." if request.options.validate_only else "No scenario was run in the time."]
    first = response.outcomes[0]
    unit = "" if first.objective.endswith("net_demurrage") else "min"
    said = [
        f"Over {count(response.scenario_count, 'scenario')} the {label(first.objective).lower()} is "
        f"{number(round(first.mean, 1), unit)} on average, against {number(first.on_time, unit)} with no delay.",
        f"Nine in ten stay within {number(first.p90, unit)}.",
    ]
    if not response.broken_share:
        return [*said, "None breaks a rule."]
    worst = max(response.vessels, key=lambda vessel: vessel.broken_share)
    culprit = f", most often by vessel {worst.vessel_id}" if worst.broken_share else ""
    return [*said, f"A rule is broken in {percent(response.broken_share)} of them{culprit}."]

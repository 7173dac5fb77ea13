"""Puts a plan's times, figures and violations together as a Solution."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import warning
from plantopt_kernels.assessment import assess, minimized, term_of
from plantopt_kernels.problems.bulk_port.check.rows import on_origin, read_queues
from plantopt_kernels.problems.bulk_port.check.rules import plan_violations, stay_violations
from plantopt_kernels.problems.bulk_port.check.timing import cleaning, timetable
from plantopt_kernels.problems.bulk_port.instance.port import MINUTES_A_DAY, Port, Stay

_MOST_WARNINGS = 50


def check(port: Port, plan: api.Plan) -> api.Solution:
    plan = on_origin(port, plan)
    queues = read_queues(port, plan)
    table = timetable(port, queues)
    solution = api.Solution()
    report = solution.report
    _write_report(port, table, report)
    # Violations are made lazily, because every stay can overlap every closure and only the first are listed.
    violations = chain(plan_violations(port, queues, report), stay_violations(port, table, started=False))
    facts = [
        warning("started_against_rule", f"{found.message} It has started, so this stands.", found.ids)
        for found in islice(stay_violations(port, table, started=True), _MOST_WARNINGS)
    ]
    terms = {name: list(_terms(port, report, name)) for name in port.objective_names}
    values = {name: math.fsum(term.value for term in own) for name, own in terms.items()}
    values["makespan"] = report.makespan_minutes
    objectives = [minimized(name, values[name], "" if name.endswith("net_demurrage") else "min") for name in terms]
    solution.assessment.CopyFrom(assess(objectives, chain(*terms.values()), violations, [*port.notices, *facts]))
    if len(report.visits) < len(plan.visits):
        # The repeated rows would be lost otherwise.
        solution.plan.CopyFrom(plan)
    else:
        for row in report.visits:
            solution.plan.visits.add(vessel_id=row.vessel_id, berth_id=row.berth_id, start_minutes=row.start_minutes)
    port.origin.stamp(solution.plan)
    return solution


def _write_report(port: Port, table: list[list[Stay]], report: api.Report) -> None:
    report.makespan_minutes = max((stay.departure for stays in table for stay in stays), default=0)
    for berth, stays in enumerate(table):
        for before, stay in zip([None, *(stay.vessel for stay in stays)], stays, strict=False):
            _write_stay(port, before, stay, report)
        busy = sum(stay.departure - stay.start for stay in stays)
        opening = min([max(port.berths.free_from[berth], port.vessels.arrival.min()), *(stay.start for stay in stays)])
        share = busy / (report.makespan_minutes - opening) if busy else 0
        report.berths.add(
            berth_id=port.berths.ids[berth], vessel_count=len(stays), busy_minutes=busy, utilization=share
        )
    visits = report.visits
    report.total_service_minutes = sum(v.waiting_minutes + v.handling_minutes + v.tide_wait_minutes for v in visits)
    report.longest_wait_minutes = max((visit.waiting_minutes for visit in visits), default=0)
    report.longest_handling_minutes = max((visit.handling_minutes for visit in visits), default=0)
    report.demurrage = math.fsum(visit.demurrage for visit in visits)
    report.despatch = math.fsum(visit.despatch for visit in visits)


def _write_stay(port: Port, before: int | None, stay: Stay, report: api.Report) -> None:
    vessels, berth_ids = port.vessels, port.berths.ids
    vessel, berth, start, end, departure = stay
    days_over = (end - vessels.laytime_start[vessel] - vessels.laytime[vessel]) / MINUTES_A_DAY
    report.visits.add(
        vessel_id=vessels.ids[vessel],
        berth_id=berth_ids[berth],
        start_minutes=start,
        end_minutes=end,
        waiting_minutes=start - vessels.arrival[vessel],
        handling_minutes=end - start,
        tide_wait_minutes=departure - end,
        cleaning_minutes=0 if vessel in port.started else cleaning(port, berth, before, vessel),
        priority=port.priority[vessel],
        demurrage=vessels.demurrage[vessel] * max(0, days_over),
        despatch=vessels.despatch[vessel] * max(0, -days_over),
    )
    if current := port.current.get(vessel):
        delay = 0 if current.start is None else max(0, start - current.start)
        if current.berth != berth or delay:
            ids = {"from_berth_id": berth_ids[current.berth], "to_berth_id": berth_ids[berth]}
            report.moves.add(vessel_id=vessels.ids[vessel], delay_minutes=delay, **ids)


def _terms(port: Port, report: api.Report, objective: str) -> Iterator[common.Term]:
    term = partial(term_of, objective)
    measure = objective.removeprefix("penalized_")
    if measure == "net_demurrage":
        yield from (term("demurrage", row.demurrage, row.vessel_id) for row in report.visits if row.demurrage)
        yield from (term("despatch", -row.despatch, row.vessel_id) for row in report.visits if row.despatch)
    elif measure != "makespan":
        weighs_waiting, weighs_handling = measure != "total_service", measure == "weighted_service"
        is_weighted = {"waiting": weighs_waiting, "handling": weighs_handling, "tide_wait": weighs_waiting}
        for name, weighted in is_weighted.items():
            parts = (getattr(row, f"{name}_minutes") * (row.priority if weighted else 1) for row in report.visits)
            if total := math.fsum(parts):
                yield term(name, total)
    if measure != objective:
        yield term("moves", port.goal.move_cost * sum(row.from_berth_id != row.to_berth_id for row in report.moves))
        yield term("delays", port.goal.delay_cost * sum(row.delay_minutes for row in report.moves))

"""Every rule of the model, each naming what breaks it."""

from collections.abc import Iterator

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.assessment import excess, figure, relative_excess, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.check import constraint_rules
from plantopt_kernels.problems.distributed_scheduling.check.rows import Rows
from plantopt_kernels.problems.distributed_scheduling.check.timing import Timetable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Row
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

_NAMED_IN_A_DEADLOCK = 8

Violations = Iterator[common.Violation]


def violations(shop: Shop, plan: Rows, table: Timetable, report: api.Report) -> Violations:
    yield from _completeness(shop, plan, table)
    for machine, run in enumerate(table.runs):
        # A long run can overlap more than the one that follows it.
        latest: Row | None = None
        for row in cancellable(run):
            if excess(0, row.start):
                # The plan is of an earlier day. Releases and calendars begin at zero, so they would only mislead.
                yield _broken(shop, "before_now", row, shop.constraints.now - row.start, "starts {} before now")
                continue
            yield from _machine_rules(shop, table, row, latest)
            yield from _job_rules(shop, table, row)
            if row.operation in shop.pins:
                yield from _pin_rules(shop, row)
            for rule, amount, words, other, subject in (
                constraint_rules.breaches(shop, table, row) if shop.constraints.is_used else ()
            ):
                yield _broken(shop, rule, row, amount, words, other, subject)
            if machine != shop.machines.outside and (latest is None or row.end >= latest.end):
                latest = row
    for name, value, limit, excess_of in (
        ("makespan", report.makespan, shop.goal.max_makespan, excess),
        ("handling", report.handling, shop.goal.max_handling, relative_excess),
    ):
        if over := excess_of(value, limit):
            yield violation(f"max_{name}", [], over, f"The {name} is {figure(value)}; the limit is {figure(limit)}.")


def _broken(
    shop: Shop, rule: str, row: Row, amount: float, words: str, other: Row | None = None, subject: str = ""
) -> common.Violation:
    machine = shop.machines.ids[row.machine]
    others = shop.names(other.operation) if other else ()
    ids = [*shop.names(row.operation), machine, *others, *[subject] * bool(subject)]
    words = words.format(f"{figure(amount)} {shop.time_unit}", other and shop.label(other.operation), subject)
    place = f"On machine {machine}" if machine else "Outside"
    return violation(rule, ids, amount, f"{place}, {shop.label(row.operation)} {words}.")


def _completeness(shop: Shop, plan: Rows, table: Timetable) -> Violations:
    if table.deadlock:
        ids = [name for operation in table.deadlock for name in shop.names(operation)]
        circle = ", which waits for ".join(map(shop.label, table.deadlock[:_NAMED_IN_A_DEADLOCK]))
        untimed = len(plan.by_operation) - len(table.rows)
        yield violation("deadlock", ids, untimed, f"The order waits in a circle: {circle}, and so back to the first.")
    for operation in shop.constraints.planned:
        if operation not in plan.by_operation:
            yield violation("missing", shop.names(operation), 1, f"The plan lacks {shop.label(operation)}.")
    for operation in plan.repeated:
        yield violation("repeated", shop.names(operation), 1, f"The plan repeats {shop.label(operation)}.")


def _machine_rules(shop: Shop, table: Timetable, row: Row, latest: Row | None) -> Violations:
    needed = shop.operations.durations[row.operation].get(row.machine)
    worked = shop.constraints.mode(row.operation, row.machine).run_calendar.open_time(row.start, row.end)
    if needed is None:
        yield _broken(shop, "wrong_machine", row, 1, "cannot be run")
    elif wrong := excess(row.start + worked, row.start + needed) or excess(row.start + needed, row.start + worked):
        words = f"is given {figure(worked)} {shop.time_unit} from its start to its end, but takes {figure(needed)}"
        yield _broken(shop, "wrong_duration", row, wrong, words)

    if latest and excess(latest.end, row.start):
        yield _broken(shop, "overlap", row, latest.end - row.start, "starts {} before {} ends", latest)
    if early := excess(shop.machines.release.item(row.machine), row.start):
        yield _broken(shop, "machine_release", row, early, "starts {} before the machine is released")
    if early := excess(shop.constraints.busy_until.get(row.machine, 0), max(row.start, shop.constraints.now)):
        yield _broken(shop, "overlap", row, early, "starts {} before the machine's booked work ends")
    wait = table.waits[row.operation]
    if short := min(wait.setup, excess(wait.machine_free, row.setup_start) + excess(row.setup_end, row.start)):
        before = table.on_machine_before.get(row.operation)
        yield _broken(shop, "setup", row, short, "lacks {} of its set-up", before)


def _job_rules(shop: Shop, table: Timetable, row: Row) -> Violations:
    wait = table.waits[row.operation]
    if not (early := excess(wait.arrival, row.setup_start if wait.attached_setup else row.start)):
        return
    before, part = table.in_job_before.get(row.operation), ""
    # The violation is named after the first thing that the batch still waits for.
    if excess(wait.batch_done, row.start):
        rule, words = ("precedence", "to follow {1}") if wait.source >= 0 else ("job_release", "for the job's release")
    elif excess(wait.batch_done + wait.lag, row.start):
        rule, words = "lag", "for the lag after {1}"
    elif excess(wait.batch_done + wait.lag + wait.travel, row.start):
        rule, words = "travel", "for the trip from {1}"
    elif excess(wait.part_there, row.start):
        rule, words, before, part = "assembly", "for job {2}, which it waits for", None, shop.jobs.ids[wait.part]
    else:
        rule, words = "attached_setup", "for a set-up that needs the batch"
    words = words if before else words.replace("{1}", "the step that is booked")
    yield _broken(shop, rule, row, early, "starts {0} too early " + words, before, part)


def _pin_rules(shop: Shop, row: Row) -> Violations:
    pin = shop.pins[row.operation]
    if pin.machine != row.machine:
        yield _broken(shop, "pin", row, 1, "is pinned to another machine")
    if pin.start is not None and (off := excess(row.start, pin.start) or excess(pin.start, row.start)):
        yield _broken(shop, "pin", row, off, f"starts {{}} from its pinned start, {figure(pin.start)}")

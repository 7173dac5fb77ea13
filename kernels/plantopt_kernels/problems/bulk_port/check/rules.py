"""The rules of a berth plan."""

from collections.abc import Iterator
from itertools import chain

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import excess, figure, violation
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.bulk_port.check.rows import Queues
from plantopt_kernels.problems.bulk_port.check.timing import cleaning
from plantopt_kernels.problems.bulk_port.instance.fit import reasons
from plantopt_kernels.problems.bulk_port.instance.port import Port, Stay
from plantopt_kernels.validation import quote

# A rule's name, by how much it is broken, and what the vessel does.
Breach = tuple[str, float, str]


def plan_violations(port: Port, queues: Queues, report: api.Report) -> Iterator[common.Violation]:
    for vessel, name in enumerate(port.vessels.ids):
        if not (count := queues.mentions[vessel]):
            yield violation("missing", [name], 1, f"Vessel {quote(name)} is not in the plan.")
        elif count > 1:
            yield violation("repeated", [name], count - 1, f"Vessel {quote(name)} is in the plan {count:,} times.")
    moved = [move.vessel_id for move in report.moves if move.from_berth_id != move.to_berth_id]
    if len(moved) > (most := port.goal.max_moves):
        message = f"The plan moves {len(moved):,} of the vessels to another berth; the limit is {figure(most)}."
        yield violation("max_move_count", moved, len(moved) - most, message)


def stay_violations(port: Port, table: list[list[Stay]], *, started: bool) -> Iterator[common.Violation]:
    """Of the stays that have started, or of the others. The ids are the vessel, the berth and any other vessel."""
    for stays in table:
        before: Stay | None = None
        for stay in cancellable(stays):
            if (stay is port.started.get(stay.vessel)) == started:
                ids = [port.vessels.ids[stay.vessel], port.berths.ids[stay.berth]]
                for rule, amount, clause in chain(
                    _misfits(port, stay), _mistimed(port, stay), _crowding(port, before, stay)
                ):
                    other = [port.vessels.ids[before.vessel]] if before and rule in ("overlap", "cleaning") else []
                    yield violation(
                        rule, ids + other, amount, f"Vessel {quote(ids[0])} at berth {quote(ids[1])} {clause}."
                    )
            # One long stay may overlap several that follow it.
            before = stay if before is None or stay.departure >= before.departure else before


def _misfits(port: Port, stay: Stay) -> Iterator[Breach]:
    if not port.fit.eligible[stay.vessel, stay.berth]:
        yield from reasons(port, stay.vessel, stay.berth)
    if pin := port.pins.get(stay.vessel):
        if pin.berth != stay.berth:
            yield "pin", 1, f"is pinned to berth {quote(port.berths.ids[pin.berth])}"
        elif pin.start is not None and (off := excess(abs(stay.start - pin.start), 0)):
            yield "pin", off, f"starts {figure(off)} min {'after' if stay.start > pin.start else 'before'} its pin"


def _mistimed(port: Port, stay: Stay) -> Iterator[Breach]:
    vessels, berths = port.vessels, port.berths
    vessel, berth, start, end, departure = stay
    limits = [
        ("before_arrival", vessels.arrival[vessel], start, "starts {} min before it arrives"),
        ("max_wait", start - vessels.arrival[vessel], vessels.max_wait[vessel], "waits {} min longer than it may"),
        ("late_departure", departure, vessels.latest_departure[vessel], "leaves {} min after its latest departure"),
        ("after_closing", departure, berths.closing[berth], "leaves {} min after the berth closes"),
        ("max_makespan", departure, port.goal.max_makespan, "leaves {} min after the makespan limit"),
    ]
    if vessel not in port.started:
        limits += [
            ("before_free", berths.free_from[berth], start, "starts {} min before the berth is free"),
            ("before_now", port.now, start, "starts {} min in the past, and is not pinned there"),
        ]
    for rule, value, limit, clause in limits:
        if value > limit and (over := excess(float(value), float(limit))):
            yield rule, over, clause.format(figure(over))
    for first, last in port.calendar.closures_during(stay):
        inside = min(last, departure) - max(first, start)
        yield "closure", inside, f"lies there for {figure(inside)} min of a closure"
    if not port.fit.misfits["approach_too_shallow"][vessel, berth]:
        if (water := port.calendar.next_water(port.fit.rise_in[vessel, berth], start)) is None:
            yield "tide", 1, "comes in after the last tide that is high enough"
        elif early := excess(water, start):
            yield "tide", early, f"comes in {figure(early)} min before a tide that is high enough"
        if port.calendar.next_water(port.fit.rise_out[vessel, berth], end) is None:
            yield "tide", 1, "ends after the last tide on which it can sail"


def _crowding(port: Port, before: Stay | None, stay: Stay) -> Iterator[Breach]:
    if before is not None and (overlap := excess(before.departure, stay.start)):
        yield "overlap", overlap, f"starts {figure(overlap)} min before {quote(port.vessels.ids[before.vessel])} leaves"
    elif stay.vessel not in port.started and (
        needed := cleaning(port, stay.berth, before and before.vessel, stay.vessel)
    ):
        free = max(float(port.berths.free_from[stay.berth]), before.departure if before else -float("inf"))
        if stay.start >= free and (short := excess(free + needed, stay.start)):
            yield "cleaning", short, f"starts {figure(short)} min before the berth is clean"

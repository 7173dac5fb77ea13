"""Reads the instance and the goal, and names every fault."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, note
from plantopt.time_origins import Origin
from plantopt_kernels.columns import column, index, value
from plantopt_kernels.problems.bulk_port.instance.bookings import read_bookings, replanning_notices, started_stays
from plantopt_kernels.problems.bulk_port.instance.calendar import limit_slots, read_calendar, read_cleanings
from plantopt_kernels.problems.bulk_port.instance.fit import read_fit
from plantopt_kernels.problems.bulk_port.instance.minutes import Minutes
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Goal, Port, Vessels
from plantopt_kernels.problems.bulk_port.instance.priority import read_priority
from plantopt_kernels.validation import Faults


def read(instance: api.Instance, goal: api.Goal, *, loose: bool = False) -> Port:
    """The validator has checked each field by itself. This checks what spans fields."""
    faults, minutes, notices = Faults(), Minutes(loose=loose), list[Notice]()
    vessels = _read_vessels(instance.vessels, goal, minutes, faults)
    berths = _read_berths(instance.berths, minutes)
    priority = read_priority(instance, goal, faults, notices)
    calendar = read_calendar(instance, berths, minutes, faults)
    cleanings = read_cleanings(instance, berths, minutes, faults)
    fit = read_fit(instance, vessels, berths, calendar, minutes, faults, notices)
    now = minutes.of("instance", instance, "now_minutes", math.ceil, -math.inf)
    pins, current = (
        read_bookings(instance, table, vessels, berths, minutes, faults) for table in ("pins", "current_visits")
    )
    wanted = _read_goal(goal, instance, minutes, faults, notices, weighted=len(set(priority)) > 1)
    faults.raise_any()
    limit_slots(fit, calendar)
    started = started_stays(pins, now, berths, fit, calendar)
    current = {vessel: booking for vessel, booking in current.items() if vessel not in started}
    notices += [*replanning_notices(instance, vessels, pins, now), *minutes.notices()]
    loosened = partial(read, instance, goal, loose=True) if minutes.rounded else None
    facts = now, pins, started, current
    return Port(
        vessels, berths, priority, fit, calendar, cleanings, *facts, wanted, Origin.of(instance), notices, loosened
    )


def _read_vessels(rows: Sequence[api.Vessel], goal: api.Goal, minutes: Minutes, faults: Faults) -> Vessels:
    for at, row in enumerate(rows):
        if (row.demurrage_per_day or row.despatch_per_day) and not row.HasField("laytime_minutes"):
            faults.add(f"instance.vessels[{at}].laytime_minutes", "is required for a vessel with demurrage or despatch")
    max_wait = minutes.of("goal", goal, "max_wait_minutes", math.floor, math.inf)
    times = partial(minutes.column, "vessels", rows)
    arrival = times("arrival_minutes", math.ceil)
    columns = [
        arrival,
        *(column(rows, size) for size in ("length_m", "draft_m", "departure_draft_m", "width_m")),
        column(rows, "cargo_t", math.nan),
        times("latest_departure_minutes", math.floor, math.inf),
        times("max_wait_minutes", math.floor, max_wait),
        # Laytime only prices a plan, so it keeps its fraction of a minute.
        column(rows, "laytime_minutes"),
        np.maximum(arrival, times("laytime_start_minutes", round, -math.inf)),
        *(column(rows, rate) for rate in ("demurrage_per_day", "despatch_per_day")),
    ]
    return Vessels([row.id for row in rows], index(rows), [row.cargo for row in rows], *columns)


def _read_berths(rows: Sequence[api.Berth], minutes: Minutes) -> Berths:
    times = partial(minutes.column, "berths", rows)
    columns = [
        *(column(rows, size, math.inf) for size in ("length_m", "depth_m", "width_m", "approach_depth_m")),
        column(rows, "rate_t_per_h", math.nan),
        times("free_from_minutes", math.ceil),
        times("closing_minutes", math.floor, math.inf),
        times("mooring_minutes", math.ceil),
    ]
    return Berths([row.id for row in rows], index(rows), *columns)


def _read_goal(
    goal: api.Goal, instance: api.Instance, minutes: Minutes, faults: Faults, notices: list[Notice], *, weighted: bool
) -> Goal:
    if (goal.HasField("max_move_count") or goal.move_cost) and not instance.current_visits:
        notices.append(note("no_current_visits", "No vessel can count as moved, because there are no current_visits."))
    if goal.delay_cost and not any(row.HasField("start_minutes") for row in instance.current_visits):
        notices.append(note("no_current_visits", "delay_cost has no effect: no row of current_visits has a start."))
    priced = any(row.demurrage_per_day or row.despatch_per_day for row in instance.vessels)
    if goal.objective == api.OBJECTIVE_NET_DEMURRAGE and not priced:
        faults.add("goal.objective", "is net demurrage, but no vessel has a demurrage or a despatch rate")
    return Goal(
        goal.objective or (api.OBJECTIVE_WEIGHTED_SERVICE if weighted else api.OBJECTIVE_TOTAL_SERVICE),
        minutes.of("goal", goal, "max_makespan_minutes", math.floor, math.inf),
        value(goal, "max_move_count", math.inf),
        goal.move_cost,
        goal.delay_cost,
    )

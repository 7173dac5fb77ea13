"""Reads the instance and the goal, and names every fault."""

import math
from functools import partial

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, note
from plantopt.time_origins import Origin
from plantopt_kernels.problems.bulk_port.instance.bookings import read_bookings, replanning_notices, started_stays
from plantopt_kernels.problems.bulk_port.instance.calendar import limit_slots, read_calendar, read_cleanings
from plantopt_kernels.problems.bulk_port.instance.fit import read_fit
from plantopt_kernels.problems.bulk_port.instance.minutes import Minutes
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Goal, Port, Vessels
from plantopt_kernels.problems.bulk_port.instance.priority import read_priority
from plantopt_kernels.validation import Faults

MAX_ROWS = {
    "vessels": 2_000,
    "berths": 100,
    "berth_types": 1_000,
    "handling_times": 200_000,
    "cargo_rates": 10_000,
    "cleanings": 10_000,
    "closures": 2_000,
    "tides": 5_000,
    "cargo_weights": 2_000,
    "trade_weights": 2_000,
    "pins": 2_000,
    "current_visits": 2_000,
}
_REQUIRED = ("vessels", "berths")


def read(instance: api.Instance, goal: api.Goal, *, loose: bool = False) -> Port:
    faults = Faults()
    faults.sizes("instance", instance, MAX_ROWS, required=_REQUIRED)
    faults.raise_any()
    faults.time_axis("instance", instance)
    minutes, notices = Minutes(faults, loose=loose), list[Notice]()
    vessels = _read_vessels(instance, minutes.limit("goal", goal, "max_wait_minutes", math.inf), minutes)
    berths = _read_berths(instance, minutes)
    priority = read_priority(instance, goal, faults, notices)
    calendar = read_calendar(instance, berths, minutes)
    cleanings = read_cleanings(instance, berths, minutes)
    fit = read_fit(instance, vessels, berths, calendar, minutes, notices)
    now = minutes.moment("instance", instance, "now_minutes", math.ceil, -math.inf)
    pins, current = (read_bookings(instance, table, vessels, berths, minutes) for table in ("pins", "current_visits"))
    wanted = _read_goal(goal, instance, minutes, notices, weighted=len(set(priority)) > 1)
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


def _read_vessels(instance: api.Instance, max_wait: float, minutes: Minutes) -> Vessels:
    rows, faults = instance.vessels, minutes.faults
    number = faults.index("instance.vessels", rows)
    values = []
    for at, row in enumerate(rows):
        path = f"instance.vessels[{at}]"
        arrival = minutes.moment(path, row, "arrival_minutes", math.ceil)
        if (row.demurrage_per_day or row.despatch_per_day) and not row.HasField("laytime_minutes"):
            faults.add(f"{path}.laytime_minutes", "is required for a vessel with demurrage or despatch")
        values.append(
            (
                arrival,
                *(faults.number(path, row, size) for size in ("length_m", "draft_m", "departure_draft_m", "width_m")),
                faults.optional(path, row, "cargo_t", math.nan, positive=True),
                minutes.moment(path, row, "latest_departure_minutes", math.floor, math.inf),
                minutes.limit(path, row, "max_wait_minutes", max_wait),
                # Laytime only prices a plan, so it keeps its fraction of a minute.
                faults.optional(path, row, "laytime_minutes", 0, most=1e7),
                max(arrival, minutes.moment(path, row, "laytime_start_minutes", round, arrival)),
                faults.number(path, row, "demurrage_per_day"),
                faults.number(path, row, "despatch_per_day"),
            )
        )
    return Vessels([row.id for row in rows], number, [row.cargo for row in rows], *np.array(values, float).T.copy())


def _read_berths(instance: api.Instance, minutes: Minutes) -> Berths:
    rows, faults = instance.berths, minutes.faults
    number = faults.index("instance.berths", rows)
    values = []
    for at, row in enumerate(rows):
        path = f"instance.berths[{at}]"
        sizes = ("length_m", "depth_m", "width_m", "approach_depth_m")
        values.append(
            (
                *(faults.optional(path, row, size, math.inf, positive=True) for size in sizes),
                faults.optional(path, row, "rate_t_per_h", math.nan, positive=True),
                minutes.moment(path, row, "free_from_minutes", math.ceil),
                minutes.moment(path, row, "closing_minutes", math.floor, math.inf),
                minutes.duration(path, row, "mooring_minutes"),
            )
        )
    return Berths([row.id for row in rows], number, *np.array(values, float).T.copy())


def _read_goal(
    goal: api.Goal, instance: api.Instance, minutes: Minutes, notices: list[Notice], *, weighted: bool
) -> Goal:
    faults = minutes.faults
    faults.enum("goal", goal, "objective")
    if (goal.HasField("max_move_count") or goal.move_cost) and not instance.current_visits:
        notices.append(note("no_current_visits", "No vessel can count as moved, because there are no current_visits."))
    if goal.delay_cost and not any(row.HasField("start_minutes") for row in instance.current_visits):
        notices.append(note("no_current_visits", "delay_cost has no effect: no row of current_visits has a start."))
    priced = any(row.demurrage_per_day or row.despatch_per_day for row in instance.vessels)
    if goal.objective == api.OBJECTIVE_NET_DEMURRAGE and not priced:
        faults.add("goal.objective", "is net demurrage, but no vessel has a demurrage or a despatch rate")
    return Goal(
        goal.objective or (api.OBJECTIVE_WEIGHTED_SERVICE if weighted else api.OBJECTIVE_TOTAL_SERVICE),
        minutes.moment("goal", goal, "max_makespan_minutes", math.floor, math.inf),
        faults.optional("goal", goal, "max_move_count", math.inf),
        faults.number("goal", goal, "move_cost"),
        faults.number("goal", goal, "delay_cost"),
    )

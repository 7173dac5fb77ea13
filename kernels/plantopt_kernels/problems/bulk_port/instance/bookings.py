"""Pins, the current plan, and the vessels that have started."""

import math
from collections.abc import Iterator

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.problems.bulk_port.instance.minutes import Minutes
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Booking, Calendar, Fit, Stay, Vessels
from plantopt_kernels.validation import Faults, listed


def read_bookings(
    instance: api.Instance, table: str, vessels: Vessels, berths: Berths, minutes: Minutes, faults: Faults
) -> dict[int, Booking]:
    """By vessel, in the order of the rows."""
    bookings: dict[int, Booking] = {}
    for at, row in enumerate(getattr(instance, table)):
        path = f"instance.{table}[{at}]"
        # Yesterday's plan names vessels that have sailed since.
        if (vessel := vessels.number.get(row.vessel_id)) is None:
            continue
        berth = faults.reference(path, row, "berth_id", berths.number, "berth")
        start = int(minutes.of(path, row, "start_minutes", math.ceil)) if row.HasField("start_minutes") else None
        if vessel in bookings:
            faults.add(f"{path}.vessel_id", "an earlier row is for the same vessel")
        elif berth is not None:
            bookings[vessel] = Booking(berth, start)
    return bookings


def replanning_notices(
    instance: api.Instance, vessels: Vessels, pins: dict[int, Booking], now: float
) -> Iterator[Notice]:
    rows = instance.current_visits
    if gone := [row.vessel_id for row in rows if row.vessel_id not in vessels.number]:
        text = f"These vessels of current_visits are not among the vessels, and are taken to have left: {listed(gone)}."
        yield warning("vessel_gone", text, gone)
    past = (row.vessel_id for row in rows if row.HasField("start_minutes") and row.start_minutes < now)
    if due := [name for name in past if name in vessels.number and vessels.number[name] not in pins]:
        text = f"These vessels were to start before now, and are planned anew; pin those that have: {listed(due)}."
        yield warning("start_not_pinned", text, due)


def started_stays(
    pins: dict[int, Booking], now: float, berths: Berths, fit: Fit, calendar: Calendar
) -> dict[int, Stay]:
    """A vessel has left, whatever its handling time says, once the next has started at its berth."""
    faults, begun = Faults(), []
    for at, (vessel, (berth, start)) in enumerate(pins.items()):
        # With no now, a start before zero and before the berth is free can only be that of the vessel alongside.
        if start is not None and (start <= now if now > -math.inf else start < min(0, berths.free_from[berth])):
            begun.append((start, vessel, berth))
            if not fit.handling[vessel, berth]:
                faults.add(f"instance.pins[{at}].berth_id", "the vessel has started there, so it needs a handling time")
    faults.raise_any()
    stays, taken_from = [], dict[int, float]()
    for start, vessel, berth in sorted(begun, reverse=True):
        end, rise = start + int(fit.handling[vessel, berth]), fit.rise_out[vessel, berth]
        sailing, gone = calendar.next_water(rise, end), taken_from.get(berth, math.inf)
        departure = end if sailing is None else sailing
        stays.append(Stay(vessel, berth, start, min(end, gone), min(departure, gone)))
        taken_from[berth] = start
    return {stay.vessel: stay for stay in reversed(stays)}

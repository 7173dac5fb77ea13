"""Pins, the current plan, and the vessels that have started."""

import math

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.problems.bulk_port.instance.minutes import Minutes
from plantopt_kernels.problems.bulk_port.instance.port import Berths, Booking, Calendar, Fit, Stay, Vessels
from plantopt_kernels.validation import Faults


def read_bookings(
    instance: api.Instance, table: str, vessels: Vessels, berths: Berths, minutes: Minutes
) -> dict[int, Booking]:
    """By vessel, in the order of the rows."""
    faults, bookings = minutes.faults, dict[int, Booking]()
    for at, row in enumerate(getattr(instance, table)):
        path = f"instance.{table}[{at}]"
        vessel = faults.reference(path, row, "vessel_id", vessels.number, "vessel")
        berth = faults.reference(path, row, "berth_id", berths.number, "berth")
        start = int(minutes.moment(path, row, "start_minutes", math.ceil)) if row.HasField("start_minutes") else None
        if vessel in bookings:
            faults.add(f"{path}.vessel_id", "an earlier row is for the same vessel")
        elif vessel is not None and berth is not None:
            bookings[vessel] = Booking(berth, start)
    return bookings


def started_stays(pins: dict[int, Booking], now: float, fit: Fit, calendar: Calendar) -> dict[int, Stay]:
    """A vessel has left, whatever its handling time says, once the next has started at its berth."""
    faults, begun = Faults(), []
    for at, (vessel, (berth, start)) in enumerate(pins.items()):
        if start is not None and start <= now:
            begun.append((start, vessel, berth))
            if not fit.handling[vessel, berth]:
                faults.add(f"instance.pins[{at}].berth_id", "the vessel has started there, so it needs a handling time")
    faults.raise_any()
    stays, taken_from = [], dict[int, float]()
    for start, vessel, berth in sorted(begun, reverse=True):
        end, rise = start + int(fit.handling[vessel, berth]), fit.rise_out[vessel, berth]
        sailings = (max(tide.start, end) for tide in calendar.tides if tide.end >= end and tide.height >= rise)
        departure, gone = next(sailings, end) if rise else end, taken_from.get(berth, math.inf)
        stays.append(Stay(vessel, berth, start, min(end, gone), min(departure, gone)))
        taken_from[berth] = start
    return {stay.vessel: stay for stay in reversed(stays)}

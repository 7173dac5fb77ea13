"""When each vessel of a plan starts, ends and leaves."""

from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.bulk_port.check.rows import Queues
from plantopt_kernels.problems.bulk_port.instance.port import Port, Stay


def timetable(port: Port, queues: Queues) -> list[list[Stay]]:
    """Each berth's stays, in its order."""
    table: list[list[Stay]] = []
    for berth, queue in enumerate(queues.by_berth):
        stays: list[Stay] = []
        free = float(port.berths.free_from[berth])
        for vessel, start, _ in cancellable(queue):
            fact = port.started.get(vessel)
            if fact and fact.berth == berth and start in (None, fact.start):
                stay = fact
            elif start is not None:
                stay = stay_from(port, vessel, berth, start)
            else:
                ready = free + cleaning(port, berth, stays[-1].vessel if stays else None, vessel)
                stay = earliest_stay(port, vessel, berth, ready)
            stays.append(stay)
            free = max(free, stay.departure)
        table.append(stays)
    return table


def cleaning(port: Port, berth: int, before: int | None, vessel: int) -> int:
    cleanings = port.cleanings
    last_cargo = cleanings.last_cargo[berth] if before is None else cleanings.vessel_cargo[before]
    return int(cleanings.minutes[berth, last_cargo, cleanings.vessel_cargo[vessel]])


def earliest_stay(port: Port, vessel: int, berth: int, berth_ready: float) -> Stay:
    """The first stay that tides and closures allow. If there is none, it starts as soon as it is ready."""
    ready = max(berth_ready, float(port.vessels.arrival[vessel]), port.now)
    if (pin := port.pins.get(vessel)) and pin.start is not None:
        ready = max(ready, pin.start)
    start = port.calendar.next_water(port.fit.rise_in[vessel, berth], ready)
    while start is not None:
        checkpoint()
        stay = stay_from(port, vessel, berth, start)
        if port.calendar.next_water(port.fit.rise_out[vessel, berth], stay.end) is None:
            break
        if (closure := next(port.calendar.closures_during(stay), None)) is None:
            return stay
        start = port.calendar.next_water(port.fit.rise_in[vessel, berth], closure[1])
    return stay_from(port, vessel, berth, ready)


def stay_from(port: Port, vessel: int, berth: int, start: float) -> Stay:
    # At a berth where it has no time, a vessel is drawn as long as at its slowest.
    end = start + int(port.fit.handling[vessel, berth] or port.fit.handling[vessel].max())
    sailing = port.calendar.next_water(port.fit.rise_out[vessel, berth], end)
    return Stay(vessel, berth, start, end, end if sailing is None else sailing)

"""A synthetic machine shop with shifts, operators, assemblies and due dates, named as an ERP system would name them."""

import random
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from plantopt.api.common.v1.common_pb2 import TIME_UNIT_MINUTES
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb

_ZONE = "Europe/Berlin"
_MONDAY_MORNING = datetime(2027, 1, 11, 6, 0)
_HOUR, _DAY = 60, 1440
_CLOSING = 16 * _HOUR
# How far into the order book, in working days for each 2,000 operations, an order may be promised.
_PROMISED_DAYS = 6.6


class _Centre(NamedTuple):
    prefix: str
    machine_count: int
    changeover: int
    # The pool that sets a machine up, and the pool that tends it with the share of a person that this takes.
    setter: str = ""
    tender: str = ""
    share: float = 0


_CENTRES = {
    "sawing": _Centre("SAW", 3, 10, "", "operators", 0.5),
    "turning": _Centre("LATHE", 9, 40, "setters", "operators", 0.5),
    "milling": _Centre("MILL", 8, 45, "setters", "operators", 0.5),
    "drilling": _Centre("DRILL", 4, 20, "setters", "operators", 0.5),
    "hobbing": _Centre("HOB", 2, 30, "setters", "operators", 0.5),
    "welding": _Centre("WELD", 1, 20),
    "hardening": _Centre("FURNACE", 2, 15),
    "grinding": _Centre("GRIND", 5, 30, "setters", "operators", 0.5),
    "assembly": _Centre("BENCH", 2, 0, "", "fitters", 1),
    "inspection": _Centre("CMM", 4, 0, "", "inspectors", 1),
}
_POOLS = {"setters": 2, "operators": 12, "fitters": 2, "inspectors": 3}

# Part family: its steps, each with a typical time for one piece in minutes.
_ROUTINGS = {
    "shaft": [("sawing", 3), ("turning", 14), ("milling", 6), ("hardening", 3), ("grinding", 12), ("inspection", 3)],
    "gear": [("sawing", 3), ("turning", 10), ("hobbing", 12), ("hardening", 4), ("grinding", 10), ("inspection", 4)],
    "flange": [("sawing", 4), ("turning", 12), ("turning", 7), ("drilling", 9), ("inspection", 3)],
    "housing": [("milling", 18), ("milling", 12), ("drilling", 10), ("inspection", 7)],
    "bracket": [("sawing", 5), ("welding", 6), ("milling", 10), ("drilling", 6), ("coating", 0), ("inspection", 3)],
    "bushing": [("sawing", 2), ("turning", 9), ("hardening", 2), ("grinding", 7), ("inspection", 2)],
    "gearbox": [("assembly", 20), ("inspection", 3)],
    "bearing": [("assembly", 10), ("inspection", 2)],
}
_PARTS = {"gearbox": ("housing", "shaft", "gear"), "bearing": ("flange", "bushing")}
_COOLING_MINUTES = {"hardening": 120, "welding": 60}


def job_shop(operation_count: int = 2000, seed: int = 1) -> pb.Instance:
    """40 machines on two shifts, and orders of about so many operations. Dispatch rules leave about a quarter late."""
    draw = random.Random(seed)
    instance = pb.Instance(name="Machine shop (synthetic)", time_unit=TIME_UNIT_MINUTES, time_zone=_ZONE)
    instance.time_origin.FromDatetime(_MONDAY_MORNING.replace(tzinfo=ZoneInfo(_ZONE)))
    instance.shifts.add(calendar_id="two shifts", start_hour=6, end_hour=14)
    instance.shifts.add(calendar_id="two shifts", start_hour=14, end_hour=22)
    for pool, capacity in _POOLS.items():
        instance.pools.add(id=pool, capacity=capacity, calendar_id="two shifts")
    for capability, centre in _CENTRES.items():
        _add_centre(instance, capability, centre, draw)
    service = {"kind": pb.EXCEPTION_KIND_DOWN, "start": 2 * _DAY, "end": 2 * _DAY + 6 * _HOUR}
    instance.calendar_exceptions.add(machine_id="MILL-3", **service)
    overtime = {
        "kind": pb.EXCEPTION_KIND_OPEN,
        "start": 5 * _DAY,
        "end": 5 * _DAY + 6 * _HOUR,
    }
    instance.calendar_exceptions.add(calendar_id="two shifts", **overtime)
    while len(instance.operations) < operation_count:
        release = draw.choice([0, 0, 0, 0, 0, 1, 2, 3])
        queue = draw.uniform(0, _PROMISED_DAYS * operation_count / 2000)
        add_order(instance, f"WO-{4101 + len(instance.jobs)}", draw, release * _DAY, queue)
    return instance


def add_order(instance: pb.Instance, order: str, draw: random.Random, release: float, queue_days: float) -> None:
    """A part, or an assembly and its parts. It is promised for the end of a working day, after its work and a queue."""
    product, pieces = draw.choice(list(_ROUTINGS)), draw.choice([8, 10, 12, 16, 20, 24, 30])
    longest_part = 0
    for number, part in enumerate(_PARTS.get(product, ()), 1):
        instance.jobs.add(id=f"{order}.{number}", batch_size=pieces, release_time=release)
        instance.precedences.add(before_job_id=f"{order}.{number}", after_job_id=order)
        longest_part = max(longest_part, _add_routing(instance, f"{order}.{number}", part, pieces, draw))
    work = longest_part + _add_routing(instance, order, product, pieces, draw)
    day = int(release // _DAY + (release % _DAY + work) / _CLOSING + queue_days)
    due = (day + 2 * (day // 5)) * _DAY + _CLOSING
    weight = draw.choice([1, 1, 1, 2, 3])
    instance.jobs.add(id=order, batch_size=pieces, release_time=release, due_time=due, tardiness_weight=weight)


def _add_centre(instance: pb.Instance, capability: str, centre: _Centre, draw: random.Random) -> None:
    for number in range(1, centre.machine_count + 1):
        machine = f"{centre.prefix}-{number}"
        instance.machines.add(id=machine, capabilities=[capability], calendar_id="two shifts")
        if centre.setter:
            instance.needs.add(pool_id=centre.setter, machine_id=machine, setup_units=1)
        if centre.tender:
            instance.needs.add(pool_id=centre.tender, machine_id=machine, run_units=centre.share)
    for part, routing in _ROUTINGS.items():
        if centre.changeover and capability in dict(routing):
            family, time = f"{part} {capability}", 5 * round(centre.changeover * draw.uniform(0.7, 1.3) / 5)
            instance.first_setups.add(family=family, setup_time=time)
            instance.changeovers.add(to_family=family, setup_time=time)


def _add_routing(instance: pb.Instance, job: str, part: str, pieces: int, draw: random.Random) -> int:
    """Returns about how long it takes in an empty shop."""
    work, lag = 0, 0
    for step, (capability, typical) in enumerate(_ROUTINGS[part], 1):
        operation = instance.operations.add(job_id=job, id=str(10 * step), sequence=step, lag=lag)
        if capability == "coating":
            operation.lead_time, work, lag = _DAY, work + _CLOSING, 0
            continue
        operation.capability, operation.unit_time = capability, max(1, round(typical * draw.uniform(0.7, 1.3)))
        operation.setup_family = f"{part} {capability}" if _CENTRES[capability].changeover else ""
        operation.setup_attached = capability == "grinding"
        operation.unattended = operation.uninterrupted = capability == "hardening"
        work += pieces * int(operation.unit_time) + lag + _CENTRES[capability].changeover
        lag = _COOLING_MINUTES.get(capability, 0)
    return work

"""A small synthetic shop in the middle of a day: a plan, bookings, a breakdown and a rush order."""

from datetime import datetime
from zoneinfo import ZoneInfo

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb

_ZONE = "Europe/Berlin"
_DAY = 1440
# Job: its due time, then each step's capability, minutes, and machine and start in the morning's plan.
_ORDERS = {
    "shaft": (None, [("turning", 150, "LATHE-1", 20), ("milling", 90, "MILL-1", 230)]),
    "housing": (None, [("milling", 180, "MILL-1", 30), ("turning", 60, "LATHE-1", 330)]),
    "pump": (540, [("assembly", 100, "BENCH", 390)]),
    "flange": (480, [("turning", 200, "LATHE-2", 0), ("milling", 60, "MILL-1", 320)]),
    "bushing": (540, [("turning", 120, "LATHE-1", 170)]),
    "spindle": (_DAY + 300, [("turning", 240, "LATHE-2", 250), ("milling", 90, "MILL-1", 490)]),
}


def replan() -> pb.Instance:
    instance = pb.Instance(name="Replan at 10:00 (synthetic)", time_zone=_ZONE, now=180, frozen_horizon=60)
    instance.time_origin.FromDatetime(datetime(2027, 1, 11, 7, tzinfo=ZoneInfo(_ZONE)))
    instance.shifts.add(calendar_id="days", start_hour=7, end_hour=16)
    instance.pools.add(id="setter", calendar_id="days")
    for machine, capability in {
        "LATHE-1": "turning",
        "LATHE-2": "turning",
        "MILL-1": "milling",
        "BENCH": "assembly",
    }.items():
        instance.machines.add(id=machine, capabilities=[capability], calendar_id="days")
        if capability != "assembly":
            instance.needs.add(pool_id="setter", machine_id=machine, setup_units=1)
    for job, (due, steps) in _ORDERS.items():
        instance.jobs.add(id=job, due_time=due)
        for step, (capability, minutes, machine, start) in enumerate(steps, 1):
            family = "bar" if job == "shaft" else "casting" if job == "housing" else ""
            instance.operations.add(
                job_id=job,
                id=str(10 * step),
                sequence=step,
                capability=capability,
                unit_time=minutes,
                setup_family=family,
            )
            instance.current_operations.add(job_id=job, operation_id=str(10 * step), machine_id=machine, start=start)
    for family in ("bar", "casting"):
        instance.changeovers.add(to_family=family, setup_time=20)
    for part in ("shaft", "housing"):
        instance.precedences.add(before_job_id=part, after_job_id="pump")

    instance.bookings.add(job_id="shaft", operation_id="10", machine_id="LATHE-1", start=20, end=170)
    instance.bookings.add(job_id="bushing", operation_id="10", machine_id="LATHE-1", start=170)
    instance.bookings.add(job_id="housing", operation_id="10", machine_id="MILL-1", start=30)
    instance.bookings.add(job_id="flange", operation_id="10", machine_id="LATHE-2", start=0)
    instance.calendar_exceptions.add(machine_id="LATHE-2", kind=pb.EXCEPTION_KIND_DOWN, start=240, end=_DAY + 120)
    instance.jobs.add(id="rush", due_time=480, tardiness_weight=5)
    instance.operations.add(job_id="rush", id="10", capability="turning", unit_time=70)
    return instance

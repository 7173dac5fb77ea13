"""Small shops with shifts, pools, assemblies and facts. Times are hours from a Monday's midnight."""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from tests.problems.distributed_scheduling.shops import random_shop, shop

DAYS = {"calendar_id": "days", "start_hour": 8, "end_hour": 16}
ALL_WEEK = list(range(1, 8))


def dated(instance, origin=datetime(2027, 1, 11), zone="Europe/Berlin"):
    instance.time_unit, instance.time_zone = common.TIME_UNIT_HOURS, zone
    instance.time_origin.FromDatetime(origin.replace(tzinfo=ZoneInfo(zone)))
    return instance


def day_shop(routes, **tables):
    """Every machine works from 8 to 16, Monday to Friday."""
    instance = dated(shop(routes, **{"shifts": [DAYS]} | tables))
    for machine in instance.machines:
        machine.calendar_id = "days"
    return instance


def operation(instance, job, step="1"):
    return next(row for row in instance.operations if (row.job_id, row.id) == (job, step))


def make_outside(instance, job, step, lead_time):
    kept = [row for row in instance.alternatives if (row.job_id, row.operation_id) != (job, step)]
    instance.ClearField("alternatives")
    instance.alternatives.extend(kept)
    operation(instance, job, step).lead_time, operation(instance, job, step).setup_family = lead_time, ""


def random_constrained_shop(seed, job_count, step_count, machine_count, *, replanning=False, scale=1):
    """With every rule but pins."""
    draw = random.Random(seed)
    instance = dated(random_shop(seed, job_count, step_count, machine_count, scale=scale, shortest=0))
    instance.shifts.add(calendar_id="long", start_hour=4, end_hour=20, days=ALL_WEEK)
    instance.shifts.add(calendar_id="late", start_hour=10, end_hour=2, days=ALL_WEEK[:6])
    instance.calendar_exceptions.add(machine_id="M0", kind=api.EXCEPTION_KIND_DOWN, start=30, end=36)
    instance.calendar_exceptions.add(calendar_id="long", kind=api.EXCEPTION_KIND_OPEN, start=20, end=22)
    instance.calendar_exceptions.add(pool_id="people", start=58, end=62)
    instance.pools.add(id="people", calendar_id="late")
    instance.pools.add(id="jigs", capacity=2)
    for number, machine in enumerate(instance.machines):
        machine.calendar_id = "long" if number < 2 else ""
        instance.needs.add(pool_id="people", machine_id=machine.id, setup_units=1, run_units=draw.choice([0, 0.5, 1]))
    instance.machines[1].setup_family = "red"
    for job in instance.jobs:
        job.batch_size = draw.choice([1, 1, 2])
    for row in instance.operations:
        row.unattended, row.uninterrupted = draw.random() < 0.25, draw.random() < 0.25
        if row.uninterrupted:
            next(job for job in instance.jobs if job.id == row.job_id).batch_size = 1
    make_outside(instance, "J1", str(step_count), 7 * scale)
    for row in instance.operations[::2]:
        if not row.HasField("lead_time"):
            instance.needs.add(pool_id="jigs", job_id=row.job_id, operation_id=row.id, run_units=draw.choice([1, 2]))
    for job in range(2, job_count, 2):
        step = str(draw.randint(1, step_count))
        instance.precedences.add(
            before_job_id=f"J{job}", after_job_id=f"J{draw.randrange(job)}", after_operation_id=step, lag=job % 3
        )
    if replanning:
        instance.now, instance.frozen_horizon = 11, 4
        machine_of = {(row.job_id, row.operation_id): row.machine_id for row in instance.alternatives}
        for row in instance.operations:
            start = 10 * int(row.id) - 8 + draw.randint(0, 6)
            machine = machine_of.get((row.job_id, row.id), "")
            instance.current_operations.add(job_id=row.job_id, operation_id=row.id, machine_id=machine, start=start)
        instance.bookings.add(job_id="J0", operation_id="1", start=4, end=9)
        instance.bookings.add(job_id="J1", operation_id="1", start=10, remaining_quantity=1)
    return instance

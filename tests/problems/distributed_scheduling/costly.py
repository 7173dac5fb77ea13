"""Synthetic requests that cost the most to read and check, for the benchmark of limits."""

from itertools import combinations

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.problems.distributed_scheduling.job_shop import job_shop
from tests.problems.distributed_scheduling.constrained_shops import ALL_WEEK, DAYS, dated


def like_machines(machine_count, job_count, step_count=1, **tables):
    """Every machine can run every operation, in an hour."""
    instance = dated(api.Instance(**tables))
    instance.machines.extend(api.Machine(id=f"M{at}", capabilities=["any"]) for at in range(machine_count))
    for job in range(job_count):
        instance.jobs.add(id=f"J{job}")
        for step in range(step_count):
            instance.operations.add(job_id=f"J{job}", id=str(step), capability="any", unit_time=1)
    return instance


def own_calendars(machine_count, shifts, job_count=1):
    """All machines work the same shifts, and each is down for an hour of its own."""
    instance = like_machines(machine_count, job_count, shifts=shifts)
    for at, machine in enumerate(instance.machines):
        machine.calendar_id = "days"
        instance.calendar_exceptions.add(machine_id=machine.id, kind=api.EXCEPTION_KIND_DOWN, start=at, end=at + 1)
    return instance


def overlapping_shifts(count):
    return [{"calendar_id": "days", "start_hour": 6 + at / count, "end_hour": 16} for at in range(count)]


def short_shifts(count):
    """They never touch, so each adds 1,100 intervals."""
    hours = (24 * at / count for at in range(count))
    return [{"calendar_id": "days", "days": ALL_WEEK, "start_hour": at, "end_hour": at + 12 / count} for at in hours]


def one_pool(machine_count, job_count, capacity):
    """Each job has one machine and needs a unit of the one pool. Also returns the plan that lists the jobs in order."""
    instance = like_machines(machine_count, job_count, pools=[{"id": "people", "capacity": capacity}])
    plan = api.Plan()
    for machine in instance.machines:
        machine.capabilities[:] = [machine.id]
        instance.needs.add(pool_id="people", machine_id=machine.id, run_units=1)
    for at, row in enumerate(instance.operations):
        row.capability, row.unit_time = f"M{at * machine_count // job_count}", 1 + at / job_count
        plan.operations.add(job_id=row.job_id, operation_id=row.id, machine_id=row.capability)
    return instance, plan


def never_unbroken(machine_count, job_count):
    """No shift is long enough for any operation, so each is tried to the end of every calendar."""
    instance = own_calendars(machine_count, [DAYS], job_count)
    for row in instance.operations:
        row.uninterrupted, row.unit_time = True, 9
    return instance


def scaled(factor):
    instance = job_shop(2000 * factor)
    for at, machine in enumerate(instance.machines):
        for start in range(60 * at, 20_000 * factor, 2_000):
            instance.calendar_exceptions.add(
                machine_id=machine.id, kind=api.EXCEPTION_KIND_DOWN, start=start, end=start + 5
            )
    return api.SolveRequest(instance=instance)


def _most_choices():
    """The most operations, each with as many machines as the limit allows, and with set-ups, trips and due times."""
    instance = like_machines(16, 3000, 10)
    for at, row in enumerate(instance.operations):
        row.setup_family, row.unit_time = f"F{at % 7}", 1 + at % 5
    instance.changeovers.extend(api.Changeover(to_family=f"F{at}", setup_time=1) for at in range(7))
    for first, second in combinations(range(16), 2):
        instance.distances.add(from_id=f"M{first}", to_id=f"M{second}", length=second - first)
    for job in instance.jobs:
        job.due_time = 100
    return instance


def _evaluate(instance, plan):
    return api.EvaluateRequest(instance=instance, plans=[plan])


def costliest():
    return {
        "Solve/calendars": lambda: api.SolveRequest(instance=own_calendars(2000, overlapping_shifts(2000), 250)),
        "Solve/most choices": lambda: api.SolveRequest(instance=_most_choices()),
        "Solve/uninterrupted": lambda: api.SolveRequest(instance=never_unbroken(2000, 250)),
        "Evaluate/one pool": lambda: _evaluate(*one_pool(2000, 30_000, capacity=1)),
    }


def _setups(family_count):
    instance = like_machines(1, family_count)
    for row in instance.operations:
        row.setup_family = row.job_id
        instance.first_setups.add(family=row.job_id, setup_time=1)
    return instance


def _closed_for_good(machine_count):
    instance = own_calendars(machine_count, short_shifts(100))
    for row in instance.calendar_exceptions:
        row.ClearField("end")
    return instance


def _calendar_pairs(pool_count):
    instance = own_calendars(100, [], pool_count)
    for machine in instance.machines:
        machine.calendar_id = ""
    for at, row in enumerate(instance.operations):
        instance.pools.add(id=row.job_id)
        instance.calendar_exceptions.add(pool_id=row.job_id, start=at, end=at + 1)
        instance.needs.add(pool_id=row.job_id, job_id=row.job_id, operation_id=row.id, run_units=1)
    return instance


def past_limits():
    instances = {
        "able pairs": lambda: like_machines(2000, 251),
        "set-up cells": lambda: _setups(2000),
        "calendars": lambda: _calendar_pairs(50),
        "intervals": lambda: own_calendars(2000, short_shifts(2)),
        "intervals of one calendar": lambda: own_calendars(1, short_shifts(2000)),
        "intervals to combine": lambda: _closed_for_good(2000),
    }
    return {f"Solve/{name}": lambda make=make: api.SolveRequest(instance=make()) for name, make in instances.items()}

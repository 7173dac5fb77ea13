"""The shop as the search sees it: flat arrays, with every time a whole number of ticks.

An option is one able machine of one operation. A schedule is an order of the operations and an option for each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.exact.units import Unit, common_unit
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop

# The sum of a start and a tail still fits in 32 bits.
MAX_TICKS = 2**29


class Ticks(NamedTuple):
    # By operation.
    job: Ints
    previous: Ints  # in the job, or -1
    following: Ints
    lag: Ints  # for a job's first operation, its release
    attached: Ints
    family: Ints
    pin: Ints  # the pinned start, or -1
    haul_cost: Floats  # of the trip to it, for one unit of length; 0 for a job's first
    due: Floats  # inf but for the last operation of a job that can be late
    weight: Floats
    first_option: Ints  # one longer than the operations
    # By option. A pinned operation has only one.
    machine: Ints
    duration: Ints
    # By machine.
    release: Ints
    profile: Ints
    setup: Ints  # [profile, family before, family]; the last "before" is a machine's first run
    travel: Ints  # [from, to]
    distance: Floats  # [from, to]
    horizon: int  # no schedule without needless waiting ends later

    def options(self, operation: int) -> range:
        return range(self.first_option[operation], self.first_option[operation + 1])

    def setup_time(self, machine: int, before: int, operation: int) -> int:
        return self.setup.item(
            self.profile[machine], self.family[before] if before >= 0 else -1, self.family[operation]
        )


class Schedule(NamedTuple):
    order: Ints  # a dispatch list
    option: Ints  # by operation
    start: Ints
    measures: Floats  # makespan in ticks, handling, weighted tardiness in ticks; perhaps the cost of changes
    pin_delay: int  # in all
    # Where set-ups need a pool, they may be done ahead.
    setup_start: Ints | None = None


def to_ticks(
    shop: Shop, *, optimistic: bool = False, also: Sequence[float] | Floats = (), reach: float = 0
) -> tuple[Ticks, Unit]:
    """If no tick divides all times, they are rounded up, so that schedules hold; or down, so that bounds do.

    The tick divides the times in `also` too, and the horizon is longer by `reach`.
    """
    jobs, operations, machines = shop.jobs, shop.operations, shop.machines
    able = list(operations.durations)
    pinned_start = np.full(len(able), -1.0)
    for operation, pin in shop.pins.items():
        able[operation] = {pin.machine: able[operation][pin.machine]}
        pinned_start[operation] = -1 if pin.start is None else pin.start
    first_option = np.cumsum([0, *map(len, able)], dtype=np.int64)
    duration = np.array([time for times in able for time in times.values()])
    number = np.arange(len(able), dtype=np.int64)
    first, last = np.isin(number, operations.first_of_job), np.isin(number + 1, operations.first_of_job)
    lag = np.where(first, jobs.release[operations.job], operations.lag)

    def horizon(duration: Floats, lag: Floats, release: Floats, pins: Floats, setup: Floats, travel: Floats) -> float:
        each = np.maximum.reduceat(duration, first_option[:-1]) + setup.max(axis=(0, 1))[shop.setups.family]
        return float(max(release.max(), pins.max(), lag[first].max()) + each.sum() + (lag + travel.max())[~first].sum())

    times = (duration, lag, machines.release, np.maximum(pinned_start, 0), shop.setups.table, machines.travel)
    unit = common_unit(np.concatenate([np.unique(each) for each in (*times, also)]), horizon(*times) + reach, MAX_TICKS)
    rounded = [
        (np.rint(each / unit.size) if unit.exact else unit.floor(each) if optimistic else unit.ceil(each))
        for each in times
    ]
    can_be_late = last & (jobs.weight[operations.job] > 0)
    ticks = Ticks(
        job=operations.job,
        previous=np.where(first, -1, number - 1),
        following=np.where(last, -1, number + 1),
        lag=rounded[1].astype(np.int64),
        attached=operations.attached.astype(np.int64),
        family=shop.setups.family,
        pin=np.where(pinned_start < 0, -1, rounded[3]).astype(np.int64),
        haul_cost=np.where(first, 0, jobs.haul_cost[operations.job]),
        due=np.where(can_be_late, jobs.due[operations.job] / unit.size, math.inf),
        weight=jobs.weight[operations.job],
        first_option=first_option,
        machine=np.array([machine for times in able for machine in times], np.int64),
        duration=rounded[0].astype(np.int64),
        release=rounded[2].astype(np.int64),
        profile=shop.setups.profile,
        setup=rounded[4].astype(np.int64),
        travel=np.ascontiguousarray(rounded[5], np.int64),
        distance=np.ascontiguousarray(machines.distance),
        horizon=int(horizon(*rounded) + unit.ceil(reach)),
    )
    return ticks, unit


def schedule_of(ticks: Ticks, order: Sequence[int] | Ints, option: Sequence[int] | Ints) -> Schedule:
    """Starts each operation of a dispatch list as early as it can."""
    orders, options = np.array(order, np.int64), np.array(option, np.int64)
    machines, durations = ticks.machine[options], ticks.duration[options]
    by_machine = orders[np.argsort(machines[orders], kind="stable")]
    before = np.full(len(orders), -1)
    before[by_machine[1:]] = np.where(machines[by_machine[1:]] == machines[by_machine[:-1]], by_machine[:-1], -1)
    setups = ticks.setup[ticks.profile[machines], np.where(before < 0, -1, ticks.family[before]), ticks.family]
    trips = (machines[ticks.previous], machines)
    after_job = ticks.lag + np.where(ticks.previous < 0, 0, ticks.travel[trips]) + ticks.attached * setups
    after_machine = setups + np.where(before < 0, ticks.release[machines], 0)

    ends = [0] * (len(orders) + 1)  # The last stays 0, for -1.
    columns = (before, after_machine, ticks.previous, after_job, ticks.pin, durations)
    rows = zip(orders.tolist(), *(column[orders].tolist() for column in columns), strict=True)
    for operation, on_machine, machine_wait, in_job, job_wait, pin, duration in rows:
        ends[operation] = max(ends[on_machine] + machine_wait, ends[in_job] + job_wait, pin) + duration
    end = np.array(ends[:-1], np.int64)
    start = end - durations
    measures = [end.max(), ticks.haul_cost @ ticks.distance[trips], ticks.weight @ np.maximum(end - ticks.due, 0)]
    by_start = orders[np.argsort(start[orders], kind="stable")]
    return Schedule(by_start, options, start, np.array(measures), int((start - ticks.pin)[ticks.pin >= 0].sum()))


def plan_of(shop: Shop, ticks: Ticks, order: Ints, option: Ints) -> api.Plan:
    """A dispatch list. The checker times it, in the caller's own numbers."""
    plan = api.Plan()
    for operation, machine in zip(order.tolist(), ticks.machine[option[order]].tolist(), strict=True):
        job_id, operation_id = shop.names(operation)
        plan.operations.add(job_id=job_id, operation_id=operation_id, machine_id=shop.machines.ids[machine])
    return plan

"""Synthetic shops of common sizes. The server compiles their shapes as it starts."""

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problems.distributed_scheduling.instance.read import read
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks, schedule_of, to_ticks

_MACHINES, _STEPS = 6, 4


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=_instance(jobs, lag)) for jobs in (60, 30, 15) for lag in (0, 1)]


def small_shop() -> Shop:
    return read(_instance(job_count=2, lag=1), api.Goal())


def small_schedule() -> tuple[Ticks, Schedule]:
    ticks, _ = to_ticks(small_shop())
    return ticks, schedule_of(ticks, range(len(ticks.job)), ticks.first_option[:-1])


def _instance(job_count: int, lag: int) -> api.Instance:
    instance = api.Instance(machines=[api.Machine(id=str(at), capabilities=[str(at % 3)]) for at in range(_MACHINES)])
    for job in range(job_count):
        instance.jobs.add(id=str(job))
        for step in range(_STEPS):
            time = 10 + (31 * job + 17 * step) % 23
            instance.operations.add(job_id=str(job), id=str(step), capability=str(step % 3), unit_time=time, lag=lag)
    return instance

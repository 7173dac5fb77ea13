"""What a user would pick instead: PyJobShop, and decoders in plain Python and in Numba."""

import numba
import numpy as np
import pyjobshop

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api


def pyjobshop_plan(instance, seconds, workers):
    """For an instance that was read from a .fjs file."""
    model = pyjobshop.Model()
    machines = {machine.id: model.add_machine() for machine in instance.machines}
    jobs = {job.id: model.add_job() for job in instance.jobs}
    tasks, last = {}, {}
    for operation in instance.operations:
        task = tasks[operation.job_id, operation.id] = model.add_task(jobs[operation.job_id])
        if operation.job_id in last:
            model.add_end_before_start(last[operation.job_id], task)
        last[operation.job_id] = task
    for row in instance.alternatives:
        model.add_mode(tasks[row.job_id, row.operation_id], machines[row.machine_id], int(row.unit_time))
    best = model.solve(time_limit=seconds, num_workers=workers, display=False).best
    plan = api.Plan()
    for (job_id, operation_id), task in zip(tasks, best.tasks, strict=True):
        machine_id = list(machines)[task.resources[0]]
        plan.operations.add(job_id=job_id, operation_id=operation_id, machine_id=machine_id, start=task.start)
    return plan


def python_makespans(first_of_job, first_option, machine, duration, machine_count, genomes):
    """Takes lists."""
    count, makespans = len(first_option), []
    for genome in genomes:
        following, job_ready, free = first_of_job[:], [0] * len(first_of_job), [0] * machine_count
        for job in genome[:count]:
            operation = following[job]
            following[job] += 1
            option = first_option[operation] + genome[count + operation]
            end = max(job_ready[job], free[machine[option]]) + duration[option]
            job_ready[job] = free[machine[option]] = end
        makespans.append(max(free))
    return makespans


@numba.njit
def numba_makespans(first_of_job, first_option, machine, duration, machine_count, genomes):
    count, makespans = len(first_option), np.empty(len(genomes), np.int64)
    following, job_ready, free = first_of_job.copy(), np.zeros_like(first_of_job), np.zeros(machine_count, np.int64)
    for row in range(len(genomes)):
        following[:], job_ready[:], free[:] = first_of_job, 0, 0
        for place in range(count):
            job = genomes[row, place]
            operation = following[job]
            following[job] += 1
            option = first_option[operation] + genomes[row, count + operation]
            end = max(job_ready[job], free[machine[option]]) + duration[option]
            job_ready[job] = free[machine[option]] = end
        makespans[row] = free.max()
    return makespans

"""Small shops for tests: written out, or drawn at random."""

import random

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api


def shop(routes, **tables):
    """`routes` is {job: [{machine: duration}, ...]}; operations are "1", "2", ... Other tables are lists of dicts."""
    instance = api.Instance(**tables)
    for job, route in routes.items():
        if job not in {row.id for row in instance.jobs}:
            instance.jobs.add(id=job)
        for number, able in enumerate(route, 1):
            instance.operations.add(job_id=job, id=str(number), sequence=number)
            for machine, time in able.items():
                if machine not in {row.id for row in instance.machines}:
                    instance.machines.add(id=machine)
                instance.alternatives.add(job_id=job, operation_id=str(number), machine_id=machine, unit_time=time)
    return instance


def plan(*rows):
    """Rows of (job, operation, machine), then perhaps start and end."""
    names = ("job_id", "operation_id", "machine_id", "start", "end")
    return api.Plan(operations=[dict(zip(names, row, strict=False)) for row in rows])


def current(*rows):
    """Rows of (job, operation, machine, start)."""
    return [dict(zip(("job_id", "operation_id", "machine_id", "start"), row, strict=True)) for row in rows]


def random_shop(seed, job_count, step_count, machine_count, *, scale=1, shortest=1):
    """With every rule of the model but pins."""
    draw = random.Random(seed)

    def time(most, least=0):
        return draw.randint(least, most) * scale

    machines, families = [f"M{number}" for number in range(machine_count)], ["red", "blue"]
    instance = shop(
        {
            f"J{job}": [{machine: time(9, shortest) for machine in draw.sample(machines, 2)} for _ in range(step_count)]
            for job in range(job_count)
        },
        machines=[{"id": machine, "release_time": time(4)} for machine in machines],
        distances=[{"from_id": a, "to_id": b, "length": time(8)} for a in machines for b in machines if a != b],
        first_setups=[{"family": family, "setup_time": time(4)} for family in families],
        changeovers=[{"from_family": a, "to_family": b, "setup_time": time(5)} for a in families for b in families],
        travel_speed=2,
    )
    instance.changeovers.add(to_family="red", machine_id="M0", setup_time=time(6))
    instance.first_setups.add(family="blue", machine_id="M1", setup_time=time(6))
    for job in instance.jobs:
        job.batch_size, job.handling_cost, job.tardiness_weight = (draw.randint(1, 3) for _ in range(3))
        job.release_time, job.due_time = time(5), time(12 * step_count, -2)
    for number, operation in enumerate(instance.operations):
        operation.lag, operation.setup_attached = time(3), draw.random() < 0.5
        operation.setup_family = families[number] if number < 2 else draw.choice(families)
    return instance


def random_genomes(request, generator, rows):
    """From the docs: job numbers, then a choice among each operation's machines. For shops without capabilities."""
    instance = request.instance
    jobs = {job.id: number for number, job in enumerate(instance.jobs)}
    operations = sorted(instance.operations, key=lambda row: (jobs[row.job_id], row.sequence))
    pinned = {(pin.job_id, pin.operation_id) for pin in instance.pins}
    able = [(row.job_id, row.operation_id) for row in instance.alternatives]
    counts = [1 if (row.job_id, row.id) in pinned else able.count((row.job_id, row.id)) for row in operations]
    sequences = generator.permuted(np.tile([jobs[row.job_id] for row in operations], (rows, 1)), axis=1)
    return np.hstack([sequences, generator.integers(counts, size=sequences.shape)]).astype(np.int32)

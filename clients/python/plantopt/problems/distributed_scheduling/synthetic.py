"""Synthetic shops of any size, for tests and benchmarks."""

import math
import random
from collections import Counter

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance

_FAMILIES = [f"F{number}" for number in range(1, 9)]


def synthetic_shop(
    operation_count: int,
    machine_count: int,
    seed: int,
    *,
    due_dates: bool = False,
    setups: bool = False,
    distances: bool = False,
) -> Instance:
    """A shop of work centres whose machines differ in speed. A third of the centres are bottlenecks.

    A seed gives the same routes and times whichever of the options are on.
    """
    if operation_count < 1 or machine_count < 1:
        raise ValueError("a shop needs at least one operation and one machine")
    instance = Instance(name=f"Synthetic shop, {operation_count:,} operations on {machine_count:,} machines")
    rng = random.Random(seed)
    centres = _add_machines(instance, machine_count, rng)
    _add_jobs(instance, operation_count, centres, rng)
    if due_dates:
        _add_due_dates(instance, random.Random(f"due dates {seed}"))
    if setups:
        _add_setups(instance, random.Random(f"set-ups {seed}"))
    if distances:
        _add_distances(instance, random.Random(f"distances {seed}"))
    return instance


def _add_machines(instance: Instance, count: int, rng: random.Random) -> list[list[str]]:
    ids = [f"M{number}" for number in range(1, count + 1)]
    centres = []
    while ids:
        size = rng.randint(2, 5 if count >= 20 else 3)
        centres.append(ids[:size])
        ids = ids[size:]
    for centre in centres:
        for machine in centre:
            instance.machines.add(id=machine)
    return centres


def _add_jobs(instance: Instance, count: int, centres: list[list[str]], rng: random.Random) -> None:
    bottlenecks = rng.sample(range(len(centres)), math.ceil(len(centres) / 3))
    shares = [
        len(centre) * (1.0 if index in bottlenecks else rng.uniform(0.6, 0.85)) for index, centre in enumerate(centres)
    ]
    # Visits are dealt out by share, not drawn one by one, so that no single centre is the bottleneck by chance.
    total = sum(shares)
    visits = [centre for centre, share in zip(centres, shares, strict=True) for _ in range(int(count * share / total))]
    visits += rng.choices(centres, shares, k=count - len(visits))
    rng.shuffle(visits)

    while visits:
        job = instance.jobs.add(id=f"J{len(instance.jobs) + 1}")
        for number in range(1, min(rng.randint(4, 12), len(visits)) + 1):
            centre, time = visits.pop(), rng.randint(10, 90)
            instance.operations.add(job_id=job.id, id=str(number))
            for machine in rng.sample(centre, rng.randint(min(2, len(centre)), len(centre))):
                unit_time = round(time * rng.uniform(0.75, 1.35))
                instance.alternatives.add(
                    job_id=job.id, operation_id=str(number), machine_id=machine, unit_time=unit_time
                )


def _add_due_dates(instance: Instance, rng: random.Random) -> None:
    fastest: dict[tuple[str, str], float] = {}
    for row in instance.alternatives:
        key = row.job_id, row.operation_id
        fastest[key] = min(row.unit_time, fastest.get(key, math.inf))
    work: Counter[str] = Counter()
    for (job_id, _), time in fastest.items():
        work[job_id] += int(time)
    mean_load = work.total() / len(instance.machines)
    for job in instance.jobs:
        job.due_time = round(work[job.id] * rng.uniform(1.1, 1.6) + mean_load * rng.uniform(0.0, 0.9))
        job.tardiness_weight = rng.choice([1, 1, 1, 2, 4])


def _add_setups(instance: Instance, rng: random.Random) -> None:
    family_of = {job.id: rng.choice(_FAMILIES) for job in instance.jobs}
    for operation in instance.operations:
        operation.setup_family = family_of[operation.job_id]
        operation.setup_attached = rng.random() < 0.5
    for after in _FAMILIES:
        instance.first_setups.add(family=after, setup_time=rng.randint(5, 20))
        for before in _FAMILIES:
            if before != after:
                instance.changeovers.add(from_family=before, to_family=after, setup_time=rng.randint(5, 30))


def _add_distances(instance: Instance, rng: random.Random) -> None:
    """Scatter the machines over a grid of at most 10 by 10 bays, so that similar machines stand apart."""
    side = min(10, math.ceil(math.sqrt(len(instance.machines))))
    bays = [(f"B{x + 1}-{y + 1}", x, y) for x in range(side) for y in range(side)]
    rng.shuffle(bays)
    del bays[len(instance.machines) :]
    for index, machine in enumerate(instance.machines):
        machine.location_id = bays[index % len(bays)][0]
    for origin, x, y in bays:
        for target, to_x, to_y in bays:
            if origin != target:
                instance.distances.add(from_id=origin, to_id=target, length=10 * (abs(x - to_x) + abs(y - to_y)))

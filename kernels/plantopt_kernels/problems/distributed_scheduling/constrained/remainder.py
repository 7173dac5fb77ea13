"""What is still open in a shop, as a shop of its own. Done, running and frozen work only delays it."""

from dataclasses import dataclass, replace

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import excess
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Batch
from plantopt_kernels.problems.distributed_scheduling.instance.shop import (
    CHANGES,
    HANDLING,
    MAKESPAN,
    TARDINESS,
    Jobs,
    Operations,
    Shop,
)


@dataclass(frozen=True, eq=False)
class Remainder:
    whole: Shop
    # It has no calendars or pools, so every schedule of the whole is one of this too.
    shop: Shop
    # Each operation's number in the whole.
    operations: list[int]
    # By job: the machine that its batch is at, or -1.
    origins: list[int]
    # The four measures of the work that is not open.
    settled: Floats


def open_operations(whole: Shop) -> list[int]:
    return [operation for operation in whole.constraints.planned if operation not in whole.constraints.frozen]


def batch_of(whole: Shop, operation: int) -> Batch | None:
    """Where and when a settled operation leaves its job's batch."""
    row = whole.constraints.frozen.get(operation)
    return Batch(row.end, row.machine) if row else whole.constraints.batches.get(whole.operations.job.item(operation))


def remainder_of(whole: Shop) -> Remainder:
    constraints, kept = whole.constraints, open_operations(whole)
    jobs, first, job_of = np.unique(whole.operations.job[kept], return_index=True, return_inverse=True)
    release, origins = whole.jobs.release[jobs], [-1] * len(jobs)
    for job, operation in enumerate(np.array(kept)[first].tolist()):
        if (previous := whole.operations.previous(operation)) >= 0 and (batch := batch_of(whole, previous)):
            release[job], origins[job] = batch.time + whole.operations.lag[operation], batch.machine
    free = [whole.machine_free(machine) for machine in range(len(whole.machines.ids))]
    for row in constraints.frozen.values():
        if row.machine != whole.machines.outside:
            free[row.machine] = row.end

    def durations(operation: int) -> dict[int, float]:
        able = whole.operations.durations[operation]
        machines = (
            [constraints.kept_machines[operation]]
            if operation in constraints.kept_machines
            else constraints.usable.get(operation, able)
        )
        return {machine: able[machine] for machine in machines}

    old, ids = whole.jobs, [whole.jobs.ids[job] for job in jobs]
    operations = Operations(
        ids=[whole.operations.ids[operation] for operation in kept],
        number={whole.names(operation): at for at, operation in enumerate(kept)},
        job=job_of.astype(np.int64),
        first_of_job=np.append(first, len(kept)).astype(np.int64),
        lag=whole.operations.lag[kept],
        attached=whole.operations.attached[kept],
        family_names=[whole.operations.family_names[operation] for operation in kept],
        durations=list(map(durations, kept)),
        row_numbers=[whole.operations.row_numbers[operation] for operation in kept],
    )
    shop = Shop(
        replace(whole.machines, release=np.array(free)),
        # A release may lie before now, if the batch is on its way already. `Arrays.not_before` holds it back.
        Jobs(ids, {}, old.batch[jobs], old.haul_cost[jobs], release, old.due[jobs], old.weight[jobs]),
        operations,
        replace(whole.setups, family=whole.setups.family[kept]),
        {at: whole.pins[operation] for at, operation in enumerate(kept) if operation in whole.pins},
        replace(whole.goal, max_makespan=min(whole.goal.max_makespan, constraints.limit)),
        whole.time_unit,
        [],
    )
    return Remainder(whole, shop, kept, origins, _settled(whole, set(jobs.tolist())))


def _settled(whole: Shop, open_jobs: set[int]) -> Floats:
    constraints, goal, measures = whole.constraints, whole.goal, np.zeros(4)
    completions: dict[int, float] = {}
    for operation, row in (*constraints.running.items(), *constraints.frozen.items()):
        job = whole.operations.job.item(operation)
        completions[job] = max(completions.get(job, 0), row.end)
    for job in set(whole.unfinished_jobs) - open_jobs:
        measures[TARDINESS] += whole.jobs.weight[job] * max(0, completions[job] - whole.jobs.due[job])
    measures[MAKESPAN] = max(completions.values(), default=0)
    for operation, row in constraints.frozen.items():
        measures[CHANGES] += goal.delay_cost * excess(row.start, constraints.current_operations[operation].start)
        if (previous := whole.operations.previous(operation)) >= 0 and (batch := batch_of(whole, previous)):
            trip = whole.machines.distance[batch.machine, row.machine]
            measures[HANDLING] += whole.jobs.haul_cost[whole.operations.job[operation]] * trip
    return measures

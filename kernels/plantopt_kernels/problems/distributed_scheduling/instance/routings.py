"""Reads the operations: their order in each job, and the machines able to run them."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from google.protobuf.message import Message

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt.text import step_number
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import column, rows_by_owner
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Jobs, Machines, Operations
from plantopt_kernels.validation import Faults, quote

MAX_ABLE_PAIRS = 500_000
_MOST_GUESSES = 8


def find_operation(
    path: str, row: Message, jobs: Jobs, numbers: Mapping[tuple[str, str], int], faults: Faults, prefix: str = ""
) -> int | None:
    """The operation that a row's job_id and operation_id name, both after the prefix."""
    job_id, operation_id = getattr(row, f"{prefix}job_id"), getattr(row, f"{prefix}operation_id")
    operation = numbers.get((job_id, operation_id))
    if operation is None and faults.reference(path, row, f"{prefix}job_id", jobs.number, "job") is not None:
        faults.add(f"{path}.{prefix}operation_id", f"job {quote(job_id)} has no operation {quote(operation_id)}")
    return operation


def read_operations(instance: api.Instance, machines: Machines, jobs: Jobs, faults: Faults) -> Operations:
    routes = _routes(instance, jobs, faults)
    places = [at for route in routes for at in route]
    rows = [instance.operations[at] for at in places]
    paths = [f"instance.operations[{at}]" for at in places]
    number = {(row.job_id, row.id): operation for operation, row in enumerate(rows)}
    job = np.repeat(np.arange(len(routes), dtype=np.int64), [len(route) for route in routes])
    unit_times = _unit_times(instance, rows, paths, number, machines, jobs, faults)
    batches = jobs.batch[job].tolist()
    return Operations(
        ids=[row.id for row in rows],
        number=number,
        job=job,
        first_of_job=np.cumsum([0, *map(len, routes)], dtype=np.int64),
        lag=column(rows, "lag"),
        attached=np.array([row.setup_attached for row in rows], bool),
        family_names=[row.setup_family for row in rows],
        durations=[
            {machines.outside: row.lead_time}
            if row.HasField("lead_time")
            else {machine: batch * times[machine] for machine in sorted(times)}
            for row, batch, times in zip(cancellable(rows), batches, unit_times, strict=True)
        ],
        row_numbers=places,
        unable=_unable(instance, rows, unit_times, faults),
    )


def jobs_not_by_number(instance: api.Instance, jobs: Jobs, operations: Operations) -> list[str]:
    """The jobs without a sequence whose operations all have numbers as ids, but not in rising order."""
    found = []
    for job_id, (first, end) in zip(cancellable(jobs.ids), pairwise(operations.first_of_job.tolist()), strict=True):
        numbers = list(filter(None, map(step_number, operations.ids[first:end])))
        is_unsorted = len(numbers) == end - first and numbers != sorted(numbers)
        if is_unsorted and not instance.operations[operations.row_numbers[first]].HasField("sequence"):
            found.append(job_id)
    return found


def _unable(
    instance: api.Instance, rows: list[api.Operation], unit_times: list[dict[int, float]], faults: Faults
) -> dict[int, str]:
    offered, reasons = {name for machine in instance.machines for name in machine.capabilities}, dict[int, str]()
    for operation, (row, times) in enumerate(zip(rows, unit_times, strict=True)):
        if not times and not row.HasField("lead_time"):
            guess = faults.guess(row.capability, offered) if len(reasons) < _MOST_GUESSES else ""
            lack = f"none has the capability {quote(row.capability)}{guess}" if row.capability else "it names none"
            reasons[operation] = f"no machine is able to run it: {lack}"
    return reasons


def _routes(instance: api.Instance, jobs: Jobs, faults: Faults) -> list[list[int]]:
    """For each job, the row numbers of its operations in order."""
    routes = rows_by_owner(instance.operations, "job_id", jobs.number)
    for job, route in enumerate(routes):
        if not route:
            faults.add(f"instance.jobs[{job}].id", f"job {quote(jobs.ids[job])} has no operations")
    rows = list(instance.operations)
    return [faults.in_sequence("instance.operations", rows, route, "job") for route in cancellable(routes)]


def _unit_times(
    instance: api.Instance,
    rows: list[api.Operation],
    paths: list[str],
    number: Mapping[tuple[str, str], int],
    machines: Machines,
    jobs: Jobs,
    faults: Faults,
) -> list[dict[int, float]]:
    able = grouped((name, at) for at, row in enumerate(instance.machines) for name in set(row.capabilities) - {""})
    pair_count = len(instance.alternatives) + sum(len(able.get(row.capability, ())) for row in rows)
    if pair_count > MAX_ABLE_PAIRS:
        faults.add("instance.operations", f"have {pair_count:,} able machines in all; the limit is {MAX_ABLE_PAIRS:,}")
        faults.raise_any()

    times = [dict.fromkeys(able.get(row.capability, ()), row.unit_time) for row in cancellable(rows)]
    named = set()
    for at, alternative in enumerate(cancellable(instance.alternatives)):
        path = f"instance.alternatives[{at}]"
        if (operation := find_operation(path, alternative, jobs, number, faults)) is not None:
            named.add(operation)
            source = alternative if alternative.HasField("unit_time") else rows[operation]
            times[operation][machines.number[alternative.machine_id]] = source.unit_time
            if not source.HasField("unit_time"):
                faults.add(f"{path}.unit_time", "is required, because the operation has no unit_time")

    for operation, (path, operation_row) in enumerate(zip(paths, rows, strict=True)):
        capability = operation_row.capability
        if operation_row.HasField("lead_time"):
            if capability or operation in named or operation_row.setup_family:
                faults.add(f"{path}.lead_time", "makes it outside work, which has no capability, machines or set-up")
        elif instance.HasField("now") and not times[operation] and operation not in named:
            # The last able machine may have just gone; that must not stop the rest of the shop from being planned.
            continue
        elif capability and capability not in able:
            guess = faults.guess(capability, able)
            faults.add(f"{path}.capability", f"no machine has the capability {quote(capability)}{guess}")
        elif capability and not operation_row.HasField("unit_time"):
            faults.add(f"{path}.unit_time", "is required with a capability")
        elif not capability and operation not in named:
            faults.add(f"{path}.capability", "is required, because no alternative names a machine for this operation")
    return times

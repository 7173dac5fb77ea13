"""Reads the precedences between jobs, and puts the jobs in an order that keeps them."""

from collections import defaultdict

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.distributed_scheduling.instance.constraints import Predecessor
from plantopt_kernels.problems.distributed_scheduling.instance.routings import find_operation
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.validation import Faults

_NAMED_IN_A_CIRCLE = 8


def read_precedences(instance: api.Instance, shop: Shop, faults: Faults) -> None:
    jobs, operations = shop.jobs, shop.operations
    seen: set[tuple[int, int]] = set()
    for at, row in enumerate(cancellable(instance.precedences)):
        path, before = f"instance.precedences[{at}]", jobs.number[row.before_job_id]
        operation: int | None = operations.first_of_job.item(jobs.number[row.after_job_id])
        if row.after_operation_id:
            operation = find_operation(path, row, jobs, operations.number, faults, prefix="after_")
        if operation is not None:
            faults.unique(f"{path}.before_job_id", (before, operation), seen, "precedence")
            shop.constraints.predecessors.setdefault(operation, []).append(Predecessor(before, row.lag))


def order_jobs(shop: Shop) -> None:
    """Sorts them topologically, by Kahn's algorithm. Jobs in a circle are left out, with all that wait for them."""
    constraints, job_of = shop.constraints, shop.operations.job.tolist()
    awaited: dict[int, dict[int, int]] = defaultdict(dict)  # by job: the jobs that it waits for, and where
    waiting: dict[int, list[int]] = defaultdict(list)
    for operation, predecessors in constraints.predecessors.items():
        for predecessor in predecessors:
            if predecessor.job not in awaited[job_of[operation]]:
                awaited[job_of[operation]][predecessor.job] = operation
                waiting[predecessor.job].append(job_of[operation])
    constraints.job_order = [job for job in range(len(shop.jobs.ids)) if not awaited[job]]
    for job in constraints.job_order:
        for later in waiting[job]:
            del awaited[later][job]
            if not awaited[later]:
                constraints.job_order.append(later)
    for job in [job for job, others in awaited.items() if others]:
        chain = [job]
        while len(chain) <= _NAMED_IN_A_CIRCLE and chain[-1] not in chain[:-1]:
            chain.append(next(iter(awaited[chain[-1]])))
        names = ", which waits for ".join(shop.jobs.ids[each] for each in chain[1:])
        constraints.left_out[job] = awaited[job][chain[1]], f"Precedences form a circle: it waits for {names}."

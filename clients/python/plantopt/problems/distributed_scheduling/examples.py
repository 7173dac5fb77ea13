"""The requests that `plantopt example distributed-scheduling` offers."""

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import (
    OBJECTIVE_MAKESPAN,
    OBJECTIVE_WEIGHTED_TARDINESS,
    Goal,
    SolveRequest,
)
from plantopt.problem import Example
from plantopt.problems.distributed_scheduling.job_shop import job_shop
from plantopt.problems.distributed_scheduling.replan import replan
from plantopt.problems.distributed_scheduling.thesis import thesis_instance

EXAMPLES = {
    "case1": Example(
        "Shafigh's 86 operations on 22 versatile machines (reconstructed); least makespan",
        lambda: SolveRequest(instance=thesis_instance(1), goal=Goal(objective=OBJECTIVE_MAKESPAN)),
    ),
    "case3-setups": Example(
        "The same jobs on specialised machines, with synthetic set-ups; least makespan",
        lambda: SolveRequest(instance=thesis_instance(3, setups=True), goal=Goal(objective=OBJECTIVE_MAKESPAN)),
    ),
    "job-shop": Example(
        "A synthetic shop: 2,000 operations, 40 machines, shifts, operators and assemblies; least weighted tardiness",
        lambda: SolveRequest(instance=job_shop(), goal=Goal(objective=OBJECTIVE_WEIGHTED_TARDINESS)),
    ),
    "replan": Example(
        "A small synthetic shop at 10:00: bookings, a frozen hour, a repair, a rush order; least lateness and change",
        lambda: SolveRequest(instance=replan()),
    ),
}

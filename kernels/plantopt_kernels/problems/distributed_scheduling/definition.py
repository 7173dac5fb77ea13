"""What the server knows of this problem."""

from functools import partial

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.distributed_scheduling import breeding, fitness, warm_up
from plantopt_kernels.problems.distributed_scheduling.check import judge, rows
from plantopt_kernels.problems.distributed_scheduling.instance.read import read
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.paper.genetic import genetic, island_genetic
from plantopt_kernels.problems.distributed_scheduling.paper.milp import milp
from plantopt_kernels.problems.distributed_scheduling.solve import agenda, local
from plantopt_kernels.problems.distributed_scheduling.solve.first_plans import dispatch
from plantopt_kernels.problems.distributed_scheduling.solve.hybrid import hybrid
from plantopt_kernels.runtime.ledger import Ranking
from plantopt_kernels.search.islands import sample_work

_FRONT_POINTS = 50
# The recommended schedule and the two ends that it is scaled by.
_SCALED_SUM_POINTS = 3


def _ranking(shop: Shop) -> Ranking:
    goal = shop.goal
    if not goal.is_front:
        return Ranking(proof_depth=agenda.proof_depth(goal.objective))
    count = _FRONT_POINTS if goal.objective == api.OBJECTIVE_FRONT else _SCALED_SUM_POINTS
    return Ranking(front_weights=(goal.makespan_weight, 1 - goal.makespan_weight), default_count=count)


PROBLEM = Problem(
    name="distributed-scheduling",
    service=api.DESCRIPTOR.services_by_name["DistributedSchedulingService"],
    read=read,
    check=judge.check,
    adopt=rows.adopt,
    methods={"hybrid": hybrid, "dispatch": dispatch, "milp": milp, "ga": genetic, "island-ga": island_genetic},
    encode=fitness.encode,
    decoder=fitness.decoder,
    warm_up=warm_up.requests,
    search_work=partial(sample_work, breeding.thesis_breed, breeding.recombine),
    native_steps=(local.TABU, local.ANNEAL),
    ranking=_ranking,
    warnings=lambda shop: shop.warnings,
    compare=judge.scale_sums,
)

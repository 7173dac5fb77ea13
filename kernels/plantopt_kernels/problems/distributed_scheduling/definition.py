"""What the server knows of this problem."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.problem import Problem
from plantopt_kernels.problems.distributed_scheduling import breeding, fitness, warm_up
from plantopt_kernels.problems.distributed_scheduling.check import checker, rows
from plantopt_kernels.problems.distributed_scheduling.constrained import local as constrained_local
from plantopt_kernels.problems.distributed_scheduling.constrained import methods as constrained
from plantopt_kernels.problems.distributed_scheduling.instance.read import read
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.paper.genetic import genetic, island_genetic
from plantopt_kernels.problems.distributed_scheduling.paper.milp import milp
from plantopt_kernels.problems.distributed_scheduling.solve import drivers, local
from plantopt_kernels.problems.distributed_scheduling.solve.construct import dispatch
from plantopt_kernels.problems.distributed_scheduling.solve.hybrid import hybrid
from plantopt_kernels.runtime.solution_pool import FRONT_POINTS, Ranking
from plantopt_kernels.search.populations.islands import sample_work

_PLAIN_STEPS, _CONSTRAINED_STEPS = (local.TABU, local.ANNEAL), (constrained_local.TUNE, constrained_local.ANNEAL)
_MOST_ANNEALED = 500
Function = TypeVar("Function", bound=Callable[..., object])
# The recommended schedule and the two ends that it is scaled by.
_SCALED_SUM_POINTS = 3


def _ranking(shop: Shop) -> Ranking:
    goal = shop.goal
    if not goal.is_front:
        return Ranking(proof_depth=drivers.proof_depth(goal))
    count = FRONT_POINTS if goal.objective == api.OBJECTIVE_FRONT else _SCALED_SUM_POINTS
    return Ranking(front_weights=(goal.makespan_weight, 1 - goal.makespan_weight), default_count=count)


def _is_constrained(shop: Shop) -> bool:
    return shop.constraints.is_used


def _tunes_rules(shop: Shop) -> bool:
    """A tuned dispatch rule is also far the better way to the due dates of a large plain shop."""
    by_due = shop.goal.objective == api.OBJECTIVE_WEIGHTED_TARDINESS and bool(shop.earliest_completions)
    return shop.constraints.is_used or (by_due and not shop.pins and len(shop.operations.ids) > _MOST_ANNEALED)


def _either(plain: Function, other: Function, when: Callable[[Shop], bool] = _is_constrained) -> Function:
    """A shop without calendars, pools, assemblies or bookings has a faster kernel and search of its own."""
    return cast(Function, lambda shop, *more: (other if when(shop) else plain)(shop, *more))


PROBLEM = Problem(
    name="distributed-scheduling",
    service=api.DESCRIPTOR.services_by_name["DistributedSchedulingService"],
    read=read,
    check=checker.check,
    adopt=rows.adopt,
    methods={
        "hybrid": _either(hybrid, constrained.hybrid, _tunes_rules),
        "dispatch": _either(dispatch, constrained.dispatch),
        "milp": _either(milp, constrained.milp),
        "ga": _either(genetic, constrained.genetic),
        "island-ga": _either(island_genetic, constrained.island_genetic),
    },
    encode=_either(fitness.encode, constrained.encode),
    decoder=_either(fitness.decoder, constrained.decoder),
    warm_up=warm_up.requests,
    search_work=partial(sample_work, breeding.thesis_breed, breeding.recombine),
    native_steps=(*_PLAIN_STEPS, *_CONSTRAINED_STEPS),
    native_steps_for=lambda shop: _CONSTRAINED_STEPS if _tunes_rules(shop) else _PLAIN_STEPS,
    ranking=_ranking,
    warnings=lambda shop: shop.warnings,
    compare=checker.scale_sums,
)

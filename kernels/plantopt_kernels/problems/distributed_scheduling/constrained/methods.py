"""The methods for a constrained shop: dispatch rules, the thesis's genetic algorithm, and the default."""

import math
from collections.abc import Callable
from functools import wraps

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.problems.distributed_scheduling.constrained import construct, fitness, local
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import model_of
from plantopt_kernels.problems.distributed_scheduling.constrained.context import (
    ConstrainedContext,
    Planner,
    settled_plan,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.proving import Proving
from plantopt_kernels.problems.distributed_scheduling.constrained.remainder import open_operations, remainder_of
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.paper.genetic import evolve, island_count
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import (
    ObjectiveDriver,
    driver_for,
)
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import portfolio
from plantopt_kernels.validation import refuse

Method = Callable[[Shop, api.Plan | None, Run], None]
_DISPATCH_SHARE = 0.25


def _on_open_work(method: Callable[[ConstrainedContext, ObjectiveDriver, api.Plan | None], None]) -> Method:
    @wraps(method)
    def solve(shop: Shop, start: api.Plan | None, run: Run) -> None:
        if not open_operations(shop):
            _nothing_to_decide(shop, run)
            return
        with ConstrainedContext(model_of(remainder_of(shop)), run) as context:
            construct.first_plan(context, start)
            driver = driver_for(context)
            if construct.bound(context, driver):
                method(context, driver, start)

    return solve


def _nothing_to_decide(shop: Shop, run: Run) -> None:
    assessment = run.offer(settled_plan(shop)).assessment
    run.pool.add_conflicts(assessment.violations)
    if not shop.unfinished_jobs:
        # An empty plan is the best of nothing, so it claims no proof.
        return
    run.pool.complete_front()
    for rank, objective in enumerate(assessment.objectives):
        run.pool.add_bound(objective.value, rank)


@_on_open_work
def hybrid(context: ConstrainedContext, driver: ObjectiveDriver, _start: api.Plan | None) -> None:
    run, proving, search = context.run, Proving(context, driver), local.Search(context, driver)
    if not run.is_compiled(local.TUNE):
        # Asking starts that compile too.
        run.is_compiled(local.ANNEAL)
        construct.other_rules(context, _DISPATCH_SHARE)
    phases = [
        portfolio.Phase(search.improve, lambda: run.is_compiled(local.TUNE), patient=True),
        proving.step.phase(proving.attempt, lambda: proving.fits, patient=True),
    ]
    portfolio.play(run, phases, lambda: proving.infeasible or driver.finished)


@_on_open_work
def dispatch(context: ConstrainedContext, _driver: ObjectiveDriver, _start: api.Plan | None) -> None:
    construct.other_rules(context, math.inf)


@_on_open_work
def genetic(context: ConstrainedContext, _driver: ObjectiveDriver, start: api.Plan | None) -> None:
    evolve(context, fitness.encode(context.planner), None if start is None else context.best, 1)


@_on_open_work
def island_genetic(context: ConstrainedContext, _driver: ObjectiveDriver, start: api.Plan | None) -> None:
    seed = None if start is None else context.best
    evolve(context, fitness.encode(context.planner), seed, island_count(context.run))


def milp(_shop: Shop, _start: api.Plan | None, _run: Run) -> None:
    refuse("goal.method", "milp is the thesis's model, which has no calendars, pools, assemblies or replanning")


def _planner(shop: Shop) -> Planner:
    if not open_operations(shop):
        refuse("instance.operations", "are all done, running, frozen or left out, so a genome has no genes")
    return Planner(model_of(remainder_of(shop)))


def encode(shop: Shop) -> Encoding:
    return fitness.encode(_planner(shop))


def decoder(shop: Shop) -> Callable[[np.ndarray], api.Plan]:
    planner = _planner(shop)
    return lambda genome: planner.plan(planner.decoded(genome))

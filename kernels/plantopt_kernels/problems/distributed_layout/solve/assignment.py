"""The quadratic assignment problem, which is what remains with fixed routes and one layout for all periods."""

from itertools import islice

import numpy as np

from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Production, first_move_costs, traffic
from plantopt_kernels.problems.distributed_layout.production.layouts import move_spend
from plantopt_kernels.problems.distributed_layout.solve.incumbents import Plans
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.portfolio import Phase
from plantopt_kernels.search.quadratic.descent import descent, lower_bound
from plantopt_kernels.search.quadratic.memetic import Memetic
from plantopt_kernels.search.quadratic.model import Quadratic, costed, quadratic
from plantopt_kernels.search.quadratic.tabu import TABU

_SWAPS_BETWEEN_ROUTINGS = 25


def is_assignment(plant: Plant) -> bool:
    """Whether the best production is the same on every layout, and there is one layout."""
    can_adapt = plant.operations.has_choice.any() or np.isfinite(plant.buy_cost).any()
    return plant.layer_count == 1 and not can_adapt and not plant.has_limits


def assignment_of(plant: Plant, production: Production) -> Quadratic:
    return quadratic(
        traffic(plant, production.sublots).sum(axis=0),
        plant.site.distance,
        linear=first_move_costs(plant),
        allowed=plant.site.allowed,
        spend=move_spend(plant),
        budget=plant.goal.max_moves,
    )


def descend_until_compiled(plans: Plans, step: NativeStep) -> None:
    """Alternates steepest descent with new routes. It is the only search until Numba has compiled the step."""
    plant, run, candidate = plans.plant, plans.run, plans.relaxed
    while not run.is_compiled(step) and not run.stopped:
        path = list(
            islice(descent(assignment_of(plant, candidate.production), candidate.layout[0]), _SWAPS_BETWEEN_ROUTINGS)
        )
        if not path:
            break
        before, candidate = candidate, plans.add_layout(plant.in_all_periods(path[-1]))
        if candidate.cost >= before.cost:
            break
    plans.offer(now=True)


def search_assignment(plans: Plans) -> None:
    plant, run = plans.plant, plans.run
    descend_until_compiled(plans, TABU)
    start = plans.best
    problem = assignment_of(plant, start.production)
    constant = start.cost - costed(problem, start.layout[0]).cost
    memetic = Memetic(
        run, problem, lambda found: plans.add_layout(plant.in_all_periods(found.places)), start.layout[:1]
    )
    is_bounded = False

    def walk(random: np.random.Generator) -> SearchTask:
        for _ in memetic.play(random):
            plans.offer()
            yield

    def bound(_random: np.random.Generator) -> SearchTask:
        nonlocal is_bounded
        is_bounded = True
        run.pool.add_bound(constant + lower_bound(problem))
        yield

    portfolio.play(run, [Phase(walk, patient=True), Phase(bound, lambda: not is_bounded, exclusive=True)])

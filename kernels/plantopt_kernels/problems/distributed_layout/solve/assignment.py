"""With the routes fixed, one layout for all periods is a quadratic assignment."""

from itertools import islice

import numpy as np

from plantopt_kernels.problems.distributed_layout.instance.plant import Plant
from plantopt_kernels.problems.distributed_layout.production.draft import Production, first_move_costs, traffic
from plantopt_kernels.problems.distributed_layout.production.layouts import move_spend
from plantopt_kernels.problems.distributed_layout.solve.findings import Findings
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search import portfolio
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
        plant.floor.distance,
        linear=first_move_costs(plant),
        allowed=plant.floor.allowed,
        spend=move_spend(plant),
        budget=plant.goal.max_moves,
    )


def descend_until_compiled(findings: Findings, step: NativeStep) -> None:
    """Swaps and new routes in turn: all the search there is on a cold server."""
    plant, run, draft = findings.plant, findings.run, findings.relaxed
    while not run.is_compiled(step) and not run.stopped:
        path = list(islice(descent(assignment_of(plant, draft.production), draft.layout[0]), _SWAPS_BETWEEN_ROUTINGS))
        if not path:
            break
        before, draft = draft, findings.add_layout(plant.in_all_periods(path[-1]))
        if draft.cost >= before.cost:
            break
    findings.offer(now=True)


def search_assignment(findings: Findings) -> None:
    plant, run = findings.plant, findings.run
    descend_until_compiled(findings, TABU)
    start = findings.best
    problem = assignment_of(plant, start.production)
    constant = start.cost - costed(problem, start.layout[0]).cost
    memetic = Memetic(
        run, problem, lambda found: findings.add_layout(plant.in_all_periods(found.places)), start.layout[:1]
    )
    is_bounded = False

    def walk(random: np.random.Generator) -> SearchTask:
        for _ in memetic.play(random):
            findings.offer()
            yield

    def bound(_random: np.random.Generator) -> SearchTask:
        nonlocal is_bounded
        is_bounded = True
        run.pool.add_bound(constant + lower_bound(problem))
        yield

    phases = [portfolio.Phase(walk, lambda: 1), portfolio.Phase(bound, lambda: not is_bounded, exclusive=True)]
    portfolio.play(run, phases, lambda: False)

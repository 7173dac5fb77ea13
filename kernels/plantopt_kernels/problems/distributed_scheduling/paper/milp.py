"""Solves the thesis's mixed-integer model, in rounds of rising work on every task."""

from functools import partial

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Outcome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.paper import runs_model
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.construct import first_plan
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.solve.cp_sat_phases import worth
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import driver_for
from plantopt_kernels.problems.distributed_scheduling.solve.hybrid import bound
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.exact_steps import ExactStep, seed_from
from plantopt_kernels.validation import refuse

MAX_TERMS = 1_000_000


def milp(shop: Shop, start: api.Plan | None, run: Run) -> None:
    with Context(shop, run) as context:
        if (terms := runs_model.term_count(context.ticks)) > MAX_TERMS:
            refuse(
                "goal.method", f"milp is for small shops: this one needs {terms:,} terms; the limit is {MAX_TERMS:,}"
            )
        first_plan(context, start)
        driver = driver_for(context)
        hopeless = not bound(context, driver)

        step = ExactStep(run, runs_model.search, Outcome, lambda outcome: worth(outcome, terms // 10))

        def settle(objective: ScalarObjective, outcome: Outcome) -> None:
            nonlocal hopeless
            driver.settle(objective, outcome)
            hopeless |= context.is_refuted(objective, outcome.bound)

        def solve(random: np.random.Generator) -> SearchTask:
            objective, work_limit = driver.exact_objective()
            question = context.ticks, objective, context.best_for(objective), Effort(work_limit, seed_from(random))
            yield from step.call(
                *question, keep=lambda found: context.add_list(*found), settle=partial(settle, objective)
            )

        portfolio.play(run, [portfolio.Phase(solve)], lambda: hopeless or step.has_failed or driver.finished)

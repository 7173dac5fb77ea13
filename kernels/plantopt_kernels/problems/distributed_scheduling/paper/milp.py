"""Solves the thesis's mixed-integer model, in rounds of rising work on every task."""

import math

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.distributed_scheduling.exact import conflicts
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.paper import runs_model
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import (
    EpsilonConstraint,
    Lexicographic,
    ObjectiveDriver,
)
from plantopt_kernels.problems.distributed_scheduling.solve.exact_steps import call, charge, seed_from
from plantopt_kernels.problems.distributed_scheduling.solve.findings import Findings
from plantopt_kernels.problems.distributed_scheduling.solve.first_plans import first_plan
from plantopt_kernels.problems.distributed_scheduling.solve.hybrid import bound
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.validation import refuse

MAX_TERMS = 1_000_000


def milp(shop: Shop, start: api.Plan | None, run: Run) -> None:
    with Findings(shop, run) as findings:
        if (terms := runs_model.term_count(findings.ticks)) > MAX_TERMS:
            refuse(
                "goal.method", f"milp is for small shops: this one needs {terms:,} terms; the limit is {MAX_TERMS:,}"
            )
        first_plan(findings, start)
        driver: ObjectiveDriver = EpsilonConstraint(findings) if shop.goal.is_front else Lexicographic(findings)
        hopeless = not bound(findings, driver)

        def solve(random: np.random.Generator) -> SearchTask:
            nonlocal hopeless
            objective, work_limit = driver.exact_objective()
            outcome = call(
                findings, runs_model.search, objective, findings.best(objective), Effort(work_limit, seed_from(random))
            )
            hopeless |= outcome is None
            if outcome is not None:
                driver.settle(objective, outcome)
                if outcome.bound == math.inf and objective.limits == findings.objective.limits:
                    hopeless = True
                    if findings.unit.exact:
                        run.pool.add_conflicts(conflicts.described(shop, conflicts.rules_of(findings.ticks, objective)))
                yield from charge(outcome.work, terms // 10)

        portfolio.play(run, [portfolio.Phase(solve, lambda: 1)], lambda: hopeless or driver.finished)

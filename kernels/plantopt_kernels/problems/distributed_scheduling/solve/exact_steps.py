"""The default method's uses of CP-SAT: the load balance, the whole shop, and windows of a schedule."""

import math
from collections.abc import Callable, Generator
from typing import Any, cast

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.distributed_scheduling.exact import conflicts, intervals
from plantopt_kernels.problems.distributed_scheduling.exact.balance import balance
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Found, Outcome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver
from plantopt_kernels.problems.distributed_scheduling.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

_MOST_LITERALS, _MOST_OPERATIONS = 20_000, 1_500
_MOST_BALANCED_LITERALS = 5_000
_BALANCE_WORK, _WINDOW_WORK, _DIAGNOSIS_WORK = 0.1, 0.1, 0.5
# A unit of CP-SAT's work counts as this many steps, and building a model as one for each so many literals.
_STEPS_PER_WORK, _LITERALS_PER_STEP = 200, 500


def call(findings: Findings, function: Callable[..., None], *arguments: Any) -> Outcome | None:
    """Keeps each schedule that the worker sends. None if the worker failed."""
    outcome = None
    for message in findings.run.in_worker(function, findings.ticks, *arguments):
        if isinstance(message, Found):
            findings.add(*message)
        else:
            outcome = message
    return outcome


def charge(work: float, literal_count: int) -> SearchTask:
    """As many steps as a call of CP-SAT was worth."""
    for _ in range(1 + round(work * _STEPS_PER_WORK) + literal_count // _LITERALS_PER_STEP):
        yield


def seed_from(random: np.random.Generator) -> int:
    return int(random.integers(2**31))


class ExactSteps:
    def __init__(self, findings: Findings, driver: ObjectiveDriver) -> None:
        self._findings, self._driver = findings, driver
        ticks = findings.ticks
        choice_count = intervals.choice_count(ticks, findings.is_routed)
        self._literal_count = choice_count + intervals.arc_count(ticks)
        self.fits_whole = self._literal_count <= _MOST_LITERALS and len(ticks.job) <= _MOST_OPERATIONS
        self.can_balance = len(ticks.job) < len(ticks.machine) and choice_count <= _MOST_BALANCED_LITERALS
        self.infeasible = False
        self._window_size = 30.0

    def balanced_options(
        self, objective: ScalarObjective, random: np.random.Generator
    ) -> Generator[None, None, Ints | None]:
        findings = self._findings
        effort = Effort(_BALANCE_WORK, seed_from(random), _linearization(objective))
        for outcome, options in list(findings.run.in_worker(balance, findings.ticks, objective, effort)):
            self._driver.settle(objective, outcome)
            yield from charge(outcome.work / 4, 0)
            return cast("Ints | None", options)
        return None

    def whole(self, random: np.random.Generator) -> SearchTask:
        findings = self._findings
        objective, work_limit = self._driver.exact_objective()
        effort = Effort(work_limit, seed_from(random), _linearization(objective))
        everything = intervals.Window(0, len(findings.ticks.job))
        outcome = call(findings, intervals.search, objective, findings.best(objective), everything, effort)
        if outcome is None:
            self.fits_whole = False
            return
        self._driver.settle(objective, outcome)
        if (
            outcome.bound == math.inf
            and objective.limits == findings.objective.limits
            and objective.excess(findings.best())
        ):
            self.fits_whole = False
            if findings.unit.exact:
                self._explain(random)
        yield from charge(outcome.work, self._literal_count)

    def window(self, random: np.random.Generator) -> SearchTask:
        findings, objective = self._findings, self._driver.heuristic_objective(random)
        count, size = len(findings.ticks.job), round(self._window_size)
        low = int(np.clip(random.integers(-size // 2, count), 0, max(count - size, 0)))
        effort = Effort(_WINDOW_WORK, seed_from(random), _linearization(objective))
        outcome = call(
            findings, intervals.search, objective, findings.best(objective), intervals.Window(low, low + size), effort
        )
        # The size settles where about half of the windows are solved.
        self._window_size = min(max(self._window_size * (1.15 if outcome and outcome.finished else 0.85), 8), count)
        yield from charge(outcome.work if outcome else _WINDOW_WORK, 2 * count)

    def _explain(self, random: np.random.Generator) -> None:
        findings = self._findings
        pool, objective, effort = findings.run.pool, findings.objective, Effort(_DIAGNOSIS_WORK, seed_from(random))
        pool.add_conflicts(conflicts.described(findings.shop, conflicts.rules_of(findings.ticks, objective)))
        for rules in findings.run.in_worker(conflicts.diagnose, findings.ticks, objective, findings.best(), effort):
            pool.add_conflicts(conflicts.described(findings.shop, rules))
        self.infeasible = True


def _linearization(objective: ScalarObjective) -> int:
    """The flows of handling pay for the full linear relaxation; sequencing alone does not."""
    return 2 if objective.involves(HANDLING) else 1

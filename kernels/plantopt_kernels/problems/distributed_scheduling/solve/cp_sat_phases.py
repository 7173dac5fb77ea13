"""The default method's uses of CP-SAT: load balancing, the whole shop, and large neighbourhood search on windows."""

from collections.abc import Generator
from functools import partial

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.distributed_scheduling.exact import conflicts, intervals
from plantopt_kernels.problems.distributed_scheduling.exact.balance import balance
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Found, Outcome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.exact_steps import STEPS_PER_CP_SAT_WORK, ExactStep, narrow_conflicts, seed_from

_MOST_LITERALS, _MOST_OPERATIONS = 20_000, 1_500
_MOST_BALANCED_LITERALS = 5_000
_BALANCE_WORK, _WINDOW_WORK, _DIAGNOSIS_WORK = 0.1, 0.1, 0.5
# Building a model counts as one step for each so many literals.
_LITERALS_PER_STEP = 500


def worth(outcome: Outcome, literal_count: int) -> float:
    """How many steps a call counts as."""
    return round(outcome.work * STEPS_PER_CP_SAT_WORK) + literal_count // _LITERALS_PER_STEP


class CpSatPhases:
    def __init__(self, context: Context, driver: ObjectiveDriver) -> None:
        self._context, self._driver = context, driver
        run, ticks = context.run, context.ticks
        choice_count = intervals.choice_count(ticks, context.is_routed)
        literal_count = choice_count + intervals.arc_count(ticks)
        self.fits_whole = literal_count <= _MOST_LITERALS and len(ticks.job) <= _MOST_OPERATIONS
        self.can_balance = len(ticks.job) < len(ticks.machine) and choice_count <= _MOST_BALANCED_LITERALS
        self.infeasible = False
        self.balance_step = ExactStep(run, balance, Outcome, lambda outcome: worth(outcome, 0) / 4)
        self.whole_step = ExactStep(run, intervals.search, Outcome, lambda outcome: worth(outcome, literal_count))
        self.window_step = ExactStep(run, intervals.search, Outcome, lambda outcome: worth(outcome, 2 * len(ticks.job)))
        self._window_size = 30.0

    def balanced_options(
        self, objective: ScalarObjective, random: np.random.Generator
    ) -> Generator[None, None, Ints | None]:
        effort, found = Effort(_BALANCE_WORK, seed_from(random), _linearization(objective)), list[Ints]()
        settle = partial(self._driver.settle, objective)
        yield from self.balance_step.call(self._context.ticks, objective, effort, keep=found.append, settle=settle)
        return found[-1] if found else None

    def whole(self, random: np.random.Generator) -> SearchTask:
        context, (objective, work_limit) = self._context, self._driver.exact_objective()
        effort = Effort(work_limit, seed_from(random), _linearization(objective))

        def settle(outcome: Outcome) -> None:
            self._driver.settle(objective, outcome)
            if context.is_refuted(objective, outcome.bound):
                self.fits_whole = False
                if context.unit.exact:
                    self._explain(random)

        question = objective, context.best_for(objective), intervals.Window(0, len(context.ticks.job)), effort
        yield from self.whole_step.call(context.ticks, *question, keep=self._keep, settle=settle)

    def window(self, random: np.random.Generator) -> SearchTask:
        context, objective = self._context, self._driver.heuristic_objective(random)
        count, size = len(context.ticks.job), round(self._window_size)
        low = int(np.clip(random.integers(-size // 2, count), 0, max(count - size, 0)))
        effort = Effort(_WINDOW_WORK, seed_from(random), _linearization(objective))
        question = objective, context.best_for(objective), intervals.Window(low, low + size), effort
        outcome = yield from self.window_step.call(context.ticks, *question, keep=self._keep)
        # The size settles where about half of the windows are solved.
        self._window_size = min(max(self._window_size * (1.15 if outcome and outcome.finished else 0.85), 8), count)

    def _keep(self, found: Found) -> None:
        self._context.add_list(*found)

    def _explain(self, random: np.random.Generator) -> None:
        context, effort = self._context, Effort(_DIAGNOSIS_WORK, seed_from(random))
        describe = partial(conflicts.described, context.shop)
        narrow_conflicts(
            context.run, describe, conflicts.diagnose, context.ticks, context.objective, context.best, effort
        )
        self.infeasible = True


def _linearization(objective: ScalarObjective) -> int:
    """The flows of handling pay for the full linear relaxation; sequencing alone does not."""
    return 2 if objective.involves(HANDLING) else 1

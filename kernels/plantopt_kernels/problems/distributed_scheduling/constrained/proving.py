"""CP-SAT on the whole of a small shop, for a bound and a proof."""

import math
from functools import partial

import numpy as np

from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.distributed_scheduling.constrained.context import ConstrainedContext
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import window
from plantopt_kernels.problems.distributed_scheduling.exact import constrained_model
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Outcome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import MAKESPAN, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.cp_sat_phases import worth
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import ObjectiveDriver
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.exact_steps import ExactStep, seed_from

_MOST_OPERATIONS, _MOST_OPTIONS, _MOST_LITERALS = 60, 200, 20_000


class Proving:
    def __init__(self, context: ConstrainedContext, driver: ObjectiveDriver) -> None:
        self._context, self._driver = context, driver
        arrays = context.model.arrays
        self.fits = len(arrays.job) <= _MOST_OPERATIONS and len(arrays.machine) <= _MOST_OPTIONS
        self.infeasible, self._literal_count = False, 0
        self.step = ExactStep(
            context.run, constrained_model.search, Outcome, lambda each: worth(each, self._literal_count)
        )
        self._serial_end = self._one_at_a_time() if self.fits else 0

    def attempt(self, random: np.random.Generator) -> SearchTask:
        context, arrays = self._context, self._context.model.arrays
        objective, work_limit = self._driver.exact_objective()
        best = context.best_for(objective)
        most = math.inf if objective.excess(best) else objective.cost(best)
        horizon = self._horizon(objective, most)
        self._literal_count = constrained_model.literal_count(arrays, horizon)
        self.fits = self._literal_count <= _MOST_LITERALS
        if self.fits:
            question = context.ticks, arrays, objective, horizon, most, Effort(work_limit, seed_from(random))
            yield from self.step.call(*question, keep=self._keep, settle=partial(self._settle, objective))

    def _settle(self, objective: ScalarObjective, outcome: Outcome) -> None:
        self._driver.settle(objective, outcome)
        if self._context.is_refuted(objective, outcome.bound):
            self.fits, self.infeasible = False, self._context.unit.exact

    def _keep(self, timed: constrained_model.Timed) -> None:
        context = self._context
        order = context.planner.order_by(np.argsort(np.lexsort((timed.end, timed.start))))
        measures = constrained_model.measures_of(context.ticks, context.model.arrays, timed)[
            : len(context.objective.weights)
        ]
        # Its own list may end sooner; but it may also lose a set-up that was put off for another's sake.
        context.add_list(order, timed.option)
        if context.model.unit.exact:
            context.add(Schedule(order, timed.option, timed.start, measures, 0, timed.setup_start))

    def _horizon(self, objective: ScalarObjective, most: float) -> int:
        """Some best schedule ends by then."""
        arrays, horizon = self._context.model.arrays, min(self._serial_end, objective.limits[MAKESPAN])
        if objective.weights[MAKESPAN]:
            horizon = min(horizon, most / objective.weights[MAKESPAN] + 1e-3)
        tardiness = min(
            objective.limits[TARDINESS],
            most / objective.weights[TARDINESS] if objective.weights[TARDINESS] else math.inf,
        )
        finals = (arrays.following < 0) & (np.diff(arrays.first_fed) == 0)
        if np.isfinite(arrays.due[finals]).all():
            horizon = min(
                horizon, max((arrays.due[finals] + tardiness / arrays.weight[finals]).max() + 1e-3, arrays.settled[0])
            )
        return math.floor(horizon)

    def _one_at_a_time(self) -> int:
        """The end if each operation waited for all before it, and each took as long as the slowest can."""
        arrays = self._context.model.as_lists()
        pools = arrays.state[3 * arrays.machine_count :]
        end = max(
            *arrays.state[: arrays.machine_count],
            *pools,
            *arrays.not_before,
            *arrays.pin,
            *arrays.lag,
            round(arrays.settled[0]),
        )
        lags = [lag for lag, previous in zip(arrays.lag, arrays.previous, strict=True) if previous >= 0]
        gap, setup = max([0, *lags, *arrays.feed_lag]) + max(arrays.travel), max(arrays.setup)

        def finish(mode: int, work: int) -> int:
            calendar, ready = arrays.setup_calendar[mode], end + gap
            ready = window(arrays, calendar, calendar, 0, ready, setup)[1] if setup else ready
            calendars = arrays.start_calendar[mode], arrays.run_calendar[mode]
            return window(arrays, *calendars, arrays.uninterrupted[mode], ready, work)[1]

        for _ in arrays.job:
            end = max(finish(mode, work) for mode, work in set(zip(arrays.mode, arrays.duration, strict=True)))
        return int(end)

"""The default method's exact steps: dynamic programming, integer programming with HiGHS, and CP-SAT."""

import math

import numpy as np

from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.problems.bulk_port.construct import completed
from plantopt_kernels.problems.bulk_port.exact import conflicts, flow, intervals, labels
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.problems.bulk_port.solve.relaxation import Snapshot
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.exact_steps import STEPS_PER_CP_SAT_WORK, ExactStep, seed_from

# The programme runs at once, on the method's own thread, for groups up to this size and some 0.1 s of work.
_MOST_VESSELS_AT_ONCE, _WORK_AT_ONCE = 16, 3_000_000
_FIRST_WIDTH, _MOST_WIDTH = 256, 2**15
_LABEL_WORK_A_STEP = 150_000
_MOST_OPTIONS, _MOST_CLEANING_ARCS = 6_000, 20_000
_FIRST_WORK, _DIAGNOSIS_WORK = 0.1, 0.5
# Building a model counts as one step for each so many options.
_OPTIONS_PER_STEP = 200
_MOST_FLOW_ARCS, _FLOW_NODES, _FLOW_ARCS_A_STEP = 12_000, 2_000, 20
# For the worker to import SciPy.
_FLOW_START_SECONDS = 1.0


class DynamicProgramme:
    def __init__(self, context: Context) -> None:
        self._context, self.width = context, _FIRST_WIDTH
        self.step = ExactStep(
            context.run, labels.search_in_worker, labels.Outcome, lambda each: each.work / _LABEL_WORK_A_STEP
        )

    @property
    def fits(self) -> bool:
        return len(self._context.arrays.number) <= labels.MAX_VESSELS and self.width <= _MOST_WIDTH

    def at_once(self) -> SearchTask:
        """Solves a small port with no worker and no compile."""
        context, arrays = self._context, self._context.arrays
        if (
            not self.fits
            or np.bincount(arrays.groups()[arrays.berth[arrays.first_option[:-1]]]).max() > _MOST_VESSELS_AT_ONCE
        ):
            return
        while not context.is_infeasible:
            deadline = context.deadline
            cutoff = context.cutoff(deadline)
            outcome = labels.search(
                arrays.ending_by(deadline), cutoff, _MOST_WIDTH, None, lambda work: work > _WORK_AT_ONCE
            )
            if not self._is_settled(deadline, cutoff, outcome):
                return
            yield

    def in_worker(self, deadline: int, lagrangian: labels.LagrangianBound | None) -> SearchTask:
        """The beam doubles in width each time that it leaves its question open."""
        cutoff = self._context.cutoff(deadline)

        def settle(outcome: labels.Outcome) -> None:
            if not self._is_settled(deadline, cutoff, outcome):
                self.width *= 2

        yield from self.step.call(
            self._context.arrays.ending_by(deadline), cutoff, self.width, lagrangian, settle=settle
        )

    def _is_settled(self, deadline: int, cutoff: float, outcome: labels.Outcome) -> bool:
        if outcome.options is not None:
            self._context.add_options(outcome.options)
        self._context.settle(deadline, min(outcome.bound, cutoff))
        return outcome.bound >= self._context.cutoff(deadline)


class Flow:
    """Closes the gap that the relaxation leaves, once so few arcs can be in a better plan that HiGHS has a chance."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._last_arc_count = math.inf
        self.step = ExactStep(context.run, flow.solve, flow.Outcome, lambda _: self._last_arc_count / _FLOW_ARCS_A_STEP)

    def fits(self, deadline: int, snapshot: Snapshot) -> bool:
        cutoff = self._context.cutoff(deadline)
        is_exact = snapshot.core.grid == 1 and not self._context.has_cleaning and cutoff <= snapshot.outside
        return is_exact and 0 < (snapshot.arc_bound < cutoff).sum() <= min(_MOST_FLOW_ARCS, self._last_arc_count / 2)

    def solve(self, deadline: int, snapshot: Snapshot) -> SearchTask:
        context, arrays, run = self._context, self._context.arrays, self._context.run
        network = snapshot.core.only(snapshot.arc_bound < (cutoff := min(context.cutoff(deadline), snapshot.outside)))
        self._last_arc_count, seconds = len(network.cost), 0.9 * run.seconds_left - _FLOW_START_SECONDS

        def settle(outcome: flow.Outcome) -> None:
            if (arcs := outcome.arcs) is not None:
                context.add_options(
                    completed(arrays, network.option[arcs].astype(np.int64), network.starts(arrays, arcs))
                )
            context.settle(deadline, min(outcome.bound, cutoff))

        if seconds > 0:
            yield from self.step.call(network, arrays.max_moves, _FLOW_NODES, seconds, settle=settle)


class Intervals:
    """A port that is too large for CP-SAT is relaxed: first of its cleaning, then of the vessels that have no limit."""

    def __init__(self, context: Context) -> None:
        self._context, self._work_limit, arrays = context, _FIRST_WORK, context.arrays
        self._vessels = (
            np.arange(len(arrays.number)) if len(arrays.vessel) <= _MOST_OPTIONS else conflicts.limited(arrays)
        )
        self._option_count = int(np.isin(arrays.vessel, self._vessels).sum())
        self._is_whole = len(self._vessels) == len(arrays.number)
        arc_count = np.bincount(arrays.berth, minlength=len(arrays.free)) ** 2 @ arrays.cleaning.any(axis=(1, 2))
        self._has_cleaning = self._is_whole and arc_count <= _MOST_CLEANING_ARCS
        self._is_spent = not 0 < self._option_count <= _MOST_OPTIONS
        self.step = ExactStep(context.run, intervals.search, intervals.Outcome, self._worth)

    @property
    def is_wanted(self) -> bool:
        context = self._context
        if self._is_spent or not context.has_feasible:
            return not self._is_spent
        soonest = context.best_by(-NEVER).makespan
        return self._is_whole and (context.by_makespan or context.is_front) and context.least_makespan < soonest

    def search(self, random: np.random.Generator) -> SearchTask:
        """Searches for any feasible plan or, once there is one, for a shorter makespan."""
        context, deadline, least = self._context, NEVER, None
        if context.has_feasible:
            deadline, least = context.best_by(-NEVER).makespan - 1, int(context.least_makespan)
        effort = Effort(self._work_limit, seed_from(random))
        self._work_limit *= 2

        def keep(found: intervals.Found) -> None:
            context.add_options(completed(context.arrays, *found))

        def settle(outcome: intervals.Outcome) -> None:
            context.bound_makespan(min(outcome.least_makespan, deadline + 1))
            # Solving a relaxed model again would tell no more.
            self._is_spent = outcome.optimal and (least is not None or not context.has_feasible)

        yield from self.step.call(self._relaxed(deadline), self._vessels, least, effort, keep=keep, settle=settle)

    def _worth(self, outcome: intervals.Outcome) -> float:
        return outcome.work * STEPS_PER_CP_SAT_WORK + self._option_count / _OPTIONS_PER_STEP

    def explain(self) -> None:
        """Narrows a proof that no plan exists down to a few vessels."""
        context, port, arrays = self._context, self._context.port, self._context.arrays
        vessels, effort = self._vessels.tolist(), Effort(_DIAGNOSIS_WORK, context.run.seed)
        context.prove_infeasible(conflicts.described(port, arrays, vessels))
        for fewer in context.run.in_worker(intervals.diagnose, self._relaxed(NEVER), vessels, effort):
            context.prove_infeasible(conflicts.described(port, arrays, fewer))

    def _relaxed(self, deadline: int) -> PortArrays:
        arrays = self._context.arrays.ending_by(deadline)
        return arrays if self._has_cleaning else arrays._replace(cleaning=np.zeros((len(arrays.free), 1, 1), np.int64))

"""The default method: a portfolio of simulated annealing, Lagrangian relaxation with diving, and exact steps.

Dynamic programming solves a small port at once, before any of them starts.
"""

import contextlib

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.bulk_port.arrays import LineUp, line_up
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.moves import ANNEALER
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.problems.bulk_port.solve.first_plans import first_plans, other_rules
from plantopt_kernels.problems.bulk_port.solve.local import annealing
from plantopt_kernels.problems.bulk_port.solve.proofs import DynamicProgramme, Flow, Intervals
from plantopt_kernels.problems.bulk_port.solve.relaxation import ASCENT, Relaxation
from plantopt_kernels.problems.bulk_port.solve.splicing import Splicing
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.portfolio import Phase

_HOT, _WARM = 0.4, 0.05
# Up to this size the dynamic programme is worth running without the relaxation's prices.
_MOST_VESSELS_UNGUIDED, _MOST_WIDTH_UNGUIDED = 25, 4096
_FEWEST_VESSELS_FREED = 30
_DIVES_BEFORE_FLOW, _WIDTH_BEFORE_FLOW = 20, 1024


def hybrid(port: Port, start: api.Plan | None, run: Run) -> None:
    if context := first_plans(port, start, run):
        with context, contextlib.suppress(Stopped):
            _Hybrid(context).search()


class _Hybrid:
    def __init__(self, context: Context) -> None:
        self._context, self._run = context, context.run
        self._programme, self._flow, self._intervals = DynamicProgramme(context), Flow(context), Intervals(context)
        self._splicing = Splicing(context)
        self._relaxation: Relaxation | None = None
        self._vessel_count = len(context.arrays.number)
        self._anneals_begun = self._anneals_ended = self._dive_count = 0

    def search(self) -> None:
        context, run = self._context, self._run
        if not run.stopped:
            other_rules(context)
        run.drive([self._programme.at_once()])
        phases = [
            Phase(self._anneal, lambda: run.is_compiled(ANNEALER.step), patient=lambda: not self._dives_lead),
            Phase(self._ascend, lambda: self._can_ascend and run.is_compiled(ASCENT), exclusive=True, patient=True),
            Phase(
                self._dive,
                lambda: self._fresh_relaxation and self._fresh_relaxation.snapshot,
                patient=lambda: self._suits_dives,
            ),
            self._programme.step.phase(self._run_programme, lambda: self._programme_is_due, patient=True),
            self._flow.step.phase(self._close_gap, lambda: self._can_close_gap, patient=True),
            self._intervals.step.phase(self._intervals.search, lambda: self._intervals.is_wanted, patient=True),
        ]
        if not run.stopped:
            portfolio.play(run, phases, lambda: context.is_infeasible)
        if context.is_infeasible:
            self._intervals.explain()

    @property
    def _only_cost_remains(self) -> bool:
        """Whether all that is left is to lower the cost under a deadline that will not change."""
        context = self._context
        return not context.is_front and context.has_feasible and context.deadline >= context.best.makespan

    @property
    def _fresh_relaxation(self) -> Relaxation | None:
        """The relaxation, unless the deadline has moved since it was built."""
        relaxation = self._relaxation
        return relaxation if relaxation and relaxation.deadline == self._context.deadline else None

    @property
    def _has_converged(self) -> bool:
        return (relaxation := self._fresh_relaxation) is not None and relaxation.has_converged

    @property
    def _can_ascend(self) -> bool:
        """The relaxation takes its first prices and its size from a good plan, so it waits for one anneal."""
        return self._anneals_ended > 0 and not self._has_converged

    @property
    def _suits_dives(self) -> bool:
        """The relaxation knows nothing of cleaning, and a deadline that moves makes it stale."""
        return self._only_cost_remains and not self._context.has_cleaning

    @property
    def _dives_lead(self) -> bool:
        """Whether dives have taken over from annealing as the main search."""
        return self._suits_dives and self._fresh_relaxation is not None and self._fresh_relaxation.snapshot is not None

    @property
    def _can_close_gap(self) -> bool:
        """HiGHS blocks its search task for seconds, so the quicker methods go first."""
        relaxation, programme = self._fresh_relaxation, self._programme
        if relaxation is None or relaxation.snapshot is None or not relaxation.has_converged:
            return False
        is_due = self._dive_count >= _DIVES_BEFORE_FLOW and (not programme.fits or programme.width > _WIDTH_BEFORE_FLOW)
        return is_due and self._flow.fits(relaxation.deadline, relaxation.snapshot)

    @property
    def _programme_is_due(self) -> bool:
        is_small = self._vessel_count <= _MOST_VESSELS_UNGUIDED and self._programme.width <= _MOST_WIDTH_UNGUIDED
        return self._programme.fits and (self._has_converged or is_small)

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        """Each anneal is longer than the last, and draws its first temperature. On a front it draws a deadline too."""
        context, deadline = self._context, NEVER
        # A makespan that is not proven gets two rounds in three, and the tie-break the third.
        by_makespan = context.by_makespan and not self._only_cost_remains and self._anneals_begun % 3 < 2
        if context.is_front and context.has_feasible:
            by_makespan = self._anneals_begun % 4 == 1
            deadline = (
                NEVER if by_makespan else int(random.choice([NEVER, *(each.makespan - 1 for each in context.kept)]))
            )
        elif context.by_makespan and context.has_feasible and not by_makespan:
            deadline = context.best.makespan
        growth = min(self._anneals_begun // (8 if context.is_front else 1), 20)
        temperature = _HOT * 10 ** -random.uniform(0, 0.8 * bool(self._anneals_begun))
        step_count = (6 + self._vessel_count // 15) * (1 + growth)
        self._anneals_begun += 1
        start, arrays = context.best_by(-NEVER if by_makespan else deadline), context.arrays.ending_by(deadline)
        last = yield from annealing(context, arrays, start, temperature, step_count, random, by_makespan=by_makespan)
        self._anneals_ended += 1
        yield from self._splice(last, random)

    def _splice(self, other: LineUp, random: np.random.Generator) -> SearchTask:
        context = self._context
        if self._vessel_count > _MOST_VESSELS_UNGUIDED and not (context.is_front or context.by_makespan):
            yield from self._splicing.take_from(other, random)

    def _ascend(self, _random: np.random.Generator) -> SearchTask:
        if (relaxation := self._fresh_relaxation) is None:
            relaxation = self._relaxation = Relaxation(self._context, self._context.deadline)
            yield
        if not relaxation.has_converged:
            yield from relaxation.ascend()

    def _dive(self, random: np.random.Generator) -> SearchTask:
        context, relaxation = self._context, self._relaxation
        if relaxation is not None and relaxation.snapshot is not None:
            best, arrays = context.best_by(relaxation.deadline), relaxation.arrays
            self._dive_count += 1
            kept = self._stays_to_keep(best, random) & (arrays.overruns(best.option, best.start, best.departure) == 0)
            dived = line_up(arrays, (yield from relaxation.dive(best, kept, random)))
            context.add_options(dived.option)
            last = yield from annealing(context, arrays, dived, _WARM, 2 + (~kept).sum() // 30, random)
            yield from self._splice(last, random)

    def _stays_to_keep(self, best: LineUp, random: np.random.Generator) -> Bools:
        """One dive in four keeps no stay. The others keep all but those of one period, or of some berths."""
        count, berth = self._vessel_count, self._context.arrays.berth[best.option]
        if self._dive_count % 4 == 1 or count <= _FEWEST_VESSELS_FREED:
            return np.zeros(count, bool)
        if random.random() < 0.5:
            distance = np.abs(best.start - random.choice(best.start))
        else:
            distance = random.permutation(berth.max() + 1)[berth]
        return np.asarray(distance > np.sort(distance)[random.integers(_FEWEST_VESSELS_FREED, min(count, 150))])

    def _run_programme(self, _random: np.random.Generator) -> SearchTask:
        relaxation = self._fresh_relaxation
        if relaxation is None or relaxation.snapshot is None:
            return self._programme.in_worker(self._context.deadline, None)
        return self._programme.in_worker(relaxation.deadline, relaxation.snapshot.lagrangian)

    def _close_gap(self, _random: np.random.Generator) -> SearchTask:
        if (relaxation := self._fresh_relaxation) and relaxation.snapshot:
            yield from self._flow.solve(relaxation.deadline, relaxation.snapshot)

"""The default method. A small port is settled at once; otherwise search and proof take turns and feed each other."""

import contextlib

import numpy as np

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt_kernels.arrays import Bools
from plantopt_kernels.problems.bulk_port.arrays import LineUp, line_up
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.exact_steps import DynamicProgramme, Flow, Intervals
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.problems.bulk_port.solve.first_plans import opened, other_rules
from plantopt_kernels.problems.bulk_port.solve.local import ANNEAL, Cooling, annealing
from plantopt_kernels.problems.bulk_port.solve.relaxation import ASCENT, Relaxation
from plantopt_kernels.problems.bulk_port.solve.splicing import Splicing
from plantopt_kernels.runtime.run import Run, SearchTask, Stopped
from plantopt_kernels.search import portfolio

_HOT, _WARM = 0.4, 0.05
# Up to this size the dynamic programme is worth running without the relaxation's prices.
_MOST_VESSELS_UNGUIDED, _MOST_WIDTH_UNGUIDED = 25, 4096
_FEWEST_VESSELS_FREED = 30
_DIVES_BEFORE_FLOW, _WIDTH_BEFORE_FLOW = 20, 1024


def hybrid(port: Port, start: api.Plan | None, run: Run) -> None:
    if findings := opened(port, start, run):
        with contextlib.suppress(Stopped):
            _Hybrid(findings).search()
        findings.offer(now=True)


class _Hybrid:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._run = findings, findings.run
        self._programme, self._flow, self._intervals = DynamicProgramme(findings), Flow(findings), Intervals(findings)
        self._splicing = Splicing(findings)
        self._relaxation: Relaxation | None = None
        self._vessel_count = len(findings.arrays.number)
        self._anneals_begun = self._anneals_ended = self._dive_count = 0

    def search(self) -> None:
        findings, run = self._findings, self._run
        if not run.stopped:
            other_rules(findings)
        run.drive([self._programme.at_once()])
        phases = [
            portfolio.Phase(self._anneal, lambda: self._annealing_share * run.is_compiled(ANNEAL)),
            portfolio.Phase(self._ascend, lambda: self._ascent_share * run.is_compiled(ASCENT), exclusive=True),
            portfolio.Phase(self._dive, lambda: self._diving_share),
            portfolio.Phase(self._label, lambda: self._programme_share * run.worker_available, exclusive=True),
            portfolio.Phase(self._close_gap, lambda: self._can_close_gap * run.worker_available, exclusive=True),
            portfolio.Phase(
                self._intervals.search, lambda: self._intervals.is_wanted * run.worker_available, exclusive=True
            ),
        ]
        if not run.stopped:
            portfolio.play(run, phases, lambda: findings.is_infeasible)
        if findings.is_infeasible:
            self._intervals.explain()

    @property
    def _is_of_one_sum(self) -> bool:
        """Whether all that is left is to lower the cost under a deadline that will not change."""
        findings = self._findings
        return not findings.is_front and findings.has_feasible and findings.deadline >= findings.best().makespan

    @property
    def _current(self) -> Relaxation | None:
        """The relaxation, if it is that of the open question."""
        relaxation = self._relaxation
        return relaxation if relaxation and relaxation.deadline == self._findings.deadline else None

    @property
    def _annealing_share(self) -> float:
        return 1 if self._is_of_one_sum else 3

    @property
    def _ascent_share(self) -> float:
        if not self._anneals_ended or ((relaxation := self._current) and relaxation.has_converged):
            return 0
        return 8 if self._is_of_one_sum else 1

    @property
    def _diving_share(self) -> float:
        if (relaxation := self._current) is None or relaxation.snapshot is None:
            return 0
        # The relaxation knows nothing of cleaning.
        is_apt = self._is_of_one_sum and not self._findings.has_cleaning
        return (4 if relaxation.has_converged else 1) * (1 if is_apt else 0.1)

    @property
    def _can_close_gap(self) -> bool:
        """HiGHS holds its task for seconds, so the quicker methods go first."""
        relaxation, programme = self._current, self._programme
        if relaxation is None or relaxation.snapshot is None or not relaxation.has_converged:
            return False
        is_due = self._dive_count >= _DIVES_BEFORE_FLOW and (not programme.fits or programme.width > _WIDTH_BEFORE_FLOW)
        return is_due and self._flow.fits(relaxation.deadline, relaxation.snapshot)

    @property
    def _programme_share(self) -> float:
        if not self._programme.fits:
            return 0
        if (relaxation := self._current) and relaxation.has_converged:
            return 4 if self._is_of_one_sum else 1
        return 0.3 * (self._vessel_count <= _MOST_VESSELS_UNGUIDED and self._programme.width <= _MOST_WIDTH_UNGUIDED)

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        """For longer each time, from a temperature drawn anew. On a front, under a deadline drawn anew."""
        findings, deadline = self._findings, NEVER
        # A makespan that is not proven gets two rounds in three, and the tie-break the third.
        by_makespan = findings.by_makespan and not self._is_of_one_sum and self._anneals_begun % 3 < 2
        if findings.is_front and findings.has_feasible:
            by_makespan = self._anneals_begun % 4 == 1
            deadline = (
                NEVER if by_makespan else int(random.choice([NEVER, *(each.makespan - 1 for each in findings.kept)]))
            )
        elif findings.by_makespan and findings.has_feasible and not by_makespan:
            deadline = findings.best().makespan
        growth = min(self._anneals_begun // (8 if findings.is_front else 1), 20)
        temperature = _HOT * 10 ** -random.uniform(0, 0.8 * bool(self._anneals_begun))
        cooling = Cooling(temperature, (6 + self._vessel_count // 15) * (1 + growth))
        self._anneals_begun += 1
        start, arrays = findings.best(-NEVER if by_makespan else deadline), findings.arrays.ending_by(deadline)
        last = yield from annealing(findings, arrays, start, cooling, random, by_makespan=by_makespan)
        self._anneals_ended += 1
        yield from self._splice(last, random)

    def _splice(self, other: LineUp, random: np.random.Generator) -> SearchTask:
        findings = self._findings
        if self._vessel_count > _MOST_VESSELS_UNGUIDED and not (findings.is_front or findings.by_makespan):
            yield from self._splicing.take_from(other, random)

    def _ascend(self, _random: np.random.Generator) -> SearchTask:
        if (relaxation := self._current) is None:
            relaxation = self._relaxation = Relaxation(self._findings, self._findings.deadline)
            yield
        if not relaxation.has_converged:
            yield from relaxation.ascend()

    def _dive(self, random: np.random.Generator) -> SearchTask:
        findings, relaxation = self._findings, self._relaxation
        if relaxation is not None and relaxation.snapshot is not None:
            best, arrays = findings.best(relaxation.deadline), relaxation.arrays
            self._dive_count += 1
            kept = self._stays_to_keep(best, random) & (arrays.overruns(best.option, best.start, best.departure) == 0)
            dived = line_up(arrays, (yield from relaxation.dive(best, kept, random)))
            findings.add(dived.option)
            cooling = Cooling(_WARM, 2 + (~kept).sum() // 30)
            last = yield from annealing(findings, arrays, dived, cooling, random, by_makespan=False)
            yield from self._splice(last, random)

    def _stays_to_keep(self, best: LineUp, random: np.random.Generator) -> Bools:
        """None in one dive of four. Otherwise all but those of one period, or of some berths."""
        count, berth = self._vessel_count, self._findings.arrays.berth[best.option]
        if self._dive_count % 4 == 1 or count <= _FEWEST_VESSELS_FREED:
            return np.zeros(count, bool)
        if random.random() < 0.5:
            distance = np.abs(best.start - random.choice(best.start))
        else:
            distance = random.permutation(berth.max() + 1)[berth]
        return np.asarray(distance > np.sort(distance)[random.integers(_FEWEST_VESSELS_FREED, min(count, 150))])

    def _label(self, _random: np.random.Generator) -> SearchTask:
        relaxation = self._current
        if relaxation is None or relaxation.snapshot is None:
            return self._programme.in_worker(self._findings.deadline, None)
        return self._programme.in_worker(relaxation.deadline, relaxation.snapshot.lagrangian)

    def _close_gap(self, _random: np.random.Generator) -> SearchTask:
        if (relaxation := self._current) and relaxation.snapshot:
            yield from self._flow.solve(relaxation.deadline, relaxation.snapshot)

"""The default method's uses of the dynamic programme and of CP-SAT."""

import numpy as np

from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.bulk_port.exact import conflicts, intervals, labels
from plantopt_kernels.problems.bulk_port.quay import Quay
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.dispatch import completed
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.runtime.run import Strand

# The programme runs at once, on the method's own thread, for groups up to this size and some 0.1 s of work.
_MOST_VESSELS_AT_ONCE, _WORK_AT_ONCE = 16, 3_000_000
_FIRST_WIDTH, _MOST_WIDTH = 256, 2**15
_LABEL_WORK_A_STEP = 700_000
_MOST_OPTIONS, _MOST_CLEANING_ARCS = 6_000, 20_000
_FIRST_WORK, _DIAGNOSIS_WORK = 0.1, 0.5
# A unit of CP-SAT's work counts as this many steps, and building a model as one for each so many options.
_STEPS_PER_WORK, _OPTIONS_PER_STEP = 200, 200


class Programme:
    def __init__(self, findings: Findings) -> None:
        self._findings, self.width = findings, _FIRST_WIDTH

    @property
    def fits(self) -> bool:
        return len(self._findings.quay.number) <= labels.MAX_VESSELS and self.width <= _MOST_WIDTH

    def at_once(self) -> Strand:
        """Settles a small port with no worker and no compile."""
        findings, quay = self._findings, self._findings.quay
        if (
            not self.fits
            or np.bincount(quay.groups()[quay.berth[quay.first_option[:-1]]]).max() > _MOST_VESSELS_AT_ONCE
        ):
            return
        while not findings.is_infeasible:
            deadline = findings.deadline
            question = quay.ending_by(deadline), findings.cutoff(deadline), _MOST_WIDTH, None
            if not self._is_settled(deadline, labels.search(*question, lambda work: work > _WORK_AT_ONCE)):
                return
            yield

    def in_worker(self, deadline: int, guide: labels.Guide | None) -> Strand:
        """Wider each time that it leaves its question open."""
        findings = self._findings
        question = findings.quay.ending_by(deadline), findings.cutoff(deadline), self.width, guide
        outcomes = list(findings.run.in_worker(labels.search_in_worker, *question))
        if not outcomes or not self._is_settled(deadline, outcomes[0]):
            self.width *= 2
        for _ in range(1 + sum(outcome.work for outcome in outcomes) // _LABEL_WORK_A_STEP):
            yield

    def _is_settled(self, deadline: int, outcome: labels.Outcome) -> bool:
        if outcome.options is not None:
            self._findings.add(outcome.options)
        self._findings.settle(deadline, outcome.bound)
        return outcome.bound >= self._findings.cutoff(deadline)


class Intervals:
    """A port that is too large for CP-SAT is relaxed: first of its cleaning, then of the vessels that have no limit."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._work_limit, quay = findings, _FIRST_WORK, findings.quay
        self._vessels = np.arange(len(quay.number)) if len(quay.vessel) <= _MOST_OPTIONS else conflicts.limited(quay)
        self._option_count = int(np.isin(quay.vessel, self._vessels).sum())
        self._is_whole = len(self._vessels) == len(quay.number)
        arc_count = np.bincount(quay.berth, minlength=len(quay.free)) ** 2 @ quay.cleaning.any(axis=(1, 2))
        self._has_cleaning = self._is_whole and arc_count <= _MOST_CLEANING_ARCS
        self._is_spent = not 0 < self._option_count <= _MOST_OPTIONS

    @property
    def is_wanted(self) -> bool:
        findings = self._findings
        if self._is_spent or not findings.has_feasible:
            return not self._is_spent
        soonest = findings.best(-NEVER).makespan
        return self._is_whole and (findings.by_makespan or findings.is_front) and findings.least_makespan < soonest

    def search(self, random: np.random.Generator) -> Strand:
        """For any plan; once there is one, for a shorter makespan."""
        findings, quay, work = self._findings, self._findings.quay, 0.0
        deadline, least = NEVER, None
        if findings.has_feasible:
            deadline, least = findings.best(-NEVER).makespan - 1, int(findings.least_makespan)
        effort = Effort(self._work_limit, int(random.integers(2**31)))
        self._work_limit, self._is_spent = 2 * self._work_limit, True
        for message in findings.run.in_worker(intervals.search, self._relaxed(deadline), self._vessels, least, effort):
            if isinstance(message, intervals.Found):
                findings.add(completed(quay, *message, np.full(len(quay.number), NEVER)))
            else:
                findings.bound_makespan(min(message.least_makespan, deadline + 1))
                # Solving a relaxed model again would tell no more.
                self._is_spent, work = (
                    message.optimal and (least is not None or not findings.has_feasible),
                    message.work,
                )
        for _ in range(1 + round(work * _STEPS_PER_WORK) + self._option_count // _OPTIONS_PER_STEP):
            yield

    def explain(self) -> None:
        """Narrows a proof that no plan exists down to a few vessels."""
        findings, port, quay = self._findings, self._findings.port, self._findings.quay
        vessels, effort = self._vessels.tolist(), Effort(_DIAGNOSIS_WORK, findings.run.seed)
        findings.run.ledger.add_conflicts(conflicts.described(port, quay, vessels))
        for fewer in findings.run.in_worker(intervals.diagnose, self._relaxed(NEVER), vessels, effort):
            findings.run.ledger.add_conflicts(conflicts.described(port, quay, fewer))

    def _relaxed(self, deadline: int) -> Quay:
        quay = self._findings.quay.ending_by(deadline)
        return quay if self._has_cleaning else quay._replace(cleaning=np.zeros((len(quay.free), 1, 1), np.int64))

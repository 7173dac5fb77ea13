"""The default method's uses of the dynamic programme, HiGHS and CP-SAT."""

import math

import numpy as np

from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.problems.bulk_port.exact import conflicts, flow, intervals, labels
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.problems.bulk_port.solve.dispatch import completed
from plantopt_kernels.problems.bulk_port.solve.findings import Findings
from plantopt_kernels.problems.bulk_port.solve.relaxation import Snapshot
from plantopt_kernels.runtime.run import SearchTask

# The programme runs at once, on the method's own thread, for groups up to this size and some 0.1 s of work.
_MOST_VESSELS_AT_ONCE, _WORK_AT_ONCE = 16, 3_000_000
_FIRST_WIDTH, _MOST_WIDTH = 256, 2**15
_LABEL_WORK_A_STEP = 150_000
_MOST_OPTIONS, _MOST_CLEANING_ARCS = 6_000, 20_000
_FIRST_WORK, _DIAGNOSIS_WORK = 0.1, 0.5
# A unit of CP-SAT's work counts as this many steps, and building a model as one for each so many options.
_STEPS_PER_WORK, _OPTIONS_PER_STEP = 200, 200
_MOST_FLOW_ARCS, _FLOW_NODES, _FLOW_ARCS_A_STEP = 12_000, 2_000, 20
# For the worker to import SciPy.
_FLOW_START_SECONDS = 1.0


def _steps(worth: float) -> SearchTask:
    """As many as a call of a solver was worth."""
    for _ in range(1 + int(worth)):
        yield


class DynamicProgramme:
    def __init__(self, findings: Findings) -> None:
        self._findings, self.width = findings, _FIRST_WIDTH

    @property
    def fits(self) -> bool:
        return len(self._findings.arrays.number) <= labels.MAX_VESSELS and self.width <= _MOST_WIDTH

    def at_once(self) -> SearchTask:
        """Settles a small port with no worker and no compile."""
        findings, arrays = self._findings, self._findings.arrays
        if (
            not self.fits
            or np.bincount(arrays.groups()[arrays.berth[arrays.first_option[:-1]]]).max() > _MOST_VESSELS_AT_ONCE
        ):
            return
        while not findings.is_infeasible:
            deadline = findings.deadline
            cutoff = findings.cutoff(deadline)
            outcome = labels.search(
                arrays.ending_by(deadline), cutoff, _MOST_WIDTH, None, lambda work: work > _WORK_AT_ONCE
            )
            if not self._is_settled(deadline, cutoff, outcome):
                return
            yield

    def in_worker(self, deadline: int, lagrangian: labels.LagrangianBound | None) -> SearchTask:
        """Wider each time that it leaves its question open."""
        findings, cutoff = self._findings, self._findings.cutoff(deadline)
        question = findings.arrays.ending_by(deadline), cutoff, self.width, lagrangian
        outcomes = list(findings.run.in_worker(labels.search_in_worker, *question))
        if not outcomes or not self._is_settled(deadline, cutoff, outcomes[0]):
            self.width *= 2
        yield from _steps(sum(outcome.work for outcome in outcomes) / _LABEL_WORK_A_STEP)

    def _is_settled(self, deadline: int, cutoff: float, outcome: labels.Outcome) -> bool:
        if outcome.options is not None:
            self._findings.add(outcome.options)
        self._findings.settle(deadline, min(outcome.bound, cutoff))
        return outcome.bound >= self._findings.cutoff(deadline)


class Flow:
    """Closes the gap that the relaxation leaves, once so few arcs can be in a better plan that HiGHS has a chance."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._last_arc_count = math.inf

    def fits(self, deadline: int, snapshot: Snapshot) -> bool:
        cutoff = self._findings.cutoff(deadline)
        is_exact = snapshot.core.grid == 1 and not self._findings.has_cleaning and cutoff <= snapshot.outside
        return is_exact and 0 < (snapshot.arc_bound < cutoff).sum() <= min(_MOST_FLOW_ARCS, self._last_arc_count / 2)

    def solve(self, deadline: int, snapshot: Snapshot) -> SearchTask:
        findings, arrays, run = self._findings, self._findings.arrays, self._findings.run
        network = snapshot.core.only(snapshot.arc_bound < (cutoff := min(findings.cutoff(deadline), snapshot.outside)))
        self._last_arc_count, seconds = len(network.cost), 0.9 * run.seconds_left - _FLOW_START_SECONDS
        if seconds > 0:
            for arcs, bound in run.in_worker(flow.solve, network, arrays.max_moves, _FLOW_NODES, seconds):
                if arcs is not None:
                    last = np.full(len(arrays.number), NEVER)
                    findings.add(completed(arrays, network.option[arcs], network.starts(arrays, arcs), last))
                findings.settle(deadline, min(bound, cutoff))
        yield from _steps(len(network.cost) / _FLOW_ARCS_A_STEP)


class Intervals:
    """A port that is too large for CP-SAT is relaxed: first of its cleaning, then of the vessels that have no limit."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._work_limit, arrays = findings, _FIRST_WORK, findings.arrays
        self._vessels = (
            np.arange(len(arrays.number)) if len(arrays.vessel) <= _MOST_OPTIONS else conflicts.limited(arrays)
        )
        self._option_count = int(np.isin(arrays.vessel, self._vessels).sum())
        self._is_whole = len(self._vessels) == len(arrays.number)
        arc_count = np.bincount(arrays.berth, minlength=len(arrays.free)) ** 2 @ arrays.cleaning.any(axis=(1, 2))
        self._has_cleaning = self._is_whole and arc_count <= _MOST_CLEANING_ARCS
        self._is_spent = not 0 < self._option_count <= _MOST_OPTIONS

    @property
    def is_wanted(self) -> bool:
        findings = self._findings
        if self._is_spent or not findings.has_feasible:
            return not self._is_spent
        soonest = findings.best(-NEVER).makespan
        return self._is_whole and (findings.by_makespan or findings.is_front) and findings.least_makespan < soonest

    def search(self, random: np.random.Generator) -> SearchTask:
        """For any plan; once there is one, for a shorter makespan."""
        findings, arrays, work = self._findings, self._findings.arrays, 0.0
        deadline, least = NEVER, None
        if findings.has_feasible:
            deadline, least = findings.best(-NEVER).makespan - 1, int(findings.least_makespan)
        effort = Effort(self._work_limit, int(random.integers(2**31)))
        self._work_limit, self._is_spent = 2 * self._work_limit, True
        for message in findings.run.in_worker(intervals.search, self._relaxed(deadline), self._vessels, least, effort):
            if isinstance(message, intervals.Found):
                findings.add(completed(arrays, *message, np.full(len(arrays.number), NEVER)))
            else:
                findings.bound_makespan(min(message.least_makespan, deadline + 1))
                # Solving a relaxed model again would tell no more.
                self._is_spent, work = (
                    message.optimal and (least is not None or not findings.has_feasible),
                    message.work,
                )
        yield from _steps(work * _STEPS_PER_WORK + self._option_count / _OPTIONS_PER_STEP)

    def explain(self) -> None:
        """Narrows a proof that no plan exists down to a few vessels."""
        findings, port, arrays = self._findings, self._findings.port, self._findings.arrays
        vessels, effort = self._vessels.tolist(), Effort(_DIAGNOSIS_WORK, findings.run.seed)
        findings.prove_infeasible(conflicts.described(port, arrays, vessels))
        for fewer in findings.run.in_worker(intervals.diagnose, self._relaxed(NEVER), vessels, effort):
            findings.prove_infeasible(conflicts.described(port, arrays, fewer))

    def _relaxed(self, deadline: int) -> PortArrays:
        arrays = self._findings.arrays.ending_by(deadline)
        return arrays if self._has_cleaning else arrays._replace(cleaning=np.zeros((len(arrays.free), 1, 1), np.int64))

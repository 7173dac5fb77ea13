"""The default method's uses of CP-SAT: to complete and prove the answer for one load, and to polish each of several."""

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.autoclave.exact import conflicts, windows
from plantopt_kernels.problems.autoclave.exact.load import Outcome, Window, load_of
from plantopt_kernels.problems.autoclave.exact.sweep import RESOLUTION, Sweep, Zone
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.runtime.run import SearchTask

# A unit of CP-SAT's work counts as this many steps, and building a model as one for each so many pairs.
_STEPS_PER_WORK, _PAIRS_PER_STEP = 100, 1000
_DIAGNOSIS_WORK = 0.5


def charge(outcome: Outcome, pair_count: int) -> SearchTask:
    for _ in range(1 + round(outcome.work * _STEPS_PER_WORK) + pair_count // _PAIRS_PER_STEP):
        yield


def _search(findings: Findings, sweep: Sweep, window: Window, random: np.random.Generator) -> Outcome:
    effort = Effort(sweep.work_limit, int(random.integers(2**31)), presolves_lightly=sweep.is_easy)
    outcomes: list[Outcome] = list(findings.run.in_worker(windows.search, sweep.load, window, effort))
    if not outcomes:
        sweep.is_stuck = True
        return Outcome(None, False, 0)
    sweep.learn(window, outcomes[0])
    return outcomes[0]


def explain(findings: Findings) -> None:
    """One load is proven to have no layout: says which rules cause that."""
    cell = findings.cell

    def is_accepted(rules: list[conflicts.Rule]) -> bool:
        needs_guard = conflicts.Rule("extrapolation") in rules
        return findings.add_conflicts(conflicts.described(cell, rules), needs_guard=needs_guard)

    is_proven = is_accepted(rules := conflicts.rules_of(cell))
    # The diagnosis may be stopped by the clock, and the caller must hear of the proof all the same.
    try:
        for rules in findings.run.in_worker(conflicts.diagnose, cell, Effort(_DIAGNOSIS_WORK, findings.run.seed)):
            is_proven = is_accepted(rules)
    finally:
        if not is_proven:
            findings.warn_of(conflicts.described(cell, rules))


class Proof:
    """For one load."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._sweep = Sweep(load_of(findings.tables, np.arange(len(findings.cell.pieces))))
        self.is_settled = False

    @property
    def share(self) -> float:
        """Its claim on the steps, against the annealing's 1."""
        return 0 if self._sweep.is_stuck else 4 if self._sweep.is_easy else 1

    def round(self, random: np.random.Generator) -> SearchTask:
        findings, sweep = self._findings, self._sweep
        sweep.taken.update(Window(heat_up - spread, heat_up) for heat_up, spread, _ in findings.front)
        if (window := sweep.next_window(findings.zones())) is None:
            if not sweep.is_stuck:
                findings.declare_optimal() if findings.is_feasible else explain(findings)
                self.is_settled = True
            return
        outcome = _search(findings, sweep, window, random)
        if outcome.areas is not None:
            findings.add_areas(outcome.areas)
        elif findings.cell.goal.objective == api.OBJECTIVE_HEAT_UP:
            findings.run.pool.add_bound(min(sweep.cleared(findings.tables.max_spread), window.lag))
        yield from charge(outcome, sweep.load.usable.size)


class Polish:
    """For several loads: the least heat-up of each, with its pieces as they are."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._sweeps: dict[bytes, Sweep] = {}
        # Of the best plan, when it was last found that none of its loads is left to polish.
        self._polished: tuple[float, ...] = ()
        self.is_settled = False

    @property
    def share(self) -> float:
        return 0.15 * (self._findings.is_feasible and self._polished != self._findings.best.rank)

    def round(self, random: np.random.Generator) -> SearchTask:
        findings, best = self._findings, self._findings.best
        members = {number: np.flatnonzero(best.layout.load == number) for number in best.heat_ups}
        self._sweeps = {(key := own.tobytes()): self._sweeps.get(key) or self._sweep(own) for own in members.values()}
        for number in sorted(members, key=lambda number: self._sweeps[members[number].tobytes()].work_limit):
            sweep = self._sweeps[members[number].tobytes()]
            zone = Zone(best.heat_ups[number] - RESOLUTION, findings.tables.max_spread)
            if (window := sweep.next_window([zone])) is None:
                continue
            outcome = _search(findings, sweep, window, random)
            if outcome.areas is not None and np.ptp(sweep.load.window_of(outcome.areas)) <= zone.spread:
                area = best.layout.area.copy()
                area[members[number]] = outcome.areas
                findings.add(best.layout._replace(area=area))
            yield from charge(outcome, sweep.load.usable.size)
            return
        self._polished = best.rank
        self._conclude(best.rank)

    def _sweep(self, pieces: Ints) -> Sweep:
        return Sweep(load_of(self._findings.tables, pieces))

    def _conclude(self, rank: tuple[float, ...]) -> None:
        """The plan is optimal if no other grouping can be as good: the pins settle it, or each recipe has one load."""
        findings, tables = self._findings, self._findings.tables
        is_late = findings.cell.has_due_times and rank[1] > 0
        is_grouped = (tables.pinned_load >= 0).all() or (rank[-2] == len(np.unique(tables.recipe)) and not is_late)
        if is_grouped and not any(sweep.is_stuck for sweep in self._sweeps.values()):
            findings.declare_optimal()
            self.is_settled = True

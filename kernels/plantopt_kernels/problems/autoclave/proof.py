"""Constraint programming in the default method: CP-SAT proves the answer for one load, or polishes each of several."""

from collections.abc import Callable

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.cp_sat import Effort
from plantopt_kernels.problems.autoclave.exact import conflicts, windows
from plantopt_kernels.problems.autoclave.exact.load import Outcome, Window, load_of
from plantopt_kernels.problems.autoclave.exact.sweep import RESOLUTION, Sweep, Zone
from plantopt_kernels.problems.autoclave.incumbents import BestLayouts
from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.exact_steps import ExactStep, seed_from
from plantopt_kernels.search.portfolio import Phase

# The autoclave's annealing steps are long, so a unit of CP-SAT's work counts as fewer of them than is usual.
_STEPS_PER_WORK = 100
_DIAGNOSIS_WORK = 0.5


def steps_of(outcome: Outcome) -> float:
    return outcome.work * _STEPS_PER_WORK


class _WindowSearch:
    """Asks CP-SAT for a layout within one window of times in each round."""

    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._step = incumbents, ExactStep(incumbents.run, windows.search, Outcome, steps_of)
        self.is_settled = False
        # Whether windows are settled so quickly that a proof seems near. It then deserves most of the time.
        self.is_near = False

    def _search(
        self, sweep: Sweep, window: Window, random: np.random.Generator, settle: Callable[[Outcome], None]
    ) -> SearchTask:
        def learn(outcome: Outcome) -> None:
            sweep.learn(window, outcome)
            settle(outcome)

        effort = Effort(sweep.work_limit, seed_from(random), presolves_lightly=sweep.is_easy)
        return self._step.call(sweep.load, window, effort, settle=learn)


def explain(incumbents: BestLayouts) -> None:
    """One load is proven to have no layout: says which rules cause that."""
    cell = incumbents.cell

    def is_accepted(rules: list[conflicts.Rule]) -> bool:
        needs_guard = conflicts.Rule("extrapolation") in rules
        return incumbents.add_conflicts(conflicts.described(cell, rules), needs_guard=needs_guard)

    is_proven = is_accepted(rules := conflicts.rules_of(cell))
    # The diagnosis may be stopped by the clock, and the caller must hear of the proof all the same.
    try:
        for rules in incumbents.run.in_worker(conflicts.diagnose, cell, Effort(_DIAGNOSIS_WORK, incumbents.run.seed)):
            is_proven = is_accepted(rules)
    finally:
        if not is_proven:
            incumbents.warn_of(conflicts.described(cell, rules))


class Proof(_WindowSearch):
    """For one load: fills the gaps in the front, or proves them empty."""

    def __init__(self, incumbents: BestLayouts) -> None:
        super().__init__(incumbents)
        self._sweep = Sweep(load_of(incumbents.tables, np.arange(len(incumbents.cell.pieces))))

    def phase(self) -> Phase:
        return self._step.phase(self._round, lambda: not self._sweep.is_stuck, patient=True)

    def _round(self, random: np.random.Generator) -> SearchTask:
        incumbents, sweep = self._incumbents, self._sweep
        sweep.taken.update(Window(heat_up - spread, heat_up) for heat_up, spread, _ in incumbents.front)
        if (window := sweep.next_window(incumbents.zones())) is None:
            if not sweep.is_stuck:
                incumbents.declare_optimal() if incumbents.is_feasible else explain(incumbents)
                self.is_settled = True
            return

        def settle(outcome: Outcome) -> None:
            if outcome.areas is not None:
                incumbents.add_areas(outcome.areas)
            elif incumbents.cell.goal.objective == api.OBJECTIVE_HEAT_UP:
                incumbents.run.pool.add_bound(min(sweep.cleared(incumbents.tables.max_spread), window.lag))
            self.is_near = sweep.is_easy and not sweep.is_stuck
            if self.is_near:
                record_gain()

        yield from self._search(sweep, window, random, settle)


class Polish(_WindowSearch):
    """For several loads: the least heat-up of each, with its pieces as they are."""

    def __init__(self, incumbents: BestLayouts) -> None:
        super().__init__(incumbents)
        self._sweeps: dict[bytes, Sweep] = {}
        # The rank of the best plan when it last had no load left to polish.
        self._polished: tuple[float, ...] = ()

    def phase(self) -> Phase:
        incumbents = self._incumbents
        return self._step.phase(self._round, lambda: incumbents.is_feasible and self._polished != incumbents.best.rank)

    def _round(self, random: np.random.Generator) -> SearchTask:
        incumbents, best = self._incumbents, self._incumbents.best
        members = {number: np.flatnonzero(best.layout.load == number) for number in best.heat_ups}
        self._sweeps = {(key := own.tobytes()): self._sweeps.get(key) or self._sweep(own) for own in members.values()}
        for number in sorted(members, key=lambda number: self._sweeps[members[number].tobytes()].work_limit):
            sweep = self._sweeps[members[number].tobytes()]
            zone = Zone(best.heat_ups[number] - RESOLUTION, incumbents.tables.max_spread)
            if (window := sweep.next_window([zone])) is not None:
                break
        else:
            self._polished = best.rank
            self._conclude(best.rank)
            return

        def settle(outcome: Outcome) -> None:
            if outcome.areas is not None and np.ptp(sweep.load.window_of(outcome.areas)) <= zone.spread:
                area = best.layout.area.copy()
                area[members[number]] = outcome.areas
                incumbents.add_layout(best.layout._replace(area=area))

        yield from self._search(sweep, window, random, settle)

    def _sweep(self, pieces: Ints) -> Sweep:
        return Sweep(load_of(self._incumbents.tables, pieces))

    def _conclude(self, rank: tuple[float, ...]) -> None:
        """The plan is optimal if no other grouping can be as good: the pins settle it, or each recipe has one load."""
        incumbents, tables = self._incumbents, self._incumbents.tables
        is_late = incumbents.cell.has_due_times and rank[1] > 0
        is_grouped = (tables.pinned_load >= 0).all() or (rank[-2] == len(np.unique(tables.recipe)) and not is_late)
        if is_grouped and not any(sweep.is_stuck for sweep in self._sweeps.values()):
            incumbents.declare_optimal()
            self.is_settled = True

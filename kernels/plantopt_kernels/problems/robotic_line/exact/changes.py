"""The CP-SAT model of a calendar in which tools compete for the crew."""

import math
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.exact.units import common_unit
from plantopt_kernels.problems.robotic_line.calendar.tips import Changes, Tips
from plantopt_kernels.runtime.worker_process import Link

_MOST_COST_UNITS = 1e8
# Of the work that is allowed; and the most that is spent in doubt whether the tools can all keep their own best.
_FIRST_TRY_SHARE, _FIRST_TRY_WORK = 0.5, 1.0
_FIRST_ROUND_WORK = 0.5


class Bounds(NamedTuple):
    fault: int
    # Among the calendars with that fault.
    cost: float


def search(
    link: Link, tips: Tips, start: Changes, own_faults: list[int], faults_allowed: bool, effort: cp_sat.Effort
) -> None:
    """Sends calendars and Bounds. `own_faults` are each tool's least; with `faults_allowed` there may be more."""
    best, least = start, sum(own_faults)

    def solve(calendar: _Model, objective: Any, work: float) -> cp_sat.Verdict:
        def send(solution: Any) -> None:
            nonlocal best
            link.send(changes := calendar.changes(solution))
            best = min(best, changes, key=tips.score)

        calendar.hint(best)
        calendar.model.minimize(objective)
        return cp_sat.solve(link, calendar.model, effort._replace(work_limit=work), send)

    def cheapest(calendar: _Model, fault: int, work: float) -> cp_sat.Verdict:
        """In ever longer rounds, because a bound comes only at the end of one."""
        spent = bound = 0.0
        while True:
            verdict = solve(calendar, calendar.cost, min(work - spent, max(3 * spent, _FIRST_ROUND_WORK)))
            if verdict.infeasible:
                return verdict
            spent, bound = spent + max(verdict.work, _FIRST_ROUND_WORK), max(bound, verdict.bound)
            link.send(Bounds(fault, bound * calendar.unit.size))
            if verdict.optimal or spent >= work or link.stop.is_set():
                return verdict._replace(work=min(spent, work))

    # First with no more faults than each tool has alone: a far smaller model.
    tight = _Model(tips, own_faults)
    in_doubt = faults_allowed and tips.score(start)[0] > least
    verdict = cheapest(
        tight, least, min(_FIRST_TRY_SHARE * effort.work_limit, _FIRST_TRY_WORK) if in_doubt else effort.work_limit
    )
    if verdict.optimal or not in_doubt or link.stop.is_set():
        return
    if tips.score(best)[0] == least:
        cheapest(tight, least, effort.work_limit - verdict.work)
        return
    least += verdict.infeasible
    link.send(Bounds(least, 0))
    loose = _Model(tips, None)
    loose.model.add(loose.fault >= least)
    verdict = solve(loose, loose.fault, effort.work_limit)
    link.send(Bounds(least := max(least, math.ceil(verdict.bound - 0.5)), 0))
    if verdict.optimal:
        loose.model.add(loose.fault <= least)
        cheapest(loose, least, effort.work_limit)


class _Model:
    def __init__(self, tips: Tips, own_faults: list[int] | None) -> None:
        """With `own_faults`, each tool has just those."""
        self.model, self._tips = cp_model.CpModel(), tips
        self._usable = np.flatnonzero(tips.room).tolist()
        self._ends = [0, *tips.ends[[*self._usable, -1]].tolist()]
        self._flags = [[self.model.new_bool_var("") for _ in self._usable] for _ in tips.life]
        for at, number in enumerate(self._usable):
            self.model.add(sum(flags[at] for flags in self._flags) <= int(tips.room[number]))
        faults = [self._add_tool(tool, own_faults[tool] if own_faults else None) for tool in range(len(tips.life))]
        self.fault = sum(faults)
        stop_costs = np.zeros(len(faults)) if tips.stop_cost is None else tips.cost + tips.stop_cost
        self.unit = common_unit(np.r_[tips.cost, stop_costs], 0, _MOST_COST_UNITS)
        # Rounded down, so that a bound holds for the true costs.
        prices = zip(*(self.unit.floor(each).astype(int).tolist() for each in (tips.cost, stop_costs)), strict=True)
        self.cost = sum(
            change * sum(flags) + stop * fault
            for (change, stop), flags, fault in zip(prices, self._flags, faults, strict=True)
        )

    def _add_tool(self, tool: int, own_fault: int | None) -> Any:
        model, tips, ends, flags = self.model, self._tips, self._ends, self._flags[tool]
        life, first_left, stops = int(tips.life[tool]), max(int(tips.left[tool]), 0), tips.stop_cost is not None
        faults: list[Any] = [0] * (len(ends) - 1)
        if own_fault != 0:
            left: Any = first_left
            for at, run in enumerate(np.diff(ends).tolist()):
                faults[at] = model.new_int_var(0, -(-run // life) if stops else run, "")
                reached = left - run + faults[at] * (life if stops else 1)
                model.add(reached >= 0)
                if at < len(flags):
                    left = model.new_int_var(0, life, "")
                    model.add(left <= reached + life * flags[at])
        # Each shortest stretch of runs that no tip lasts has a change inside it, or a fault.
        for start in range(len(ends) - 1):
            lasts = life if start else first_left
            end = int(np.searchsorted(ends, ends[start] + lasts, side="right"))
            if end < len(ends):
                short = 1 if stops or own_fault == 0 else ends[end] - ends[start] - lasts
                model.add(short * sum(flags[start : end - 1]) + sum(faults[start:end]) >= short)
        if own_fault:
            model.add(sum(faults) <= own_fault)
        return sum(faults)

    def hint(self, changes: Changes) -> None:
        self.model.clear_hints()
        for flags, breaks in zip(self._flags, map(set, changes), strict=True):
            for flag, number in zip(flags, self._usable, strict=True):
                self.model.add_hint(flag, number in breaks)

    def changes(self, solution: Any) -> Changes:
        """Less those that are of no use, which a solution may hold where they cost nothing."""
        chosen = (
            [number for flag, number in zip(flags, self._usable, strict=True) if solution.value(flag)]
            for flags in self._flags
        )
        return [self._tips.latest(tool, np.array(breaks, np.int64)) for tool, breaks in enumerate(chosen)]

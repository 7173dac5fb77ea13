"""A calendar in which tools compete for the crew: by CP-SAT, where some tip may have to wear out."""

import math
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat, scip
from plantopt_kernels.exact.units import common_unit
from plantopt_kernels.problems.robotic_line.calendar.tips import Changes, Tips
from plantopt_kernels.problems.robotic_line.exact.cover import cheapest_cover
from plantopt_kernels.runtime.worker_process import Link

_MOST_COST_UNITS = 1e8
# The first try holds each tool to its own least fault. It gets this share of the work limit, and at most this work.
_FIRST_TRY_SHARE, _FIRST_TRY_WORK = 0.5, 1.0
_NODES_PER_WORK = 300


class Bounds(NamedTuple):
    fault: int
    # Among the calendars with that fault.
    cost: float


def search(
    link: Link, tips: Tips, start: Changes, own_faults: list[int], faults_allowed: bool, effort: cp_sat.Effort
) -> None:
    """Sends calendars and Bounds. `own_faults` are each tool's least; with `faults_allowed` there may be more."""
    searching, least = _Search(link, tips, start, effort), sum(own_faults)

    # First with no more faults than each tool has alone: a far smaller model.
    def tight(work: float) -> cp_sat.Verdict:
        return searching.cheapest(_Model(tips, own_faults), least, work) if least else searching.cover(work)

    in_doubt = faults_allowed and searching.fault > least
    verdict = tight(min(_FIRST_TRY_SHARE * effort.work_limit, _FIRST_TRY_WORK) if in_doubt else effort.work_limit)
    if verdict.optimal or not in_doubt or link.stop.is_set():
        return
    if searching.fault == least:
        tight(effort.work_limit)
        return
    least += verdict.infeasible
    link.send(Bounds(least, 0))
    loose = _Model(tips, None)
    loose.model.add(loose.fault >= least)
    verdict = searching.solve(loose, loose.fault, effort.work_limit)
    link.send(Bounds(least := max(least, math.ceil(verdict.bound - 0.5)), 0))
    if verdict.optimal:
        loose.model.add(loose.fault <= least)
        searching.cheapest(loose, least, effort.work_limit)


class _Search:
    def __init__(self, link: Link, tips: Tips, start: Changes, effort: cp_sat.Effort) -> None:
        self._link, self._tips, self._best, self._effort = link, tips, start, effort

    @property
    def fault(self) -> int:
        return self._tips.score(self._best)[0]

    def solve(self, calendar: "_Model", objective: Any, work: float) -> cp_sat.Verdict:
        calendar.hint(self._best)
        calendar.model.minimize(objective)
        effort = self._effort._replace(work_limit=work)
        return cp_sat.solve(self._link, calendar.model, effort, lambda solution: self._add(calendar.changes(solution)))

    def cheapest(self, calendar: "_Model", fault: int, work: float) -> cp_sat.Verdict:
        verdict = self.solve(calendar, calendar.cost, work)
        if not verdict.infeasible:
            self._link.send(Bounds(fault, verdict.bound * calendar.unit.size))
        return verdict

    def cover(self, work: float) -> cp_sat.Verdict:
        effort = scip.Effort(math.ceil(min(work * _NODES_PER_WORK, 1e9)), self._effort.seed)
        finished, bound, _ = cheapest_cover(self._link, self._tips, effort, self._add)
        if bound < math.inf:
            self._link.send(Bounds(0, self._tips.score(self._best)[1] if finished else bound))
        return cp_sat.Verdict(finished and bound < math.inf, bound == math.inf, bound, work)

    def _add(self, changes: Changes) -> None:
        self._link.send(changes)
        self._best = min(self._best, changes, key=self._tips.score)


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
        for start, end, short in tips.stretches(tool, np.array(self._usable, np.int64)):
            needed = 1 if stops or own_fault == 0 else short
            model.add(needed * sum(flags[start : end - 1]) + sum(faults[start:end]) >= needed)
        if own_fault:
            model.add(sum(faults) <= own_fault)
        return sum(faults)

    def hint(self, changes: Changes) -> None:
        self.model.clear_hints()
        for flags, breaks in zip(self._flags, map(set, changes), strict=True):
            for flag, number in zip(flags, self._usable, strict=True):
                self.model.add_hint(flag, number in breaks)

    def changes(self, solution: cp_sat.Incumbent) -> Changes:
        """Less those that are of no use, which a solution may hold where they cost nothing."""
        chosen = (
            [number for flag, number in zip(flags, self._usable, strict=True) if solution.value(flag)]
            for flags in self._flags
        )
        return [self._tips.latest(tool, np.array(breaks, np.int64)) for tool, breaks in enumerate(chosen)]

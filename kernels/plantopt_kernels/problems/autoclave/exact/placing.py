"""The part of a CP-SAT model that places pieces on the bed, whatever their times.

Sizes that are no whole numbers of any unit are rounded so that no true layout is lost.
"""

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.exact import cp_sat
from plantopt_kernels.exact.units import common_unit
from plantopt_kernels.problems.autoclave.exact.load import Load, Outcome
from plantopt_kernels.runtime.worker_process import Link

# With sums past 32 bits, CP-SAT's presolve has called feasible models of this kind infeasible.
_MOST_UNITS = 2.0**30


class Placing:
    def __init__(self, load: Load, usable: Bools) -> None:
        self.load, self.model = load, cp_model.CpModel()
        self.pieces, self.areas = np.nonzero(usable)
        self.chosen = np.array([self.model.new_bool_var("") for _ in self.pieces], object)
        self.unit = common_unit(load.weight, load.weight.sum(), _MOST_UNITS)
        self._weights = np.rint(load.weight / self.unit.size).astype(np.int64)
        # How many units a front weight in the model can be from the true one.
        self.slack = 1e-6 if self.unit.exact else float(np.abs(load.weight / self.unit.size - self._weights).sum())
        self._fronts: dict[int, cp_model.IntVar] = {}
        for piece in range(len(usable)):
            self.model.add_exactly_one(self.chosen[self.pieces == piece])
        ones = np.ones(len(usable), np.int64)
        widths, max_width = _whole(load.width, load.max_width)
        for area in np.unique(self.areas):
            self._limit(self.areas == area, ones, load.per_area)
        for row in np.unique(load.row):
            self._limit(load.row[self.areas] == row, ones, load.per_row)
            if np.sort(widths)[-load.per_row :].sum() > max_width:
                self._limit(load.row[self.areas] == row, widths, max_width)
        self._limit_lengths()

    def front(self, area: int) -> cp_model.IntVar:
        """The weight in front of an area, in units."""
        if area not in self._fronts:
            self._fronts[area] = self.model.new_int_var(0, int(self._weights.sum()), "")
            self.model.add(self._fronts[area] == self._sum(self.load.in_front[self.areas, area], self._weights))
        return self._fronts[area]

    def in_units(self, least: float, most: float) -> list[int]:
        return [int(np.ceil(least / self.unit.size - self.slack)), int(np.floor(most / self.unit.size + self.slack))]

    def solve(self, link: Link, effort: cp_sat.Effort) -> Outcome:
        found: list[Ints] = []

        def keep(values: cp_sat.Incumbent) -> None:
            found.append(self.areas[[bool(values.value(literal)) for literal in self.chosen]])

        verdict = cp_sat.solve(link, self.model, effort, keep)
        return Outcome(found[-1] if found else None, verdict.optimal or verdict.infeasible, verdict.work)

    def _sum(self, among: Bools, amounts: Ints) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(self.chosen[among].tolist(), amounts[self.pieces[among]].tolist())

    def _limit(self, among: Bools, amounts: Ints, most: int) -> None:
        if amounts[self.pieces[among]].sum() > most:
            self.model.add(self._sum(among, amounts) <= most)

    def _limit_lengths(self) -> None:
        load = self.load
        lengths, most = _whole(load.length, load.max_length)
        for column in np.unique(load.column):
            areas = np.unique(self.areas[load.column[self.areas] == column])
            if not len(areas) or np.sort(lengths)[-len(areas) :].sum() <= most:
                continue
            longest = {area: self.model.new_int_var(0, int(lengths.max()), "") for area in areas}
            for pair in np.flatnonzero(np.isin(self.areas, areas)):
                self.model.add(longest[self.areas[pair]] >= int(lengths[self.pieces[pair]]) * self.chosen[pair])
            self.model.add(sum(longest.values()) <= most)


def _whole(sizes: Floats, limit: float) -> tuple[Ints, int]:
    total = 1.001 * float(sizes.sum())
    unit = common_unit(sizes, total, _MOST_UNITS)
    return unit.floor(sizes).astype(np.int64), int(unit.floor(min(limit, total)))

"""The best checked layouts of one Solve: for one load its Pareto front, and for several the best plan."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.api.common.v1.common_pb2 import Violation
from plantopt.notices import critical
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.autoclave.check.notices import HOW_TO_EXTRAPOLATE
from plantopt_kernels.problems.autoclave.construct.pruning import pruned
from plantopt_kernels.problems.autoclave.exact.sweep import RESOLUTION, Zone
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED, Cell
from plantopt_kernels.problems.autoclave.tables import Layout, plan_of, tables_of
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import pareto
from plantopt_kernels.search.incumbents import Incumbents, keep_best, keep_front

# Figures that differ only in later decimals are the same.
_DECIMALS = 9
_MOST_CONFLICTS_TOLD = 4


class CheckedLayout(NamedTuple):
    # The violation, then the objectives in their order.
    rank: tuple[float, ...]
    layout: Layout
    # By load number.
    heat_ups: dict[int, float]


class Point(NamedTuple):
    heat_up: float
    spread: float
    layout: Layout


class BestLayouts(Incumbents[CheckedLayout]):
    def __init__(self, cell: Cell, run: Run) -> None:
        rank = attrgetter("rank")
        select = keep_front(rank, lambda each: each.rank[1:]) if cell.goal.is_one_load else keep_best(rank)
        super().__init__(run, lambda each: plan_of(cell, each.layout), select)
        self.cell, self.run, self.tables = cell, run, tables_of(cell)
        # The pieces in the fullest partial plan, which is the answer until a whole one keeps the rules.
        self._most_placed = 0

    @property
    def is_feasible(self) -> bool:
        return bool(self.kept) and not self.best.rank[0]

    @property
    def front(self) -> list[Point]:
        """For one load, by rising heat-up."""
        feasible = [(each.rank[1], each.rank[2], each.layout) for each in self.kept if not each.rank[0]]
        if self.cell.goal.objective == api.OBJECTIVE_SPREAD:
            return [Point(heat_up, spread, layout) for spread, heat_up, layout in reversed(feasible)]
        return list(map(Point._make, feasible))

    def add_layout(self, layout: Layout) -> CheckedLayout:
        if (self.tables.pinned_load == UNPINNED).all():
            layout = layout._replace(load=np.unique(layout.load, return_inverse=True)[1])
        solution = self.run.offer(plan_of(self.cell, layout))
        assessment, prefix = solution.assessment, self.cell.goal.prefix
        violation = sum(1 + each.amount for each in assessment.violations)
        values = [round(objective.value, _DECIMALS) for objective in assessment.objectives]
        heat_ups = {row.load - 1: getattr(row, f"{prefix}heat_up_minutes") for row in solution.report.loads}
        checked = CheckedLayout((violation, *values), layout, heat_ups)
        with self.lock:
            if not self.is_feasible and self.cell.may_wait.any():
                if not violation:
                    self.run.pool.select([solution])
                elif not self.kept or checked.rank < self.best.rank:
                    self._offer_part_of(layout)
            return self.add(checked, is_checked=True)

    def _offer_part_of(self, layout: Layout) -> None:
        load, area = pruned(self.cell, layout)
        is_placed = area != UNPINNED
        if is_placed.sum() > self._most_placed and self.cell.may_wait[~is_placed].all():
            self._most_placed = int(is_placed.sum())
            if (self.tables.pinned_load == UNPINNED).all():
                load = np.searchsorted(np.unique(load[is_placed]), load)
            self.run.select([plan_of(self.cell, Layout(load, area))])

    def add_areas(self, areas: Ints) -> None:
        """A layout of one load."""
        self.add_layout(Layout(np.zeros(len(areas), np.int64), areas.astype(np.int64)))

    def points(self) -> Floats:
        return np.array([each[:2] for each in self.front]).reshape(-1, 2)

    def zones(self) -> list[Zone]:
        """For one load, the search zones: where a layout would have to lie to improve the answer."""
        goal, front = self.cell.goal, self.front
        most = Zone(self.tables.max_heat_up, self.tables.max_spread)
        if not front:
            return [most]
        if goal.objective == api.OBJECTIVE_HEAT_UP:
            heat_up, spread, _ = front[0]
            return [Zone(heat_up - RESOLUTION, most.spread), Zone(heat_up, spread - RESOLUTION)]
        if goal.objective == api.OBJECTIVE_SPREAD:
            heat_up, spread, _ = front[-1]
            return [Zone(heat_up - RESOLUTION, spread), Zone(most.heat_up, spread - RESOLUTION)]
        zones, widest = [], most.spread
        for row in pareto.thinned(np.array([each[:2] for each in front]), goal.front_step):
            heat_up, spread, _ = front[row]
            zones += [Zone(heat_up - goal.front_step, widest), Zone(heat_up - RESOLUTION, spread)]
            widest = spread - RESOLUTION
        return [*zones, Zone(most.heat_up, widest)]

    def add_conflicts(self, conflicts: Sequence[Violation], *, needs_guard: bool) -> bool:
        """A proof that there is no plan. One that rests on a default rule is held back, and gives False."""
        goal = self.cell.goal
        if goal.is_one_load_assumed or self.cell.uncovered or (goal.is_guard_assumed and needs_guard):
            return False
        self.run.pool.add_conflicts(conflicts)
        return True

    def warn_of(self, conflicts: Sequence[Violation]) -> None:
        """Tells of a proof that was held back, and how to lift the defaults that it rests on."""
        goal, shown = self.cell.goal, conflicts[:_MOST_CONFLICTS_TOLD]
        advice = ["The objective loads may plan several."] * (goal.is_one_load and len(self.cell.pieces) > 1)
        advice += [HOW_TO_EXTRAPOLATE] * goal.is_guard_assumed
        where = " in one load" * goal.is_one_load + " within the model's valid range" * goal.is_guard_assumed
        text = " ".join([f"There is no plan{where}.", *(each.message for each in shown), *advice])
        part_ids = dict.fromkeys(name for each in conflicts for name in each.ids)
        self.run.pool.warn(critical("no_plan_by_default", text, part_ids))

    def declare_optimal(self) -> None:
        self.run.pool.complete_front()
        for rank, value in enumerate(self.best.rank[1:]):
            self.run.pool.add_bound(value, rank)

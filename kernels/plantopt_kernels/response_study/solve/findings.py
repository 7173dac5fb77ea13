"""The best settings that a method has found, and which of them the reply holds."""

from typing import Any

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.assessment import violation
from plantopt_kernels.response_study.check.judge import check
from plantopt_kernels.response_study.check.rows import plan_of, read_plan
from plantopt_kernels.response_study.solve.local import restore
from plantopt_kernels.response_study.solve.space import Points, Space, joined
from plantopt_kernels.response_study.solve.trust import within_trials
from plantopt_kernels.response_study.study import TRUST_REGION, Study
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import pareto

_POOL_ROWS = 1200
# Values this near tie in an order of priorities.
_TIE = 1e-5
# Settings this near, as a share of each range, are one point of a front.
_SAME_PLACE = 1e-6
# A bound this near to a cost, as a share of the response's usual size, differs from it by rounding only.
_ROUNDING = 1e-12


class Findings:
    def __init__(self, asked: Study, start: Any, run: Run, *, counts_rows: bool = True, is_aside: bool = False) -> None:
        """The settings of a search that `is_aside` never reach the reply."""
        self._asked, self._is_aside, study = asked, is_aside, within_trials(asked)
        self.study, self.run, self.random = study, run, run.random()
        self.space = Space(study, self._count_rows if counts_rows else lambda _: None)
        self.is_front = len(study.goal.aims) > 1
        self.none = Points(np.zeros((0, len(study.factors))), np.zeros((0, len(study.goal.aims))), np.zeros(0))
        # The feasible points that no other dominates, by rising first cost; or else the least violating one.
        self.pool = self.none
        self.is_thinned = False
        # Whether the answer is final.
        self.is_settled = False
        # The caller's plan, if it is feasible; and in any case allowed settings near it.
        self.start, self.hints = self.none, self.none.settings
        self._published = self.none.settings
        self.solutions: list[Any] = []
        self.conflicts: list[common.Violation] = []
        if start is not None:
            settings = read_plan(study, start)[0][None]
            self.hints = self.space.allowed(settings)
            if check(asked, start).assessment.feasible:
                self.pool = self.start = self.space.score(settings)._replace(violations=np.zeros(1))

    def _count_rows(self, count: int) -> None:
        self.run.evaluation_count += count

    @property
    def is_feasible(self) -> bool:
        return bool(self.pool.size) and not self.pool.violations[0]

    @property
    def frame(self) -> tuple[Floats, Floats]:
        """The ideal costs, and the way from there to the nadir."""
        if (given := self.study.goal.frame) is not None:
            return given[0], given[1] - given[0]
        ideal, span = self.pool.costs.min(axis=0), np.ptp(self.pool.costs, axis=0)
        return ideal, np.where(span > 1e-9 * np.abs(ideal), span, self.space.spreads.values[:, 0])

    def scaled(self, costs: Floats) -> Floats:
        ideal, span = self.frame
        return (costs - ideal) / span

    def add(self, points: Points) -> None:
        both = joined(self.pool, points)
        if not (feasible := both.feasible()).size:
            self.pool = both.ranked().at([0])
            return
        self.pool = feasible.at(
            pareto.non_dominated(feasible.costs) if self.is_front else [int(feasible.costs.argmin())]
        )
        if self.pool.size > _POOL_ROWS:
            kept = {
                *pareto.one_per_cell(self.pool.costs, _POOL_ROWS),
                self._recommended(self.pool.costs, np.arange(self.pool.size)),
            }
            self.pool, self.is_thinned = self.pool.at(sorted(kept)), True

    def try_out(self, settings: Floats) -> Points:
        """Adds these, and some of them moved onto the limits that they pass or onto the targets."""
        space = self.space
        points, most = space.score(settings), max(space.batch // (2 + 2 * len(space.continuous)), 16)
        if len(space.continuous) and len(broken := np.flatnonzero(points.violations)[:most]):
            points = joined(points, space.score(restore(space, settings[broken])))
        if len(space.continuous) and len(space.targeted):
            points = joined(points, space.score(restore(space, settings[:most], onto_targets=True)))
        self.add(points)
        return points

    def scatter(self) -> Points:
        return self.try_out(self.space.sample(self.random, self.space.batch // 2))

    def breed(self, *others: Points) -> Points:
        parents = joined(self.pool, *others).settings
        return self.try_out(self.space.breed(self.random, parents, self.space.batch // 2))

    def add_conflicts(self, conflicts: list[common.Violation]) -> None:
        """A proof that rests on the default trust region says nothing of the caller's own limits, and is held back."""
        self.conflicts, goal = conflicts, self.study.goal
        if goal.is_trust_assumed:
            return
        narrowed = [own.id for own, asked in zip(self.study.factors, self._asked.factors, strict=True) if own != asked]
        text = f"The range of the trials must be kept for {', '.join(narrowed)}."
        self.run.pool.add_conflicts(conflicts + [violation(TRUST_REGION, narrowed, 0, text)] * bool(narrowed))

    def add_bound(self, bound: float) -> None:
        """For one objective. The pool compares by ratio, which cannot tell rounding from a gap at a cost of 0."""
        (aim,) = self.study.goal.aims
        if self.solutions and self.solutions[0].assessment.feasible:
            cost = aim.sign * self.solutions[0].assessment.objectives[0].value
            if abs(cost - bound) <= _ROUNDING * self.study.scales[aim.response_id].typical:
                bound = cost
        self.run.pool.add_bound(bound)

    def front_with(self, chosen: Points) -> tuple[Points, list[int]]:
        """The front of all that is known; and its rows that are the `chosen` points, or dominate them."""
        offered = joined(chosen, self.pool, self.start)
        front = offered.at(pareto.non_dominated(offered.costs))
        return front, sorted({int(pareto.covers(front.costs, costs).argmax()) for costs in chosen.costs})

    def publish(self, chosen: Points | None = None) -> None:
        """The best point; or of a front those `chosen`, filled up with others that lie far from them."""
        if not self.is_front or not self.is_feasible:
            self.publish_rows(self.pool.settings)
            return
        (front, rows), count = self.front_with(chosen or self.none), self.run.pool.wanted_count
        kept = np.array(pareto.spread(front.costs, count, rows))
        first = self._recommended(front.costs, kept)
        if first not in kept and len(kept) == count:
            kept = np.delete(
                kept, np.abs(self.scaled(front.costs[kept]) - self.scaled(front.costs[first])).sum(1).argmin()
            )
        settings = front.settings[[first, *np.sort(kept)]]
        places = self.space.places(settings)
        repeats = np.triu(np.abs(places[:, None] - places).max(axis=2) < _SAME_PLACE, 1).any(axis=0)
        self.publish_rows(settings[~repeats])

    def publish_rows(self, settings: Floats) -> None:
        if not self._is_aside and not np.array_equal(settings, self._published):
            self._published = settings
            self.solutions = self.run.select([plan_of(self._asked, row) for row in settings])

    def _recommended(self, costs: Floats, kept: Ints) -> int:
        aims = self.study.goal.aims
        weights, priorities = np.array([aim.weight for aim in aims]), [aim.priority for aim in aims]
        has_preference = weights.any() or any(priorities)
        # Without a preference, a point that was chosen for the front anyway will do.
        rows = np.arange(len(costs)) if has_preference or len(kept) == 1 else kept
        if self.start.size:
            rows = np.flatnonzero(pareto.covers(costs, self.start.costs[0]))
        if any(priorities):
            for column in sorted(range(len(aims)), key=lambda column: priorities[column] or np.inf):
                best = costs[rows, column].min()
                rows = rows[costs[rows, column] <= best + _TIE * abs(best)]
            return int(rows[0])
        scaled = self.scaled(costs[rows])
        return int(rows[np.argmin(scaled @ weights if weights.any() else (np.maximum(scaled, 0) ** 2).sum(axis=1))])

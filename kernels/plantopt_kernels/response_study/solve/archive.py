"""A Pareto archive that takes thousands of points at a time, and the choice of a reply's points from it."""

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.response_study.solve.space import Points, Space, joined
from plantopt_kernels.search import pareto

_MOST_POINTS = 1200
# In an order of priorities, values that differ by less than this share tie.
_TIE = 1e-5
# Settings that differ by less than this share of each range are the same point of a front.
_SAME_SETTINGS = 1e-6


class Archive:
    def __init__(self, space: Space) -> None:
        self._space, self._goal = space, space.study.goal
        self.is_front = len(self._goal.objectives) > 1
        # The feasible points that no other dominates, by rising first cost; or else the least violating one.
        self.points = space.no_points
        # The caller's initial plan, if it is feasible.
        self.start = space.no_points
        self.is_thinned = False

    @property
    def best_cost(self) -> float:
        """In the first objective."""
        return float(self.points.costs[0, 0])

    @property
    def is_feasible(self) -> bool:
        return bool(self.points.size) and not self.points.violations[0]

    @property
    def frame(self) -> tuple[Floats, Floats]:
        """The ideal costs, and the nadir less the ideal."""
        if (given := self._goal.frame) is not None:
            return given[0], given[1] - given[0]
        ideal, span = self.points.costs.min(axis=0), np.ptp(self.points.costs, axis=0)
        return ideal, np.where(span > 1e-9 * np.abs(ideal), span, self._space.spreads.values[:, 0])

    def scaled(self, costs: Floats) -> Floats:
        ideal, span = self.frame
        return (costs - ideal) / span

    def add(self, points: Points) -> None:
        both = joined(self.points, points)
        if not (feasible := both.feasible()).size:
            self.points = both.ranked().at([0])
            return
        self.points = feasible.at(
            pareto.non_dominated(feasible.costs) if self.is_front else [int(feasible.costs.argmin())]
        )
        if self.points.size > _MOST_POINTS:
            costs = self.points.costs
            kept = {*pareto.one_per_cell(costs, _MOST_POINTS), self._recommended(costs, np.arange(len(costs)))}
            self.points, self.is_thinned = self.points.at(sorted(kept)), True

    def front_with(self, chosen: Points) -> tuple[Points, list[int]]:
        """The front of all that is known; and its rows that are the `chosen` points, or dominate them."""
        offered = joined(chosen, self.points, self.start)
        front = offered.at(pareto.non_dominated(offered.costs))
        return front, sorted({int(pareto.covers(front.costs, costs).argmax()) for costs in chosen.costs})

    def reply_settings(self, chosen: Points, count: int) -> Floats:
        """The best point; or of a front the recommended one and those `chosen`, filled up with others far from them."""
        if not self.is_front or not self.is_feasible:
            return self.points.settings
        front, rows = self.front_with(chosen)
        kept = np.array(pareto.spread(front.costs, count, rows))
        first = self._recommended(front.costs, kept)
        if first not in kept and len(kept) == count:
            distances = np.abs(self.scaled(front.costs[kept]) - self.scaled(front.costs[first])).sum(axis=1)
            kept = np.delete(kept, distances.argmin())
        settings = front.settings[[first, *np.sort(kept)]]
        normalised = self._space.normalised(settings)
        repeats = np.triu(np.abs(normalised[:, None] - normalised).max(axis=2) < _SAME_SETTINGS, 1).any(axis=0)
        return settings.compress(~repeats, axis=0)

    def _recommended(self, costs: Floats, kept: Ints) -> int:
        objectives = self._goal.objectives
        weights, priorities = (
            np.array([objective.weight for objective in objectives]),
            [objective.priority for objective in objectives],
        )
        has_preference = weights.any() or any(priorities)
        # Without a preference, a point that was chosen for the front anyway will do.
        rows = np.arange(len(costs)) if has_preference or len(kept) == 1 else kept
        if self.start.size:
            rows = np.flatnonzero(pareto.covers(costs, self.start.costs[0]))
        if any(priorities):
            for column in sorted(range(len(objectives)), key=lambda column: priorities[column] or np.inf):
                best = costs[rows, column].min()
                rows = rows[costs[rows, column] <= best + _TIE * abs(best)]
            return int(rows[0])
        scaled = self.scaled(costs[rows])
        return int(rows[np.argmin(scaled @ weights if weights.any() else (np.maximum(scaled, 0) ** 2).sum(axis=1))])

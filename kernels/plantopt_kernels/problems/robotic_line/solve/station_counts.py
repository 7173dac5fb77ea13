"""Bounding by number of stations: which counts may still give a better design, and what that proves."""

import math

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.robotic_line.design import CheckedDesign
from plantopt_kernels.problems.robotic_line.exact.bounds import ProfitBounds
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line
from plantopt_kernels.runtime.solution_pool import SolutionPool
from plantopt_kernels.search.incumbents import Incumbents


class StationCounts:
    def __init__(
        self, line: Line, bounds: ProfitBounds, incumbents: Incumbents[CheckedDesign], pool: SolutionPool
    ) -> None:
        self._line, self._bounds, self._incumbents, self._pool = line, bounds, incumbents, pool
        # The counts on which no design with the best profit wins by its moves.
        self._moves_settled: set[int] = set()
        # By count: the operations of today's lightest stations must move, until only so many stations are left.
        loads = np.sort(np.bincount(line.current[line.current != NOWHERE], minlength=len(line.stations.ids)))
        self._least_moves = np.r_[0, loads.cumsum()][::-1]

    @property
    def profit(self) -> float:
        """Of the best feasible design."""
        kept = self._incumbents.kept
        return kept[0].profit if kept and not kept[0].violation else -math.inf

    @property
    def to_beat(self) -> float:
        profit = self.profit
        return profit + self._bounds.slack(profit) if profit > -math.inf else profit

    @property
    def to_equal(self) -> float:
        profit = self.profit
        return profit - self._bounds.slack(profit) if profit > -math.inf else profit

    @property
    def are_all_ruled_out(self) -> bool:
        return bool(self._bounds.profit.max() == self.profit == -math.inf)

    def profits_wanted(self) -> Floats:
        """By count, the profit that a design must pass. On fewer stations, an equal one will do."""
        with self._incumbents.lock:
            wanted, least = np.full(len(self._bounds.profit), self.to_beat), self.to_equal
            if not self._line.is_running:
                equals = (each for each in self._incumbents.kept if not each.violation and each.profit >= least)
                wanted[: min((each.station_count for each in equals), default=0)] = least
        return wanted

    def promising(self) -> Ints:
        """The counts that may still give a better design, the one with the highest bound first."""
        return self._above(self.profits_wanted())

    def moves_to_beat(self, count: int) -> int:
        """For a design with the best profit. On fewer stations, as many moves will do."""
        best = self._incumbents.best
        return best.move_count + (count < best.station_count)

    def open_for_moves(self) -> list[int]:
        """Of a running line: the counts on which a design with the best profit may still win."""
        if not self._line.is_running or self.profit == -math.inf:
            return []
        counts = (count for count in self._above(self.to_equal).tolist() if count not in self._moves_settled)
        return [count for count in counts if self._least_moves[count] < self.moves_to_beat(count)]

    def settle_moves(self, count: int) -> None:
        self._moves_settled.add(count)
        self.publish()

    def limit_profit(self, counts: int | slice, profit: float) -> None:
        with self._incumbents.lock:
            self._bounds.profit[counts] = np.minimum(self._bounds.profit[counts], profit)
        self.publish()

    def publish(self) -> None:
        """Gives the pool the bound on the profit; and once that is proven, those on the moves and the stations."""
        with self._incumbents.lock:
            bound, ties = self._bounds.profit.max() if len(self._above(self.to_beat)) else self.profit, []
            if self.profit > -math.inf and not len(self.promising()) and not self.open_for_moves():
                best = self._incumbents.best
                ties = [best.move_count] * self._line.is_running + [best.station_count]
        if math.isfinite(bound):
            self._pool.add_bound(-float(bound))
        for rank, least in enumerate(ties, 1):
            self._pool.add_bound(least, rank)

    def _above(self, profits: Floats | float) -> Ints:
        bounds = self._bounds.profit
        counts = np.flatnonzero(bounds > profits)
        return counts[np.lexsort((-counts, -bounds[counts]))]

"""The best designs that a method has found, and what is proven of them."""

import math
import threading
from typing import NamedTuple

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import Design, plan_of
from plantopt_kernels.problems.robotic_line.exact.bounds import Ceilings
from plantopt_kernels.problems.robotic_line.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.robotic_line.instance.line import NOWHERE, Line
from plantopt_kernels.runtime.run import Run


class Found(NamedTuple):
    """A design with the checker's verdict."""

    design: Design
    violation: float
    profit: float
    move_count: int
    station_count: int

    @property
    def rank(self) -> tuple[float, float, int, int]:
        return self.violation, -float(f"{self.profit:.12g}"), self.move_count, self.station_count


class Findings:
    """Shared by a run's tasks."""

    def __init__(self, line: Line, run: Run) -> None:
        self.line, self.run, self.blocks = line, run, Blocks.from_line(line)
        self.ceilings = Ceilings(line, self.blocks)
        self.by_count: dict[int, Found] = {}
        # With a crew: the design with the most to gain from a better calendar, and the profit that it could reach.
        self.poorly_timed: tuple[Design, float] | None = None
        # The counts on which no design with the best profit wins by its moves.
        self._moves_settled: set[int] = set()
        # By count: the operations of today's lightest stations must move, until only so many stations are left.
        loads = np.sort(np.bincount(line.current[line.current != NOWHERE], minlength=len(line.stations.ids)))
        self._least_moves = np.r_[0, loads.cumsum()][::-1]
        self.lock = threading.RLock()
        conflicts = evident_conflicts(line, self.blocks, self.ceilings)
        run.pool.add_conflicts(conflicts)
        self.is_infeasible = bool(conflicts)
        self.publish()

    @property
    def best(self) -> Found:
        with self.lock:
            return min(self.by_count.values(), key=lambda found: found.rank)

    @property
    def profit(self) -> float:
        """Of the best feasible design."""
        return self.best.profit if self.by_count and not self.best.violation else -math.inf

    @property
    def to_beat(self) -> float:
        profit = self.profit
        return profit + self.ceilings.slack(profit) if profit > -math.inf else profit

    @property
    def to_equal(self) -> float:
        profit = self.profit
        return profit - self.ceilings.slack(profit) if profit > -math.inf else profit

    def profits_wanted(self) -> Floats:
        """By number of stations, the profit that a design must pass. On fewer stations, an equal one will do."""
        with self.lock:
            wanted, least = np.full(len(self.ceilings.profit), self.to_beat), self.to_equal
            if not self.line.is_running:
                equals = (count for count, each in self.by_count.items() if not each.violation and each.profit >= least)
                wanted[: min(equals, default=0)] = least
        return wanted

    def promising_counts(self) -> Ints:
        """The numbers of stations that may still give a better design, the most hopeful first."""
        return self._counts_above(self.profits_wanted())

    def moves_to_beat(self, count: int) -> int:
        """For a design with the best profit. On fewer stations, as many moves will do."""
        best = self.best
        return best.move_count + (count < best.station_count)

    def counts_open_for_moves(self) -> list[int]:
        """Of a running line: the numbers of stations on which a design with the best profit may still win."""
        if not self.line.is_running or self.profit == -math.inf:
            return []
        counts = (count for count in self._counts_above(self.to_equal).tolist() if count not in self._moves_settled)
        return [count for count in counts if self._least_moves[count] < self.moves_to_beat(count)]

    def settle_moves(self, count: int) -> None:
        with self.lock:
            self._moves_settled.add(count)
        self.publish()

    def _counts_above(self, profits: Floats | float) -> Ints:
        ceilings = self.ceilings.profit
        counts = np.flatnonzero(ceilings > profits)
        return counts[np.lexsort((-counts, -ceilings[counts]))]

    def add(self, design: Design) -> Found:
        solution = self.run.offer(plan_of(self.line, design))
        report, violations = solution.report, solution.assessment.violations
        violation = sum(1 + each.amount for each in violations)
        found = Found(design, violation, report.profit, len(report.moves), report.station_count)
        with self.lock:
            if found.rank < self.by_count.setdefault(found.station_count, found).rank:
                self.by_count[found.station_count] = found
            if self.line.crew_room is not None and design.changes is None:
                self._note_calendar(design, solution)
        self.publish()
        return found

    def lower_ceiling(self, counts: int | slice, profit: float) -> None:
        with self.lock:
            self.ceilings.profit[counts] = np.minimum(self.ceilings.profit[counts], profit)
        self.publish()

    def publish(self) -> None:
        with self.lock:
            bound = self.ceilings.profit.max() if len(self._counts_above(self.to_beat)) else self.profit
            is_proven = (
                self.profit > -math.inf and not len(self.promising_counts()) and not self.counts_open_for_moves()
            )
            ties = [self.best.move_count] * self.line.is_running + [self.best.station_count] if is_proven else []
        if math.isfinite(bound):
            self.run.pool.add_bound(-float(bound))
        for rank, least in enumerate(ties, 1):
            self.run.pool.add_bound(least, rank)

    def _note_calendar(self, design: Design, solution: api.Solution) -> None:
        line, reachable = self.line, solution.report.profit
        if any(each.rule not in ("crew", "tip_life") for each in solution.assessment.violations):
            return
        for row in solution.report.stations:
            if row.HasField("periods_per_tip"):
                if not row.periods_per_tip:
                    return
                extra = row.change_count - line.break_count // row.periods_per_tip
                reachable += extra * line.stations.change_cost[line.stations.number[row.station_id]]
        if reachable > max(self.to_beat, self.poorly_timed[1] if self.poorly_timed else -math.inf):
            self.poorly_timed = design, reachable

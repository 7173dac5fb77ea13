"""The best designs that a method has found, and what is proven of them."""

import math
import threading
from typing import NamedTuple

import numpy as np

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import Design, plan_of
from plantopt_kernels.problems.robotic_line.exact.bounds import Ceilings
from plantopt_kernels.problems.robotic_line.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.runtime.run import Run


class Found(NamedTuple):
    """A design with the checker's verdict."""

    design: Design
    violation: float
    profit: float
    move_count: int
    station_count: int

    @property
    def rank(self) -> tuple[float, float, int]:
        return self.violation, -float(f"{self.profit:.12g}"), self.move_count


class Findings:
    """Shared by a run's strands."""

    def __init__(self, line: Line, run: Run) -> None:
        self.line, self.run, self.blocks = line, run, Blocks.from_line(line)
        self.ceilings = Ceilings(line, self.blocks)
        self.by_count: dict[int, Found] = {}
        # With a crew: the design with the most to gain from a better calendar, and the profit that it could reach.
        self.poorly_timed: tuple[Design, float] | None = None
        self.lock = threading.RLock()
        conflicts = evident_conflicts(line, self.blocks, self.ceilings)
        run.ledger.add_conflicts(conflicts)
        self.is_infeasible = bool(conflicts)
        if line.is_running:
            run.ledger.add_bound(0, rank=1)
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

    def promising_counts(self, least_profit: float | None = None) -> Ints:
        """The numbers of stations that may still give more, the most hopeful first."""
        ceilings = self.ceilings.profit
        counts = np.flatnonzero(ceilings > (self.to_beat if least_profit is None else least_profit))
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
            bound = self.ceilings.profit.max() if len(self.promising_counts()) else self.profit
        if math.isfinite(bound):
            self.run.ledger.add_bound(-float(bound))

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

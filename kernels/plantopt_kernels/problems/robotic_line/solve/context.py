"""What the phases of a method share: the line, its bounds, and the best design on each number of stations."""

import math

from plantopt.api.robotic_line.v1 import robotic_line_pb2 as api
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import CheckedDesign, Design, plan_of, tightened
from plantopt_kernels.problems.robotic_line.exact.bounds import ProfitBounds
from plantopt_kernels.problems.robotic_line.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve.station_counts import StationCounts
from plantopt_kernels.problems.robotic_line.solve.subsets import on_cheapest_stations
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents, keep_best_of_each


class Context(Incumbents[CheckedDesign]):
    """Designs are ranked by the checker, because a profit depends on the crew's calendar, which only it lays out."""

    def __init__(self, line: Line, run: Run) -> None:
        selection = keep_best_of_each(CheckedDesign.rank, lambda found: found.station_count)
        super().__init__(run, lambda found: plan_of(line, found.design), selection)
        self.line, self.run, self.blocks = line, run, Blocks.from_line(line)
        self.bounds = ProfitBounds(line, self.blocks)
        self.counts = StationCounts(line, self.bounds, self, run.pool)
        # With a crew: the design with the most to gain from a better calendar, and the profit that it could reach.
        self.to_stagger: tuple[Design, float] | None = None
        conflicts = evident_conflicts(line, self.blocks, self.bounds)
        run.pool.add_conflicts(conflicts)
        self.is_infeasible = bool(conflicts)
        self.counts.publish()

    def best_on(self, station_count: int) -> CheckedDesign:
        """The best of all, if no design has that many stations."""
        return next((found for found in self.kept if found.station_count == station_count), self.best)

    def add_design(self, design: Design) -> CheckedDesign:
        solution = self.run.offer(plan_of(self.line, design))
        report, violation = solution.report, sum(1 + each.amount for each in solution.assessment.violations)
        found = CheckedDesign(design, violation, report.profit, len(report.moves), report.station_count)
        with self.lock:
            self.add(found, is_checked=True)
            if self.line.crew_room is not None and design.changes is None:
                self._note_calendar(design, solution)
        self.counts.publish()
        return found

    def add_improved(self, design: Design) -> CheckedDesign:
        """On its cheapest stations and at its best pace. A running line keeps its stations, as others mean moves."""
        line = self.line
        return self.add_design(tightened(line, design if line.is_running else on_cheapest_stations(line, design)))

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
        if reachable > max(self.counts.to_beat, self.to_stagger[1] if self.to_stagger else -math.inf):
            self.to_stagger = design, reachable

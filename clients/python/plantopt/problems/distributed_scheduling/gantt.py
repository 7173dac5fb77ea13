"""A Gantt chart by machine."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as pb
from plantopt.report.charts import Box, draw_boxes
from plantopt.report.style import FAULT, INK, MUTED, UNAVAILABLE, item_colour
from plantopt.report.timeline import Timeline

_HALF_BAR = 0.38


class Gantt(Timeline):
    def __init__(self, axes: Axes, instance: pb.Instance, solution: pb.Solution, horizon: float) -> None:
        outside = [""] * any(not row.machine_id for row in solution.report.operations)
        super().__init__(axes, [*(machine.id for machine in instance.machines), *outside])
        self._instance, self._solution = instance, solution
        self._operations = [row for row in solution.report.operations if row.machine_id in self.rows]
        last = max([horizon, instance.now, *(row.end for row in self._operations)])
        # Of what is past, only a little is shown.
        self._left = max(instance.now - 0.03 * (last - instance.now), 0)
        self._horizon = last + 0.01 * (last - self._left) if last > self._left else last + 1.0
        self._crowded = len(self.rows) > 60 or len(self._operations) > min(1500, 100 * len(self.rows))

    def draw(self) -> None:
        busy = {row.machine_id: row.utilization for row in self._solution.report.machines}
        self.draw_frame(self._instance, (self._left, self._horizon), "Machine", busy)
        self._draw_processing()
        self._draw_setups()
        machines = enumerate(self._instance.machines)
        waits = [(0.0, row.release_time, y - 0.5, y + 0.5) for y, row in machines if row.release_time > 0]
        self.layer("Before release", waits, facecolor=UNAVAILABLE, linewidth=0, zorder=0.8)
        self._draw_calendar()
        self.layer("Past due", list(self._overdue()), facecolor=FAULT, linewidth=0)
        self.layer("Critical path", self._critical(), fill=False, edgecolor=INK, linewidth=1.3)
        self.layer("Breaks a rule", self._faulty(), fill=False, edgecolor=FAULT, linewidth=1.8)
        if not self._operations:
            self.axes.text(0.5, 0.5, "The plan cannot be timed", ha="center", transform=self.axes.transAxes)
        self.draw_legend()
        self.name_bars(
            [] if self._crowded else [(row.job_id, self._worked(row)) for row in self._operations if row.machine_id]
        )

    def _worked(self, row: pb.OperationReport) -> Box:
        """The longer of the stretches at the two ends of a run that pauses."""
        start, closures = max(row.start, self._left), self._solution.report.closures if row.paused_time else ()
        pauses = [each for each in closures if each.machine_id == row.machine_id and start <= each.start < row.end]
        stretches = [(start, pauses[0].start), (pauses[-1].end, row.end)] if pauses else [(start, row.end)]
        return self._box(row, *max(stretches, key=lambda stretch: stretch[1] - stretch[0]))

    def _draw_processing(self) -> None:
        colours = {job.id: item_colour(index, pale=self._crowded) for index, job in enumerate(self._instance.jobs)}
        bars = defaultdict(list)
        for row in self._operations:
            bars[colours.get(row.job_id, item_colour(0))].append(self._bar(row))
        for colour, boxes in bars.items():
            edge = 0 if self._crowded else 0.5
            draw_boxes(self.axes, boxes, facecolor=colour, edgecolor="white", linewidth=edge, label="Processing")
        self.legend["Processing, by job"] = Patch(facecolor=item_colour(1, pale=self._crowded))

    def _draw_calendar(self) -> None:
        """Closed time covers the bars that pause in it, and lies behind those that run on."""
        closed, pauses = defaultdict[str, list[Box]](list), list[Box]()
        for closure in self._solution.report.closures:
            y = self.rows[closure.machine_id]
            closed[closure.machine_id].append((closure.start, closure.end, y - 0.5, y + 0.5))
        for row in self._operations if closed else ():
            for start, end in [(row.setup_start, row.setup_end), *[(row.start, row.end)] * bool(row.paused_time)]:
                own = closed[row.machine_id]
                pauses += own[bisect_left(own, (start,)) : bisect_left(own, (end,))]
        self.layer(
            "Closed", [box for each in closed.values() for box in each], facecolor=UNAVAILABLE, linewidth=0, zorder=0.8
        )
        draw_boxes(self.axes, pauses, facecolor=UNAVAILABLE, alpha=0.85, linewidth=0, zorder=1.5)
        frozen = [self._bar(row) for row in self._operations if row.standing == pb.STANDING_FROZEN]
        self.layer("Frozen", frozen, fill=False, edgecolor=INK, linewidth=1, linestyle=":", zorder=1.6)
        if self._instance.now:
            self.legend["Now"] = self.axes.axvline(self._instance.now, color=INK, linewidth=1, linestyle="--")

    def _draw_setups(self) -> None:
        set_up = [row for row in self._operations if row.setup_start < row.setup_end]
        boxes = [self._box(row, row.setup_start, row.setup_end) for row in set_up]
        self.hatched_layer("Set-up", boxes, edgecolor=MUTED, linewidth=0 if self._crowded else 0.3)

    def _box(self, row: pb.OperationReport, left: float, right: float) -> Box:
        y = self.rows[row.machine_id]
        return left, right, y - _HALF_BAR, y + _HALF_BAR

    def _bar(self, row: pb.OperationReport) -> Box:
        """An operation that takes no time still gets a sliver."""
        return self._box(
            row, row.start, row.end if row.end > row.start else row.start + (self._horizon - self._left) / 500
        )

    def _critical(self) -> list[Box]:
        """In a crowded chart a stretch on one machine has one outline, as one for each bar would blot it out."""
        steps = sorted((row for row in self._operations if row.critical), key=lambda row: row.start)
        if not self._crowded:
            return [self._bar(row) for row in steps]
        stretches = [list(rows) for _, rows in groupby(steps, key=lambda row: row.machine_id)]
        return [self._box(rows[0], rows[0].start, rows[-1].end) for rows in stretches]

    def _overdue(self) -> Iterable[Box]:
        """A strip under the part of each bar that comes after its job's due time."""
        due = {job.id: job.due_time for job in self._instance.jobs if job.HasField("due_time")}
        for row in self._operations:
            if row.end > due.get(row.job_id, math.inf):
                left, right, _, bottom = self._box(row, max(row.start, due[row.job_id]), row.end)
                yield left, right, bottom - 0.15, bottom + 0.03

    def _faulty(self) -> list[Box]:
        """A violation's ids are a job and an operation, its machine, and perhaps a second job and operation."""
        violations = [row for row in self._solution.assessment.violations if row.rule != "deadlock"]
        named = {tuple(row.ids[at : at + 2]) for row in violations for at in (0, 3)}
        return [self._bar(row) for row in self._operations if (row.job_id, row.operation_id) in named]

"""A Gantt chart by machine."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from plantopt.api.distributed_scheduling.v1.distributed_scheduling_pb2 import Instance, OperationReport, Solution
from plantopt.report.charts import Box, draw_boxes, hatch, time_ticks
from plantopt.report.style import FAULT, INK, MUTED, UNAVAILABLE, item_colour
from plantopt.text import printable

_HALF_BAR = 0.38
_MOST_ROW_NAMES = 110
_NAME_POINTS = 7
_LETTER_POINTS = 0.66 * _NAME_POINTS


class Gantt:
    def __init__(self, axes: Axes, instance: Instance, solution: Solution, horizon: float) -> None:
        self._axes, self._instance, self._solution = axes, instance, solution
        self._rows = {machine.id: row for row, machine in enumerate(instance.machines)}
        self._operations = [row for row in solution.report.operations if row.machine_id in self._rows]
        self._horizon = 1.01 * max([horizon, *(row.end for row in self._operations)]) or 1.0
        self._crowded = len(self._rows) > 60 or len(self._operations) > min(1500, 100 * len(self._rows))
        self._legend: dict[str, Any] = {}

    def draw(self) -> None:
        self._draw_frame()
        self._draw_processing()
        self._draw_setups()
        machines = enumerate(self._instance.machines)
        waits = [(0.0, row.release_time, y - 0.5, y + 0.5) for y, row in machines if row.release_time > 0]
        self._layer("Before release", waits, facecolor=UNAVAILABLE, linewidth=0, zorder=0.8)
        self._layer("Past due", list(self._overdue()), facecolor=FAULT, linewidth=0)
        self._layer("Critical path", self._critical(), fill=False, edgecolor=INK, linewidth=1.3)
        self._layer("Breaks a rule", self._faulty(), fill=False, edgecolor=FAULT, linewidth=1.8)
        if not self._operations:
            self._axes.text(0.5, 0.5, "The plan cannot be timed", ha="center", transform=self._axes.transAxes)
        look: dict[str, Any] = {"loc": "outside lower center", "ncols": 6, "numpoints": 3, "columnspacing": 1.2}
        self._axes.figure.legend(self._legend.values(), self._legend.keys(), handlelength=1.6, **look)

    def name_bars(self) -> None:
        """Write each job's id on the bars that it fits. Where room is short and all ids begin alike, its number."""
        width, height = (pixels * 72 / self._axes.figure.dpi for pixels in self._axes.bbox.bounds[2:])
        if height / len(self._rows) < 1.5 * _NAME_POINTS:
            return
        stems = {job.id.rstrip("0123456789") for job in self._instance.jobs}
        shared = stems.pop() if len(stems) == 1 else ""
        rooms = [((row.end - row.start) / self._horizon * width - 1.5) / _LETTER_POINTS for row in self._operations]
        if all(len(row.job_id) <= room for row, room in zip(self._operations, rooms, strict=True)):
            shared = ""
        for row, room in zip(self._operations, rooms, strict=True):
            if len(name := printable(row.job_id.removeprefix(shared) or row.job_id)) <= room:
                x, y = (row.start + row.end) / 2, self._rows[row.machine_id]
                self._axes.text(x, y, name, size=_NAME_POINTS, ha="center", va="center_baseline", in_layout=False)

    def _draw_frame(self) -> None:
        named = list(self._rows.items())[:: math.ceil(len(self._rows) / _MOST_ROW_NAMES)]
        size = 6 if len(named) > 70 else 8.5
        self._axes.set_yticks([row for _, row in named], [printable(name, 22) for name, _ in named], size=size)
        self._axes.tick_params(axis="y", length=0, labelcolor=INK)
        self._axes.set_ylim(len(self._rows) - 0.4, -0.6)
        self._axes.set_ylabel("Machine")
        self._axes.grid(axis="x")
        busy = {row.machine_id: f"{row.utilization:.0%}" for row in self._solution.report.machines}
        right = self._axes.secondary_yaxis("right")
        right.set_yticks([row for _, row in named], [busy.get(name, "") for name, _ in named], size=size - 1)
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
        right.set_ylabel("Utilization")
        time_ticks(self._axes, self._instance, 0, self._horizon)

    def _draw_processing(self) -> None:
        colours = {job.id: item_colour(index, pale=self._crowded) for index, job in enumerate(self._instance.jobs)}
        bars = defaultdict(list)
        for row in self._operations:
            bars[colours.get(row.job_id, item_colour(0))].append(self._bar(row))
        for colour, boxes in bars.items():
            edge = 0 if self._crowded else 0.5
            draw_boxes(self._axes, boxes, facecolor=colour, edgecolor="white", linewidth=edge, label="Processing")
        self._legend["Processing, by job"] = Patch(facecolor=item_colour(1, pale=self._crowded))

    def _draw_setups(self) -> None:
        boxes = [self._box(row, row.setup_start, row.start) for row in self._operations if row.setup_start < row.start]
        look: dict[str, Any] = {"facecolor": "#eef0f2", "edgecolor": MUTED, "linewidth": 0 if self._crowded else 0.3}
        if patch := draw_boxes(self._axes, boxes, label="Set-up", **look):
            self._legend["Set-up"] = Patch(**look), hatch(self._axes, patch, MUTED)

    def _layer(self, name: str, boxes: list[Box], **look: Any) -> None:
        if draw_boxes(self._axes, boxes, label=name, **look):
            self._legend[name] = Patch(**look)

    def _box(self, row: OperationReport, left: float, right: float) -> Box:
        y = self._rows[row.machine_id]
        return left, right, y - _HALF_BAR, y + _HALF_BAR

    def _bar(self, row: OperationReport) -> Box:
        """An operation that takes no time still gets a sliver."""
        return self._box(row, row.start, row.end if row.end > row.start else row.start + self._horizon / 500)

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

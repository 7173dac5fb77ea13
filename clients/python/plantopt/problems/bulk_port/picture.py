"""The picture of a berth plan: a bar for each vessel, coloured by cargo, and under it a line for its wait."""

from collections import defaultdict
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from plantopt.api.bulk_port.v1.bulk_port_pb2 import Instance, Solution, VisitReport
from plantopt.problem import Scene
from plantopt.readable import label, number
from plantopt.report.charts import (
    Box,
    draw_boxes,
    draw_front,
    draw_points,
    draw_saving,
    plan_name,
    title_colour,
    verdict,
)
from plantopt.report.style import FAULT, INK, MUTED, UNAVAILABLE, item_colour
from plantopt.report.timeline import Timeline, chart_axes, on_one_axis
from plantopt.text import printable

_ROW_INCHES, _MOST_INCHES = 0.55, 9.2
# Within a row, from its middle: the bar, and the lowest line of waiting.
_BAR_TOP, _BAR_BOTTOM, _LOWEST_LINE = -0.36, 0.14, 0.52
_LANE_HEIGHT = 0.09
_MOST_CARGOES_NAMED = 12


def draw(figure: Figure, scene: Scene[Instance, Solution]) -> None:
    row_inches = 0.75 * _ROW_INCHES if scene.baseline else _ROW_INCHES
    height = min(max(row_inches * len(scene.instance.berths), 1.0), _MOST_INCHES) + 1.5
    axes, side = chart_axes(figure, height, scene)
    if side and scene.baseline and (scene.shown is scene.baseline or len(scene.solutions) == 1):
        draw_saving(side, scene.baseline.assessment, scene.solutions[0].assessment)
    elif side:
        draw_front(side, scene, lambda each: (each.report.makespan_minutes, each.report.total_service_minutes))
        side.set(xlabel="Makespan (min)", ylabel="Total service (min)")
    axes.set_title(_title(scene), color=title_colour(scene.shown.assessment))
    _Chart(axes, scene).draw()


def _title(scene: Scene[Instance, Solution]) -> str:
    name, assessment = plan_name(scene, "Berth plan", 44), scene.shown.assessment
    first = assessment.objectives[0]
    return f"{name}: {label(first.name).lower()} {number(first.value, first.unit)}{verdict(assessment)}"


class _Chart(Timeline):
    def __init__(self, axes: Axes, scene: Scene[Instance, Solution]) -> None:
        super().__init__(axes, [berth.id for berth in scene.instance.berths])
        self._instance, self._solution, self._visits = scene.instance, scene.shown, scene.shown.report.visits
        times = [vessel.arrival_minutes for vessel in scene.instance.vessels]
        for each in on_one_axis(scene):
            times += [time for visit in each.report.visits for time in (visit.start_minutes, _departure(visit))]
        self._first, self._last = min(times), max(times)

    def draw(self) -> None:
        instance, visits, report = self._instance, self._visits, self._solution.report
        busy = {berth.berth_id: berth.utilization for berth in report.berths}
        margin = 0.01 * (self._last - self._first) or 1.0
        self.draw_frame(instance, (self._first - margin, self._last + margin), "Berth", busy)
        self._draw_handling()
        self._draw_waits()
        staying = [self._box(row, row.end_minutes, _departure(row)) for row in visits if row.tide_wait_minutes]
        self.layer("Waiting to sail", staying, facecolor="white", edgecolor=MUTED, linewidth=0.5)
        cleaning = [
            self._box(row, row.start_minutes - row.cleaning_minutes, row.start_minutes)
            for row in visits
            if row.cleaning_minutes
        ]
        self.hatched_layer("Cleaning", cleaning, linewidth=0)
        self.layer("Berth not free", list(self._closed()), facecolor=UNAVAILABLE, linewidth=0, zorder=0.8)
        pinned = {pin.vessel_id for pin in instance.pins}
        for name, ids, colour in (("Pinned", pinned, INK), ("Breaks a rule", self._faulty_ids(), FAULT)):
            bars = [self._bar(row) for row in visits if row.vessel_id in ids]
            self.layer(name, bars, fill=False, edgecolor=colour, linewidth=1.4)
        if instance.HasField("now_minutes") and self._first <= instance.now_minutes <= self._last:
            self.legend["Now"] = self.axes.axvline(instance.now_minutes, color=INK, linewidth=0.8, linestyle="--")
        self.draw_legend()
        self.name_bars([(row.vessel_id, self._bar(row)) for row in visits])

    def _draw_handling(self) -> None:
        cargoes = {vessel.id: vessel.cargo for vessel in self._instance.vessels}
        bars: dict[str, list[Box]] = {cargo: [] for cargo in cargoes.values()}
        for row in self._visits:
            bars[cargoes[row.vessel_id]].append(self._bar(row))
        for index, (cargo, boxes) in enumerate(bars.items(), 1):
            colour = item_colour(index)
            draw_boxes(self.axes, boxes, facecolor=colour, edgecolor="white", linewidth=0.6, label="Handling")
            name = printable(cargo, 18) or "Handling" if len(bars) <= _MOST_CARGOES_NAMED else "Handling, by cargo"
            self.legend[name] = Patch(facecolor=colour)

    def _draw_waits(self) -> None:
        """A vessel's line runs under those of the vessels that are served before it, and rises to its bar."""
        lanes: dict[str, list[float]] = defaultdict(list)
        waits = []
        for row in self._visits:
            if row.waiting_minutes > 0:
                arrival, ends = row.start_minutes - row.waiting_minutes, lanes[row.berth_id]
                lane = next((lane + 1 for lane in reversed(range(len(ends))) if ends[lane] >= arrival), 0)
                ends[lane : lane + 1] = [row.start_minutes]
                waits.append((row, arrival, lane))
        lines = []
        for row, arrival, lane in waits:
            height = min(_LANE_HEIGHT, (_LOWEST_LINE - _BAR_BOTTOM) / len(lanes[row.berth_id]))
            foot = self.rows[row.berth_id] + _BAR_BOTTOM
            y = foot + height * (lane + 1)
            lines.append([(arrival, y), (row.start_minutes, y), (row.start_minutes, foot)])
        if lines:
            is_crowded = max(map(len, lanes.values())) > 6 or len(self.rows) > 20
            width, dot = (0.3, 1.0) if is_crowded else (0.6, 2.2)
            self.axes.add_collection(LineCollection(lines, colors=MUTED, linewidths=width, label="Wait"), autolim=False)
            draw_points(self.axes, [line[0] for line in lines], "o", color=MUTED, markersize=dot, markeredgewidth=0)
            self.legend["Wait from arrival"] = Line2D([], [], color=MUTED, linewidth=0.6)

    def _closed(self) -> Iterator[Box]:
        for y, berth in enumerate(self._instance.berths):
            closures = (each for each in self._instance.closures if each.berth_id in ("", berth.id))
            closing = berth.closing_minutes if berth.HasField("closing_minutes") else self._last
            periods = [(each.start_minutes, each.end_minutes) for each in closures]
            for start, end in [(self._first, berth.free_from_minutes), *periods, (closing, self._last)]:
                if max(start, self._first) < min(end, self._last):
                    yield start, end, y + _BAR_TOP, y + _BAR_BOTTOM

    def _faulty_ids(self) -> set[str]:
        """A violation's ids begin with its vessel; that of too many moves has nothing else."""
        broken = self._solution.assessment.violations
        return {name for row in broken for name in row.ids[: None if row.rule == "max_move_count" else 1]}

    def _box(self, row: VisitReport, left: float, right: float) -> Box:
        y = self.rows[row.berth_id]
        return left, right, y + _BAR_TOP, y + _BAR_BOTTOM

    def _bar(self, row: VisitReport) -> Box:
        return self._box(row, row.start_minutes, row.end_minutes)


def _departure(row: VisitReport) -> float:
    return row.end_minutes + row.tide_wait_minutes

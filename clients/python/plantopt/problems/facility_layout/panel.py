"""One floor plan to scale: the walls, fixed things, departments, flows and faults."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import NDArray

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb
from plantopt.problems.facility_layout.floor_plan import Point, centre, flow_lines, length_unit
from plantopt.report.charts import Box, draw_boxes, draw_points, number_ticks
from plantopt.report.style import FAULT, INK, MUTED, PROPOSAL, UNAVAILABLE, item_colour
from plantopt.text import printable

MOST_FLOWS = 150
_LARGEST_TYPE, _SMALLEST_TYPE = 8.5, 4.0
# Of a character, in sizes of the type.
_CHARACTER_WIDTH = 0.64


def edges(row: pb.Rectangle | pb.Block) -> Box:
    return row.x, row.x + row.width, row.y, row.y + row.height


def frame_of(instance: pb.Instance, rectangles: Iterable[pb.Rectangle]) -> Box:
    """Around all that is drawn, with a margin."""
    boxes = [edges(row) for rows in (rectangles, instance.blocks) for row in rows]
    boxes += [(dock.x, dock.x, dock.y, dock.y) for dock in instance.docks]
    if instance.HasField("floor"):
        boxes.append((0, instance.floor.width, 0, instance.floor.height))
    lefts, rights, bottoms, tops = zip(*boxes, strict=True)
    margin = (0.05 if instance.docks else 0.02) * max(max(rights) - min(lefts), max(tops) - min(bottoms))
    return min(lefts) - margin, max(rights) + margin, min(bottoms) - margin, max(tops) + margin


def _course(start: Point, end: Point, centres: NDArray[np.float64]) -> NDArray[np.float64]:
    """Straight, or bowed if it would run through another centre: good layouts put many on one line."""
    ahead = np.subtract(end, start)
    aside = np.array([-ahead[1], ahead[0]])
    along, across = ((centres - start) @ axis / (ahead @ ahead or 1) for axis in (ahead, aside))
    if not ((np.abs(across) < 0.01) & (np.abs(along - 0.5) < 0.49)).any():
        return np.array([start, end])
    share = np.linspace(0, 1, 17)[:, None]
    return np.asarray(start + share * ahead + 0.5 * share * (1 - share) * aside)


class Panel:
    """`inches` is about how wide the frame will be drawn; it decides which names fit."""

    def __init__(self, axes: Axes, instance: pb.Instance, frame: Box, inches: float) -> None:
        self._axes, self._instance, self._frame = axes, instance, frame
        self._points_per_length = 72 * inches / (frame[1] - frame[0])
        axes.set(xlim=frame[:2], ylim=frame[2:], aspect="equal", anchor="N", xlabel=length_unit(instance))
        axes.spines[:].set_visible(False)
        number_ticks(axes.xaxis, max(1, round(1.2 * inches)))
        number_ticks(axes.yaxis, 5)

    def draw(self, rectangles: Sequence[pb.Rectangle], report: pb.Report, *, with_flows: bool = True) -> None:
        self._draw_site()
        self._draw_departments(rectangles)
        lines = flow_lines(self._instance, rectangles, report)[:MOST_FLOWS]
        if lines and with_flows:
            thickest = 5.0 if len(rectangles) < 60 else 2.5
            widths = [0.3 + thickest * weight / lines[0][2] for *_, weight in lines]
            look: dict[str, Any] = {"color": INK, "alpha": 0.45, "capstyle": "round", "zorder": 4, "label": "Flow"}
            centres = np.array([centre(row) for row in rectangles])
            courses = [_course(start, end, centres) for start, end, _ in lines]
            self._axes.add_collection(LineCollection(courses, linewidths=widths, **look))

    def mark(self, solution: pb.Solution) -> None:
        """What breaks a rule; and what has moved, unless most have."""
        rows = {row.department_id: edges(row) for row in solution.plan.rectangles}
        if 2 * len(solution.report.moves) <= len(rows):
            self._outline([rows[move.department_id] for move in solution.report.moves], "Moved", PROPOSAL)
        violations, blocks = solution.assessment.violations, {row.id: edges(row) for row in self._instance.blocks}
        at_fault = {name for broken in violations for name in broken.ids}
        self._outline([box for name, box in rows.items() if name in at_fault], "Breaks a rule", FAULT)
        boxes = rows | blocks
        pairs = [[boxes[name] for name in broken.ids] for broken in violations if broken.rule in ("overlap", "blocked")]
        shared = [(max(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), min(a[3], b[3])) for a, b in pairs]
        draw_boxes(self._axes, shared, facecolor=FAULT, alpha=0.6, linewidth=0, zorder=3.5, label="Overlap")

    def _outline(self, boxes: Sequence[Box], label: str, colour: str) -> None:
        draw_boxes(self._axes, boxes, fill=False, edgecolor=colour, linewidth=1.8, zorder=3, label=label)

    def _draw_site(self) -> None:
        axes, instance, (left, right, bottom, top) = self._axes, self._instance, self._frame
        if instance.HasField("floor"):
            floor = (0, instance.floor.width, 0, instance.floor.height)
            draw_boxes(axes, [floor], fill=False, edgecolor=INK, linewidth=1.2, zorder=2.8)
        blocks = [edges(row) for row in instance.blocks]
        draw_boxes(axes, blocks, facecolor=UNAVAILABLE, edgecolor=MUTED, linewidth=0.6, zorder=2.5, label="Blocked")
        for block in instance.blocks:
            self._name(block.id, block, None)
        docks = [(dock.x, dock.y) for dock in instance.docks]
        draw_points(axes, docks, "D", color=INK, markersize=5, zorder=5, label="Dock")
        for dock in instance.docks if self._points_per_length * (right - left) > 250 else ():
            # Outside the nearest edge, and along it.
            rooms = [dock.x - left, right - dock.x, dock.y - bottom, top - dock.y]
            side = rooms.index(min(rooms))
            look: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "rotation": 90 * (side < 2)}
            offset = [(-9, 0), (9, 0), (0, -9), (0, 9)][side]
            axes.annotate(printable(dock.id, 20), (dock.x, dock.y), offset, textcoords="offset points", **look)

    def _draw_departments(self, rectangles: Sequence[pb.Rectangle]) -> None:
        colours = {row.id: item_colour(at, pale=True) for at, row in enumerate(self._instance.departments)}
        corners = [[(a, c), (b, c), (b, d), (a, d)] for a, b, c, d in map(edges, rectangles)]
        faces = [colours[row.department_id] for row in rectangles]
        self._axes.add_collection(PolyCollection(corners, facecolors=faces, edgecolors=MUTED, linewidths=0.5, zorder=2))
        pinned = {pin.department_id for pin in self._instance.pins}
        self._outline([edges(row) for row in rectangles if row.department_id in pinned], "Pinned", INK)
        for row, face in zip(rectangles, faces, strict=True):
            self._name(row.department_id, row, face)

    def _name(self, name: str, row: pb.Rectangle | pb.Block, face: tuple[float, float, float] | None) -> None:
        """In the largest type that fits: level if it can be, on two lines or upright if it must be."""
        text, scale = printable(name, 24), self._points_per_length
        options = []
        for turn, (along, across) in ((0, (row.width, row.height)), (90, (row.height, row.width))):
            for lines in ([text], text.rsplit(" ", 1)):
                widest = _CHARACTER_WIDTH * max(map(len, lines)) + 0.3
                size = min(_LARGEST_TYPE, scale * along / widest, scale * across / (1.25 * len(lines)))
                options.append((size - 1.5 * bool(turn) - 0.3 * len(lines), size, turn, "\n".join(lines)))
        _, size, turn, text = max(options)
        if size >= _SMALLEST_TYPE:
            ground = face and {"facecolor": face, "linewidth": 0, "pad": 0.8, "alpha": 0.9}
            look: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 6, "in_layout": False}
            self._axes.text(*centre(row), text, size=size, rotation=turn, bbox=ground, **look)

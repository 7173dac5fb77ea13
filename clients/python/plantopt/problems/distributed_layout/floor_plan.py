"""One period on the floor: the machines, the traffic between them, and those that have just moved."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch, Patch
from numpy.typing import NDArray

from plantopt.api.distributed_layout.v1.distributed_layout_pb2 import Instance, Location, Solution
from plantopt.report.charts import Box, draw_boxes
from plantopt.report.style import FAULT, GRID, INK, MUTED, PROPOSAL, TODAY, UNAVAILABLE, item_colour
from plantopt.text import printable

Points = NDArray[np.float64]

MOST_FLOWS = 120
_MOST_ARROWS = 60
_MOST_KEYS = 12
_SCALING_ROUNDS = 60
_PLAIN = "#dfe7f0"
# Rules whose first id is a machine.
_OF_MACHINES = ("shared_location", "pin", "forbidden_location", "static_layout", "capacity", "balance")


class FloorPlan:
    def __init__(self, instance: Instance, solution: Solution) -> None:
        self._instance, self._solution = instance, solution
        locations = solution.report.locations
        self.is_to_scale = locations[0].HasField("x")
        points = np.array([(row.x, row.y) for row in locations]) if self.is_to_scale else _scaled(instance, locations)
        self._half = _half_sizes(points, are_boxes_wide=self.is_to_scale)
        self._point = {row.id: point for row, point in zip(locations, points, strict=True)}
        self._corners = points.min(axis=0) - 1.4 * self._half, points.max(axis=0) + 1.4 * self._half
        self._kind = {machine.id: ", ".join(sorted(machine.capabilities)) for machine in instance.machines}
        self._colour = {kind: item_colour(at) for at, kind in enumerate(dict.fromkeys(self._kind.values())) if kind}
        self._faulty = {row.ids[0] for row in solution.assessment.violations if row.rule in _OF_MACHINES}
        self._heaviest = max((flow.weight for flow in solution.report.flows), default=0) or 1

    @property
    def aspect(self) -> float:
        """Height over width."""
        width, height = self._corners[1] - self._corners[0]
        return float(height / width)

    def keys(self) -> list[Patch]:
        """The capabilities' colours, if they are few and say more than the machines' names."""
        if len(self._colour) > min(_MOST_KEYS, len(self._kind) - 1):
            return []
        return [Patch(color=colour, label=printable(kind, 26)) for kind, colour in self._colour.items()]

    def draw(self, axes: Axes, period: int, inches: float) -> None:
        """`inches` is the width that the floor will have."""
        where = {row.machine_id: row.location_id for row in self._solution.plan.placements if row.period == period}
        blocked = {row.location_id for row in self._instance.forbidden_locations if not row.machine_id}
        draw_boxes(axes, self._boxes(sorted(self._point)), facecolor="none", edgecolor=GRID, linewidth=0.8)
        draw_boxes(axes, self._boxes(sorted(blocked)), facecolor=UNAVAILABLE, linewidth=0)
        self._draw_flows(axes, period, where)
        moves = [move for move in self._solution.report.moves if move.period == period]
        self._draw_machines(axes, where, {move.machine_id for move in moves})
        (left, bottom), (right, top) = self._corners
        box_points = 72 * inches * 2 * self._half / (right - left)
        self._name_machines(axes, where, box_points)
        for move in sorted(moves, key=lambda move: -move.cost)[:_MOST_ARROWS]:
            gap = 0.45 * box_points.min()
            arrow = FancyArrowPatch(
                tuple(self._point[move.from_location_id]),
                tuple(self._point[move.to_location_id]),
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.15",
                mutation_scale=9 if len(moves) < 30 else 6,
                shrinkA=gap,
                shrinkB=gap,
                color=TODAY,
                linewidth=1 if len(moves) < 30 else 0.5,
                zorder=4,
            )
            axes.add_artist(arrow).set(in_layout=False, clip_on=False)
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", anchor="NW")
        axes.set_axis_off()

    def _boxes(self, locations: Sequence[str]) -> list[Box]:
        corners = [(self._point[name] - self._half, self._point[name] + self._half) for name in locations]
        return [(low[0], high[0], low[1], high[1]) for low, high in corners]

    def _draw_flows(self, axes: Axes, period: int, where: dict[str, str]) -> None:
        flows = [
            flow
            for flow in self._solution.report.flows
            if flow.period == period and flow.from_id in where and flow.to_id in where
        ]
        flows = sorted(flows, key=lambda flow: -flow.weight)[:MOST_FLOWS]
        lines = [[self._point[where[name]] for name in (flow.from_id, flow.to_id)] for flow in flows]
        widest = 7 if len(flows) < 60 else 3
        widths = [0.3 + widest * flow.weight / self._heaviest for flow in flows]
        axes.add_collection(LineCollection(lines, linewidths=widths, colors=PROPOSAL, alpha=0.4, zorder=2))

    def _draw_machines(self, axes: Axes, where: dict[str, str], moved: set[str]) -> None:
        kinds: dict[str, list[str]] = {}
        for machine, location in where.items():
            kinds.setdefault(self._kind.get(machine, ""), []).append(location)
        for kind, locations in kinds.items():
            colour = self._colour.get(kind, _PLAIN)
            draw_boxes(axes, self._boxes(locations), facecolor=colour, edgecolor=MUTED, linewidth=0.4, zorder=3)
        pinned = {row.machine_id for row in self._instance.pins}
        for marked, colour in ((pinned, INK), (moved, TODAY), (self._faulty, FAULT)):
            boxes = self._boxes([location for machine, location in where.items() if machine in marked])
            draw_boxes(axes, boxes, facecolor="none", edgecolor=colour, linewidth=1.4, zorder=3)

    def _name_machines(self, axes: Axes, where: dict[str, str], box_points: Points) -> None:
        longest = min(max(map(len, where), default=1), 12)
        size = min(8.5, 0.85 * box_points[1], max(box_points[0] / (0.66 * longest), 4))
        if size >= 4 and (room := int(box_points[0] / (0.6 * size))) >= min(longest, 4):
            for machine, location in where.items():
                x, y = self._point[location]
                axes.text(x, y, printable(machine, room), size=size, ha="center", va="center", zorder=5)


def _gaps(points: Points) -> Points:
    """[point, point, axis], with each point infinitely far from itself."""
    gaps = np.abs(points[:, None] - points[None])
    gaps[np.arange(len(points)), np.arange(len(points))] = np.inf
    return np.asarray(gaps)


def _half_sizes(points: Points, *, are_boxes_wide: bool) -> Points:
    """Of a box, so that nearly none touch."""
    shape = np.array([1, 0.6 if are_boxes_wide else 0.85])
    nearest = (_gaps(points) / shape).max(axis=2).min(axis=1)
    usable = nearest[(nearest > 0) & np.isfinite(nearest)]
    return np.asarray(0.41 * shape * (np.quantile(usable, 0.1) if len(usable) else 1))


def _scaled(instance: Instance, locations: Sequence[Location]) -> Points:
    """Points whose distances are near the machines' moving distances; rows and columns, if those would overlap."""
    number = {row.id: at for at, row in enumerate(locations)}
    count, lengths = len(number), np.zeros((len(number), len(number)))
    for row in (*instance.distances, *instance.move_distances):
        lengths[number[row.from_id], number[row.to_id]] = row.length
    lengths = (lengths + lengths.T) * (1 - np.eye(count))
    if count < 3 or not lengths.any():
        return _in_rows(np.zeros((count, 2)))
    lengths /= lengths.max()
    squares = lengths**2 - (lengths**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(squares - squares.mean(axis=1, keepdims=True)) / 2)
    points = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 1e-6))
    # Stress majorisation, which minds near pairs most.
    weights = (1 - np.eye(count)) / np.maximum(lengths, 0.02)
    for _ in range(_SCALING_ROUNDS):
        apart = points[:, None] - points[None]
        wished = points[None] + apart * (lengths / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[:, :, None]
        points = (points + (weights[:, :, None] * wished).sum(axis=1) / weights.sum(axis=1)[:, None]) / 2
    points = _upright(points)
    is_crowded = _gaps(points).max(axis=2).min() < 0.25 * np.ptp(points, axis=0).max() / math.sqrt(count)
    return _in_rows(points) if is_crowded else points


def _upright(points: Points) -> Points:
    """Turned so that nearest neighbours line up with the page, and the floor is wider than high."""
    plane = points @ [1, 1j]
    steps = plane[np.linalg.norm(_gaps(points), axis=2).argmin(axis=1)] - plane
    plane = plane * np.exp(-0.25j * np.angle(np.exp(4j * np.angle(steps)).sum()))
    turned = np.column_stack([plane.real, plane.imag])
    return turned if np.ptp(plane.real) >= np.ptp(plane.imag) else turned[:, ::-1]


def _in_rows(points: Points) -> Points:
    row_count, cells = math.ceil(math.sqrt(len(points) / 1.5)), np.zeros_like(points)
    by_x = np.argsort(points[:, 0], kind="stable")
    for column, first in enumerate(range(0, len(points), row_count)):
        members = by_x[first : first + row_count]
        cells[members, 0], cells[members[np.argsort(points[members, 1])], 1] = column, np.arange(len(members))
    return cells

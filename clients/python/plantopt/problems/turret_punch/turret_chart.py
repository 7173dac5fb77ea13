"""One turret: its stations with their tools, and a chord for each pair of tools that follow each other."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from numpy.typing import NDArray

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as pb
from plantopt.report.style import FAULT, INK, MUTED, UNAVAILABLE
from plantopt.text import printable

MOVED = "#f7d154"
_WIDEST_CHORD = 5.0
_MOST_LETTERS = 16
# Of the ring's radius.
_LABEL_ROOM_PER_LETTER, _TRACK_SPACING, _TITLE_ROOM = 0.036, 0.12, 0.14


class Loading(NamedTuple):
    """A layout, as it is drawn."""

    # By station id, in the order of position.
    tools: Mapping[str, Sequence[str]]
    turns: Sequence[pb.Turn]
    colour: str


class TurretChart:
    """A line and a grid are drawn as they are; a ring and a matrix, as a ring."""

    def __init__(self, instance: pb.Instance, station_ids: Sequence[str]) -> None:
        self._instance, self._ids = instance, station_ids
        self._stations = {row.id: row for row in instance.stations}
        self._columns = instance.turret.grid_column_count
        if instance.turret.geometry == pb.GEOMETRY_LINE:
            self._columns = len(station_ids)
        self.inches = float(np.clip(len(station_ids) / 24, 5.2, 8.5))
        self._points = self._lattice() if self._columns else self._ring()
        spacing = 2 / self._columns if self._columns else 2 * math.pi / len(station_ids)
        # In points: the room that one station has.
        self._room = min(spacing * self.inches * 72 / 2.9, 26)

    def _lattice(self) -> NDArray[np.float64]:
        row, column = np.divmod(np.arange(len(self._ids)), self._columns)
        pitch = 2 / max(self._columns - 1, row[-1], 1)
        return np.column_stack([pitch * (column - column.max() / 2), pitch * (row[-1] / 2 - row)])

    def _ring(self) -> NDArray[np.float64]:
        """Clockwise from the top. Stations that share an angle stand one inside the other."""
        degrees = np.arange(len(self._ids)) * 360 / len(self._ids)
        if any(row.HasField("angle_degrees") for row in self._instance.stations):
            degrees = np.array([self._stations[name].angle_degrees % 360 for name in self._ids])
        track = np.arange(len(degrees)) - np.searchsorted(degrees, degrees)
        radius = np.maximum(1 - _TRACK_SPACING * track, 0.2)
        return np.column_stack([radius * np.sin(np.radians(degrees)), radius * np.cos(np.radians(degrees))])

    def draw(self, axes: Axes, loading: Loading, heaviest: float, moved: set[str], faulty: set[str]) -> None:
        """`heaviest` is the count of the widest chord; `moved` holds tools, and `faulty` stations."""
        self._draw_chords(axes, loading, heaviest)
        labels: dict[tuple[float, ...], list[str]] = {}
        for name, point in zip(self._ids, self._points, strict=True):
            self._draw_station(axes, name, point, loading.tools[name], moved, name in faulty)
            if tools := loading.tools[name]:
                spot = point if self._columns else point / np.hypot(*point)
                labels.setdefault(tuple(spot.round(9)), []).extend(tools)
        longest = max((self._label(axes, spot, tools, moved) for spot, tools in labels.items()), default=0)
        reach = 1.16 + _LABEL_ROOM_PER_LETTER * longest * min(self._room / 14, 1)
        height = reach - min(1 - self._points[:, 1].max(), 0.4)
        axes.set(xlim=(-reach, reach), ylim=(-height, height + _TITLE_ROOM), aspect="equal")
        axes.set_axis_off()

    def _draw_chords(self, axes: Axes, loading: Loading, heaviest: float) -> None:
        where = {tool: at for name, at in zip(self._ids, self._points, strict=True) for tool in loading.tools[name]}
        paths, shares = [], []
        for turn in reversed(loading.turns):
            first, second = where[turn.first_tool_id], where[turn.second_tool_id]
            middle, (across, up) = (first + second) / 2, second - first
            bend = middle + 0.35 * np.array([up, -across]) * np.sign(across or up) if self._columns else 0.72 * middle
            paths.append(Path([first, bend, second], [Path.MOVETO, Path.CURVE3, Path.CURVE3]))
            shares.append(turn.count / heaviest)
        if paths:
            share = np.array(shares)
            chords = PathCollection(paths, facecolors="none", edgecolors=loading.colour, transform=axes.transData)
            chords.set(linewidth=0.25 + _WIDEST_CHORD * share, alpha=0.2 + 0.6 * share)
            axes.add_collection(chords, autolim=False)

    def _draw_station(
        self, axes: Axes, name: str, point: NDArray[np.float64], tools: Sequence[str], moved: set[str], faulty: bool
    ) -> None:
        station = self._stations.get(name, pb.Station())
        face = MOVED if moved.intersection(tools) else "white" if tools or station.keep_empty else UNAVAILABLE
        size = 0.86 * self._room
        look: dict[str, Any] = {"markeredgecolor": FAULT if faulty else INK, "markeredgewidth": 2 if faulty else 0.6}
        marker, scale = ("s", 0.85) if station.auto_index else ("o", 1)
        axes.plot(*point, marker=marker, markersize=size * scale, markerfacecolor=face, zorder=3, **look)
        if station.keep_empty:
            axes.plot(*point, marker="x", markersize=0.68 * size, color=MUTED, markeredgewidth=0.6, zorder=3)
        text = "\n".join(filter(None, (printable(name, 5), printable(station.size, 4))))
        if (points := min(size / max(2.6, 0.9 * len(name[:5]), 3.1 * bool(station.size)), 8)) >= 4:
            axes.text(point[0], point[1], text, size=points, ha="center", va="center", linespacing=0.95, color=MUTED)

    def _label(self, axes: Axes, spot: tuple[float, ...], tools: Sequence[str], moved: set[str]) -> int:
        """Returns how many letters it has."""
        text = printable(tools[0], _MOST_LETTERS - 4) + (f" +{len(tools) - 1}" if len(tools) > 1 else "")
        degrees = 90.0 if self._columns else math.degrees(math.atan2(spot[1], spot[0]))
        away = (0.43 * self._room + 3) * np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
        leftwards = abs(degrees) > 90.001
        look: dict[str, Any] = {"ha": "right" if leftwards else "left", "rotation": degrees + 180 * leftwards}
        if self._columns and 6 * len(text) < self.inches * 50 / self._columns:
            look, away = {"ha": "center"}, away + np.array([0, 4])
        axes.annotate(
            text,
            (spot[0], spot[1]),
            tuple(away),
            textcoords="offset points",
            size=min(0.8 * self._room, 9),
            weight="bold" if moved.intersection(tools) else "normal",
            va="center",
            rotation_mode="anchor",
            **look,
        ).set_in_layout(False)
        return len(text)

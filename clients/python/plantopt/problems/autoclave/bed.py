"""One load from above: the fan at the top, the door at the bottom, and each piece to scale."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch, Rectangle

from plantopt.api.autoclave.v1 import autoclave_pb2 as pb
from plantopt.report.charts import Box, draw_boxes
from plantopt.report.style import FAULT, GRID, INK, MUTED, PROPOSAL, UNAVAILABLE
from plantopt.text import printable

_SLOWEST: dict[str, Any] = {"edgecolor": INK, "linewidth": 2.0, "label": "Slowest"}
_FASTEST: dict[str, Any] = {"edgecolor": PROPOSAL, "linewidth": 2.0, "label": "Fastest"}
_LARGEST_POINTS, _LEGIBLE_POINTS, _SMALLEST_POINTS = 8.0, 6.0, 3.6


def colours_for(pieces: Sequence[pb.PieceReport]) -> ScalarMappable:
    """Light enough for dark text throughout."""
    times = [piece.predicted_minutes for piece in pieces if piece.HasField("predicted_minutes")] or [0]
    ramp = ListedColormap([colormaps["YlOrBr"](0.02 + 0.55 * step / 63) for step in range(64)])
    return ScalarMappable(Normalize(min(times), max(max(times), min(times) + 1)), ramp)


def keys(instance: pb.Instance) -> list[Patch]:
    closed = [Patch(facecolor=UNAVAILABLE, label="Not usable")] * bool(_closed_areas(instance))
    return [*(Patch(facecolor="white", **look) for look in (_SLOWEST, _FASTEST)), *closed]


def _closed_areas(instance: pb.Instance) -> set[int]:
    autoclave, modelled = instance.autoclave, {row.area for row in instance.model.areas}
    every = set(range(1, autoclave.row_count * autoclave.column_count + 1))
    return {*autoclave.blocked_areas, *(every - modelled if modelled else ())}


def _edges(needs: Sequence[float], total: float) -> list[float]:
    """Equal shares, but for those that need more."""
    share = total / len(needs)
    for index, need in enumerate(sorted(needs, reverse=True)[:-1]):
        if need > share:
            total -= need
            share = total / (len(needs) - index - 1)
    return [0, *accumulate(max(need, share, 0) for need in needs)]


def draw_bed(
    axes: Axes, instance: pb.Instance, solution: pb.Solution, load: int, colours: ScalarMappable, inches: float
) -> None:
    """`inches` is about the bed's height. The model fixes no borders, so areas stretch around their pieces."""
    autoclave, parts = instance.autoclave, {part.id: part for part in instance.parts}
    pieces = [piece for piece in solution.report.pieces if piece.load == load]
    rows, columns = range(1, autoclave.row_count + 1), range(1, autoclave.column_count + 1)
    held: dict[tuple[int, int], list[pb.PieceReport]] = {(column, row): [] for column in columns for row in rows}
    for piece in pieces:
        held[piece.column, piece.row].append(piece)
    widths = {place: sum(parts[piece.part_id].width for piece in own) for place, own in held.items()}
    lengths = {place: max((parts[piece.part_id].length for piece in own), default=0) for place, own in held.items()}
    xs = _edges([max(widths[column, row] for row in rows) for column in columns], autoclave.width)
    ys = {column: _edges([lengths[column, row] for row in rows], autoclave.length) for column in columns}
    depth = max(edges[-1] for edges in ys.values())
    points = 72 * inches / (1.08 * max(depth, xs[-1] * autoclave.length / autoclave.width))

    times = [piece.predicted_minutes for piece in pieces if piece.HasField("predicted_minutes")]
    marks = {min(times): _FASTEST, max(times): _SLOWEST} if len(set(times)) > 1 else {}
    closed = _closed_areas(instance)
    cells: dict[bool, list[Box]] = {True: [], False: []}
    for column, (left, right) in zip(columns, pairwise(xs), strict=True):
        for row, (top, bottom) in zip(rows, pairwise(ys[column]), strict=True):
            area = (column - 1) * len(rows) + row
            cells[area in closed].append((left, right, top, bottom))
            size = min(0.75 * _LARGEST_POINTS, 0.2 * points * (right - left), 0.5 * points * (bottom - top))
            if size >= _SMALLEST_POINTS:
                corner = left + 1.5 / points, top + 1.5 / points
                axes.text(*corner, str(area), size=size, color=MUTED, va="top", zorder=4, in_layout=False)
            x = (left + right - widths[column, row]) / 2
            for piece in held[column, row]:
                part = parts[piece.part_id]
                box = Rectangle((x, (top + bottom - part.length) / 2), part.width, part.length, in_layout=False)
                _draw_piece(axes, box, piece, colours, points)
                if mark := marks.get(piece.predicted_minutes):
                    box.set(zorder=3, **mark)
                x += part.width
    draw_boxes(axes, cells[False], facecolor="white", edgecolor=GRID, linewidth=0.9, zorder=0)
    draw_boxes(axes, cells[True], facecolor=UNAVAILABLE, edgecolor=GRID, linewidth=0.9, zorder=0)
    draw_boxes(axes, [(0, xs[-1], 0, autoclave.length)], fill=False, edgecolor=MUTED, linewidth=1, zorder=1)
    for y, side, name in ((-0.004 * depth, "bottom", "Fan"), (1.008 * depth, "top", "Door")):
        axes.text(xs[-1] / 2, y, name, ha="center", va=side, color=MUTED, size=8)
    axes.set(xlim=(-0.01 * xs[-1], 1.01 * xs[-1]), ylim=(1.04 * depth, -0.04 * depth), aspect="equal")
    axes.set_axis_off()


def _draw_piece(axes: Axes, box: Rectangle, piece: pb.PieceReport, colours: ScalarMappable, points: float) -> None:
    """`points` is the size on paper of one unit of length."""
    is_timed = piece.HasField("predicted_minutes")
    fill = tuple(colours.to_rgba(np.array([piece.predicted_minutes]))[0]) if is_timed else FAULT
    axes.add_artist(box).set(facecolor=fill, edgecolor=MUTED, linewidth=0.5, zorder=2)
    name, minutes = printable(piece.part_id, 14), f"{piece.predicted_minutes:.0f}" * is_timed
    across, along = points * box.get_width(), points * box.get_height()
    # Each way to write it: the text, its turn, and the size at which it fits.
    letters = 0.68 * max(len(name), len(minutes))
    ways = [
        (f"{name}\n{minutes}", 0, min(across / letters, along / 2.4)),
        (f"{name}  {minutes}", 90, min(along / (0.68 * (len(name) + 5)), across / 1.3)),
        (name, 90, min(along / (0.68 * len(name)), across / 1.3) * (along > 1.5 * across)),
        (name, 0, min(across / (0.68 * len(name)), along / 1.3)),
    ]
    text, turn, size = next((way for way in ways if way[2] >= _LEGIBLE_POINTS), max(ways[2:], key=lambda way: way[2]))
    if size >= _SMALLEST_POINTS:
        look: dict[str, Any] = {"size": min(size, _LARGEST_POINTS), "rotation": turn, "linespacing": 1}
        x, y = box.get_center()
        axes.text(x, y, text, ha="center", va="center", zorder=4, in_layout=False, **look)

"""Finds the area in which one more piece suits a load best.

It is plain Python, because each of many small NumPy calls would release the interpreter's lock to a running compile.
"""

import math
from statistics import median
from typing import Any

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.autoclave.instance.cell import Cell
from plantopt_kernels.problems.autoclave.tables import Tables

# What a broken limit other than one on times counts as, in minutes.
_CROWDED = 1e6

# A piece in an area: the area, its front weight, and the coefficients of 1, f and f f in its time.
Placed = tuple[int, float, float, float, float]
# The latest time, the earliest, and whether a range is left or a time is not above zero.
Extremes = tuple[float, float, bool]


class Packer:
    def __init__(self, cell: Cell, tables: Tables) -> None:
        self._goal, self._bed = cell.goal, cell.bed
        self._tables: Any = Tables._make(np.asarray(each).tolist() for each in tables)

    def best_area(self, others: list[tuple[int, int]], piece: int, full_weight: float = 0) -> tuple[int, bool]:
        """`others` are the load's pieces and their areas. Returns the area, and whether the load keeps its limits.

        `full_weight` is what the load will weigh in the end, if that is known.
        """
        checkpoint()
        tables, (row_count, column_count) = self._tables, self._bed
        own_weight, deviations = tables.weight[piece], self._deviations(len(others) + 1)
        front = [0.0] * self._bed.area_count
        for other, area in others:
            for behind in range(area - area % row_count, area):
                front[behind] += tables.weight[other]
        weight = full_weight or own_weight + sum(tables.weight[other] for other, _ in others)
        columns: list[list[Placed]] = [[] for _ in range(column_count)]
        for other, area in others:
            columns[area // row_count].append(self._placed(other, area, weight, front[area]))
        as_they_are = [self._extremes(own, weight, deviations) for own in columns]
        crowding, tried = self._crowding(others, piece), []
        for column, own in enumerate(columns):
            lags, leads, flags = zip(
                *as_they_are[:column], *as_they_are[column + 1 :], (-math.inf, math.inf, False), strict=True
            )
            for area in range(column * row_count, (column + 1) * row_count):
                if tables.usable[piece][area]:
                    placed = [*own, self._placed(piece, area, weight, front[area])]
                    lag, lead, is_outside = self._extremes(placed, weight, deviations, area, own_weight)
                    lag, lead = max(lag, *lags), min(lead, *leads)
                    broken = max(lag - tables.max_heat_up, 0) + max(lag - lead - tables.max_spread, 0)
                    is_closed = bool(full_weight) and not tables.least[area][0] <= weight <= tables.most[area][0]
                    broken += _CROWDED * (crowding[area] + is_closed + (is_outside or any(flags)))
                    tried.append((broken, lag - lead, lag, area))
        if not others:
            # A load's first piece takes a typical time, which the others can match.
            typical = median(lag for _, _, lag, _ in tried)
            tried = [(broken, abs(lag - typical), lag, area) for broken, _, lag, area in tried]
        broken, *_, area = min(tried)
        return int(area), not broken

    def _placed(self, piece: int, area: int, weight: float, front: float) -> Placed:
        (constant, by_load, by_front), (square, mixed, curvature) = (
            self._tables.own[piece][area],
            self._tables.shared[area],
        )
        b = weight - self._tables.means[area][0]
        return area, front, constant + b * (by_load + b * square), by_front + b * mixed, curvature

    def _extremes(
        self, column: list[Placed], weight: float, deviations: float, new_area: int = 0, new_weight: float = 0
    ) -> Extremes:
        """Of one column, with a weight added in one of its areas."""
        tables, lag, lead, is_outside = self._tables, -math.inf, math.inf, False
        for area, front, constant, slope, curvature in column:
            front += new_weight * (area < new_area)
            f, margin = front - tables.means[area][1], deviations * tables.residual[area]
            minutes, most = constant + f * (slope + f * curvature), tables.most[area]
            lag, lead = max(lag, minutes + margin), min(lead, minutes - margin)
            is_outside |= minutes <= 0 or weight > most[0] or not tables.least[area][1] <= front <= most[1]
        return lag, lead, is_outside

    def _deviations(self, count: int) -> float:
        """About how many residuals the slowest of so many like pieces lies above its prediction."""
        is_p90 = self._goal.statistic == api.STATISTIC_P90
        return self._goal.is_sampled * (math.sqrt(1.2 * math.log(count)) + 0.6 * is_p90)

    def _crowding(self, others: list[tuple[int, int]], piece: int) -> list[int]:
        """By area: the limits of the bed that the piece would break there, those on counts twice."""
        tables, row_count = self._tables, self._bed.row_count
        in_area, longest = [0] * len(tables.row), [0.0] * len(tables.row)
        in_row, widths = [0] * row_count, [tables.width[piece]] * row_count
        for other, area in others:
            in_area[area] += 1
            in_row[area % row_count] += 1
            widths[area % row_count] += tables.width[other]
            longest[area] = max(longest[area], tables.length[other])
        lengths = [sum(longest[first : first + row_count]) for first in range(0, len(longest), row_count)]
        return [
            2 * ((in_area[area] >= tables.per_area) + (in_row[row] >= tables.per_row))
            + (widths[row] > tables.max_width)
            + (lengths[area // row_count] + max(tables.length[piece] - longest[area], 0) > tables.max_length)
            for area, row in enumerate(tables.row)
        ]

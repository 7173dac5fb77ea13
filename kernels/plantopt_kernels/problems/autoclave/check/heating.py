"""The model: how each piece of a load heats up."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import relative_excess
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.autoclave import scatter
from plantopt_kernels.problems.autoclave.check.rows import Row
from plantopt_kernels.problems.autoclave.instance.cell import Cell


class Heated(NamedTuple):
    row: Row
    # Weight, length, width, load weight and front weight.
    factors: tuple[float, ...]
    # None in an area without an equation.
    minutes: float | None


@dataclass(frozen=True)
class Load:
    number: int
    pieces: list[Heated]
    # Heat-up and spread, by the prefix of their statistic.
    figures: dict[str, tuple[float, float]]


def loads_of(cell: Cell, rows: list[Row]) -> list[Load]:
    rows = sorted(rows, key=lambda row: (row.load, row.area, *cell.pieces.sizes[row.piece].tolist(), row.piece))
    by_load = grouped((row.load, row) for row in rows)
    heated = ((number, list(_heat(cell, own))) for number, own in cancellable(by_load.items()))
    return [Load(number, pieces, _figures(cell, pieces)) for number, pieces in heated]


def _heat(cell: Cell, rows: list[Row]) -> Iterator[Heated]:
    sizes, row_count = cell.pieces.sizes, cell.bed.row_count
    in_area = [0.0] * cell.bed.area_count
    for row in rows:
        in_area[row.area] += float(sizes[row.piece, 0])
    load_weight = sum(in_area)
    for row in rows:
        end_of_column = (row.area // row_count + 1) * row_count
        factors = (*sizes[row.piece].tolist(), load_weight, sum(in_area[row.area + 1 : end_of_column]))
        minutes = None
        if equation := cell.model.get(row.area):
            centred = [value - mean for value, mean in zip(factors, equation.means.tolist(), strict=True)]
            minutes = equation.intercept
            for (first, *second), coefficient in equation.terms:
                minutes += coefficient * centred[first] * (centred[second[0]] if second else 1)
        yield Heated(row, factors, minutes)


def _figures(cell: Cell, pieces: list[Heated]) -> dict[str, tuple[float, float]]:
    timed = [(place, each) for place, each in enumerate(pieces) if each.minutes is not None]
    if not timed:
        return dict.fromkeys(("", "expected_", "p90_"), (0.0, 0.0))
    minutes = np.array([each.minutes for _, each in timed])
    residuals = np.array([cell.model[each.row.area].residual for _, each in timed])
    samples = minutes[:, None] + residuals[:, None] * scatter.draws()[[place % scatter.ROW_COUNT for place, _ in timed]]
    heat_ups, spreads = samples.max(axis=0), np.ptp(samples, axis=0)
    return {
        "": (float(minutes.max()), float(np.ptp(minutes))),
        "expected_": (float(heat_ups.mean()), float(spreads.mean())),
        "p90_": (_p90(heat_ups), _p90(spreads)),
    }


def _p90(samples: Floats) -> float:
    return float(np.partition(samples, scatter.P90_RANK)[scatter.P90_RANK])


def extrapolations(cell: Cell, heated: Heated) -> Iterator[tuple[int, float]]:
    """Each factor outside its valid range, and the end of the range that it has passed."""
    if equation := cell.model.get(heated.row.area):
        ranges = zip(heated.factors, equation.least.tolist(), equation.most.tolist(), strict=True)
        for factor, (value, least, most) in enumerate(ranges):
            if relative_excess(value, most):
                yield factor, most
            elif relative_excess(-value, -least):
                yield factor, least

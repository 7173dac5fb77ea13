"""Interval arithmetic: the natural interval extension of the kernel, which bounds its values over a box of settings."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.response_study.kernel_data import Data, Models
from plantopt_kernels.response_study.models import MAX_EXPONENT
from plantopt_kernels.response_study.study import LEAST_DIVISOR, PASS_TOLERANCE


class Interval(NamedTuple):
    low: Floats
    high: Floats

    def times(self, other: "Interval") -> "Interval":
        corners = [ours * theirs for ours in self for theirs in other]
        return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))

    def at(self, rows: Ints) -> "Interval":
        return Interval(self.low[rows], self.high[rows])

    def mapped_by(self, matrix: Floats) -> "Interval":
        middle, radius = matrix @ (self.high + self.low) / 2, np.abs(matrix) @ (self.high - self.low) / 2
        return Interval(middle - radius, middle + radius)


def _stacked(*spans: Interval) -> Interval:
    return Interval(*map(np.concatenate, zip(*spans, strict=True)))


def _predictions(models: Models, box: Interval, ones: Interval) -> list[Interval]:
    plain, category = box.at(models.part_factors), models.part_categories[:, None]
    matches = (plain.low == category) & (plain.high == category), (plain.low <= category) & (category <= plain.high)

    def parts_at(end: Floats, match: Bools) -> Floats:
        values = np.where(models.log_x[:, None, None], np.log(np.maximum(end, 1e-300)), end)
        codes = (values - models.center[:, :, None]) * models.inverse_scale[:, :, None]
        return np.asarray(np.where(category < 0, codes, match).reshape(-1, end.shape[1]))

    parts = _stacked(ones, Interval(*map(parts_at, plain, matches)))
    terms = reduce(Interval.times, map(parts.at, models.terms))
    low, high = (end[:, 0] for end in terms.mapped_by(models.coefficients[:, None]))
    scores = terms.mapped_by(models.root)
    sizes = np.maximum(np.maximum(scores.low, -scores.high), 0), np.maximum(-scores.low, scores.high)
    leverage = Interval(*((size**2).sum(axis=1) for size in sizes))
    narrow, wide = (models.spread[:, None] * np.sqrt(1 + each) for each in leverage)

    def natural(end: Floats) -> Floats:
        return np.where(models.log_y[:, None], np.exp(np.clip(end, -MAX_EXPONENT, MAX_EXPONENT)), end)

    ends = (low, high), (low - wide, high - narrow), (low + narrow, high + wide)
    return [*(Interval(*map(natural, pair)) for pair in ends), leverage]


def enclose(data: Data, box: Interval) -> tuple[Interval, Floats]:
    """For boxes [factors, rows]: each objective's values, less its target; and the least excess over each limit."""
    formulas, goal = data.formulas, data.goal
    depths = (np.maximum(end[formulas.pass_factor], LEAST_DIVISOR) for end in box[::-1])
    passes = Interval(*(np.maximum(np.ceil(formulas.pass_amount / depth - PASS_TOLERANCE), 1) for depth in depths))
    ones = Interval(*np.ones((2, *passes.low.shape)))
    table = _stacked(ones, passes, box, *_predictions(data.models, box, ones))
    inverses = Interval(*(1 / np.maximum(end, LEAST_DIVISOR) for end in table[::-1]))
    products = reduce(Interval.times, [*map(table.at, formulas.above), *map(inverses.at, formulas.below)])
    table = _stacked(table, Interval(*((formulas.coefficients[:, :, None] * end).sum(axis=1) for end in products)))
    signs, limited = goal.limit_signs[:, None], table.at(goal.limit_rows)
    excess = signs * (np.where(signs > 0, limited.low, limited.high) - goal.bounds[:, None])
    return Interval(*(end - goal.targets[:, None] for end in table.at(goal.objective_rows))), excess

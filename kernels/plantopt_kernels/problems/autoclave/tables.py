"""The model as the searches see it: for each piece and area, a quadratic in the load's weight and the front weight."""

from typing import NamedTuple

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.autoclave.instance.cell import (
    FRONT_WEIGHT,
    LOAD_WEIGHT,
    SLACK,
    UNPINNED,
    Cell,
)
from plantopt_kernels.problems.autoclave.instance.coverage import in_range, open_to, valid_ranges

_OWN = slice(LOAD_WEIGHT)


class Layout(NamedTuple):
    """Each piece's load and area."""

    load: Ints
    area: Ints


class Tables(NamedTuple):
    """With b and f the two weights less their `means`, a time is own . (1, b, f) + shared . (b b, b f, f f)."""

    own: Floats  # [piece, area, 3]
    shared: Floats  # [area, 3]
    # These three are [area, 2], for the load's weight and the front weight. Without the guard the range is all.
    means: Floats
    least: Floats
    most: Floats
    residual: Floats
    has_equation: Bools
    # [piece, area]: whether it keeps the rules that no other piece has a part in.
    usable: Bools
    row: Ints
    column: Ints
    weight: Floats
    length: Floats
    width: Floats
    # Its place in the order in which the pieces of one area take their scatter.
    rank: Ints
    recipe: Ints
    due: Floats
    pinned_load: Ints
    changeover: Floats
    hold_and_cooling: Floats
    per_area: int
    per_row: int
    per_load: int
    max_width: float
    max_length: float
    max_heat_up: float
    max_spread: float

    def in_front_weight(self, pieces: Ints, load_weight: float) -> Floats:
        """[piece, area, 3]: the coefficients of 1, f and f f in a load of that weight."""
        own, (square, mixed, front_square) = self.own[pieces], self.shared.T
        b = load_weight - self.means[:, 0]
        constant = own[..., 0] + b * (own[..., 1] + b * square)
        return np.stack([constant, own[..., 2] + b * mixed, np.broadcast_to(front_square, constant.shape)], axis=-1)


def tables_of(cell: Cell) -> Tables:
    pieces, limits, area_count = cell.pieces, cell.limits, cell.bed.area_count
    own, shared = np.zeros((len(pieces), area_count, 3)), np.zeros((area_count, 3))
    means, residual = np.zeros((area_count, 2)), np.zeros(area_count)
    least, most = valid_ranges(cell)
    for area, equation in cell.model.items():
        centred = pieces.sizes - equation.means[_OWN]
        own[:, area, 0] = equation.intercept
        for factors, coefficient in equation.terms:
            loads, fronts = factors.count(LOAD_WEIGHT), factors.count(FRONT_WEIGHT)
            if loads + fronts == 2:
                shared[area, fronts] += coefficient
            else:
                of_the_piece = [factor for factor in factors if factor < LOAD_WEIGHT]
                own[:, area, loads + 2 * fronts] += coefficient * centred[:, of_the_piece].prod(axis=1)
        means[area], residual[area] = equation.means[LOAD_WEIGHT:], equation.residual
    areas = np.arange(area_count)
    pin = pieces.pinned_area[:, None]
    weight, length, width = pieces.sizes.T.copy()
    return Tables(
        own=own,
        shared=shared,
        means=means,
        least=least[:, LOAD_WEIGHT:].copy(),
        most=most[:, LOAD_WEIGHT:].copy(),
        residual=residual,
        has_equation=np.isin(areas, list(cell.model)),
        usable=open_to(cell) & in_range(cell) & ((pin == UNPINNED) | (pin == areas)),
        row=areas % cell.bed.row_count,
        column=areas // cell.bed.row_count,
        weight=weight,
        length=length,
        width=width,
        rank=np.argsort(np.lexsort((width, length, weight))),
        recipe=pieces.recipe,
        due=pieces.due,
        pinned_load=pieces.pinned_load,
        changeover=np.array([recipe.changeover for recipe in cell.recipes], float),
        hold_and_cooling=np.array([recipe.hold_and_cooling for recipe in cell.recipes], float),
        per_area=limits.per_area,
        per_row=limits.per_row,
        per_load=limits.pieces,
        max_width=limits.width * (1 + SLACK),
        max_length=limits.length * (1 + SLACK),
        max_heat_up=cell.goal.max_heat_up + ABSOLUTE_TOLERANCE,
        max_spread=cell.goal.max_spread + ABSOLUTE_TOLERANCE,
    )


def in_front(tables: Tables) -> Bools:
    """[other, area]: whether the other lies between the area and the door."""
    return np.asarray((tables.column[:, None] == tables.column) & (tables.row[:, None] > tables.row))


def plan_of(cell: Cell, layout: Layout) -> api.Plan:
    """A piece without an area is left out."""
    plan, pieces = api.Plan(), cell.pieces
    for part_id, piece, load, area in zip(pieces.part_ids, pieces.numbers, *np.array(layout).tolist(), strict=True):
        if area != UNPINNED:
            plan.placements.add(part_id=part_id, piece=piece, load=load + 1, area=area + 1)
    return plan

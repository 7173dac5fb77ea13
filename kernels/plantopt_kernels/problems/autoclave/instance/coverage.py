"""What can be told before any search: which parts the model covers, and whether one load can hold them."""

import numpy as np

from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.assessment import figure
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, FRONT_WEIGHT, LOAD_WEIGHT, SLACK, Cell


def valid_ranges(cell: Cell) -> tuple[Floats, Floats]:
    """[area, factor]: the least and the greatest values that a search may use."""
    least, most = (np.full((cell.bed.area_count, len(FACTORS)), end) for end in (-np.inf, np.inf))
    for area, equation in cell.model.items() if cell.goal.forbids_extrapolation else ():
        least[area], most[area] = equation.least * (1 - SLACK), equation.most * (1 + SLACK)
    return least, most


def open_to(cell: Cell) -> Bools:
    """[piece, area]: whether it is allowed there, and the area has an equation and is not blocked."""
    return np.asarray(cell.pieces.allowed & np.isin(np.arange(cell.bed.area_count), cell.open_areas))


def in_range(cell: Cell) -> Bools:
    """[piece, area]: whether its own weight, length and width are valid there."""
    (least, most), sizes = valid_ranges(cell), cell.pieces.sizes[:, None]
    return np.asarray(((least[:, :LOAD_WEIGHT] <= sizes) & (sizes <= most[:, :LOAD_WEIGHT])).all(axis=2))


def uncovered_parts(cell: Cell) -> dict[str, str]:
    """Those that have an area to stand in, but none whose equation is valid for them in any load; with the reasons."""
    pieces, (least, most), is_open = cell.pieces, valid_ranges(cell), open_to(cell)
    weight, valid, is_in = pieces.sizes[:, :1], is_open & in_range(cell), np.asarray(is_open.any(axis=1))
    reasons = {
        pieces.part_ids[piece]: _why_out_of_range(cell, piece, least[is_open[piece]], most[is_open[piece]])
        for piece in np.flatnonzero(is_in & ~valid.any(axis=1)).tolist()
    }
    is_in &= valid.any(axis=1)
    # Each part that is left out makes the loads of its recipe lighter, which may leave out more.
    while True:
        heaviest = np.zeros_like(weight)
        for recipe in cancellable(np.unique(pieces.recipe[is_in])):
            own = pieces.recipe == recipe
            heaviest[own] = np.sort(weight[own & is_in, 0])[::-1][: max(cell.places, 1)].sum()
        reaches = (least[:, LOAD_WEIGHT] <= heaviest) & (least[:, FRONT_WEIGHT] <= heaviest - weight)
        if not len(lost := np.flatnonzero(is_in & ~(valid & reaches & (weight <= most[:, LOAD_WEIGHT])).any(axis=1))):
            return reasons
        is_in[lost] = False
        for piece in lost:
            reasons[pieces.part_ids[piece]] = (
                f"the parts that could share its load weigh {figure(heaviest[piece, 0])} {cell.weight_unit} at most, "
                "and no area's equation is valid for it in such a load"
            )


def _why_out_of_range(cell: Cell, piece: int, least: Floats, most: Floats) -> str:
    for factor, value in enumerate(cell.pieces.sizes[piece].tolist()):
        low, high = least[:, factor].min(), most[:, factor].max()
        if not low <= value <= high:
            unit = cell.length_unit if factor else cell.weight_unit
            end = f"down to {low:g}" if value < low else f"up to {high:g}"
            return f"its {FACTORS[factor]} is {figure(value)} {unit}, and the model holds {end}"
    return "no area's equation is valid for its weight, length and width together"


def overfills_one_load(cell: Cell) -> bool:
    """Whether the covered pieces are plainly too many, too wide, too long or, for the guard, too heavy."""
    limits, (rows, columns) = cell.limits, cell.bed
    weight, length, width = cell.pieces.sizes[cell.is_covered].T
    # At best, the longest pieces stand side by side.
    least_length = np.sort(length)[::-1][:: min(limits.per_area, limits.per_row)].sum()
    valid = (open_to(cell) & in_range(cell))[cell.is_covered]
    bearing = valid & (weight.sum() <= valid_ranges(cell)[1][:, LOAD_WEIGHT])
    return bool(
        cell.min_load_count > 1
        or width.sum() > rows * limits.width * (1 + SLACK)
        or least_length > columns * limits.length * (1 + SLACK)
        or (valid.any(axis=1) & ~bearing.any(axis=1)).any()
    )

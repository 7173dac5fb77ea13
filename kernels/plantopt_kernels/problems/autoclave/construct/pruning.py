"""A greedy repair: takes pieces out of a layout until its loads keep every rule."""

from statistics import median

import numpy as np

from plantopt_kernels.problems.autoclave.check.heating import Load, extrapolations, loads_of
from plantopt_kernels.problems.autoclave.check.rows import Row
from plantopt_kernels.problems.autoclave.check.rules import of_load
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED, Cell
from plantopt_kernels.problems.autoclave.tables import Layout


def pruned(cell: Cell, layout: Layout) -> Layout:
    """The pieces that are taken out have no area."""
    area = np.full(len(layout.area), UNPINNED)
    rows = [Row(piece, *place) for piece, place in enumerate(np.array(layout).T.tolist())]
    for whole in loads_of(cell, rows):
        loads = [whole]
        while loads and (culprit := _culprit(cell, loads[0])) is not None:
            loads = loads_of(cell, [each.row for each in loads[0].pieces if each.row.piece != culprit])
        for each in loads[0].pieces if loads else ():
            area[each.row.piece] = each.row.area
    return Layout(layout.load, area)


def _culprit(cell: Cell, load: Load) -> int | None:
    """Of the parts that break a rule, a piece outside the valid range, or else the one with the oddest time."""
    if not (named := {name for broken in of_load(cell, load) for name in broken.ids}):
        return None
    typical = median(each.minutes or 0 for each in load.pieces)
    worst = max(
        load.pieces,
        key=lambda each: (
            cell.may_wait[each.row.piece],
            cell.pieces.part_ids[each.row.piece] in named,
            any(extrapolations(cell, each)),
            abs((each.minutes or 0) - typical),
        ),
    )
    return worst.row.piece

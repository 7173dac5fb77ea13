"""Plans from plain NumPy, before anything is compiled: each piece in turn takes the area that suits its load best."""

import math

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.autoclave.check.rows import read_rows
from plantopt_kernels.problems.autoclave.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.autoclave.instance.cell import MAX_LOADS, UNPINNED, Cell
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.tables import Layout, Tables, in_front, plan_of

# A piece tries only the latest few loads of its recipe, and in a long queue only the last.
_OPEN_LOADS, _LONG_QUEUE = 4, 300
# Against a minute too many: a broken limit of the floor, and an area that the piece may not use.
_CROWDED, _CLOSED = 1e6, 1e9


def begin(findings: Findings, start: api.Plan | None) -> bool:
    """Offers the first plans and the plain bounds. False if that leaves nothing to search for."""
    cell, tables, ledger = findings.cell, findings.tables, findings.run.ledger
    if conflicts := evident_conflicts(cell, tables):
        ledger.add_conflicts(conflicts)
        return False
    nowhere = Layout(*np.full((2, len(cell.pieces)), UNPINNED))
    if start is not None:
        findings.add(completed(cell, tables, _kept(cell, tables, start, nowhere)))
    if start is None or not findings.is_feasible:
        findings.add(completed(cell, tables, nowhere))
    if not cell.goal.is_one_load:
        if cell.has_due_times:
            fixed = (tables.changeover + tables.hold_and_cooling)[tables.recipe]
            ledger.add_bound(float(np.maximum(fixed - tables.due, 0).sum()))
        ledger.add_bound(cell.min_load_count, int(cell.has_due_times))
    if (tables.usable.sum(axis=1) > 1).any() or not (cell.goal.is_one_load or (tables.pinned_load != UNPINNED).all()):
        return True
    if findings.is_feasible:
        findings.declare_optimal()
    else:
        broken = findings.run.offer(plan_of(cell, findings.best.layout)).assessment.violations
        for each in broken:
            each.message = f"Every piece has only one place. {each.message}"
        ledger.add_conflicts(broken)
    return False


def _kept(cell: Cell, tables: Tables, start: api.Plan, nowhere: Layout) -> Layout:
    """The rows that keep the rules which no search breaks."""
    load, area = np.array(nowhere)
    pinned = np.flatnonzero(tables.pinned_load != UNPINNED)
    recipes = dict(zip(tables.pinned_load[pinned].tolist(), tables.recipe[pinned].tolist(), strict=True))
    for row in read_rows(cell, start):
        number, recipe = 0 if cell.goal.is_one_load else row.load, int(tables.recipe[row.piece])
        is_allowed = tables.usable[row.piece, row.area] and tables.pinned_load[row.piece] in (UNPINNED, number)
        if is_allowed and recipes.setdefault(number, recipe) == recipe:
            load[row.piece], area[row.piece] = number, row.area
    return Layout(load, area)


def completed(cell: Cell, tables: Tables, partial: Layout) -> Layout:
    """Places the pieces that have no area yet. One that has a load stays in it, whatever that breaks."""
    load, area = np.array(partial)
    is_one_load = cell.goal.is_one_load
    packer = _Packer(cell, tables, area)
    members: dict[int, list[int]] = {}
    of_recipe: dict[int, list[int]] = {}

    def join(piece: int, number: int) -> None:
        if number not in members:
            of_recipe.setdefault(int(tables.recipe[piece]), []).append(number)
        members.setdefault(number, []).append(piece)
        load[piece] = number

    for piece in np.flatnonzero(area != UNPINNED).tolist():
        join(piece, int(load[piece]))
    settled = np.where(load == UNPINNED, tables.pinned_load, load)
    is_free, choices = settled == UNPINNED, tables.usable.sum(axis=1)
    order = np.lexsort((-tables.weight, choices, *(() if is_one_load else (tables.due, is_free))))
    unused = (number for number in range(MAX_LOADS) if number not in members)
    for piece in order[area[order] == UNPINNED].tolist():
        own = of_recipe.get(int(tables.recipe[piece]), [])
        if is_one_load or not is_free[piece]:
            tried = [max(int(settled[piece]), 0)]
        else:
            latest = own[-1 if len(area) > _LONG_QUEUE else -_OPEN_LOADS :]
            tried = [*(number for number in latest if len(members[number]) < cell.places), UNPINNED]
        for number in tried:
            area[piece], fits = packer.best_area(members.get(number, []), piece)
            if fits:
                break
        join(piece, next(unused) if number == UNPINNED else number)
    return Layout(load, area)


class _Packer:
    def __init__(self, cell: Cell, tables: Tables, area: Ints) -> None:
        self._tables, self._area, self._goal = tables, area, cell.goal
        self._in_front = in_front(tables).astype(float)

    def best_area(self, others: list[int], piece: int) -> tuple[int, bool]:
        """The area, and whether the load then keeps its limits."""
        tables, areas = self._tables, self._area[others]
        weight = tables.weight.sum() if self._goal.is_one_load else tables.weight[others].sum() + tables.weight[piece]
        times = tables.in_front_weight(np.array([*others, piece]), weight)
        before = tables.weight[others] @ self._in_front[areas]
        # [area tried, piece of the load]
        where = np.column_stack([np.broadcast_to(areas, (len(before), len(areas))), np.arange(len(before))])
        front = before[where] + tables.weight[piece] * np.take_along_axis(self._in_front, where, axis=1)
        constant, slope, bend = times[np.arange(len(others) + 1), where].transpose(2, 0, 1)
        f = front - tables.means[where, 1]
        minutes = constant + f * (slope + f * bend)
        margin = self._deviations(len(others) + 1) * tables.residual[where]
        lag, lead = (minutes + margin).max(axis=1), (minutes - margin).min(axis=1)
        outside = (front > tables.most[where, 1]) | (front < tables.least[where, 1]) | (weight > tables.most[where, 0])
        broken = np.maximum(lag - tables.max_heat_up, 0) + np.maximum(lag - lead - tables.max_spread, 0)
        broken += _CROWDED * (self._crowding(others, piece) + outside.any(axis=1) + (minutes <= 0).any(axis=1))
        broken += _CLOSED * ~tables.usable[piece]
        # A load's first piece takes a typical time, which the others can match.
        cost = lag - lead if others else np.abs(lag - np.median(lag))
        best = int(np.lexsort((cost, broken))[0])
        return best, not broken[best]

    def _deviations(self, count: int) -> float:
        """About how many residuals the slowest of so many like pieces lies above its prediction."""
        return self._goal.is_sampled * (
            math.sqrt(1.2 * math.log(count)) + 0.6 * (self._goal.statistic == api.STATISTIC_P90)
        )

    def _crowding(self, others: list[int], piece: int) -> Floats:
        """By area: how many limits of the floor the piece would break there."""
        tables, areas = self._tables, self._area[others]
        size, rows = len(tables.row), tables.row[areas]
        longest = np.zeros(size)
        np.maximum.at(longest, areas, tables.length[others])
        lengths = np.bincount(tables.column, longest)[tables.column] + np.maximum(tables.length[piece] - longest, 0)
        widths = np.bincount(rows, tables.width[others], size)[tables.row] + tables.width[piece]
        full_areas = np.bincount(areas, minlength=size) >= tables.per_area
        full_rows = np.bincount(rows, minlength=size)[tables.row] >= tables.per_row
        return np.asarray(
            2.0 * full_areas + 2 * full_rows + (widths > tables.max_width) + (lengths > tables.max_length)
        )

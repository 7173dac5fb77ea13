"""First plans by greedy insertion: each piece in turn takes the area that suits its load best."""

import math
from collections.abc import Iterator

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.problems.autoclave.check.rows import read_rows
from plantopt_kernels.problems.autoclave.construct.packer import Packer
from plantopt_kernels.problems.autoclave.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.autoclave.incumbents import BestLayouts
from plantopt_kernels.problems.autoclave.instance.cell import MAX_LOADS, UNPINNED, Cell
from plantopt_kernels.problems.autoclave.instance.coverage import open_to
from plantopt_kernels.problems.autoclave.tables import Layout, Tables, plan_of
from plantopt_kernels.runtime.run import Run

# A piece tries only the latest few loads of its recipe, and in a long queue only the last.
_OPEN_LOADS, _LONG_QUEUE = 4, 300
# Each further balanced layout has this many times the loads of the one before.
_MORE_LOADS, _MOST_BALANCED_LAYOUTS = 1.25, 6


def first_plans(cell: Cell, start: api.Plan | None, run: Run) -> BestLayouts | None:
    """Offers the first plans and the plain bounds. None if that leaves nothing to search for."""
    incumbents = BestLayouts(cell, run)
    tables, pool = incumbents.tables, run.pool
    if conflicts := evident_conflicts(cell, tables):
        if not incumbents.add_conflicts(conflicts, needs_guard=True):
            incumbents.warn_of(conflicts)
        return None
    nowhere = Layout(*np.full((2, len(cell.pieces)), UNPINNED))
    if start is not None:
        incumbents.add_layout(completed(cell, tables, _kept(cell, tables, start, nowhere)))
    if start is None or not incumbents.is_feasible:
        incumbents.add_layout(completed(cell, tables, nowhere))
    if not cell.goal.is_one_load:
        for layout in _balanced_layouts(cell, tables) if not incumbents.is_feasible else ():
            if not incumbents.add_layout(layout).rank[0] or run.stopped:
                break
        if cell.has_due_times:
            fixed = (tables.changeover + tables.hold_and_cooling)[tables.recipe]
            pool.add_bound(float(np.maximum(fixed - tables.due, 0).sum()))
        pool.add_bound(cell.min_load_count, int(cell.has_due_times))
    if (tables.usable.sum(axis=1) > 1).any() or not (cell.goal.is_one_load or (tables.pinned_load != UNPINNED).all()):
        return incumbents
    _settle_the_only_plan(incumbents)
    return None


def _settle_the_only_plan(incumbents: BestLayouts) -> None:
    cell = incumbents.cell
    if incumbents.is_feasible:
        incumbents.declare_optimal()
    else:
        broken = incumbents.run.offer(plan_of(cell, incumbents.best.layout)).assessment.violations
        for each in broken:
            each.message = f"Every piece has only one place. {each.message}"
        stated = [each for each in broken if each.rule != "extrapolation" or not cell.goal.is_guard_assumed]
        has_choice = ((open_to(cell).sum(axis=1) > 1) & (cell.pieces.pinned_area == UNPINNED)).any()
        if not incumbents.add_conflicts(stated, needs_guard=bool(has_choice) or not stated):
            incumbents.warn_of(broken)


def _balanced_layouts(cell: Cell, tables: Tables) -> Iterator[Layout]:
    """Loads of even weight, ever more of them. Filling one after another leaves the last too light for the guard."""
    if not (tables.least[:, 0] > 0).any() or (tables.pinned_load != UNPINNED).any():
        return
    recipes = [np.flatnonzero(tables.recipe == recipe) for recipe in np.unique(tables.recipe)]
    lightest = max(tables.least[tables.has_equation, 0].min(), tables.weight.min())
    counts = [math.ceil(len(own) / cell.places) for own in recipes]
    most = [max(min(int(tables.weight[own].sum() / lightest), len(own)), 1) for own in recipes]
    for _ in range(_MOST_BALANCED_LAYOUTS):
        load, first = np.zeros(len(tables.weight), np.int64), 0
        for own, count in zip(recipes, counts, strict=True):
            # The pieces go to the loads by falling weight, in serpentine order.
            lap, place = np.divmod(np.arange(len(own)), count)
            load[own[np.argsort(-tables.weight[own], kind="stable")]] = first + np.where(
                lap % 2, count - 1 - place, place
            )
            first += count
        yield completed(cell, tables, Layout(load, np.full(len(load), UNPINNED)))
        more = [
            max(min(math.ceil(_MORE_LOADS * count), limit), count) for count, limit in zip(counts, most, strict=True)
        ]
        if more == counts:
            return
        counts = more


def _kept(cell: Cell, tables: Tables, start: api.Plan, nowhere: Layout) -> Layout:
    """The start's rows that keep the pins, recipes and closed areas, which no search may break."""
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
    packer = Packer(cell, tables)
    members: dict[int, list[tuple[int, int]]] = {}
    of_recipe: dict[int, list[int]] = {}

    def join(piece: int, number: int) -> None:
        if number not in members:
            of_recipe.setdefault(int(tables.recipe[piece]), []).append(number)
        members.setdefault(number, []).append((piece, int(area[piece])))
        load[piece] = number

    for piece in np.flatnonzero(area != UNPINNED).tolist():
        join(piece, int(load[piece]))
    settled = np.where(load == UNPINNED, tables.pinned_load, load)
    is_free, choices = settled == UNPINNED, tables.usable.sum(axis=1)
    if is_one_load:
        full_weights = {0: float(tables.weight.sum())}
    elif cell.goal.forbids_extrapolation and not is_free.any():
        full_weights = dict(enumerate(np.bincount(settled, tables.weight).tolist()))
    else:
        full_weights = {}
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
            area[piece], fits = packer.best_area(members.get(number, []), piece, full_weights.get(number, 0))
            if fits:
                break
        join(piece, next(unused) if number == UNPINNED else number)
    return Layout(load, area)

"""Groupings for the annealing to start from. They have few loads, and may break any limit but the count of pieces."""

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.autoclave.construct.first_plans import completed
from plantopt_kernels.problems.autoclave.instance.cell import UNPINNED, Cell
from plantopt_kernels.problems.autoclave.tables import Layout, Tables

_MOST_PASSES = 20


def with_fewer_loads(cell: Cell, tables: Tables, layout: Layout, cut: int) -> Layout:
    """The pieces of up to that many of the smallest loads join the emptiest others, as long as those have places."""
    load, area = np.array(layout)
    numbers, firsts, sizes = np.unique(load, return_index=True, return_counts=True)
    recipes = tables.recipe[firsts]
    spare = np.bincount(recipes) - np.ceil(np.bincount(tables.recipe) / cell.places)
    for row in np.argsort(sizes, kind="stable"):
        if cut and spare[recipes[row]] > 0 and numbers[row] not in tables.pinned_load:
            cut, spare[recipes[row]] = cut - 1, spare[recipes[row]] - 1
            area[load == numbers[row]] = UNPINNED
    held = np.bincount(load[area != UNPINNED], minlength=load.max() + 1)
    for piece in np.flatnonzero(area == UNPINNED):
        others = numbers[(recipes == tables.recipe[piece]) & (held[numbers] > 0)]
        load[piece] = others[held[others].argmin()]
        held[load[piece]] += 1
    return completed(cell, tables, Layout(load, area))


def by_due_time(cell: Cell, tables: Tables, size: int, heat_up: float) -> Layout:
    """Each recipe's pieces fill loads of that size as they fall due. Swaps of neighbours then cut lateness."""
    groups: list[Ints] = []
    for recipe in np.unique(tables.recipe):
        own = np.flatnonzero(tables.recipe == recipe)
        groups += np.split(own[np.argsort(tables.due[own], kind="stable")], range(size, len(own), size))
    groups.sort(key=lambda group: tables.due[group[len(group) // 2]])
    cycle = (tables.changeover + heat_up + tables.hold_and_cooling)[tables.recipe]

    def lateness(start: float, first: Ints, second: Ints) -> float:
        ends = start + cycle[first[0]], start + cycle[first[0]] + cycle[second[0]]
        return float(
            np.maximum(ends[0] - tables.due[first], 0).sum() + np.maximum(ends[1] - tables.due[second], 0).sum()
        )

    for _ in range(_MOST_PASSES):
        start, has_changed = 0.0, False
        for place in cancellable(range(len(groups) - 1)):
            first, second = groups[place : place + 2]
            if lateness(start, second, first) < lateness(start, first, second):
                groups[place : place + 2], has_changed = [second, first], True
            start += cycle[groups[place][0]]
        if not has_changed:
            break
    load, area = np.full((2, len(cycle)), UNPINNED)
    for number, group in enumerate(groups):
        load[group] = number
    return completed(cell, tables, Layout(load, area))

"""Retrieval: the cases that a query may take, best first, and what stands in the way of the others."""

from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.process_selection.instance.attributes import Lineages
from plantopt_kernels.problems.process_selection.instance.cases import CaseBase
from plantopt_kernels.problems.process_selection.instance.queries import Query
from plantopt_kernels.problems.process_selection.similarity import DECIMALS, Comparison, Yardstick, kinship, means

# The cases of each material that comes into question, with its kinship to the query's.
Shelf = list[tuple[Ints, float]]

# Above any kinship, which is 1 for a grade and its family too.
_SAME_MATERIAL = 2.0


@dataclass(frozen=True)
class Ranked:
    # The admissible cases by score, then margin, then id.
    cases: Ints
    scores: Floats
    margins: Floats
    # The place among them of each process's best case, best first.
    leaders: Ints
    # The cases of the query's own material and shape, and their processes.
    matching_count: int
    processes: list[str]
    # The other materials that a case may have.
    related: frozenset[str]
    # Where none is admissible, the owned case that misses the hard limits by least.
    nearest: int | None
    # The best case of a process that is not owned, with its score, if it beats all admissible ones.
    unowned: tuple[int, float] | None
    # Attributes that are asked for, but that no matching case has.
    unrecorded: list[str]


def matching(base: CaseBase, query: Query, lineages: Lineages) -> Shelf:
    shelf = base.shelves.get(query.shape, {})
    found = [(shelf[query.material], _SAME_MATERIAL)] if query.material in shelf else []
    if query.material in lineages:
        others = (material for material in shelf if material != query.material and material in lineages)
        found += [(shelf[other], kin) for other in others if (kin := kinship(lineages, other, query.material))]
    return found


def in_order(scores: Floats, margins: Floats, cases: Ints) -> Ints:
    """Along the last axis."""
    return np.lexsort((cases, -margins.round(DECIMALS), -scores.round(DECIMALS)))


def ranked(base: CaseBase, yardstick: Yardstick, query: Query, shelf: Shelf) -> Ranked:
    cases = np.concatenate([np.zeros(0, np.int64), *(members for members, _ in shelf)])
    kin = np.repeat([kin for _, kin in shelf], np.array([len(members) for members, _ in shelf], np.int64))
    comparison = yardstick.compare(query, base.values, cases)
    scores, margins = means(query, comparison)
    hard = np.array([each.hard for each in query.requirements])
    within, owned, same = ~comparison.unmet[hard].any(axis=0), base.owned[base.process[cases]], kin == _SAME_MATERIAL
    least_kin = kin[within & owned].max(initial=0)
    near_enough = kin >= least_kin

    def best_first(rows: Ints) -> Ints:
        return rows[in_order(scores[rows], margins[rows], cases[rows])]

    order = best_first(np.flatnonzero(within & owned & near_enough))
    nearest = None
    if not len(order) and len(rows := best_first(np.flatnonzero(owned))):
        nearest = int(cases[rows[np.lexsort((*_misses(query, comparison)[:, rows], -kin[rows]))[0]]])
    to_beat = scores[order[0]].round(DECIMALS) if len(order) else -1
    rivals = best_first(np.flatnonzero(within & ~owned & near_enough & (scores.round(DECIMALS) > to_beat)))
    blank = [len(row) and np.isnan(row).all() for row in comparison.shortfall]
    return Ranked(
        cases[order],
        scores[order],
        margins[order],
        np.sort(np.unique(base.process[cases[order]], return_index=True)[1]),
        int(same.sum()),
        [base.processes[process] for process in np.unique(base.process[cases[same]])],
        frozenset(base.kinds[members[0]][0] for members, near in shelf if least_kin <= near < _SAME_MATERIAL),
        nearest,
        (int(cases[rivals[0]]), float(scores[rivals[0]])) if len(rivals) else None,
        [each.attribute.id for each, none in zip(query.requirements, blank, strict=True) if none],
    )


def _misses(query: Query, comparison: Comparison) -> Floats:
    """For each case, its shortfalls on hard limits in spans, and how many such limits it has no value for."""
    hard = np.array([each.hard for each in query.requirements])
    # A text that is not met has to be waived whole.
    numeric = np.array([each.attribute.is_numeric for each in query.requirements])[:, None]
    spans = np.where(numeric, -comparison.slack, 1) * (comparison.shortfall > 0)
    return np.stack([spans[hard].sum(axis=0).round(DECIMALS), np.isnan(comparison.shortfall[hard]).sum(axis=0)])

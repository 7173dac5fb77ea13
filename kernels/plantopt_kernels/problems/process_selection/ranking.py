"""Case retrieval by nearest neighbours: the cases that a query may take, best first, and what excludes the others."""

from dataclasses import dataclass

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.process_selection.instance.attributes import Lineages
from plantopt_kernels.problems.process_selection.instance.cases import CaseBase
from plantopt_kernels.problems.process_selection.instance.queries import Query
from plantopt_kernels.problems.process_selection.similarity import DECIMALS, Comparator, Comparison, means
from plantopt_kernels.problems.process_selection.texts import TokenSets

# Above any taxonomic similarity, which is 1 for a grade and its family too.
_SAME_MATERIAL = 2.0
_MOST_LISTED_PROCESSES = 20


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
    # The numbers of the other materials that a case may have.
    related: Ints
    # Where none is admissible, the owned case that misses the hard limits by least.
    nearest: int | None
    # The best case of a process that is not owned, with its score, if it beats all admissible ones.
    unowned: tuple[int, float] | None
    # Attributes that are asked for, but that no matching case has.
    unrecorded: list[str]

    def listed_places(self, top_count: int) -> list[int]:
        """Those that a report shows: the first few, and the best of each process."""
        return sorted({*range(min(top_count, len(self.cases))), *self.leaders[:_MOST_LISTED_PROCESSES].tolist()})


class Matcher:
    """Finds the cases of a query's shape and material. With lineages, those of related materials match too."""

    def __init__(self, base: CaseBase, lineages: Lineages) -> None:
        self._base, self._lineages = base, lineages
        self._shapes, self._materials = (
            {name: at for at, name in enumerate(each)} for each in (base.shapes, base.materials)
        )
        self._by_shape = np.argsort(base.shape, kind="stable")
        self._shape_starts = np.r_[0, np.bincount(base.shape).cumsum()]
        self._categorised = np.array([at for name, at in self._materials.items() if name in lineages], np.int64)
        self._tokens = TokenSets(lineages[base.materials[at]] for at in self._categorised)

    def cases_for(self, query: Query) -> tuple[Ints, Floats]:
        """The matching cases, and how close the material of each is to the query's."""
        checkpoint()
        by_material = np.zeros(len(self._materials))
        if lineage := self._lineages.get(query.material):
            by_material[self._categorised] = self._tokens.overlap(lineage, np.arange(len(self._categorised))).taxonomic
        if query.material in self._materials:
            by_material[self._materials[query.material]] = _SAME_MATERIAL
        shape = self._shapes.get(query.shape)
        cases = self._by_shape[slice(0) if shape is None else slice(*self._shape_starts[shape : shape + 2])]
        cases = cases[(by_material > 0)[self._base.material[cases]]]
        return cases, by_material[self._base.material[cases]]


def in_order(scores: Floats, margins: Floats, cases: Ints) -> Ints:
    """Along the last axis."""
    return np.lexsort((cases, -margins.round(DECIMALS), -scores.round(DECIMALS)))


def ranked(base: CaseBase, comparator: Comparator, query: Query, cases: Ints, closeness: Floats) -> Ranked:
    comparison = comparator.compare(query, base.values, cases)
    scores, margins = means(query, comparison)
    hard = np.array([each.hard for each in query.requirements])
    within, owned, same = (
        ~comparison.unmet[hard].any(axis=0),
        base.owned[base.process[cases]],
        closeness == _SAME_MATERIAL,
    )
    least_closeness = closeness[within & owned].max(initial=0)
    near_enough = closeness >= least_closeness

    def best_first(rows: Ints) -> Ints:
        return rows[in_order(scores[rows], margins[rows], cases[rows])]

    order = best_first(np.flatnonzero(within & owned & near_enough))
    nearest = None
    if not len(order) and len(rows := best_first(np.flatnonzero(owned))):
        nearest = int(cases[rows[np.lexsort((*_misses(query, comparison)[:, rows], -closeness[rows]))[0]]])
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
        np.unique(base.material[cases[near_enough & ~same]]),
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

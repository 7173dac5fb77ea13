"""Sets of processes (the p-median problem): greedy addition, vertex substitution (Teitz and Bart) and enumeration."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.process_selection.best_cases import NOWHERE, BestCases
from plantopt_kernels.problems.process_selection.similarity import DECIMALS

# Work is counted in pairs of a set and a query; listing a set costs as much as this many.
_LISTING_WORK = 40
STEP_WORK = 2**21


class ScoredSet(NamedTuple):
    """A set, with the sums over the queries. A query without a case costs more than all scores can make up."""

    processes: tuple[int, ...]
    score: float
    margin: float


NO_SET = ScoredSet((), -math.inf, 0)


class Sets:
    """Over the queries that some case fits."""

    def __init__(self, best_cases: BestCases) -> None:
        self.queries = np.flatnonzero((best_cases.case >= 0).any(axis=1))
        self.useful: list[int] = np.flatnonzero((best_cases.case >= 0).any(axis=0)).tolist()
        place, count = best_cases.place[self.queries], len(self.queries)
        self._place = np.ascontiguousarray(place.T)
        self._rows = np.arange(count) * (NOWHERE + 1)
        # By query and place.
        self._score, self._margin = np.zeros((2, count * (NOWHERE + 1)))
        self._score[self._rows[:, None] + place] = best_cases.score[self.queries]
        self._margin[self._rows[:, None] + place] = best_cases.margin[self.queries]
        self._score[self._rows + NOWHERE] = -count - 1
        self.upper_bound = float(self._score[self._rows].sum())
        self.tolerance = count * 10.0**-DECIMALS

    def work(self, sizes: Sequence[int]) -> int:
        return sum(math.comb(len(self.useful), size) for size in sizes) * (len(self.queries) + _LISTING_WORK)

    def mask(self, sets: Ints) -> Bools:
        mask = np.zeros((len(sets), len(self._place)), np.bool_)
        np.put_along_axis(mask, sets, True, axis=1)
        return mask

    def all_of(self, size: int) -> Iterator[Ints]:
        """Every set of a size, one a row, in batches of a step's work."""
        sets, rows = combinations(self.useful, size), STEP_WORK // (len(self.queries) + _LISTING_WORK)
        while len(batch := np.fromiter(chain.from_iterable(islice(sets, rows)), np.int64)):
            yield batch.reshape(-1, size)

    def serves(self, sets: Ints) -> Bools:
        """[sets, queries]"""
        return self._places(sets) < NOWHERE

    def scores(self, sets: Ints) -> Floats:
        """Below 0 for a set that leaves a query without a case."""
        scores: Floats = self._score[self._rows + self._places(sets)].sum(axis=1)
        return scores

    def best_of(self, sets: Ints) -> ScoredSet:
        checkpoint()
        scores = self.scores(sets)
        tied = np.flatnonzero(scores >= scores.max() - self.tolerance)
        margins = self._margin[self._rows + self._places(sets[tied])].sum(axis=1)
        row = tied[margins.argmax()]
        return ScoredSet(tuple(sorted(sets[row].tolist())), float(scores[row]), float(margins.max()))

    def beats(self, one: ScoredSet, other: ScoredSet) -> bool:
        if abs(one.score - other.score) > self.tolerance:
            return one.score > other.score
        return (-len(one.processes), one.margin) > (-len(other.processes), other.margin + self.tolerance)

    def is_perfect(self, scored: ScoredSet) -> bool:
        """Whether every query has its best score, so that more processes cannot help."""
        return scored.score >= self.upper_bound - self.tolerance

    def with_one_more(self, processes: Sequence[int]) -> Ints:
        rows = [[*processes, other] for other in self.useful if other not in processes]
        return np.array(rows, np.int64).reshape(-1, len(processes) + 1)

    def greedy(self, cap: int, *, until_served: bool = False) -> ScoredSet:
        best = NO_SET
        while len(best.processes) < cap and not self.is_perfect(best) and not (until_served and best.score >= 0):
            best = self.best_of(self.with_one_more(best.processes))
        return best

    def exchanges(self, start: ScoredSet) -> Iterator[ScoredSet]:
        """Drops or swaps one process at a time while that helps. It yields the best set after each try."""
        best, settled = start, False
        while not settled:
            settled = True
            for process in best.processes:
                if process in best.processes:
                    rest = [other for other in best.processes if other != process]
                    for sets in (self.with_one_more(rest), *([np.array([rest])] if rest else [])):
                        if self.beats(other := self.best_of(sets), best):
                            best, settled = other, False
                    yield best

    def _places(self, sets: Ints) -> Ints:
        places = self._place[sets[:, 0]]
        for column in sets.T[1:]:
            np.minimum(places, self._place[column], out=places)
        return places.astype(np.int64)

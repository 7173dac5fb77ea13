"""The best solutions that a method has found, in the problem's own form, and their way to the checker."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Self, TypeVar

import numpy as np
from google.protobuf.message import Message

from plantopt_kernels.runtime.gains import record_gain
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import pareto, variety

Candidate = TypeVar("Candidate")
# Lower is better. The first number is the violation of the rules, which is 0 for a feasible candidate.
Rank = Callable[[Candidate], tuple[float, ...]]
# From the candidates that are kept and a new one, those to keep, the best first.
Selection = Callable[[list[Candidate], Candidate], list[Candidate]]


def keep_best(
    rank: Rank[Candidate], count: int = 1, alike: Callable[[Candidate, Candidate], bool] = lambda _a, _b: False
) -> Selection[Candidate]:
    """The best few, of which no two are alike."""
    return lambda kept, new: variety.admitted(kept, new, rank, alike)[:count]


def keep_best_of_each(rank: Rank[Candidate], kind: Callable[[Candidate], Hashable]) -> Selection[Candidate]:
    """The best of each kind, such as each number of stations."""
    return lambda kept, new: variety.admitted(kept, new, rank, lambda a, b: kind(a) == kind(b))


def keep_front(rank: Rank[Candidate], point: Callable[[Candidate], Sequence[float]]) -> Selection[Candidate]:
    """The feasible ones that no other dominates, by their first objective. While none is feasible, the best."""

    def select(kept: list[Candidate], new: Candidate) -> list[Candidate]:
        if feasible := [each for each in (*kept, new) if not rank(each)[0]]:
            return [feasible[row] for row in pareto.non_dominated(np.array([point(each) for each in feasible]))]
        return [min((*kept, new), key=rank)]

    return select


class Incumbents(Generic[Candidate]):
    """Shared by a run's tasks. Checking is slow, so a candidate may wait for its turn; leaving the block checks all."""

    def __init__(
        self,
        run: Run,
        plan_of: Callable[[Candidate], Message],
        select: Selection[Candidate],
        on_checked: Callable[[Candidate, Any], object] = lambda _candidate, _solution: None,
    ) -> None:
        """`on_checked` is given each candidate that the checker has seen, with its Solution."""
        self._run, self._plan_of, self._select, self._on_checked = run, plan_of, select, on_checked
        # The best first. The list is replaced and never changed, so any thread may read it.
        self.kept: list[Candidate] = []
        # For what a problem must change together with its incumbents.
        self.lock = threading.RLock()
        self._unchecked: list[Candidate] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.offer(now=True)

    @property
    def best(self) -> Candidate:
        return self.kept[0]

    def add(self, candidate: Candidate, *, is_checked: bool = False) -> Candidate:
        """`is_checked` is for a candidate that was made from the Solution that `run.offer` returned."""
        with self.lock:
            is_known = any(each is candidate for each in self.kept)
            self.kept = self.kept if is_known else self._select(self.kept, candidate)
            wanted = set(map(id, self._wanted()))
            if id(candidate) in wanted and not is_known:
                record_gain()
                self._unchecked += [] if is_checked else [candidate]
            self._unchecked = [each for each in self._unchecked if id(each) in wanted]
        self.offer()
        return candidate

    def remove(self, candidate: Candidate, fallbacks: Sequence[Candidate] = ()) -> None:
        """For a candidate that the checker has overruled. `fallbacks` are checked ones that it may have displaced."""
        with self.lock:
            kept = [each for each in self.kept if each is not candidate]
            for fallback in fallbacks:
                kept = kept if any(each is fallback for each in kept) else self._select(kept, fallback)
            self.kept = kept

    def offer(self, *, now: bool = False) -> None:
        """Hands the checker the candidates that wait, the best first, as long as that takes little from the search."""
        while now or self._run.offer_due:
            with self.lock:
                waiting = set(map(id, self._unchecked))
                if (candidate := next((each for each in self.kept if id(each) in waiting), None)) is None:
                    return
                self._unchecked = [each for each in self._unchecked if each is not candidate]
            self._on_checked(candidate, self._run.offer(self._plan_of(candidate)))

    def _wanted(self) -> list[Candidate]:
        """Those that the reply has a use for. The others are kept only to search from."""
        pool = self._run.pool
        return self.kept if pool.is_front else self.kept[: pool.wanted_count]

"""Each process's best case for each query: all that the choice of a set of processes depends on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.problems.process_selection.ranking import in_order

# The place of a process that has no case for a query. It comes after every other.
NOWHERE = 255


@dataclass(frozen=True)
class BestCases:
    """Each is [queries, processes], or has draws of the weights on an axis before those."""

    # -1 where the process has none; its score and margin are then 0.
    case: Ints
    score: Floats
    margin: Floats

    @cached_property
    def place(self) -> NDArray[np.uint8]:
        """0 for the process that a query would take first."""
        order = in_order(np.where(self.case < 0, -1, self.score), self.margin, self.case)
        return np.where(self.case < 0, NOWHERE, order.argsort(axis=-1)).astype(np.uint8)

    def taken(self, allowed: NDArray[Any] | bool = True) -> Ints:
        """Each query's case, or -1, among the processes that are allowed."""
        places = np.where(np.expand_dims(np.atleast_1d(allowed), -2), self.place, NOWHERE)
        cases = np.take_along_axis(self.case, places.argmin(axis=-1)[..., None], axis=-1)[..., 0]
        return np.where(places.min(axis=-1) < NOWHERE, cases, -1)


def open_places(problem: SelectionProblem, number: int) -> Ints:
    """The places in a query's ranking that its pin, if any, leaves open."""
    cases, pin = problem.rankings[number].cases, problem.queries[number].pin
    return np.arange(len(cases)) if pin is None else np.flatnonzero(cases == pin)


def best_cases_of(problem: SelectionProblem) -> BestCases:
    shape = len(problem.queries), len(problem.base.processes)
    best_cases = BestCases(np.full(shape, -1), np.zeros(shape), np.zeros(shape))
    for number, (query, ranking) in enumerate(zip(problem.queries, problem.rankings, strict=True)):
        places = ranking.leaders if query.pin is None else open_places(problem, number)
        cells = number, problem.base.process[ranking.cases[places]]
        best_cases.case[cells] = ranking.cases[places]
        best_cases.score[cells], best_cases.margin[cells] = ranking.scores[places], ranking.margins[places]
    return best_cases

"""Why a cap on processes cannot be kept, and what would do instead."""

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.assessment import violation
from plantopt_kernels.exact.conflicts import narrowed
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.problems.process_selection.solve.sets import STEP_WORK, ScoredSet, Sets
from plantopt_kernels.validation import listed


def smallest_cover(sets: Sets, cap: int) -> ScoredSet:
    """A small set over the cap that serves every query: the smallest, where all smaller ones can be tried at once."""
    cover = sets.greedy(len(sets.useful), until_served=True)
    for size in range(cap + 1, len(cover.processes) + 1):
        if sets.work([size]) > STEP_WORK:
            break
        if (best := sets.best_of(next(sets.all_of(size)))).score >= 0:
            return best
    return cover


def cap_conflict(problem: SelectionProblem, sets: Sets, cap: int, cover: ScoredSet) -> common.Violation:
    rows = list(range(len(sets.queries)))
    if sets.work([cap]) <= STEP_WORK // 8:
        serves = sets.serves(next(sets.all_of(cap)))
        rows = [rows, *narrowed(rows, lambda some: not np.any(serves[:, some].all(axis=1)))][-1]
    ids = [problem.queries[sets.queries[row]].id for row in rows]
    names = [problem.base.processes[process] for process in cover.processes]
    said = f"No {'single process' if cap == 1 else f'{cap} processes'} can serve the queries {listed(ids)}."
    return violation(
        "max_process_count", ids, len(names) - cap, f"{said} These {len(names)} serve all: {listed(names)}."
    )

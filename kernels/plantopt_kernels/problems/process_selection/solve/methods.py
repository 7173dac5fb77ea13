"""The three methods. Each starts from the scan, which settles all but a cap on processes."""

from collections.abc import Callable, Iterator

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.process_selection.best_cases import BestCases, best_cases_of
from plantopt_kernels.problems.process_selection.check.rows import plan_of
from plantopt_kernels.problems.process_selection.check.rules import conflicts_of
from plantopt_kernels.problems.process_selection.fitness import encode
from plantopt_kernels.problems.process_selection.instance.read import SelectionProblem
from plantopt_kernels.problems.process_selection.solve.conflicts import cap_conflict, smallest_cover
from plantopt_kernels.problems.process_selection.solve.sets import NO_SET, STEP_WORK, ScoredSet, Sets
from plantopt_kernels.runtime.run import Run, SearchTask

# About a second of NumPy. Past it, the sets go to CP-SAT.
_MOST_ENUMERATED = 2**27
_TRIES_PER_STEP = 16


def retrieval(problem: SelectionProblem, _start: api.Plan | None, run: Run) -> None:
    _scan(problem, best_cases_of(problem), run)


def exact(problem: SelectionProblem, _start: api.Plan | None, run: Run) -> None:
    _solve(problem, run, _SetSearch.exactly)


def enumeration(problem: SelectionProblem, _start: api.Plan | None, run: Run) -> None:
    _solve(problem, run, _SetSearch.on_the_device)


def _solve(problem: SelectionProblem, run: Run, task: Callable[["_SetSearch"], SearchTask]) -> None:
    best_cases = best_cases_of(problem)
    if problem.cap is None or (best_cases.taken() < 0).any():
        _scan(problem, best_cases, run)
    else:
        run.drive([task(_SetSearch(problem, best_cases, problem.cap, run))])


def _scan(problem: SelectionProblem, best_cases: BestCases, run: Run) -> None:
    """Each query's first case. One that has none gets its pin or its nearest case, so that a plan can be shown."""
    cases, conflicts = best_cases.taken(), []
    for number in np.flatnonzero(cases < 0).tolist():
        conflicts += conflicts_of(problem, number)
        fallbacks = problem.queries[number].pin, problem.rankings[number].nearest
        cases[number] = next((case for case in fallbacks if case is not None), -1)
    run.pool.add_conflicts(conflicts)
    run.offer(plan_of(problem, cases.tolist()))
    run.pool.add_bound(-float(best_cases.score.max(axis=1).mean()))
    run.evaluation_count += 1


class _SetSearch:
    """For queries that each have a case. It offers a greedy set as it is made."""

    def __init__(self, problem: SelectionProblem, best_cases: BestCases, cap: int, run: Run) -> None:
        self._problem, self._best_cases, self._run, self._sets = problem, best_cases, run, Sets(best_cases)
        self._cap = min(cap, len(self._sets.useful))
        self._best = NO_SET
        self._consider(self._sets.greedy(self._cap))
        if self._best.score < 0:
            # Until a set within the cap is found, the nearest plan is one that serves every query with a few more.
            self._offer(self._sets.greedy(len(self._sets.useful), until_served=True))
        run.pool.add_bound(-self._sets.upper_bound / len(problem.queries))

    def exactly(self) -> SearchTask:
        sets, sizes = self._sets, range(1, self._cap + 1)
        if sets.work(sizes) > STEP_WORK:
            yield from self._exchanging()
        largest = len(self._best.processes) if sets.is_perfect(self._best) else self._cap
        if sets.work(sizes[:largest]) <= _MOST_ENUMERATED:
            yield from self._enumerating(self._counted)
        else:
            yield from self._in_worker()

    def on_the_device(self) -> SearchTask:
        score, sets = self._run.scorer(encode(self._problem)), self._sets

        def best_of_batch(batch: Ints) -> Ints:
            objectives, violations = score(sets.mask(batch).view(np.uint8))
            scores = objectives[:, 0] - 2 * violations
            return batch[np.flatnonzero(scores >= scores.max() - sets.tolerance)]

        yield from self._enumerating(best_of_batch)

    def _counted(self, batch: Ints) -> Ints:
        self._run.evaluation_count += len(batch)
        return batch

    def _exchanging(self) -> SearchTask:
        for tries, best in enumerate(self._sets.exchanges(self._best), 1):
            if self._run.offer_due:
                self._consider(best)
            if tries % _TRIES_PER_STEP == 0:
                yield
        self._consider(best)

    def _enumerating(self, shortlist: Callable[[Ints], Ints]) -> SearchTask:
        work = 0
        for batch in self._batches():
            if work >= STEP_WORK // 2:
                work = 0
                yield
            self._consider(self._sets.best_of(shortlist(batch)))
            work += len(batch) * self._sets.work([0])
        self._conclude()

    def _batches(self) -> Iterator[Ints]:
        for size in range(1, self._cap + 1):
            if size > len(self._best.processes) and self._sets.is_perfect(self._best):
                return
            yield from self._sets.all_of(size)

    def _in_worker(self) -> SearchTask:
        from plantopt_kernels.exact.cp_sat import Verdict
        from plantopt_kernels.problems.process_selection import exact as model

        best_cases = self._best_cases
        rankings = [
            [(process, float(scores[process])) for process in places.argsort()[: (cases >= 0).sum()].tolist()]
            for places, scores, cases in zip(best_cases.place, best_cases.score, best_cases.case, strict=True)
        ]
        task = model.Task(rankings, self._cap, self._best.processes, self._run.seed)
        # Each set counts as a step, so that a step limit ends the one long call.
        for message in self._run.in_worker(model.search, task):
            if isinstance(message, Verdict):
                if message.optimal or message.infeasible:
                    self._conclude()
            elif isinstance(message, tuple):
                self._consider(self._sets.best_of(np.array([message])))
                yield
            else:
                self._run.pool.add_bound(-message)

    def _consider(self, scored: ScoredSet) -> None:
        if self._sets.beats(scored, self._best):
            if scored.score >= 0:
                self._offer(scored)
            self._best = scored

    def _offer(self, scored: ScoredSet) -> None:
        allowed = self._sets.mask(np.array([scored.processes]))[0]
        self._run.offer(plan_of(self._problem, self._best_cases.taken(allowed).tolist()))

    def _conclude(self) -> None:
        """No set within the cap beats the best one."""
        if self._best.score >= 0:
            self._run.pool.add_bound(-self._best.score / len(self._problem.queries))
            self._run.pool.add_bound(len(self._best.processes), rank=1)
        else:
            cover = smallest_cover(self._sets, self._cap)
            self._run.pool.add_conflicts([cap_conflict(self._problem, self._sets, self._cap, cover)])
            self._offer(cover)

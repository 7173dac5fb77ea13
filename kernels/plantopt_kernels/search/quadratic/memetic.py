"""A memetic algorithm: tabu searches from random starts fill a pool of elites, whose children start further ones."""

import threading
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.elites import ElitePool
from plantopt_kernels.search.quadratic.groups import by_distance, exchange
from plantopt_kernels.search.quadratic.model import Assignment, Quadratic, costed, nearest_legal
from plantopt_kernels.search.quadratic.offspring import Tables, offspring_work, tables_of
from plantopt_kernels.search.quadratic.tabu import iterations_per_step, tabu_search

_ITERATIONS_PER_ITEM = 30
# Uneven flows need many short walks, and even ones long walks. So a child's walk is cut to as little as this share.
_SHORTEST_WALK = 1 / 8
# This share of the children have a part of their items shuffled, so that the pool keeps some variety.
_MUTATION_RATE = 0.3
# This share of the children are the best of a few exchanges of two groups, each of three places up to a quarter of all.
_REGROUPING_RATE, _REGROUPINGS, _FEWEST_FOR_GROUPS = 0.2, 6, 12


def sample_work(hardware: Hardware, problem: Quadratic) -> Work:
    """What the search sends to the device, for a problem's `search_work`. Its native step is `tabu.TABU`."""
    parents = [np.arange(problem.item_count)] * 2
    return offspring_work(hardware.sizes, tables_of(problem), len(problem.linear), parents, np.random.default_rng(0))


class Memetic:
    """`report` gets each assignment that beats all before it, on the task that found it.

    The problem must have a legal assignment. `starts` need not be legal; they are walked from first, in order.
    """

    def __init__(
        self, run: Run, problem: Quadratic, report: Callable[[Assignment], object], starts: Iterable[Ints] = ()
    ) -> None:
        self._run, self._problem, self._report = run, problem, report
        self._starts = list(starts)
        self._elites: ElitePool[Assignment] = ElitePool(lambda member: member.cost, _difference)
        self._lock = threading.Lock()
        self.best: Assignment | None = None

    def play(self, random: np.random.Generator) -> SearchTask:
        """One walk: a round of a `portfolio.Phase`."""
        problem = self._problem
        start = nearest_legal(problem.allowed, problem.spend, problem.budget, self._target(random), random)
        if start is None:
            raise ValueError("the problem has no legal assignment")
        self._note(costed(problem, start))
        length = max(_ITERATIONS_PER_ITEM * problem.item_count, iterations_per_step(problem) // 4)
        if not self._elites.is_filling(self._run.progress):
            length = round(length * _SHORTEST_WALK ** random.random())
        found = yield from tabu_search(self._run, problem, start, length, random, self._note)
        self._elites.add(found, self._run.progress)

    @cached_property
    def _tables(self) -> Tables:
        tables: Tables = self._run.upload(tables_of(self._problem))
        return tables

    def _target(self, random: np.random.Generator) -> Ints:
        run, count, size = self._run, self._problem.item_count, len(self._problem.linear)
        with self._lock:
            if self._starts:
                return np.asarray(self._starts.pop(0), np.int64)
        if self._elites.is_filling(run.progress):
            return random.permutation(size)[:count]
        parents = [member.places for member in self._elites.pair(random)]
        if size >= _FEWEST_FOR_GROUPS and random.random() < _REGROUPING_RATE:
            return self._regrouped(parents[0], random)
        work = offspring_work(run.hardware.sizes, self._tables, size, parents, random)
        compiled = run.is_compiled(work)
        child: Ints = np.argsort(run.on_device(work)[1])[:count] if compiled else parents[0].copy()
        if not compiled or random.random() < _MUTATION_RATE:
            shuffled = np.flatnonzero(random.random(count) < random.uniform(0.1, 0.5))
            child[shuffled] = random.permutation(child[shuffled])
        return child

    @cached_property
    def _nearest(self) -> Ints:
        return by_distance(self._problem.distances.sum(axis=0))

    def _regrouped(self, places: Ints, random: np.random.Generator) -> Ints:
        size = round(3 * (len(self._nearest) / _FEWEST_FOR_GROUPS) ** random.random())
        trials = (costed(self._problem, exchange(self._nearest, size, random)[places]) for _ in range(_REGROUPINGS))
        return min(trials, key=lambda trial: trial.cost).places

    def _note(self, found: Assignment) -> None:
        with self._lock:
            if self.best is not None and found.cost >= self.best.cost:
                return
            self.best = found
        self._report(found)


def _difference(first: Assignment, second: Assignment) -> float:
    return float((first.places != second.places).sum())

"""A front of a given size with much hypervolume.

An evolutionary search fills the archive, hypervolume subset selection picks the points, and each of them then climbs
the hypervolume's gradient by SLSQP.
"""

import itertools
from functools import partial

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.check.comparison import REFERENCE
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.local import Stencil, descend, repaired, slsqp
from plantopt_kernels.response_study.solve.space import Points
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search import hypervolume

_OFFSPRING_BATCHES = 4
# The search ends after this many rounds in a row that add less than this share.
_IDLE_ROUNDS, _LEAST_GAIN = 3, 1e-5
# Each further objective makes a hypervolume several times dearer.
_EXCHANGES_IN_A_STEP = {3: 400, 4: 300, 5: 60, 6: 10}
_CLIMBS_IN_A_STEP = {2: 6, 3: 6, 4: 4, 5: 1, 6: 1}
_CLIMB_ITERATIONS = 8
# A point's contribution is scaled to this, so that SLSQP's first step is about as long as the gap to a neighbour.
_MERIT_SIZE = 2e-3


class Front:
    def __init__(self, context: Context) -> None:
        self._context, self._space, self._archive = context, context.space, context.archive
        self._size = len(context.study.goal.objectives)
        self._reference = np.full(self._size, REFERENCE)
        self.chosen = context.space.no_points
        self._idle_rounds = 0

    @property
    def finished(self) -> bool:
        return self._idle_rounds >= _IDLE_ROUNDS

    def _volume(self, points: Points) -> float:
        return hypervolume.hypervolume(self._archive.scaled(points.costs), self._reference)

    def round(self) -> SearchTask:
        context, before = self._context, self.chosen
        yield from self._find_ends(context.try_random())
        for _ in range(_OFFSPRING_BATCHES):
            context.breed(*[self.chosen] * 4)
            yield
        yield from self.choose()
        if not before.size:
            context.publish(self.chosen)
        yield from self._climb()
        self._archive.add(self.chosen)
        context.publish(self.chosen)
        improved = self._volume(self.chosen) > (1 + _LEAST_GAIN) * self._volume(before)
        self._idle_rounds = 0 if improved else self._idle_rounds + 1

    def _find_ends(self, sample: Points) -> SearchTask:
        """The best in each objective, and in the caller's weighted sum, from a known start and a fresh one."""
        context = self._context
        wanted = np.array([objective.weight for objective in context.study.goal.objectives])
        directions = list(np.diag(1 / self._space.spreads.values[:, 0]))
        for weights in directions + [wanted / (wanted.sum() or 1) / self._archive.frame[1]] * bool(wanted.any()):
            for points in (self._archive.points, sample):
                start = points.settings[np.lexsort((points.costs @ weights, points.violations))[0]]
                self._archive.add(descend(self._space, start, weights, context.random))
            yield

    def choose(self) -> SearchTask:
        count = self._context.run.pool.wanted_count
        front, chosen = self._archive.front_with(self.chosen)
        scaled = self._archive.scaled(front.costs)
        if self._size == 2:
            chosen = hypervolume.best_subset(scaled, count, self._reference)
        else:
            choices = hypervolume.exchanges(scaled, chosen, count, self._reference)
            while batch := list(itertools.islice(choices, _EXCHANGES_IN_A_STEP[self._size])):
                chosen = batch[-1]
                self.chosen = front.at(chosen)
                yield
        self.chosen = front.at(chosen)
        yield

    def _climb(self) -> SearchTask:
        """Each point in turn moves to where it adds most to the others."""
        space, scaled = self._space, self._archive.scaled
        for turn, row in enumerate(self._context.random.permutation(self.chosen.size if len(space.continuous) else 0)):
            costs = scaled(self.chosen.costs)
            others = np.delete(costs, row, axis=0)
            if (gain := hypervolume.gain(others, costs[row], self._reference)) > 1e-14:
                merit = partial(self._loss, others, gain, self._archive.frame)
                start, precision = self.chosen.settings[row], 1e-5 * _MERIT_SIZE
                moved_to = slsqp(
                    space, start, merit, space.continuous, iterations=_CLIMB_ITERATIONS, precision=precision
                )
                moved = repaired(space, moved_to[None])
                if not moved.violations[0] and hypervolume.gain(others, scaled(moved.costs[0]), self._reference) > gain:
                    for whole, part in zip(self.chosen, moved, strict=True):
                        whole[row] = part[0]
            if not (turn + 1) % _CLIMBS_IN_A_STEP[self._size]:
                yield

    def _loss(self, others: Floats, usual_gain: float, frame: tuple[Floats, Floats], stencil: Stencil) -> Floats:
        costs = (stencil.costs - frame[0]) / frame[1]
        nudged = costs[0] - 1e-7 * np.eye(self._size + 1, self._size, -1)
        gain, *gains = (hypervolume.gain(others, each, self._reference) for each in nudged)
        slopes = (gain - np.array(gains)) / 1e-7
        return np.asarray(-_MERIT_SIZE * (gain + (costs - costs[0]) @ slopes) / usual_gain)

"""A front of a given size with much hypervolume: breed a dense one, choose from it, and slide each point uphill."""

import itertools
from functools import partial

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.response_study.check.comparison import REFERENCE
from plantopt_kernels.response_study.solve.findings import Findings
from plantopt_kernels.response_study.solve.local import Probe, descend, settled, slide
from plantopt_kernels.response_study.solve.space import Points
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search import hypervolume

_OFFSPRING_BATCHES = 4
# The search ends after this many rounds in a row that add less than this share.
_IDLE_ROUNDS, _LEAST_GAIN = 3, 1e-5
# Each further objective makes a hypervolume several times dearer.
_EXCHANGES_IN_A_STEP = {3: 400, 4: 300, 5: 60, 6: 10}
_SLIDES_IN_A_STEP = {2: 6, 3: 6, 4: 4, 5: 1, 6: 1}
_SLIDE_ITERATIONS = 8
# A point's own share of the volume counts as this, so that SLSQP's first step is about the gap to a neighbour.
_MERIT_SIZE = 2e-3


class Front:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._space = findings, findings.space
        self._size = len(findings.study.goal.aims)
        self._reference = np.full(self._size, REFERENCE)
        self.chosen = findings.none
        self._idle_rounds = 0

    @property
    def finished(self) -> bool:
        return self._idle_rounds >= _IDLE_ROUNDS

    def _volume(self, points: Points) -> float:
        return hypervolume.hypervolume(self._findings.scaled(points.costs), self._reference)

    def round(self) -> SearchTask:
        findings, before = self._findings, self.chosen
        yield from self._find_ends(findings.scatter())
        for _ in range(_OFFSPRING_BATCHES):
            findings.breed(*[self.chosen] * 4)
            yield
        yield from self.choose()
        if not before.size:
            findings.publish(self.chosen)
        yield from self._climb()
        findings.add(self.chosen)
        findings.publish(self.chosen)
        improved = self._volume(self.chosen) > (1 + _LEAST_GAIN) * self._volume(before)
        self._idle_rounds = 0 if improved else self._idle_rounds + 1

    def _find_ends(self, sample: Points) -> SearchTask:
        """The best in each objective, and in the caller's weighted sum, from a known start and a fresh one."""
        findings = self._findings
        wanted = np.array([aim.weight for aim in findings.study.goal.aims])
        directions = list(np.diag(1 / self._space.spreads.values[:, 0]))
        for weights in directions + [wanted / (wanted.sum() or 1) / findings.frame[1]] * bool(wanted.any()):
            for points in (findings.pool, sample):
                start = points.settings[np.lexsort((points.costs @ weights, points.violations))[0]]
                findings.add(descend(self._space, start, weights, findings.random))
            yield

    def choose(self) -> SearchTask:
        findings, count = self._findings, self._findings.run.pool.wanted_count
        front, chosen = findings.front_with(self.chosen)
        scaled = findings.scaled(front.costs)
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
        space, scaled = self._space, self._findings.scaled
        for turn, row in enumerate(self._findings.random.permutation(self.chosen.size if len(space.continuous) else 0)):
            costs = scaled(self.chosen.costs)
            others = np.delete(costs, row, axis=0)
            if (gain := hypervolume.gain(others, costs[row], self._reference)) > 1e-14:
                merit = partial(self._loss, others, gain, self._findings.frame)
                start, precision = self.chosen.settings[row], 1e-5 * _MERIT_SIZE
                slid = slide(space, start, merit, space.continuous, iterations=_SLIDE_ITERATIONS, precision=precision)
                moved = settled(space, slid[None])
                if not moved.violations[0] and hypervolume.gain(others, scaled(moved.costs[0]), self._reference) > gain:
                    for whole, part in zip(self.chosen, moved, strict=True):
                        whole[row] = part[0]
            if not (turn + 1) % _SLIDES_IN_A_STEP[self._size]:
                yield

    def _loss(self, others: Floats, usual_gain: float, frame: tuple[Floats, Floats], probe: Probe) -> Floats:
        costs = (probe.costs - frame[0]) / frame[1]
        nudged = costs[0] - 1e-7 * np.eye(self._size + 1, self._size, -1)
        gain, *gains = (hypervolume.gain(others, each, self._reference) for each in nudged)
        slopes = (gain - np.array(gains)) / 1e-7
        return np.asarray(-_MERIT_SIZE * (gain + (costs - costs[0]) @ slopes) / usual_gain)

"""The rounds on a large site: a few trees are all that there is time for, and springs then work on windows."""

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve import local
from plantopt_kernels.problems.facility_layout.solve.findings import Findings, Found
from plantopt_kernels.problems.facility_layout.solve.local import Cooling, Give
from plantopt_kernels.problems.facility_layout.solve.rounds import (
    MOST_MARGIN,
    SPRING_WORK,
    TREE_MOVES,
    Round,
    Rounds,
    between,
)
from plantopt_kernels.runtime.run import SearchTask

_QUICK_TREE_MOVES = 500
# A longer tree will not make up for more than this factor.
_HOPELESS = 1.2
_MOST_REPAIRS = 12


class WindowRounds(Rounds):
    def __init__(self, findings: Findings) -> None:
        super().__init__(findings)
        self._trees_lose = False

    def tree_share(self) -> float:
        run = self.run
        if not self.findings.is_feasible:
            return 1 if self.is_tight else 0.2
        if self.site.is_capped or self._trees_lose:
            return 0
        return 20.0 * (run.progress < (0.9 if self.is_tight else 0.4) or self.tree_count <= run.pool.wanted_count)

    def from_tree(self, random: np.random.Generator) -> SearchTask:
        run, count = self.run, len(self.site.free)
        if self.tree_count and (self.is_tight or self.findings.is_feasible):
            share = 0.65 * min(1, run.task_count / run.pool.wanted_count)
            cooling = Cooling(0.25, 0.06 if self.is_tight else 0.03, TREE_MOVES * count**2, share)
        else:
            # A fair layout soon, before the long search for a good one.
            cooling = Cooling(0.15, 0.03, _QUICK_TREE_MOVES * count, 0.3)
        found = yield from self.grow_tree(cooling, random)
        self._trees_lose = bool(self.site.has_current.any()) and found.cost > _HOPELESS * self.findings.best.cost
        yield from self.follow_up(found, random)

    def follow_up(self, found: Found, random: np.random.Generator) -> SearchTask:
        if self.is_tight or not (yield from self.mend(found)).intrusion:
            return
        for _ in range(_MOST_REPAIRS):
            if found.intrusion and self.run.is_compiled(local.HOPS):
                found = min(found, (yield from self._improve_window(found, random)), key=lambda each: each.rank)

    def improve(self, random: np.random.Generator) -> SearchTask:
        yield from self._improve_window(self.pick(random), random)

    def pick(self, random: np.random.Generator) -> Found:
        kept = self.findings.kept
        return kept[random.integers(min(self.run.pool.wanted_count, len(kept)))]

    def polish(self, layout: Layout, changed: Ints | None = None) -> Round:
        return self.findings.polish(layout, changed, most_passes=1 if changed is None else 2)

    def _improve_window(self, found: Found, random: np.random.Generator) -> Round:
        free, heat = self.window(found, random), 4 if self.is_rearranging else 1
        cooling = Cooling(heat * between(random, 0.01, 0.05), 0.005, 0.1 * SPRING_WORK * len(free) ** 2, 0.5)
        give = Give(self.softness(random), MOST_MARGIN * (1 - self.spring_success) * random.random())
        layout = yield from local.hop(self.run, self.site, found.layout, free, cooling, give, random)
        sized = yield from self.polish(layout, free)
        self.spring_success += 0.1 * ((sized.intrusion <= found.intrusion) - self.spring_success)
        # Another task may have improved another window meanwhile.
        if (best := self.findings.best) is not sized and np.array_equal(best.layout[free], found.layout[free]):
            merged = best.layout.copy()
            merged[free] = sized.layout[free]
            self.findings.add(merged)
        return sized

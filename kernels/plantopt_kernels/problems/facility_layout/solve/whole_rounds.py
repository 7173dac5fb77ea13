"""The rounds on a site small enough for springs to move all departments at once, from many starts."""

import math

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

_FEWEST_TREE_MOVES = 80_000
_COLDEST = 0.008


class WholeRounds(Rounds):
    def __init__(self, findings: Findings) -> None:
        super().__init__(findings)
        # Few departments soon settle again, so they can stand more heat; and only heat gets past fixed things.
        self._heat = max(1, 30 / len(self.site.free)) ** (1 if self.site.is_fixed.any() else 0.5)
        self._first = findings.kept[:1]

    def tree_share(self) -> float:
        """Trees know nothing of today's layout."""
        if self.findings.is_feasible and self.site.is_capped:
            return 0
        return (0.2 if self.site.prices.move.any() else 1) * (1.05 - self.run.progress)

    def from_tree(self, random: np.random.Generator) -> SearchTask:
        count, need = len(self.site.free), 1 - self.spring_success
        hottest = between(random, 0.4, 0.7) * math.sqrt(max(1, self.penalty, 30 / count))
        # Where trees are all that helps, they get longer as the run goes on.
        moves = max(_FEWEST_TREE_MOVES, TREE_MOVES * count**2) * between(random, 1, 1 + self.tree_count * need / 2)
        found = yield from self.grow_tree(
            Cooling(hottest, hottest / max(5, count / 2), moves, 0.3 + 0.4 * need), random
        )
        yield from self.follow_up(found, random)

    def follow_up(self, found: Found, random: np.random.Generator) -> SearchTask:
        if self.run.is_compiled(local.HOPS) and random.random() < 0.1 + self.spring_success:
            improved = yield from self._hop(found.layout, between(random, 0.04, 0.07 * self._heat), 0.6, random)
            has_helped = not improved.intrusion and improved.rank < (found.intrusion, found.cost * (1 + 1e-6))
            self.spring_success += 0.3 * (has_helped - self.spring_success)

    def improve(self, random: np.random.Generator) -> SearchTask:
        found, temperature = self.pick(random), between(random, 0.03, 0.1 * self._heat)
        if self.is_rearranging:
            # The first few moves decide much and are hard to take back, so it pays to begin again often.
            found = self._first[0] if self._first and random.random() < 0.5 - 0.3 * self.run.progress else found
            temperature *= between(random, 1.5, 5)
        yield from self._hop(found.layout, temperature, between(random, 0.4, 2), random)

    def pick(self, random: np.random.Generator) -> Found:
        """Any of those that the reply will hold; of the others, ever more seldom."""
        kept, wanted = self.findings.kept, self.run.pool.wanted_count
        if wanted > 1 and random.random() < 0.6:
            return kept[random.integers(min(wanted, len(kept)))]
        return kept[int(len(kept) * random.random() ** (1.5 + 4 * self.run.progress))]

    def polish(self, layout: Layout, changed: Ints | None = None) -> Round:
        return self.findings.polish(layout)

    def _hop(self, layout: Layout, temperature: float, length: float, random: np.random.Generator) -> Round:
        """If the LP cannot fit the result, a short search follows in which all keep a margin."""
        site, run, work = self.site, self.run, length * SPRING_WORK * max(len(self.site.free), 8) ** 2
        cooling = Cooling(temperature, max(temperature / 10, _COLDEST), work, 0.85)
        layout = yield from local.hop(run, site, layout, site.free, cooling, Give(self.softness(random)), random)
        found = yield from self.polish(layout)
        if found.intrusion:
            cooling, give = Cooling(0.02, _COLDEST, work / 5, 0.5), Give(0.012, MOST_MARGIN * random.random())
            found = yield from self.polish(
                (yield from local.hop(run, site, found.layout, site.free, cooling, give, random))
            )
        return found

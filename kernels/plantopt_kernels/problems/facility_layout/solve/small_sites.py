"""Multi-start search of a site that is small enough for basin hopping to move all departments at once."""

import math

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve.basin_hopping import moves as hopping
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.model import Window
from plantopt_kernels.problems.facility_layout.solve.construct import relocated
from plantopt_kernels.problems.facility_layout.solve.incumbents import Candidate, Layouts
from plantopt_kernels.problems.facility_layout.solve.phases import (
    HOPPING_WORK,
    MOST_MARGIN,
    TREE_MOVES,
    Phases,
    Round,
    Schedule,
    log_uniform,
)
from plantopt_kernels.runtime.run import SearchTask

_FEWEST_TREE_MOVES = 80_000
_COLDEST = 0.008


class SmallSitePhases(Phases):
    def __init__(self, layouts: Layouts) -> None:
        super().__init__(layouts)
        # Small sites get higher temperatures, because they soon settle again. Passing fixed things needs higher still.
        self._heat = max(1, 30 / len(self.site.free)) ** (1 if self.site.is_fixed.any() else 0.5)
        self._first = layouts.kept[:1]

    def trees_can_help(self) -> bool:
        """Trees know nothing of today's layout, so they seldom keep a cap on moves."""
        return not (self.layouts.is_feasible and self.site.is_capped)

    def trees_lead(self) -> bool:
        return not self.site.prices.move.any() and self.run.progress < 1 - self.hopping_success / 3

    def hopping_can_help(self) -> bool:
        return True

    def from_tree(self, random: np.random.Generator) -> SearchTask:
        count, need = len(self.site.free), 1 - self.hopping_success
        hottest = log_uniform(random, 0.4, 0.7) * math.sqrt(max(1, self.penalty, 30 / count))
        # Where trees are all that helps, they get longer as the run goes on.
        moves = max(_FEWEST_TREE_MOVES, TREE_MOVES * count**2) * log_uniform(random, 1, 1 + self.tree_count * need / 2)
        found = yield from self.grow_tree(
            Schedule(hottest, hottest / max(5, count / 2), moves, 0.3 + 0.4 * need), random
        )
        yield from self._follow_up(found, random)

    def _follow_up(self, found: Candidate, random: np.random.Generator) -> SearchTask:
        """A new start has to be improved before it can be compared with those kept."""
        if self.run.is_compiled(hopping.ANNEALER.step) and random.random() < 0.1 + self.hopping_success:
            improved = yield from self._hop(found.layout, log_uniform(random, 0.04, 0.07 * self._heat), 0.6, random)
            has_helped = not improved.infeasibility and improved.rank < (found.infeasibility, found.cost * (1 + 1e-6))
            self.hopping_success += 0.3 * (has_helped - self.hopping_success)

    def improve(self, random: np.random.Generator) -> SearchTask:
        if self.is_rearranging and random.random() < 0.5:
            yield from self._from_new_movers(random)
            return
        found, temperature = self.pick(random), log_uniform(random, 0.03, 0.1 * self._heat)
        if self.is_rearranging:
            # The first few moves decide much and are hard to take back, so it pays to begin again often.
            found = self._first[0] if self._first and random.random() < 0.5 - 0.3 * self.run.progress else found
            temperature *= log_uniform(random, 1.5, 5)
        yield from self._hop(found.layout, temperature, log_uniform(random, 0.4, 2), random)

    def _from_new_movers(self, random: np.random.Generator) -> SearchTask:
        """Some moves pay only together, so several departments move at once: by preference, busy and cheap ones."""
        site, able = self.site, np.flatnonzero(self.site.may_stay)
        travel, price = self.hauls(self.layouts.best.layout)[able].sum(axis=1), site.prices.move[able]
        odds = (travel + 1e-3 * site.typical_pull * site.typical_side) / (price + (price.mean() / 4 or 1))
        count = min(2 + int(random.integers(len(able) // 2 + 1)), len(able), site.goal.max_move_count)
        movers = random.choice(able, count, replace=False, p=odds / odds.sum())
        if (layout := relocated(site, movers, random)) is not None:
            yield from self._hop(layout, log_uniform(random, 0.04, 0.07 * self._heat), 0.3, random)

    def pick(self, random: np.random.Generator) -> Candidate:
        """Often one that the reply will hold. The worse ones are drawn ever more seldom as the run goes on."""
        kept, wanted = self.layouts.kept, self.run.pool.wanted_count
        if wanted > 1 and random.random() < 0.6:
            return kept[random.integers(min(wanted, len(kept)))]
        return kept[int(len(kept) * random.random() ** (1.5 + 4 * self.run.progress))]

    def polish(self, layout: Layout, changed: Ints | None = None) -> Round:
        return self.layouts.polish(layout)

    def _hop(self, layout: Layout, temperature: float, length: float, random: np.random.Generator) -> Round:
        """If the LP cannot fit the result, a short search follows in which all keep a margin."""
        site, work = self.site, length * HOPPING_WORK * max(len(self.site.free), 8) ** 2
        schedule = Schedule(temperature, max(temperature / 10, _COLDEST), work, 0.85)
        layout = yield from self.hop(Window(site, layout, site.free, self.softness(random)), schedule, random)
        found = yield from self.polish(layout)
        if not found.infeasibility:
            return found
        window = Window(site, found.layout, site.free, 0.012, MOST_MARGIN * random.random())
        layout = yield from self.hop(window, Schedule(0.02, _COLDEST, work / 5, 0.5), random)
        return (yield from self.polish(layout))

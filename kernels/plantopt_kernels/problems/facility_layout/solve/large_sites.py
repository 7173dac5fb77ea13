"""Large neighbourhood search of a large site: a few slicing trees, and then basin hopping in windows."""

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve.basin_hopping import moves as hopping
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.model import Window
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
from plantopt_kernels.problems.facility_layout.solve.slicing_tree import moves as trees
from plantopt_kernels.runtime.run import SearchTask

_QUICK_TREE_MOVES = 500
# If a tree costs this many times the best layout, annealing the next one longer will not make up for it.
_HOPELESS = 1.2
_MOST_REPAIRS = 12


class LargeSitePhases(Phases):
    def __init__(self, layouts: Layouts) -> None:
        super().__init__(layouts)
        self._trees_lose = False

    def trees_can_help(self) -> bool:
        if not self.layouts.is_feasible:
            return True
        is_early = self.run.progress < (0.9 if self.is_tight else 0.4) or self.tree_count <= self.run.pool.wanted_count
        return is_early and not (self.site.is_capped or self._trees_lose)

    def trees_lead(self) -> bool:
        return True

    def hopping_can_help(self) -> bool:
        """Work in windows is wasted while a new tree is likely to replace the whole layout."""
        return not (self.layouts.is_feasible and self.trees_can_help() and self.run.is_compiled(trees.ANNEALER.step))

    def from_tree(self, random: np.random.Generator) -> SearchTask:
        run, count = self.run, len(self.site.free)
        if self.tree_count and (self.is_tight or self.layouts.is_feasible):
            share = 0.65 * min(1, run.task_count / run.pool.wanted_count)
            schedule = Schedule(0.25, 0.06 if self.is_tight else 0.03, TREE_MOVES * count**2, share)
        else:
            # The first tree is quick, so that there is a fair layout before the long search for a good one.
            schedule = Schedule(0.15, 0.03, _QUICK_TREE_MOVES * count, 0.3)
        found = yield from self.grow_tree(schedule, random)
        self._trees_lose = bool(self.site.has_current.any()) and found.cost > _HOPELESS * self.layouts.best.cost
        yield from self._follow_up(found, random)

    def _follow_up(self, found: Candidate, random: np.random.Generator) -> SearchTask:
        if self.is_tight or not (yield from self.repair(found)).infeasibility:
            return
        for _ in range(_MOST_REPAIRS):
            if found.infeasibility and self.run.is_compiled(hopping.ANNEALER.step):
                found = min(found, (yield from self._improve_window(found, random)), key=lambda each: each.rank)

    def improve(self, random: np.random.Generator) -> SearchTask:
        yield from self._improve_window(self.pick(random), random)

    def pick(self, random: np.random.Generator) -> Candidate:
        kept = self.layouts.kept
        return kept[random.integers(min(self.run.pool.wanted_count, len(kept)))]

    def polish(self, layout: Layout, changed: Ints | None = None) -> Round:
        return self.layouts.polish(layout, changed, most_passes=1 if changed is None else 2)

    def _improve_window(self, found: Candidate, random: np.random.Generator) -> Round:
        free, heat = self.neighbourhood(found, random), 4 if self.is_rearranging else 1
        schedule = Schedule(heat * log_uniform(random, 0.01, 0.05), 0.005, 0.1 * HOPPING_WORK * len(free) ** 2, 0.5)
        margin = MOST_MARGIN * (1 - self.hopping_success) * random.random()
        window = Window(self.site, found.layout, free, self.softness(random), margin)
        layout = yield from self.hop(window, schedule, random)
        sized = yield from self.polish(layout, free)
        self.hopping_success += 0.1 * ((sized.infeasibility <= found.infeasibility) - self.hopping_success)
        # Another task may have improved another window meanwhile.
        if (best := self.layouts.best) is not sized and np.array_equal(best.layout[free], found.layout[free]):
            merged = best.layout.copy()
            merged[free] = sized.layout[free]
            self.layouts.add_layout(merged)
        return sized

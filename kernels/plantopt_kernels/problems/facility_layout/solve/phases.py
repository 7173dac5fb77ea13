"""What the phases of the default method share, whatever the size of the site."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout
from plantopt_kernels.problems.facility_layout.solve import construct
from plantopt_kernels.problems.facility_layout.solve.basin_hopping import moves as hopping
from plantopt_kernels.problems.facility_layout.solve.basin_hopping.model import Window
from plantopt_kernels.problems.facility_layout.solve.compaction import compacted
from plantopt_kernels.problems.facility_layout.solve.incumbents import Candidate, Layouts
from plantopt_kernels.problems.facility_layout.solve.slicing_tree import moves as trees
from plantopt_kernels.problems.facility_layout.solve.slicing_tree.model import Region, spectral_embedding, spread
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling

# The moves of a tree and the forces computed by basin hopping in one round, for each pair of departments.
TREE_MOVES, HOPPING_WORK = 500, 250_000
# Forces computed in one step: about 20 ms.
_HOPPING_STEP_WORK = 5_000_000
_FEWEST_STEPS = 4
# An extra gap around all departments, in typical sides, for when the LP cannot fit what basin hopping has found.
MOST_MARGIN = 0.02
# A floor with less to spare leaves the LP no room to correct a shape.
_TIGHT = 0.04
_LEAST_PENALTY, _MOST_PENALTY, _STRICT_PENALTY = 1.0, 30.0, 100.0
_MOST_REBUILT, _WINDOW = 4, 20

Round = Generator[None, None, Candidate]


class Schedule(NamedTuple):
    """Temperatures are in units of a typical department's flow weight times its side length."""

    first_temperature: float
    last_temperature: float
    # Moves of a tree, or forces computed by basin hopping.
    work: float
    time_share: float

    def cooling(self, work_per_move: float, work_per_step: int) -> Cooling:
        moves_per_step = math.ceil(min(work_per_step, self.work / _FEWEST_STEPS) / work_per_move)
        return Cooling(
            self.first_temperature, self.last_temperature, self.work / work_per_move, moves_per_step, self.time_share
        )


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return low * math.exp(random.random() * math.log(high / low))


class Phases(ABC):
    def __init__(self, layouts: Layouts) -> None:
        self.layouts, self.site, self.run = layouts, layouts.site, layouts.run
        self.embedding = spectral_embedding(self.site)
        floor, needed = self.site.floor, self.site.departments.area.sum()
        self.is_tight = floor is not None and needed > (1 - _TIGHT) * floor.prod()
        self.is_rearranging = bool(self.site.may_stay.any())
        self.tree_count = 0
        # These follow how often trees can be sized within the rules, and how often basin hopping helps.
        self.penalty, self.hopping_success = 1.2, 0.3 if self.is_tight else 1.0

    @abstractmethod
    def trees_can_help(self) -> bool: ...

    @abstractmethod
    def trees_lead(self) -> bool:
        """Whether new trees deserve a full share of the time just now, even while they gain nothing."""

    @abstractmethod
    def hopping_can_help(self) -> bool: ...

    @abstractmethod
    def from_tree(self, random: np.random.Generator) -> SearchTask: ...

    @abstractmethod
    def improve(self, random: np.random.Generator) -> SearchTask: ...

    @abstractmethod
    def pick(self, random: np.random.Generator) -> Candidate:
        """One of the layouts kept, to search from."""

    @abstractmethod
    def polish(self, layout: Layout, changed: Ints | None = None) -> Round: ...

    def hopping_leads(self) -> bool:
        """Where trees compete with it, basin hopping gets a full share the sooner, the more often it has helped."""
        is_due = self.hopping_success + 2 * self.run.progress > 1.6
        return is_due or self.is_rearranging or not self.trees_can_help()

    def hop(self, window: Window, schedule: Schedule, random: np.random.Generator) -> Generator[None, None, Layout]:
        """The best layout met, still with the small overlaps that a penalty on overlap leaves."""
        chain, cooling = hopping.chain_from(window, random), schedule.cooling(window.work_per_hop, _HOPPING_STEP_WORK)
        yield from hopping.ANNEALER.anneal(self.run, window.model, chain, cooling, lambda _: self.layouts.offer())
        return window.layout_of(chain.best)

    def grow_tree(self, schedule: Schedule, random: np.random.Generator) -> Round:
        """With room to spare, cells may be a little too narrow, because the LP will widen them."""
        self.tree_count += 1
        penalty = self.penalty * log_uniform(random, 0.8, 1.25)
        region, places = Region(self.site, log_uniform(random, 0.05, 0.2)), spread(self.embedding, random)
        chain = trees.chain_from(region, places, (penalty, _STRICT_PENALTY if self.is_tight else 2 * penalty), random)

        def after_step(progress: Progress) -> None:
            if self.is_tight:
                chain.penalties[trees.WALKING] = penalty * (_STRICT_PENALTY / penalty) ** progress.stage.done_next**3
            self.layouts.offer()

        cooling = schedule.cooling(1, region.moves_per_step)
        yield from trees.ANNEALER.anneal(self.run, region.model, chain, cooling, after_step)
        layout = region.layout_of(chain.best_cells)
        if not shapes.infeasibility(self.site, unsized := compacted(self.site, layout)):
            # In case the time limit comes before the LP's answer.
            self.layouts.add_layout(unsized)
        found = yield from self.polish(layout)
        self.penalty = min(max(self.penalty * (1.15 if found.infeasibility else 0.9), _LEAST_PENALTY), _MOST_PENALTY)
        return found

    def rebuild(self, random: np.random.Generator) -> SearchTask:
        """Ruin and recreate of a few departments. It needs no compile, and it can reach a far corner at once."""
        found = self.pick(random)
        if found.infeasibility and random.random() < 0.5:
            yield from self.repair(found)
            return
        out, near = np.zeros(len(self.site.ids), bool), self.neighbourhood(found, random)
        out[near[: random.integers(1, _MOST_REBUILT + 1)]] = True
        if (layout := construct.rebuilt(self.site, found.layout, out, random, lambda: self.run.stopped)) is not None:
            yield from self.polish(layout, near)

    def repair(self, found: Candidate) -> Round:
        if not found.infeasibility:
            return found
        if (layout := construct.repaired(self.site, found.layout, lambda: self.run.stopped)) is None:
            return found
        self.layouts.add_layout(layout)
        return (yield from self.polish(layout))

    def neighbourhood(self, found: Candidate, random: np.random.Generator) -> Ints:
        """Free departments around one or two places, the nearest first; while rules are broken, around a violator."""
        site, layout = self.site, found.layout
        hauls, odds = self.hauls(layout), np.ones(site.count)
        if found.infeasibility:
            odds += site.count * shapes.violators(site, layout)
        elif self.is_rearranging:
            # Moves are scarce, so they go where most is to be gained.
            odds += (hauls[: site.count].sum(axis=1) / (hauls.sum() or 1) * site.count) ** 2
        seed = random.choice(site.free, p=odds[site.free] / odds[site.free].sum())
        away = np.abs(layout[site.free, :2] - layout[seed, :2]).max(axis=1)
        if hauls[seed].any() and random.random() < (0.8 if self.is_rearranging else 0.4):
            partner = random.choice(len(hauls), p=hauls[seed] / hauls[seed].sum())
            away = np.minimum(away, np.abs(layout[site.free, :2] - layout[partner, :2]).max(axis=1))
        near = site.free[np.argsort(away, kind="stable")[:_WINDOW]]
        if not site.is_capped:
            return near
        # Some that have moved come too, so that they can go back and leave their move to another.
        moved = np.setdiff1d(np.flatnonzero(site.may_stay & ~site.is_home(layout)), near)
        return np.concatenate([near, random.permutation(moved)[: _WINDOW // 2]])

    def hauls(self, layout: Layout) -> Floats:
        """[items, items]: the flow times the rectilinear distance."""
        x, y = layout[:, 0], layout[:, 1]
        return np.asarray(self.site.weights * (np.abs(x[:, None] - x) + np.abs(y[:, None] - y)))

    def softness(self, random: np.random.Generator) -> float:
        """Firm contacts judge a layout better. Soft ones let a department squeeze in between those that stay."""
        return log_uniform(random, 0.02, 0.08) if self.is_rearranging else log_uniform(random, 0.008, 0.018)

"""The rounds of simulated annealing: where each chain starts, what it minimises, and its adaptive penalties.

For one load this is Pareto simulated annealing with random weights. For a queue it is also a large neighbourhood
search, which anneals a few loads at a time.
"""

import math
from collections.abc import Callable

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.autoclave.chain import VIOLATION, Chain, Weights, chain_from
from plantopt_kernels.problems.autoclave.construct.grouping import by_due_time, with_fewer_loads
from plantopt_kernels.problems.autoclave.incumbents import BestLayouts
from plantopt_kernels.problems.autoclave.instance.cell import MAX_LOADS, UNPINNED
from plantopt_kernels.problems.autoclave.moves import ANNEALER
from plantopt_kernels.problems.autoclave.tables import Layout
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling

_MOVES_PER_PIECE, _LONG_ROUND = 10_000, 4
# Pieces and areas visited in one step of about 30 ms, and what sampling a piece's scatter counts as.
_STEP_WORK, _SAMPLING_WORK = 3_000_000, 100
# Sampled figures are slow to compute, and smoother, so they get this share of the moves.
_SAMPLED_MOVES = 0.2
# A chain may take this share of the time that is left.
_TIME_SHARE = 0.7
# Temperatures are in minutes, and a penalty is the price of a minute of violation.
_ONE_LOAD_HOT, _ONE_LOAD_COLD, _ONE_LOAD_PENALTY = 3.0, 0.1, 2
_HOT, _COLD = 0.6, 0.04
# A low penalty finds better loads; but many loads then seldom keep their limits all at once.
_PENALTY, _LONG_QUEUE_PENALTY = 0.13, 0.3
_LOAD_COST = 200.0
# A piece's lateness changes by whole cycles, so it mostly needs a small weight to anneal beside heat-up.
_LEAST_LATENESS_WEIGHT, _LATENESS_WEIGHT_RANGE = 0.02, 200
_LOADS_IN_A_GROUP, _SHORT_QUEUE = 3, 4
# How much more the limits count, against the objectives, in each attempt to repair loads that break them.
_REPAIR_SCALES = (8, 50, 500, 5000)
# A hot repair loses the order of the due times, so with those, mild ones get more attempts first.
_MILD_REPAIR_SCALES = (8, 8)


def _anneal(
    incumbents: BestLayouts, chain: Chain, length: float, heat: tuple[float, float], report: Callable[[], None]
) -> SearchTask:
    """`length` is a multiple of the usual moves. The chain's penalties never fall below their first values."""
    run, cell, least_penalty = incumbents.run, incumbents.cell, chain.penalty.copy()
    work = min(cell.places, len(cell.pieces)) * (1 + _SAMPLING_WORK * cell.goal.is_sampled) + cell.bed.area_count
    per_step = _STEP_WORK // (work + cell.has_due_times * len(cell.pieces) // 4)
    moves = _MOVES_PER_PIECE * length * len(chain.movable) * (_SAMPLED_MOVES if cell.goal.is_sampled else 1)

    def after_step(progress: Progress) -> None:
        # Strategic oscillation: the chain does best by crossing the limits often, and must keep them only at the end.
        stage = progress.stage
        growth = np.where(chain.figures[:, VIOLATION] > 0, 20 * stage.done**4, -5)
        chain.penalty[:] = np.maximum(chain.penalty * np.exp((stage.done - stage.done_before) * growth), least_penalty)
        if progress.is_last or run.offer_due:
            report()

    cooling = Cooling(*heat, per_step * math.ceil(moves / per_step), per_step, _TIME_SHARE)
    return ANNEALER.anneal(run, incumbents.tables, chain, cooling, after_step)


class OneLoad:
    """Each chain aims at a gap in the front, and archives every layout on its way that nothing known dominates."""

    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._round_count = incumbents, 0

    def round(self, random: np.random.Generator) -> SearchTask:
        incumbents, front = self._incumbents, self._incumbents.front
        self._round_count += 1
        start = front[random.integers(len(front))].layout if front else incumbents.best.layout
        statistic = incumbents.cell.goal.prefix
        chain = chain_from(
            incumbents.tables, start, self._weights(random), statistic, random, front=incumbents.points()
        )
        chain.penalty[:] = _ONE_LOAD_PENALTY ** (1 if front else 1 + self._round_count % 4)

        def report() -> None:
            for row in np.flatnonzero(chain.is_new):
                incumbents.add_areas(chain.archive[row])
            chain.is_new[:] = False
            if not incumbents.is_feasible:
                incumbents.add_areas(chain.best_area)

        heat = _ONE_LOAD_HOT * 2 ** -random.uniform(0, 2), _ONE_LOAD_COLD
        return _anneal(incumbents, chain, 1 + self._round_count // 50, heat, report)

    def _weights(self, random: np.random.Generator) -> Weights:
        incumbents, share = self._incumbents, random.uniform(0.02, 0.98)
        if not incumbents.is_feasible or (incumbents.cell.goal.is_front and random.random() < 0.3):
            return Weights(share, 1 - share)
        zones = incumbents.zones()
        heat_up, spread = zones[random.integers(len(zones))]
        return Weights(0.3 * share, 0.3 * (1 - share), heat_up_target=heat_up, spread_target=spread)


class SeveralLoads:
    """Anneals a queue: all its loads at once, as a rule from a grouping with fewer loads, or a small group of them."""

    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._round_count = incumbents, 0
        # How many loads the next round tries to do without: at first all above the bound, and fewer after a failure.
        self._cut = MAX_LOADS

    def needs_whole_rounds(self) -> bool:
        """Once a long queue is feasible and has the fewest loads, groups improve it faster."""
        incumbents = self._incumbents
        return len(incumbents.best.heat_ups) <= _SHORT_QUEUE or self._spare > 0 or not incumbents.is_feasible

    @property
    def _spare(self) -> int:
        return len(self._incumbents.best.heat_ups) - self._incumbents.cell.min_load_count

    def whole(self, random: np.random.Generator) -> SearchTask:
        incumbents, cell, tables = self._incumbents, self._incumbents.cell, self._incumbents.tables
        self._round_count += 1
        before, is_first = incumbents.best, self._round_count == 1
        cut = min(self._cut, self._spare) if is_first or (incumbents.is_feasible and random.random() < 0.75) else 0
        if cell.has_due_times and (tables.pinned_load == UNPINNED).all() and (is_first or random.random() < 0.25):
            size = math.ceil(cell.places * (1 if is_first else min(random.uniform(0.7, 1.2), 1)))
            start, cut = by_due_time(cell, tables, size, float(np.mean(list(before.heat_ups.values())))), 0
        else:
            start = with_fewer_loads(cell, tables, before.layout, cut)
        chain = self._chain(start, random)
        yield from self._cool(chain, 1 if is_first or cut > 1 else _LONG_ROUND, 1, incumbents.add_layout)
        for scale in _MILD_REPAIR_SCALES * cell.has_due_times + _REPAIR_SCALES:
            if not chain.record[0] or not len(broken := np.flatnonzero(chain.figures[:, VIOLATION])):
                break
            start = Layout(chain.load, chain.area)
            loads = [load for number in broken.tolist() for load in self._group_around(start, number, random)]
            chain = self._chain(start, random, np.flatnonzero(np.isin(start.load, loads)), chain.weights)
            yield from self._cool(chain._replace(rearranges=True), 0.5, scale, incumbents.add_layout)
        if cut and len(incumbents.best.heat_ups) >= len(before.heat_ups):
            self._cut = max(cut // 2, 1)

    def group(self, random: np.random.Generator) -> SearchTask:
        incumbents, start = self._incumbents, self._incumbents.best.layout
        loads = self._group_around(start, random.choice(start.load), random)
        moved = np.isin(start.load, loads)

        def merge(layout: Layout) -> None:
            """Another task may have improved the other loads meanwhile."""
            best = incumbents.best.layout
            is_apart = (np.isin(best.load, loads) == moved).all()
            incumbents.add_layout(Layout(*np.where(moved, layout, best)) if is_apart else layout)

        yield from self._cool(self._chain(start, random, np.flatnonzero(moved)), 1, 2 ** -random.uniform(0, 2), merge)

    def _group_around(self, layout: Layout, load: int, random: np.random.Generator) -> Ints:
        """The load and one or two others of its recipe; with due times, near ones."""
        recipe = self._incumbents.tables.recipe
        alike = np.unique(layout.load[recipe == recipe[layout.load == load][0]])
        distance = np.abs(alike - load) if self._incumbents.cell.has_due_times else alike != load
        nearest = np.argsort(distance * random.uniform(0.3, 1, len(alike)))
        return alike[nearest[: random.integers(2, _LOADS_IN_A_GROUP + 1)]]

    def _chain(
        self, start: Layout, random: np.random.Generator, movable: Ints | None = None, weights: Weights | None = None
    ) -> Chain:
        incumbents, cell = self._incumbents, self._incumbents.cell
        if weights is None:
            weight = _LEAST_LATENESS_WEIGHT * _LATENESS_WEIGHT_RANGE ** (random.random() ** 3 * (self._round_count > 1))
            is_late = cell.has_due_times and incumbents.best.rank[1] > 0
            weights = Weights(load=0 if is_late else _LOAD_COST, lateness=cell.has_due_times * weight)
        return chain_from(incumbents.tables, start, weights, cell.goal.prefix, random, movable=movable)

    def _cool(self, chain: Chain, length: float, scale: float, add: Callable[[Layout], object]) -> SearchTask:
        """A scale above 1 raises temperatures and penalties together; one below lowers the first temperature."""
        incumbents = self._incumbents
        reported: tuple[float, ...] = (math.inf,)

        def report() -> None:
            nonlocal reported
            violation, late, *rest = chain.record.round(8).tolist()
            record = (violation, *[late] * incumbents.cell.has_due_times, *rest)
            is_better = record < tuple(round(each, 8) for each in incumbents.best.rank) or not incumbents.is_feasible
            if record < reported and is_better and chain.best_load.max() < MAX_LOADS:
                reported = record
                add(Layout(chain.best_load.copy(), chain.best_area.copy()))

        least = _PENALTY if incumbents.cell.min_load_count <= _SHORT_QUEUE else _LONG_QUEUE_PENALTY
        # Breaking a limit to get into an early load must not pay.
        chain.penalty[:] = max(least * scale, least + 20 * chain.weights.lateness)
        return _anneal(incumbents, chain, length, (_HOT * scale, _COLD * max(scale, 1)), report)

"""Anneals the loads of a queue: all at once, from a grouping with fewer loads, or a few at a time."""

import math
from collections.abc import Callable

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.autoclave.instance.cell import MAX_LOADS, UNPINNED
from plantopt_kernels.problems.autoclave.solve.chain import VIOLATION, Aim, Chain, chain_from
from plantopt_kernels.problems.autoclave.solve.findings import Findings
from plantopt_kernels.problems.autoclave.solve.grouping import by_due_time, with_fewer_loads
from plantopt_kernels.problems.autoclave.solve.local import Schedule, cool
from plantopt_kernels.problems.autoclave.tables import Layout
from plantopt_kernels.runtime.run import SearchTask

_MOVES_PER_PIECE, _LONG_ROUND = 10_000, 4
_HOT, _COLD = 0.6, 0.04
# A low penalty finds better loads; but many loads then seldom keep their limits all at once.
_PENALTY, _LONG_QUEUE_PENALTY = 0.13, 0.3
_LOAD_COST = 200.0
# A piece's lateness changes by whole cycles, so it mostly needs a small weight to anneal beside heat-up.
_LEAST_LATENESS_WEIGHT, _LATENESS_WEIGHT_RANGE = 0.02, 200
_LOADS_IN_A_GROUP, _SHORT_QUEUE = 3, 4
# How much more the limits count, against the objectives, in each attempt to mend loads that break them.
_MENDING_SCALES = (8, 50, 500, 5000)


class SeveralLoads:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._round_count = findings, 0
        # How many loads the next round tries to do without: at first all above the bound, and fewer after a failure.
        self._cut = MAX_LOADS

    @property
    def whole_share(self) -> float:
        """Against 1 for groups, which do the fine work on a long queue better."""
        findings = self._findings
        is_short = len(findings.best.heat_ups) <= _SHORT_QUEUE
        return 1 if is_short or self._spare > 0 or not findings.is_feasible else 0.2

    @property
    def _spare(self) -> int:
        return len(self._findings.best.heat_ups) - self._findings.cell.min_load_count

    def whole(self, random: np.random.Generator) -> SearchTask:
        findings, cell, tables = self._findings, self._findings.cell, self._findings.tables
        self._round_count += 1
        before, is_first = findings.best, self._round_count == 1
        cut = min(self._cut, self._spare) if is_first or (findings.is_feasible and random.random() < 0.75) else 0
        if cell.has_due_times and (tables.pinned_load == UNPINNED).all() and (is_first or random.random() < 0.25):
            size = math.ceil(cell.places * (1 if is_first else min(random.uniform(0.7, 1.2), 1)))
            start, cut = by_due_time(cell, tables, size, float(np.mean(list(before.heat_ups.values())))), 0
        else:
            start = with_fewer_loads(cell, tables, before.layout, cut)
        chain = self._chain(start, random)
        yield from self._cool(chain, 1 if is_first or cut > 1 else _LONG_ROUND, 1, findings.add)
        for scale in _MENDING_SCALES:
            if not chain.record[0] or not len(broken := np.flatnonzero(chain.figures[:, VIOLATION])):
                break
            start = Layout(chain.load, chain.area)
            loads = [load for number in broken.tolist() for load in self._group_around(start, number, random)]
            chain = self._chain(start, random, np.flatnonzero(np.isin(start.load, loads)), chain.aim)
            yield from self._cool(chain._replace(rearranges=True), 0.5, scale, findings.add)
        if cut and len(findings.best.heat_ups) >= len(before.heat_ups):
            self._cut = max(cut // 2, 1)

    def group(self, random: np.random.Generator) -> SearchTask:
        findings, start = self._findings, self._findings.best.layout
        loads = self._group_around(start, random.choice(start.load), random)
        moved = np.isin(start.load, loads)

        def merge(layout: Layout) -> None:
            """Another task may have improved the other loads meanwhile."""
            best = findings.best.layout
            is_apart = (np.isin(best.load, loads) == moved).all()
            findings.add(Layout(*np.where(moved, layout, best)) if is_apart else layout)

        yield from self._cool(self._chain(start, random, np.flatnonzero(moved)), 1, 2 ** -random.uniform(0, 2), merge)

    def _group_around(self, layout: Layout, load: int, random: np.random.Generator) -> Ints:
        """The load and one or two others of its recipe; with due times, near ones."""
        recipe = self._findings.tables.recipe
        alike = np.unique(layout.load[recipe == recipe[layout.load == load][0]])
        distance = np.abs(alike - load) if self._findings.cell.has_due_times else alike != load
        nearest = np.argsort(distance * random.uniform(0.3, 1, len(alike)))
        return alike[nearest[: random.integers(2, _LOADS_IN_A_GROUP + 1)]]

    def _chain(
        self, start: Layout, random: np.random.Generator, movable: Ints | None = None, aim: Aim | None = None
    ) -> Chain:
        findings, cell = self._findings, self._findings.cell
        if aim is None:
            weight = _LEAST_LATENESS_WEIGHT * _LATENESS_WEIGHT_RANGE ** (random.random() ** 3 * (self._round_count > 1))
            is_late = cell.has_due_times and findings.best.rank[1] > 0
            aim = Aim(load=0 if is_late else _LOAD_COST, lateness=cell.has_due_times * weight)
        return chain_from(findings.tables, start, aim, cell.goal.prefix, random, movable=movable)

    def _cool(self, chain: Chain, length: float, scale: float, add: Callable[[Layout], object]) -> SearchTask:
        """A scale above 1 raises temperatures and penalties together; one below lowers the first temperature."""
        findings = self._findings
        reported: tuple[float, ...] = (math.inf,)

        def report() -> None:
            nonlocal reported
            violation, late, *rest = chain.record.round(8).tolist()
            record = (violation, *[late] * findings.cell.has_due_times, *rest)
            is_better = record < tuple(round(each, 8) for each in findings.best.rank) or not findings.is_feasible
            if record < reported and is_better and chain.best_load.max() < MAX_LOADS:
                reported = record
                add(Layout(chain.best_load.copy(), chain.best_area.copy()))

        least = _PENALTY if findings.cell.min_load_count <= _SHORT_QUEUE else _LONG_QUEUE_PENALTY
        # Breaking a limit to get into an early load must not pay.
        penalty = max(least * scale, least + 20 * chain.aim.lateness)
        moves = _MOVES_PER_PIECE * length * len(chain.movable)
        yield from cool(findings, chain, Schedule(moves, _HOT * scale, _COLD * max(scale, 1), penalty), report)

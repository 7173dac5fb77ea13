"""For a number of stations, each model's shortest cycle on its own, by beam search; and a design from those splits."""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.blocks import are_interchangeable
from plantopt_kernels.problems.robotic_line.design import Design, sufficient_cycles, tightened
from plantopt_kernels.problems.robotic_line.solve.beam import Tasks
from plantopt_kernels.problems.robotic_line.solve.findings import Findings, Found
from plantopt_kernels.problems.robotic_line.solve.subsets import reseated, subset_near

_FIRST_EFFORT, _GROWTH, _MOST_EFFORT = 2000, 2, 8e6
# A cycle is not worth another search for less than this share of it.
_FINEST_STEP = 1e-3
_MOST_REMEMBERED = 2000


@dataclass
class _Split:
    """What is known of one model on some stations."""

    # No shorter cycle is possible, or of use.
    least: float
    cycle: float = math.inf
    slots: Ints | None = None


class Balancer:
    def __init__(self, findings: Findings) -> None:
        self._findings, self._line = findings, findings.line
        self.is_general = are_interchangeable(findings.line)
        self._sufficient = sufficient_cycles(findings.line)
        self._splits: dict[tuple[bytes, int], _Split] = {}
        self._rounds: Counter[int] = Counter()
        self._settled: set[int] = set()

    def open_counts(self) -> list[int]:
        return [count for count in self._findings.promising_counts().tolist() if count not in self._settled]

    def round(self, random: np.random.Generator) -> Generator[None, None, Found | None]:
        """A design, if a model's cycle got shorter and every model has a split."""
        findings, line, blocks = self._findings, self._line, self._findings.blocks
        if not (counts := self.open_counts()):
            return None
        best = findings.best
        # The hopeful counts get the most effort, and so do those next to the best design's.
        count = min(
            enumerate(counts),
            key=lambda entry: self._rounds[entry[1]] + min(entry[0], 0.7 * abs(entry[1] - best.station_count) - 0.75),
        )[1]
        effort = min(_FIRST_EFFORT * _GROWTH ** self._rounds[count], _MOST_EFFORT)
        self._rounds[count] = min(self._rounds[count] + 1, 200)
        near = findings.by_count.get(count, best).design
        stations, domains = subset_near(line, blocks, near, count, random.random() < 0.3, random)
        if len(self._splits) > _MOST_REMEMBERED:
            self._splits.clear()
        key = (np.arange(len(stations)) if self.is_general else stations).tobytes()
        wishes, splits, improved = np.zeros(len(blocks.members), np.int64), [], False
        for model, (own, _) in enumerate(self._tasks):
            least = findings.ceilings.least_load[min(len(stations), len(findings.ceilings.profit) - 1), model]
            split = self._splits.setdefault((key, model), _Split(max(least, self._sufficient[model])))
            improved |= yield from self._shorten(model, split, stations, domains, effort, random)
            if split.slots is None:
                return None
            splits.append(split)
            # A block that several models share goes where the last of them wants it.
            wishes[own] = np.maximum(wishes[own], split.slots)
        if self.is_general and all(self._next_cap(model, split) is None for model, split in enumerate(splits)):
            self._settled.add(count)
        if not improved:
            return None
        design = Design(stations[blocks.nearest(wishes, domains)][blocks.of], self._sufficient)
        return findings.add(tightened(line, design if line.is_running else reseated(line, design)))

    @cached_property
    def _tasks(self) -> list[tuple[Ints, list[Tasks]]]:
        blocks = self._findings.blocks
        owns = [blocks.of_model(self._line, model) for model in range(len(self._line.models.ids))]
        return [
            (own, [Tasks(blocks, own, blocks.time[own, model], backwards=each) for each in (False, True)])
            for model, own in enumerate(owns)
        ]

    def _next_cap(self, model: int, split: _Split) -> float | None:
        """The slowest cycle that would be an improvement."""
        unit = self._findings.ceilings.unit
        if split.slots is None:
            cap = float(self._line.models.max_cycle[model])
            return cap if split.least <= cap + ABSOLUTE_TOLERANCE else None
        if split.cycle <= split.least + ABSOLUTE_TOLERANCE:
            return None
        return max(split.cycle - max(unit.size * unit.exact, _FINEST_STEP * split.cycle), split.least)

    def _shorten(
        self,
        model: int,
        split: _Split,
        stations: Ints,
        domains: Bools,
        effort: float,
        random: np.random.Generator,
    ) -> Generator[None, None, bool]:
        """Down to the first cycle that fails; or by bisection, for a split that is new."""
        findings, (own, directions), all_stations = self._findings, self._tasks[model], self._line.stations
        overhead, factor, ceilings = (
            all_stations.overhead[stations],
            all_stations.time_factor[stations],
            findings.ceilings,
        )
        spent = np.zeros(1, np.int64)
        began, hope, bisect = split.cycle, split.least, split.slots is None
        while (cap := self._next_cap(model, split)) is not None and hope <= cap + ABSOLUTE_TOLERANCE:
            if bisect and split.slots is not None:
                cap = (hope + cap) / 2
            room = ((cap + ABSOLUTE_TOLERANCE - overhead) / factor).clip(0)
            for tasks in directions:
                fit = yield from tasks.fit(findings.run, domains[own], room, effort, random, spent)
                if fit.is_complete:
                    break
            if fit.slots is not None:
                loads = overhead + factor * np.bincount(fit.slots, tasks.time, len(stations))
                split.cycle, split.slots = min(float(loads.max()), cap), fit.slots
                continue
            hope = max(ceilings.above(cap), cap * (1 + _FINEST_STEP))
            if fit.is_complete:
                split.least = ceilings.above(cap)
                # On all the stations, or on any as many, it holds for every smaller choice too.
                if self.is_general or len(stations) == len(all_stations.ids):
                    with findings.lock:
                        ceilings.raise_load(slice(len(stations) + 1), model, split.least)
                    findings.publish()
        return split.cycle < began

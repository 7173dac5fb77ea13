"""Simple assembly line balancing (SALBP-2) for each model alone, by beam search; and a design from those splits."""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.problems.robotic_line.blocks import are_interchangeable
from plantopt_kernels.problems.robotic_line.design import CheckedDesign, Design, sufficient_cycles
from plantopt_kernels.problems.robotic_line.solve.beam import Tasks
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.problems.robotic_line.solve.subsets import subset_near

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
    def __init__(self, context: Context) -> None:
        self._context, self._line = context, context.line
        self.has_equal_stations = are_interchangeable(context.line)
        self._sufficient = sufficient_cycles(context.line)
        self._splits: dict[tuple[bytes, int], _Split] = {}
        self._rounds: Counter[int] = Counter()
        self._settled: set[int] = set()

    def open_counts(self) -> list[int]:
        return [count for count in self._context.counts.promising().tolist() if count not in self._settled]

    def round(self, random: np.random.Generator) -> Generator[None, None, CheckedDesign | None]:
        """A design, if a model's cycle got shorter and every model has a split."""
        context, line, blocks = self._context, self._line, self._context.blocks
        if not (counts := self.open_counts()):
            return None
        best = context.best
        # The counts with the highest bounds get the most effort, and so do those next to the best design's.
        count = min(
            enumerate(counts),
            key=lambda entry: self._rounds[entry[1]] + min(entry[0], 0.7 * abs(entry[1] - best.station_count) - 0.75),
        )[1]
        effort = min(_FIRST_EFFORT * _GROWTH ** self._rounds[count], _MOST_EFFORT)
        self._rounds[count] = min(self._rounds[count] + 1, 200)
        near = context.best_on(count).design
        stations, domains = subset_near(line, blocks, near, count, random.random() < 0.3, random)
        if len(self._splits) > _MOST_REMEMBERED:
            self._splits.clear()
        key = (np.arange(len(stations)) if self.has_equal_stations else stations).tobytes()
        preferred, splits, improved = np.zeros(len(blocks.members), np.int64), [], False
        for model, (own, _) in enumerate(self._tasks):
            least = context.bounds.least_load[min(len(stations), len(context.bounds.profit) - 1), model]
            split = self._splits.setdefault((key, model), _Split(max(least, self._sufficient[model])))
            improved |= yield from self._shorten(model, split, stations, domains, effort, random)
            if split.slots is None:
                return None
            splits.append(split)
            # A block that several models share goes where the last of them wants it.
            preferred[own] = np.maximum(preferred[own], split.slots)
        if self.has_equal_stations and all(self._next_cap(model, split) is None for model, split in enumerate(splits)):
            self._settled.add(count)
        if not improved:
            return None
        return context.add_improved(Design(stations[blocks.nearest(preferred, domains)][blocks.of], self._sufficient))

    @cached_property
    def _tasks(self) -> list[tuple[Ints, list[Tasks]]]:
        blocks = self._context.blocks
        owns = [blocks.of_model(self._line, model) for model in range(len(self._line.models.ids))]
        return [
            (own, [Tasks(blocks, own, blocks.time[own, model], backwards=each) for each in (False, True)])
            for model, own in enumerate(owns)
        ]

    def _next_cap(self, model: int, split: _Split) -> float | None:
        """The slowest cycle that would be an improvement."""
        unit = self._context.bounds.unit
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
        context, (own, directions), all_stations = self._context, self._tasks[model], self._line.stations
        overhead, factor, bounds = all_stations.overhead[stations], all_stations.time_factor[stations], context.bounds
        spent = np.zeros(1, np.int64)
        began, lowest_untried, bisect = split.cycle, split.least, split.slots is None
        while (cap := self._next_cap(model, split)) is not None and lowest_untried <= cap + ABSOLUTE_TOLERANCE:
            if bisect and split.slots is not None:
                cap = (lowest_untried + cap) / 2
            room = ((cap + ABSOLUTE_TOLERANCE - overhead) / factor).clip(0)
            for tasks in directions:
                fit = yield from tasks.fit(context.run, domains[own], room, effort, random, spent)
                if fit.is_complete:
                    break
            if fit.slots is not None:
                loads = overhead + factor * np.bincount(fit.slots, tasks.time, len(stations))
                split.cycle, split.slots = min(float(loads.max()), cap), fit.slots
                continue
            lowest_untried = max(bounds.above(cap), cap * (1 + _FINEST_STEP))
            if fit.is_complete:
                split.least = bounds.above(cap)
                # On all the stations, or on any as many, it holds for every smaller choice too.
                if self.has_equal_stations or len(stations) == len(all_stations.ids):
                    with context.lock:
                        bounds.raise_load(slice(len(stations) + 1), model, split.least)
                    context.counts.publish()
        return split.cycle < began

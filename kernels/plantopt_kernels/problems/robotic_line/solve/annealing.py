"""Simulated annealing with restarts. Each round picks a start, a subset of the stations and a temperature."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.robotic_line.design import CheckedDesign, Design, largest_loads, sufficient_cycles
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.problems.robotic_line.solve.chain import (
    LOAD_GOAL,
    VALUE,
    VIOLATION,
    Chain,
    Model,
    chain_from,
    model_of,
)
from plantopt_kernels.problems.robotic_line.solve.context import Context
from plantopt_kernels.problems.robotic_line.solve.cost import NO_VIOLATION
from plantopt_kernels.problems.robotic_line.solve.moves import ANNEALER
from plantopt_kernels.problems.robotic_line.solve.subsets import places_on, subset_near
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling

# Up to this many blocks, annealing can start afresh; beyond it, it only improves what the beam search has built.
_SMALL = 100
_MOVES_PER_BLOCK = 1500
# About 20 ms of moves, each of which costs some fixed work and a look at every station.
_STEP_WORK, _MOVE_WORK = 8_000_000, 60
_LAST_TEMPERATURE = 0.04
_PROHIBITIVE = 1e6
_MOST_REMEMBERED = 8


class _Start(NamedTuple):
    found: CheckedDesign
    station_count: int
    is_new: bool
    # Whether the search is for other stations than the design's own.
    explores: bool


class Annealing:
    def __init__(self, context: Context, seeds: list[CheckedDesign]) -> None:
        self._context, self._line = context, context.line
        self._model = model_of(context.line, context.blocks)
        self._least_change, self._most_change = _usual_changes(context.line)
        self._is_small = len(context.blocks.members) <= _SMALL
        # Designs that no round has started from yet, and those that rounds have lately ended with.
        self._seeds, self.recent = seeds if self._is_small else [context.best], deque(seeds, _MOST_REMEMBERED)
        self.round_count = 0

    def add_seed(self, found: CheckedDesign) -> None:
        with self._context.lock:
            self._seeds = sorted([*self._seeds, found], key=lambda each: -each.profit)[:_MOST_REMEMBERED]

    def round(self, random: np.random.Generator) -> SearchTask:
        """Rounds get longer as the run goes on."""
        context, line, blocks = self._context, self._line, self._context.blocks
        start, count, is_new, explores = self._next_start(random)
        exchange = explores and (self._is_small or bool(start.violation)) and random.random() < 0.6
        stations, domains = subset_near(line, blocks, start.design, count, exchange, random)
        spread = explores and not line.is_running and random.random() < 0.8
        place = places_on(blocks, start.design, stations, domains, random if spread else None)

        # On a long line, short cycles that have been given up cannot be won back, so most rounds keep them.
        loads = largest_loads(line, start.design.station)
        can_hold = not (self._is_small or explores or line.is_running) and (loads <= line.models.max_cycle).all()
        if can_hold and random.random() < (0.9 if is_new else 0.3):
            weight, hottest = _PROHIBITIVE, self._least_change
        else:
            loads, weight = context.bounds.least_load[count], max(random.uniform(-5, 8), 0)
            hottest = 2 * self._most_change if self._is_small or start.violation else self._least_change
        temperature = math.exp(random.uniform(math.log(0.2 * self._least_change), math.log(hottest)))
        model = self._guided(stations, domains, loads, weight, temperature, random)
        chain = chain_from(model, blocks, place, sufficient_cycles(line) if explores else start.design.pace, random)
        cooling = Cooling(
            first_temperature=temperature,
            last_temperature=min(_LAST_TEMPERATURE * self._least_change, 0.2 * temperature),
            move_count=_MOVES_PER_BLOCK * len(place) * (1 + min(self.round_count / 8, 8)),
            moves_per_step=_STEP_WORK // (_MOVE_WORK + len(stations)),
        )
        yield from self._anneal(stations, model, chain, cooling)

    def _next_start(self, random: np.random.Generator) -> _Start:
        context = self._context
        with context.lock:
            self.round_count += 1
            seed = self._seeds.pop(0) if self._seeds and (self._is_small or random.random() < 0.5) else None
            start, counts = seed or context.best, context.counts.promising()
            count = min(start.station_count, len(context.bounds.profit) - 1)
            explores = not seed and len(counts) > 0 and random.random() < (0.8 if self._is_small else 0.3)
            if explores or (len(counts) and count not in counts):
                near = counts[np.argsort(np.abs(counts - count), kind="stable")[:3]]
                count = int(random.choice(near if random.random() < 0.6 else near[:1]))
            return _Start(context.best_on(count) if explores else start, count, bool(seed), explores)

    def _guided(
        self,
        stations: Ints,
        domains: Bools,
        loads: Floats,
        weight: float,
        temperature: float,
        random: np.random.Generator,
    ) -> Model:
        """The model on these stations. A mean operation's time above `loads` costs `weight` temperatures."""
        model, products = self._model, self._model.products.copy()
        products[:, LOAD_GOAL] = np.maximum(loads, products[:, LOAD_GOAL])
        # The crew's windows are only a bound, so some rounds leave room to spare in the longer ones.
        spared = 0.7 * max(random.uniform(-1, 1), 0) ** 2
        return model._replace(
            allowed=np.ascontiguousarray(domains),
            moves=np.ascontiguousarray(model.moves[:, stations]),
            products=products,
            stations=model.stations[stations],
            crew_room=model.crew_room - (spared * (model.crew_room - model.crew_room[:1])).astype(np.int64),
            # Of two equal designs, the one with fewer moves wins.
            move_cost=model.move_cost + 1e-5 * self._least_change,
            load_weight=weight * temperature / model.mean_time,
            tip_weight=random.uniform(0, 0.8),
            least_penalty=5 * temperature,
        )

    def _anneal(self, stations: Ints, model: Model, chain: Chain, cooling: Cooling) -> SearchTask:
        context, offered = self._context, self._context.counts.profit

        def after_step(progress: Progress) -> None:
            nonlocal offered
            is_better = chain.best[VIOLATION] < NO_VIOLATION and chain.best[VALUE] > offered
            if progress.is_last or (is_better and context.run.offer_due):
                design = Design(stations[chain.best_place][context.blocks.of], chain.best_pace.copy())
                found = context.add_improved(design)
                offered = max(chain.best[VALUE], context.counts.profit)
                with context.lock:
                    self.recent.extend([found] * progress.is_last)

        return ANNEALER.anneal(context.run, model, chain, cooling, after_step)


def _usual_changes(line: Line) -> tuple[float, float]:
    """The range of the sums that one move can win or lose, which sets the temperatures."""
    models, stations = line.models, line.stations
    per_second = models.demand * (models.profit + models.excess_profit) / 2 / models.target_cycle
    tips = (stations.change_cost * (stations.life < np.inf)).mean() * line.break_count
    sums = np.r_[0.06 * line.operations.time.mean() * per_second, 0.15 * tips, line.move_cost * line.is_running]
    sums = sums[sums > 1e-4 * sums.max()] if sums.any() else np.array([0.1 * stations.yearly_cost.mean() or 1])
    return float(sums.min()), float(sums.max())

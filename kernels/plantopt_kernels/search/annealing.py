"""Simulated annealing for any problem: runs a chain through a cooling schedule, one short step at a time."""

import itertools
import math
from collections.abc import Callable, Generator
from typing import Generic, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.runtime.native import NativeStep
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import metropolis
from plantopt_kernels.search.cooling import Cooling, Stage, stages
from plantopt_kernels.search.metropolis import Chain, Model, Move, Moves
from plantopt_kernels.search.portfolio import Phase

_PROBE_MOVES = 500
# For restarts, as multiples of the usual change in cost.
_HOTTEST, _COOLEST_START, _COLD = 0.5, 0.05, 0.002
_GROWTH, _MOST_GROWTH = 1.3, 1000


class Progress(NamedTuple):
    """What a problem is told after each step."""

    stage: Stage
    # The lowest that the chain has met, and whether this step met it.
    best_cost: float
    has_improved: bool
    # True at the end of the schedule, and when the run has stopped.
    is_last: bool


class Annealer(Generic[Model, Chain]):
    """Make one for each set of moves, at import. List its `step` among the problem's `native_steps`."""

    def __init__(self, moves: Moves[Model, Chain, Move], example: Callable[[], tuple[Model, Chain]]) -> None:
        """`example` gives a small model and chain, from whose types the step is compiled."""
        self.step = NativeStep(
            metropolis.metropolis_step(moves), lambda: (*example(), metropolis.new_statistics(), 1, 1.0, 1.0)
        )

    def anneal(
        self, run: Run, model: Model, chain: Chain, cooling: Cooling, after_step: Callable[[Progress], object]
    ) -> SearchTask:
        """`after_step` takes the chain's best solution, and may change its penalties. Its last call says `is_last`."""
        statistics, progress = metropolis.new_statistics(), None
        try:
            for stage in stages(run, cooling):
                best_before = statistics[metropolis.BEST_COST]
                self._advance(run, model, chain, statistics, stage)
                best = statistics[metropolis.BEST_COST]
                is_last = stage.is_last or run.stopped
                progress = Progress(stage, float(best), bool(best < best_before), is_last)
                after_step(progress)
                yield
        finally:
            if progress is not None and not progress.is_last and run.stopped:
                after_step(progress._replace(is_last=True))

    def usual_change(self, run: Run, model: Model, chain: Chain, moves_per_step: int) -> Generator[None, None, float]:
        """The mean change in cost on a random walk of the chain, which is a scale for temperatures."""
        statistics, change, count = metropolis.new_statistics(), 0.0, 0.0
        moves = min(moves_per_step, 4 * _PROBE_MOVES)
        for _ in range(0, _PROBE_MOVES, moves):
            self._advance(run, model, chain, statistics, Stage(moves, math.inf, 1.0, 0, 0, False))
            change += statistics[metropolis.ACCEPTED_CHANGE]
            count += statistics[metropolis.ACCEPTED_COUNT]
            yield
        return float(change / max(count, 1)) or 1.0

    def restarts(
        self,
        run: Run,
        model: Model,
        new_chain: Callable[[np.random.Generator], Chain],
        keep: Callable[[Chain], object],
        moves_per_step: int,
    ) -> Phase:
        """A search that needs no tuning: ever longer anneals, each from a temperature drawn anew.

        `new_chain` starts a chain, as a rule from the best plan. `keep` is given a chain whose best has improved.
        """
        rounds, scale = itertools.count(), 0.0

        def play(random: np.random.Generator) -> SearchTask:
            nonlocal scale
            scale = scale or (yield from self.usual_change(run, model, new_chain(random), moves_per_step))
            heat = _HOTTEST * (_COOLEST_START / _HOTTEST) ** random.random()
            length = min(_GROWTH ** min(next(rounds), 100), _MOST_GROWTH)
            cooling = Cooling(heat * scale, _COLD * scale, length * moves_per_step, moves_per_step)
            chain = new_chain(random)
            yield from self.anneal(run, model, chain, cooling, lambda progress: progress.has_improved and keep(chain))

        return Phase(play, lambda: run.is_compiled(self.step), patient=True)

    def _advance(self, run: Run, model: Model, chain: Chain, statistics: Floats, stage: Stage) -> None:
        run.on_cpu(self.step, model, chain, statistics, stage.move_count, stage.temperature, stage.factor)

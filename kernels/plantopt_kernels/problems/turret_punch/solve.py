"""The default method: simulated annealing with restarts, and branch and bound where there are few enough layouts.

Where no route has a choice of order, a memetic search for the quadratic assignment problem joins in.
"""

import itertools
import math

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.turret_punch import branch_and_bound, moves
from plantopt_kernels.problems.turret_punch.construct import first_layouts
from plantopt_kernels.problems.turret_punch.descent import Descent
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.problems.turret_punch.layouts import random_layouts
from plantopt_kernels.problems.turret_punch.moves import ANNEALER
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling
from plantopt_kernels.search.portfolio import Phase, in_rounds, play
from plantopt_kernels.search.quadratic.memetic import Memetic
from plantopt_kernels.search.quadratic.model import Assignment, nearest_legal
from plantopt_kernels.search.quadratic.tabu import TABU

# The first anneals try this many changes for each pair of a holder and a station. Later ones grow to the second figure.
_FEWEST_CHANGES, _MOST_CHANGES = 10, 2000
_GROWTH = 1.07
# Temperatures, as multiples of the usual change in cost.
_HOT, _COLD = 0.4, 0.03
_QUENCH_SHARE = 0.03
_PROOF_STEPS = 10


def hybrid(press: Press, start: api.Plan | None, run: Run) -> None:
    if (incumbents := first_layouts(press, start, run)) and not run.stopped:
        Hybrid(incumbents).search()


class Hybrid:
    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._run, press = incumbents, incumbents.run, incumbents.press
        self._press, self._model = press, moves.model_of(incumbents.workload, incumbents.move_price)
        most = min(press.goal.max_moves, int(np.count_nonzero(press.tools.home != NOWHERE)))
        # The caps on moves whose best layout is wanted, and not yet proven.
        self._open_caps = list(range(incumbents.fewest_moves, most + 1)) if press.goal.is_front else [most]
        self._rounds = itertools.count()
        self._usual_change = 0.0

    def search(self) -> None:
        run, incumbents, press = self._run, self._incumbents, self._press
        if not len(self._model.rules.movable):
            self._declare_optimal()
            return
        provable = {cap for cap in self._open_caps if branch_and_bound.is_within_reach(press, self._model.routes, cap)}
        descent = Descent(incumbents)

        def can_prove() -> bool:
            return not provable.isdisjoint(self._open_caps[:1]) and run.is_compiled(branch_and_bound.STEP)

        phases = [
            Phase(descent.step, lambda: not (run.is_compiled(ANNEALER.step) or descent.is_done), exclusive=True),
            Phase(self._restart, lambda: run.is_compiled(ANNEALER.step), patient=True),
            Phase(in_rounds(self._prove, _PROOF_STEPS), can_prove, exclusive=True, patient=True),
        ]
        if (flow := incumbents.workload.fixed_flow()) is not None and not press.goal.is_front:
            memetic = Memetic(run, incumbents.quadratic(flow), self._add_assignment, [incumbents.best.layout])
            phases.append(Phase(memetic.play, lambda: run.is_compiled(TABU), patient=True))
        play(run, phases, lambda: not self._open_caps)

    def _add_assignment(self, found: Assignment) -> None:
        incumbents = self._incumbents
        if found.cost + incumbents.workload.constant < incumbents.best.value * (1 + 1e-9):
            incumbents.add_layout(found.places)

    def _restart(self, random: np.random.Generator) -> SearchTask:
        """Anneals under each open cap in turn, and longer with each pass over the caps."""
        incumbents, tools = self._incumbents, self._press.tools
        caps = self._open_caps[::-1] or [self._press.goal.max_moves]
        # The widest cap gives the recommended layout, so it has extra turns.
        caps = caps[:1] * (len(caps) // 3) + caps
        passes, turn = divmod(next(self._rounds), len(caps))
        cap, count = caps[turn], tools.allowed.size * min(_FEWEST_CHANGES * _GROWTH ** min(passes, 999), _MOST_CHANGES)
        if passes % 2:
            start, heat = self._best_near(cap, random), _HOT * random.uniform(0.25, 0.8)
        elif tools.allowed.all() and cap >= np.count_nonzero(tools.home != NOWHERE):
            start, heat = random_layouts(tools.allowed, 1, random)[0] if passes else incumbents.best.layout, _HOT
        else:
            # Rules split the layouts into regions that few changes connect, so no one temperature suits all instances.
            start = incumbents.best_within(incumbents.fewest_moves if passes else cap).layout
            heat = _HOT * 3 ** random.uniform(-1, 1)
        return self.anneal(start, cap, count, heat, random)

    def anneal(self, start: Ints, max_moves: int, count: float, heat: float, random: np.random.Generator) -> SearchTask:
        """Tries `count` changes. `heat` is the first temperature, as a multiple of the usual change in cost."""
        incumbents, run, model, per_step = self._incumbents, self._run, self._model, moves.changes_per_step(self._model)
        if not self._usual_change:
            walk = moves.chain_from(model, incumbents.best.layout, len(start), random)
            self._usual_change = yield from ANNEALER.usual_change(run, model, walk, per_step)
        chain, offered = moves.chain_from(model, start, max_moves, random), math.inf

        def after_step(progress: Progress) -> None:
            nonlocal offered
            cost = chain.figures[moves.BEST_COST]
            is_best = cost < min(offered, incumbents.cost(incumbents.best_within(max_moves)))
            # A finished anneal may be worth listing as a runner-up even if it is not the best.
            if (is_best and progress.is_last) or (run.offer_due and (is_best or progress.is_last)):
                offered = cost
                incumbents.add_layout(chain.best_stations[: len(start)])
            if progress.stage.done == 1:
                # The quench that follows starts from the chain's best layout.
                moves.return_to_best(chain)

        first, last = heat * self._usual_change, _COLD * self._usual_change
        cooling = Cooling(first, last, count, per_step, quench_share=_QUENCH_SHARE)
        yield from ANNEALER.anneal(run, model, chain, cooling, after_step)

    def _best_near(self, cap: int, random: np.random.Generator) -> Ints:
        """The best layout; on a front, that of a few more moves, cut back to the cap."""
        tools, extra = self._press.tools, int(random.integers(4)) * self._press.goal.is_front
        best = self._incumbents.best_within(cap + extra).layout
        layout = nearest_legal(tools.allowed, tools.move_costs, cap, best, random)
        assert layout is not None
        return layout

    def _prove(self, _random: np.random.Generator) -> SearchTask:
        """Closes the least open cap."""
        yield from branch_and_bound.search(self._incumbents, self._model.routes, self._open_caps[0])
        if len(self._open_caps) == 1:
            self._declare_optimal()
        self._open_caps = self._open_caps[1:]

    def _declare_optimal(self) -> None:
        best, pool = self._incumbents.best, self._run.pool
        pool.add_bound(best.value)
        if self._press.tools.has_homes:
            pool.add_bound(best.move_count, rank=1)
        pool.complete_front()

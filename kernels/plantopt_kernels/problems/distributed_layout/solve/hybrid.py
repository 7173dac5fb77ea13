"""The default method: simulated annealing of layouts, restarted from a pool of elites.

Each layout is costed with its exact production. Where capacity or balance binds, a matheuristic plans that too.
"""

from collections.abc import Callable, Generator
from functools import cached_property
from itertools import count

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.distributed_layout.exact.bounds import nearest_neighbour_bound
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, candidate_of, traffic
from plantopt_kernels.problems.distributed_layout.production.cheapest import relaxed_candidate
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_production
from plantopt_kernels.problems.distributed_layout.production.layouts import all_layouts, is_legal, random_layout
from plantopt_kernels.problems.distributed_layout.solve import exhaustive
from plantopt_kernels.problems.distributed_layout.solve.assignment import (
    descend_until_compiled,
    is_assignment,
    search_assignment,
)
from plantopt_kernels.problems.distributed_layout.solve.construct import first_plans
from plantopt_kernels.problems.distributed_layout.solve.device_scoring import DeviceScoring
from plantopt_kernels.problems.distributed_layout.solve.incumbents import Plans
from plantopt_kernels.problems.distributed_layout.solve.model import LayoutSpace
from plantopt_kernels.problems.distributed_layout.solve.moves import ANNEALER
from plantopt_kernels.problems.distributed_layout.solve.replanning import Replanning
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.annealing import Progress
from plantopt_kernels.search.cooling import Cooling
from plantopt_kernels.search.elites import ElitePool
from plantopt_kernels.search.portfolio import Phase
from plantopt_kernels.search.quadratic.groups import exchange

# An annealing tries each machine on each location, in each period, about this often.
_SWEEPS, _OPENING_SWEEPS = 35, 100
# Temperatures are shares of the cost that one machine's location decides: in a random layout, or for _COLD in the best.
_HOT, _WARM, _COLD = (0.12, 0.3), (0.02, 0.16), 0.01
# Where a step has fewer moves than this, routing is so dear that searching with fixed routes pays.
_FEW_MOVES = 200
_LARGEST_GROUP = 7
_FEWEST_STEPS, _STEPS_BETWEEN_REPORTS = 8, 10


def hybrid(plant: Plant, start: api.Plan | None, run: Run) -> None:
    if (plans := first_plans(plant, start, run)) is None or run.stopped:
        return
    with plans:
        layouts = all_layouts(plant, exhaustive.MOST_ON_DEVICE)
        if layouts is not None and len(layouts) <= exhaustive.MOST_ON_HOST:
            run.drive([exhaustive.on_host(plans, layouts)])
            if run.stopped or run.pool.has_conflicts:
                return
            layouts = None
        if layouts is None and is_assignment(plant):
            search_assignment(plans)
        else:
            descend_until_compiled(plans, ANNEALER.step)
            _Hybrid(plans, layouts).search()


class _Hybrid:
    def __init__(self, plans: Plans, untried: Ints | None) -> None:
        self._plans, self._plant, self._run = plans, plans.plant, plans.run
        self._untried = untried
        self._scoring = DeviceScoring(self._plant, self._run)
        self._elites: ElitePool[Candidate] = ElitePool(lambda member: member.cost, self._difference)
        self._least_cost = nearest_neighbour_bound(self._plant)
        self._round_count = self._restart_count = 0
        self._replanning: Replanning | None = None
        self._replanned: Candidate | None = None
        self._is_diagnosed = False

    def search(self) -> None:
        run, plans, plant = self._run, self._plans, self._plant

        def can_anneal() -> bool:
            return plant.location_count > 1 and run.is_compiled(ANNEALER.step)

        def can_enumerate() -> bool:
            return self._untried is not None and self._scoring.is_compiled

        phases = [
            Phase(self._enumerate, can_enumerate, exclusive=True, patient=True),
            Phase(self._search_layouts, can_anneal, patient=True),
            Phase(self._replan, lambda: plans.limits_bind and run.worker_available, patient=True),
        ]
        portfolio.play(run, phases, lambda: run.pool.has_conflicts and self._is_diagnosed)

    @cached_property
    def _space(self) -> LayoutSpace:
        return LayoutSpace(self._plant, self._plant.layer_count)

    @cached_property
    def _random_cost(self) -> float:
        """The mean cost of a few random layouts, with the cap on moves and the pins set aside."""
        plant, random = self._plant, self._run.random()
        layouts = [
            plant.in_all_periods(random.permutation(plant.location_count)[: plant.machine_count]) for _ in range(3)
        ]
        return float(np.mean([relaxed_candidate(plant, each).cost for each in layouts]))

    def _difference(self, first: Candidate, second: Candidate) -> float:
        """Counts how far each machine has moved, because a swap of neighbours makes no new kind of layout."""
        distance = self._plant.site.distance
        return float(distance[first.layout, second.layout].sum() / (distance.mean() or 1))

    def _enumerate(self, _random: np.random.Generator) -> SearchTask:
        layouts, self._untried = self._untried, None
        if layouts is not None:
            yield from exhaustive.on_device(self._plans, self._scoring, layouts)

    def _cooling(self, space: LayoutSpace, heat: float, sweeps: float = _SWEEPS, time_share: float = 1) -> Cooling:
        plant, cost = self._plant, self._plans.relaxed.cost
        last = _COLD * (max(cost - self._least_cost, 1e-6 * cost) or 1e-9) / plant.machine_count
        first = max(heat * (self._random_cost - self._least_cost) / plant.machine_count, 3 * last)
        move_count = sweeps * plant.machine_count * plant.location_count * space.layer_count
        moves_per_step = max(1, min(space.moves_per_step, int(move_count / _FEWEST_STEPS)))
        time_share *= 0.2 if self._plans.limits_bind else 1
        return Cooling(first, last, move_count, moves_per_step, time_share, quench_share=1 / _FEWEST_STEPS)

    def _anneal(
        self,
        space: LayoutSpace,
        start: Layout,
        cooling: Cooling,
        random: np.random.Generator,
        report: Callable[[Layout], Candidate],
    ) -> Generator[None, None, Candidate]:
        """Costing a layout in full is slow, so `report` gets the best one only at intervals and at the end."""
        chain, steps, reported_cost, best = space.chain(start, random), count(1), 0.0, self._plans.best

        def after_step(progress: Progress) -> None:
            nonlocal reported_cost, best
            is_due = next(steps) % _STEPS_BETWEEN_REPORTS == 0 and progress.best_cost < reported_cost
            if is_due or progress.is_last:
                reported_cost, best = progress.best_cost, report(self._plant.in_all_periods(chain.best_at))
            self._plans.offer()

        yield from ANNEALER.anneal(self._run, space.model, chain, cooling, after_step)
        return best

    def _search_layouts(self, random: np.random.Generator) -> SearchTask:
        self._round_count += 1
        if self._round_count % 2 == 0 and (self._plans.limits_bind or self._space.moves_per_step < _FEW_MOVES):
            return self._anneal_with_fixed_traffic(random)
        self._restart_count += 1
        return self._open(random) if self._restart_count <= self._run.task_count else self._restart(random)

    def _restart(self, random: np.random.Generator) -> SearchTask:
        plant, run, elites, space = self._plant, self._run, self._elites, self._space
        if elites.is_filling(run.progress):
            start, heat = random_layout(plant, random), random.uniform(*_HOT)
        else:
            start, heat = self._child(random), random.uniform(*_WARM)
        found = yield from self._anneal(space, start, self._cooling(space, heat), random, self._plans.add_layout)
        elites.add(found, run.progress)

    def _open(self, random: np.random.Generator) -> SearchTask:
        """Anneals one layout for all periods, briefly and then at length, and then the periods' own layouts.

        On a large plant this is the whole run.
        """
        plans, plant = self._plans, self._plant
        is_dynamic = plant.layer_count > 1
        static = LayoutSpace(plant, 1) if is_dynamic else self._space
        stages = [(static, _WARM[0], 2, 0.1), (static, _HOT[0], _OPENING_SWEEPS, 0.7 if is_dynamic else 1)]
        for space, *schedule in stages + [(self._space, _WARM[0], _OPENING_SWEEPS, 1)] * is_dynamic:
            cooling = self._cooling(space, *schedule)
            found = yield from self._anneal(space, plans.relaxed.layout, cooling, random, plans.add_layout)
        self._elites.add(found, self._run.progress)

    def _child(self, random: np.random.Generator) -> Layout:
        """An elite as it is, or with the later periods of another, or after two groups of machines have swapped."""
        plant = self._plant
        first, second = (member.layout for member in self._elites.pair(random))
        draw = random.random()
        if draw < 0.25 and plant.layer_count > 1:
            child = np.vstack([first[: (cut := random.integers(1, plant.layer_count))], second[cut:]])
            return child if is_legal(plant, child) else first
        if draw < 0.6 or not self._scoring.is_compiled:
            return first
        trials = _regrouped(plant, first[: plant.layer_count], max(1, self._scoring.row_count // 16), random)
        best = self._scoring.best_of(trials)
        return first if best is None else best

    def _anneal_with_fixed_traffic(self, random: np.random.Generator) -> SearchTask:
        """The traffic is the best plan's, whose production keeps capacity and balance on any layout."""
        plans, plant = self._plans, self._plant
        best = plans.best
        layer_count = plant.layer_count if random.random() < 0.7 else 1
        space = LayoutSpace(plant, layer_count, traffic(plant, best.production.sublots))

        def report(layout: Layout) -> Candidate:
            plans.add_layout(layout)
            return plans.add(candidate_of(plant, layout, best.production))

        cooling = self._cooling(space, random.uniform(*_WARM), time_share=0.25)
        yield from self._anneal(space, best.layout, cooling, random, report)

    def _replan(self, random: np.random.Generator) -> SearchTask:
        """Plans production for the best layout. Now and then, or once that is proven, it takes another good one."""
        plans, plant, own = self._plans, self._plant, self._replanning
        if own is None or not np.array_equal(own.best.layout, plans.best.layout):
            own = self._replanning = Replanning(plant, self._run, plans.best, plans.add)
        other = None
        if plans.relaxed is not self._replanned and not plans.best.excess:
            other = self._replanned = plans.relaxed
        elif (own.proven or random.random() < 1 - 2 / (1 + own.level)) and len(self._elites) > 1:
            other = self._elites.pair(random)[0]
        if other is not None and not plans.best.excess:
            kept = candidate_of(plant, other.layout, plans.best.production)
            greedy = plans.add(candidate_of(plant, other.layout, greedy_production(plant, other.layout, spread=False)))
            own = Replanning(plant, self._run, greedy if greedy.beats(kept) else kept, plans.add)
        elif plans.best.beats(own.best):
            own.best = plans.best
        if not own.proven:
            yield from own.improve(random)
        if own.proven:
            plans.note_optimal_production(own.best)
        if plans.best.excess and not self._is_diagnosed:
            yield from own.diagnose(random)
            self._is_diagnosed = True
        yield


def _regrouped(plant: Plant, layers: Ints, row_count: int, random: np.random.Generator) -> Ints:
    """[row, layer, machine]: in each row the machines around two locations have changed places."""
    nearest = plant.site.nearest
    sizes = np.minimum(random.integers(3, _LARGEST_GROUP + 1, row_count), len(nearest) // 2)
    return np.array([exchange(nearest, size, random)[layers] for size in sizes])

"""The default method. It searches layouts alone, each with its exact production; SCIP plans where limits bind."""

from functools import cached_property

import numpy as np

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.distributed_layout.exact.bounds import nearest_neighbour_bound
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.cheapest import cheapest_production
from plantopt_kernels.problems.distributed_layout.production.draft import Draft, draft_of, traffic
from plantopt_kernels.problems.distributed_layout.production.greedy import greedy_production
from plantopt_kernels.problems.distributed_layout.production.layouts import all_layouts, is_legal, random_layout
from plantopt_kernels.problems.distributed_layout.solve import exhaustive
from plantopt_kernels.problems.distributed_layout.solve.assignment import (
    descend_until_compiled,
    is_assignment,
    search_assignment,
)
from plantopt_kernels.problems.distributed_layout.solve.chains import DeviceChains
from plantopt_kernels.problems.distributed_layout.solve.exact_steps import Replanning
from plantopt_kernels.problems.distributed_layout.solve.findings import Findings
from plantopt_kernels.problems.distributed_layout.solve.first_plans import first_findings
from plantopt_kernels.problems.distributed_layout.solve.local import ANNEAL, Cooling, Landscape
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.elites import ElitePool
from plantopt_kernels.search.quadratic.groups import exchange

# An annealing tries each machine on each location, in each period, about this often.
_SWEEPS, _OPENING_SWEEPS = 35, 100
# Temperatures, as shares of the cost that one machine's location decides: in a random layout; the last, in the best.
_HOT, _WARM, _COLD = (0.12, 0.3), (0.02, 0.16), 0.01
# Where a step has fewer moves than this, routing is so dear that searching with fixed routes pays.
_FEW_MOVES = 200
_LARGEST_GROUP = 7


def hybrid(plant: Plant, start: api.Plan | None, run: Run) -> None:
    if (findings := first_findings(plant, start, run)) is None or run.stopped:
        return
    with findings:
        layouts = all_layouts(plant, exhaustive.MOST_ON_DEVICE)
        if layouts is not None and len(layouts) <= exhaustive.MOST_ON_HOST:
            run.drive([exhaustive.on_host(findings, layouts)])
            if run.stopped or run.pool.has_conflicts:
                return
            layouts = None
        if layouts is None and is_assignment(plant):
            search_assignment(findings)
        else:
            descend_until_compiled(findings, ANNEAL)
            _Hybrid(findings, layouts).search()


class _Hybrid:
    def __init__(self, findings: Findings, untried: Ints | None) -> None:
        self._findings, self._plant, self._run = findings, findings.plant, findings.run
        self._untried = untried
        self._chains = DeviceChains(self._plant, self._run)
        self._elites: ElitePool[Draft] = ElitePool(lambda member: member.cost, self._difference)
        self._least_cost = nearest_neighbour_bound(self._plant)
        self._opening_count = 0
        self._replanning: Replanning | None = None
        self._replanned: Draft | None = None
        self._is_diagnosed = False

    def search(self) -> None:
        run, findings, plant = self._run, self._findings, self._plant

        def can_anneal() -> bool:
            return plant.location_count > 1 and run.is_compiled(ANNEAL)

        def refitting() -> float:
            return 1 if findings.limits_bind or self._landscape.moves_per_step < _FEW_MOVES else 0

        phases = [
            portfolio.Phase(
                self._try_all, lambda: self._untried is not None and self._chains.is_compiled, exclusive=True
            ),
            portfolio.Phase(self._anneal, lambda: can_anneal() * (0.3 if findings.limits_bind else 1)),
            portfolio.Phase(self._refit, lambda: can_anneal() * refitting() * (0.3 if findings.limits_bind else 1)),
            portfolio.Phase(self._replan, lambda: 0.6 * (findings.limits_bind and run.worker_available)),
        ]
        portfolio.play(run, phases, lambda: run.pool.has_conflicts and self._is_diagnosed)

    @cached_property
    def _landscape(self) -> Landscape:
        return Landscape(self._plant, self._plant.layer_count)

    @cached_property
    def _random_cost(self) -> float:
        """The cap on moves and the pins are set aside."""
        plant, random = self._plant, self._run.random()
        layouts = [
            plant.in_all_periods(random.permutation(plant.location_count)[: plant.machine_count]) for _ in range(3)
        ]
        return float(np.mean([draft_of(plant, each, cheapest_production(plant, each)).cost for each in layouts]))

    def _difference(self, first: Draft, second: Draft) -> float:
        """By how far the machines stand apart: swaps between neighbours make no new kind of layout."""
        distance = self._plant.floor.distance
        return float(distance[first.layout, second.layout].sum() / (distance.mean() or 1))

    def _try_all(self, _random: np.random.Generator) -> SearchTask:
        layouts, self._untried = self._untried, None
        if layouts is not None:
            yield from exhaustive.on_device(self._findings, self._chains, layouts)

    def _cooling(self, landscape: Landscape, heat: float, sweeps: float = _SWEEPS, time_share: float = 1) -> Cooling:
        plant, cost = self._plant, self._findings.relaxed.cost
        last = _COLD * (max(cost - self._least_cost, 1e-6 * cost) or 1e-9) / plant.machine_count
        first = max(heat * (self._random_cost - self._least_cost) / plant.machine_count, 3 * last)
        move_count = sweeps * plant.machine_count * plant.location_count * landscape.layer_count
        return Cooling(first, last, move_count, time_share * (0.2 if self._findings.limits_bind else 1))

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        findings, plant, run, elites = self._findings, self._plant, self._run, self._elites
        if self._opening_count < run.task_count:
            self._opening_count += 1
            yield from self._open(random)
            return
        if elites.is_filling(run.progress):
            start, heat = random_layout(plant, random), random.uniform(*_HOT)
        else:
            start, heat = self._child(random), random.uniform(*_WARM)
        cooling = self._cooling(self._landscape, heat)
        found = yield from self._landscape.annealing(findings, start, cooling, random, findings.add_layout)
        elites.add(found, run.progress)

    def _open(self, random: np.random.Generator) -> SearchTask:
        """A quench, one layout for all periods, then the moves. On a large plant this is the whole run."""
        findings, plant = self._findings, self._plant
        is_dynamic = plant.layer_count > 1
        static = Landscape(plant, 1) if is_dynamic else self._landscape
        stages = [(static, _WARM[0], 2, 0.1), (static, _HOT[0], _OPENING_SWEEPS, 0.7 if is_dynamic else 1)]
        for landscape, *course in stages + [(self._landscape, _WARM[0], _OPENING_SWEEPS, 1)] * is_dynamic:
            cooling = self._cooling(landscape, *course)
            found = yield from landscape.annealing(
                findings, findings.relaxed.layout, cooling, random, findings.add_layout
            )
        self._elites.add(found, self._run.progress)

    def _child(self, random: np.random.Generator) -> Layout:
        """An elite, some periods of another, or the best on the device of many in which groups have changed places."""
        plant = self._plant
        first, second = (member.layout for member in self._elites.pair(random))
        draw = random.random()
        if draw < 0.25 and plant.layer_count > 1:
            child = np.vstack([first[: (cut := random.integers(1, plant.layer_count))], second[cut:]])
            return child if is_legal(plant, child) else first
        if draw < 0.6 or not self._chains.is_compiled:
            return first
        regrouped = _regrouped(plant, first[: plant.layer_count], self._chains.count // 16, random)
        best = self._chains.best_of(regrouped, self._cooling(self._landscape, _WARM[0]).first_temperature, random)
        return first if best is None else best

    def _refit(self, random: np.random.Generator) -> SearchTask:
        """Anneals under the best plan's own traffic. Its production keeps the same limits on any layout."""
        findings, plant = self._findings, self._plant
        best = findings.best
        layer_count = plant.layer_count if random.random() < 0.7 else 1
        landscape = Landscape(plant, layer_count, traffic(plant, best.production.sublots))

        def report(layout: Layout) -> Draft:
            findings.add_layout(layout)
            return findings.add(draft_of(plant, layout, best.production))

        cooling = self._cooling(landscape, random.uniform(*_WARM), time_share=0.25)
        yield from landscape.annealing(findings, best.layout, cooling, random, report)

    def _replan(self, random: np.random.Generator) -> SearchTask:
        """Production for the best plan's layout; by turns, or once that is proven, for another promising one."""
        findings, plant, own = self._findings, self._plant, self._replanning
        if own is None or not np.array_equal(own.best.layout, findings.best.layout):
            own = self._replanning = Replanning(plant, self._run, findings.best, findings.add)
        other = None
        if findings.relaxed is not self._replanned and not findings.best.excess:
            other = self._replanned = findings.relaxed
        elif (own.proven or random.random() < 1 - 2 / (1 + own.level)) and len(self._elites) > 1:
            other = self._elites.pair(random)[0]
        if other is not None and not findings.best.excess:
            kept = draft_of(plant, other.layout, findings.best.production)
            greedy = findings.add(draft_of(plant, other.layout, greedy_production(plant, other.layout, spread=False)))
            own = Replanning(plant, self._run, greedy if greedy.beats(kept) else kept, findings.add)
        elif findings.best.beats(own.best):
            own.best = findings.best
        if not own.proven:
            yield from own.improve(random)
        if own.proven:
            findings.note_optimal_production(own.best)
        if findings.best.excess and not self._is_diagnosed:
            yield from own.diagnose(random)
            self._is_diagnosed = True
        yield


def _regrouped(plant: Plant, layers: Ints, count: int, random: np.random.Generator) -> Ints:
    """[row, layer, machine]: in each row the machines around two locations have changed places."""
    nearest = plant.floor.nearest
    sizes = np.minimum(random.integers(3, _LARGEST_GROUP + 1, count), len(nearest) // 2)
    return np.array([exchange(nearest, size, random)[layers] for size in sizes])

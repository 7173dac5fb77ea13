"""The default method: a portfolio of a memetic algorithm with tabu search, simulated annealing and CP-SAT."""

import math
from functools import cached_property, partial

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.distributed_scheduling import breeding
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import measure_bounds
from plantopt_kernels.problems.distributed_scheduling.exact.conflicts import evident_conflicts
from plantopt_kernels.problems.distributed_scheduling.fitness import encode_ticks, genome_of
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, Shop
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve import local
from plantopt_kernels.problems.distributed_scheduling.solve.construct import first_plan, other_rules
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.solve.cp_sat_phases import CpSatPhases
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import (
    ObjectiveDriver,
    driver_for,
)
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, to_ticks
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.elites import ElitePool
from plantopt_kernels.search.populations.genetic import Preference
from plantopt_kernels.search.populations.islands import DeviceInstance, Island, sample_work
from plantopt_kernels.search.portfolio import Phase

# Above this many operations one walk takes a whole run, so a pool of them would only split the effort.
_MOST_OPERATIONS_FOR_A_POOL = 1500
_DISPATCH_SHARE = 0.2
_INITIAL_STEPS = 2
_POLISH_PATIENCE = 2000
_LOAD_SLACK = 0.1
_PATIENCE_PER_OPERATION = 25


def hybrid(shop: Shop, start: api.Plan | None, run: Run) -> None:
    with Context(shop, run) as context:
        first = first_plan(context, start)
        driver = driver_for(context)
        if bound(context, driver):
            _Hybrid(context, driver, [first, *other_rules(context, _DISPATCH_SHARE)]).search()


def bound(context: Context, driver: ObjectiveDriver) -> bool:
    """Gives the driver the bounds that need no solver; False if they show that no schedule is feasible."""
    shop, unit = context.shop, context.unit
    least = measure_bounds(context.ticks if unit.exact else to_ticks(shop, optimistic=True)[0])
    conflicts = evident_conflicts(shop, least * (unit.size, 1, unit.size))
    context.run.pool.add_conflicts(conflicts)
    driver.raise_bounds(least)
    return not conflicts


class _Hybrid:
    def __init__(self, context: Context, driver: ObjectiveDriver, seeds: list[Schedule]) -> None:
        self._context, self._driver, self._run, self._ticks = context, driver, context.run, context.ticks
        self._exact = CpSatPhases(context, driver)
        # Starts for tabu search that no walk has used yet, the best last.
        self._seeds = sorted(seeds, key=context.objective.rank, reverse=True)[-3:]
        self._elites: ElitePool[Schedule] = ElitePool(lambda member: context.objective.rank(member)[:2], self._distance)
        self._is_small = len(self._ticks.job) <= _MOST_OPERATIONS_FOR_A_POOL
        self._is_makespan = context.objective.is_makespan and not context.shop.goal.is_front
        self._is_balanced = False
        self._anneal_count = 0

    def search(self) -> None:
        run, exact, context = self._run, self._exact, self._context
        routed = context.is_routed
        # Tabu search is far the better at a plain makespan; annealing helps with set-ups and pins, and does all else.
        by_tabu = self._is_makespan and not routed
        by_annealing = not by_tabu or bool(self._ticks.setup.any() or context.shop.pins)
        compiled = partial(run.is_compiled, local.TABU if by_tabu else local.ANNEAL)

        def can_reroute() -> bool:
            return routed and exact.can_balance and compiled() and run.is_compiled(local.TABU)

        phases = [
            exact.balance_step.phase(
                self._balance, lambda: exact.can_balance and self._is_makespan and not self._is_balanced
            ),
            Phase(self._improve_elites, lambda: by_tabu and compiled(), patient=True),
            Phase(self._anneal, lambda: by_annealing and compiled() and run.is_compiled(local.ANNEAL), patient=True),
            exact.balance_step.phase(self._reroute, can_reroute, patient=True),
            exact.whole_step.phase(exact.whole, lambda: exact.fits_whole, patient=routed),
            Phase(
                self._evolve, lambda: not compiled() or (self._is_small and not by_tabu), patient=lambda: not compiled()
            ),
            exact.window_step.phase(exact.window, lambda: run.progress > 0.1),
        ]
        portfolio.play(run, phases, lambda: exact.infeasible or self._driver.finished)

    @cached_property
    def _device_instance(self) -> DeviceInstance:
        return DeviceInstance(self._run, encode_ticks(self._context.shop, self._ticks, self._context.unit))

    @cached_property
    def _device_work(self) -> list[Work]:
        return sample_work(
            breeding.thesis_breed, breeding.recombine, self._run.hardware, self._device_instance.encoding
        )

    @cached_property
    def _preference(self) -> Preference:
        """The kernel's first column is the goal's objective."""
        front = self._context.shop.goal.is_front
        return Preference(np.array([0.5, 0.5, 0] if front else [1.0, 0, 0]), np.bool_(front))

    def _balance(self, random: np.random.Generator) -> SearchTask:
        self._is_balanced = True
        options = yield from self._exact.balanced_options(self._context.objective, random)
        if options is not None:
            self._seeds.append(self._context.add_list(self._context.best.order, options))

    def _reroute(self, random: np.random.Generator) -> SearchTask:
        """The cheapest routes whose loads fit, sequenced by tabu search at no more handling."""
        context, objective = self._context, self._driver.heuristic_objective(random)
        best = context.best_for(objective)
        if (limit := objective.limits[MAKESPAN]) < math.inf and random.random() < 0.8:
            # Loads that only just fit can seldom be sequenced.
            objective = objective.within(MAKESPAN, math.floor(limit * random.uniform(1 - _LOAD_SLACK, 1)))
        options = yield from self._exact.balanced_options(objective, random)
        if options is not None:
            routed = context.add_list(best.order, options)
            fastest = ScalarObjective((1, 0, 0), (math.inf, routed.measures[HANDLING], math.inf))
            yield from local.tabu_search(context, routed, fastest, _POLISH_PATIENCE, random)

    def _evolve(self, random: np.random.Generator) -> SearchTask:
        """A short genetic run around the best schedule: all the search there is until Numba has compiled."""
        best = self._context.best_for(self._driver.heuristic_objective(random))
        yield from self._breed_from([best], 5 * _INITIAL_STEPS, random)

    def _breed_from(self, migrants: list[Schedule], step_count: int, random: np.random.Generator) -> local.Search:
        ticks = self._ticks
        island = Island(
            self._device_instance, breeding.thesis_breed, partial(breeding.initial_population, ticks), random
        )
        arriving = [genome_of(ticks, each.order, each.option) for each in migrants]
        for step in range(step_count):
            best = self._context.add_genome(island.step(self._preference, [] if step else arriving).genomes[0])
            yield
        return best

    def _improve_elites(self, random: np.random.Generator) -> SearchTask:
        """The memetic core: the device breeds a start, and tabu search takes it to a local optimum."""
        context, elites, ticks = self._context, self._elites, self._ticks
        if not self._is_small:
            start = context.best
        elif seeds := [self._seeds.pop() for _ in self._seeds[-1:]]:
            start = seeds[0]
        elif not all(map(self._run.is_compiled, self._device_work)):
            start = context.add_genome(breeding.initial_population(ticks, random, 1)[0])
        elif elites.is_filling(self._run.progress):
            start = yield from self._breed_from([], _INITIAL_STEPS, random)
        else:
            parents = [genome_of(ticks, each.order, each.option) for each in elites.pair(random)]
            children = self._device_instance.best_children(breeding.recombine, parents, self._preference, random)
            start = context.add_genome(children.genomes[0])
        patience = min(_PATIENCE_PER_OPERATION * len(ticks.job), 10_000)
        improved = yield from local.tabu_search(context, start, context.objective, patience, random)
        elites.add(improved, self._run.progress)

    def _anneal(self, random: np.random.Generator) -> SearchTask:
        """Anneals for longer each time, from a temperature drawn anew, and hands the result to tabu search."""
        context, objective = self._context, self._driver.heuristic_objective(random)
        self._anneal_count += 1
        growth = 1 + self._anneal_count // (8 if context.shop.goal.is_front else 1)
        step_count = max(8, len(self._ticks.job) ** 2 // 800) * growth
        hottest = 0.3 if self._is_small else 0.02
        temperature = hottest * 10 ** -random.uniform(0, 1)
        # On a front, the neighbour just beyond the limit is as good a start as the one within it.
        beyond = [each for each in context.kept if objective.excess(each)]
        start = min(beyond, key=objective.excess) if beyond and random.random() < 0.5 else context.best_for(objective)
        improved = yield from local.annealing(context, start, objective, temperature, step_count, random)
        if objective.is_makespan and not objective.excess(improved) and self._run.is_compiled(local.TABU):
            yield from local.tabu_search(context, improved, objective, _POLISH_PATIENCE, random)
        if self._is_makespan and self._is_small:
            self._elites.add(improved, self._run.progress)

    def _distance(self, first: Schedule, second: Schedule) -> float:
        """Operations that differ in their machine, or in the run before them."""
        return float((first.option != second.option).sum() + (self._befores(first) != self._befores(second)).sum())

    def _befores(self, schedule: Schedule) -> np.ndarray:
        by_machine = schedule.order[np.argsort(self._ticks.machine[schedule.option][schedule.order], kind="stable")]
        return np.roll(by_machine, 1)[np.argsort(by_machine)]

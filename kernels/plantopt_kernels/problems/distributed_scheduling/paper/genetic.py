"""The thesis's genetic algorithm, on one population or on a ring of islands."""

from functools import partial

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.shapes import padded
from plantopt_kernels.problems.distributed_scheduling import breeding
from plantopt_kernels.problems.distributed_scheduling.fitness import encode_ticks, genome_of
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.solve.construct import first_plan
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.solve.drivers import driver_for
from plantopt_kernels.problems.distributed_scheduling.solve.hybrid import bound
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.populations.genetic import Elites, Preference
from plantopt_kernels.search.populations.islands import DeviceInstance, Island, ring

_FEWEST_ISLANDS = 4
_FRONT_WEIGHTS = np.linspace(0, 1, 11)


def island_genetic(shop: Shop, start: api.Plan | None, run: Run) -> None:
    genetic(shop, start, run, island_count(run))


def island_count(run: Run) -> int:
    return max(_FEWEST_ISLANDS, run.task_count)


def genetic(shop: Shop, start: api.Plan | None, run: Run, count: int = 1) -> None:
    with Context(shop, run) as context:
        # The dispatched plan is only a fallback for the reply; the population starts at random, as in the thesis.
        first = first_plan(context, start)
        if bound(context, driver_for(context)):
            evolve(context, encode_ticks(shop, context.ticks, context.unit), None if start is None else first, count)


def evolve(context: Context, encoding: Encoding, seed: Schedule | None, count: int) -> None:
    """On `count` islands."""
    shop, run, ticks = context.shop, context.run, context.ticks
    device_instance = DeviceInstance(run, encoding)

    def initial_population(random: np.random.Generator, rows: int) -> np.ndarray:
        genomes = breeding.initial_population(ticks, random, rows)
        if seed is not None:
            genomes[0] = genome_of(ticks, seed.order, seed.option)
        return genomes

    def report(elites: Elites) -> None:
        for genome in elites.genomes[: None if shop.goal.is_front else 1]:
            context.add_genome(genome)

    islands = [
        Island(device_instance, breeding.thesis_breed, initial_population, run.random(number))
        for number in range(count)
    ]
    run.drive(ring(islands, partial(_preference, shop, run, encoding.column_count), report))


def _preference(shop: Shop, run: Run, column_count: int) -> Preference:
    """For the front, each of the thesis's eleven weights has an equal stretch of the run."""
    alpha = shop.goal.makespan_weight
    if shop.goal.objective == api.OBJECTIVE_FRONT:
        alpha = _FRONT_WEIGHTS[min(int(run.progress * len(_FRONT_WEIGHTS)), len(_FRONT_WEIGHTS) - 1)]
    weights = [alpha, 1 - alpha] if shop.goal.is_front else [1]
    return Preference(padded(weights, column_count, float), np.bool_(shop.goal.is_front))

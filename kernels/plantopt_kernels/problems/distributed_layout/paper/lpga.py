"""LPGA: a genetic algorithm on LPSA's genome, with the same linear programme and the same two phases."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.paper.embedded import Genome, Operators, Rates
from plantopt_kernels.problems.distributed_layout.production.layouts import is_legal
from plantopt_kernels.runtime.worker_process import Link


class Parameters(NamedTuple):
    size: int
    tournament_size: int
    rates: Rates
    period_crossover: float
    layout_crossover: float


# The thesis's Table 5.9.
PARAMETER_SETS = (
    Parameters(80, 8, Rates(0.003, 0.003, 0.01, 0.05), 0.6, 0.6),
    Parameters(100, 10, Rates(0.005, 0.025, 0.001, 0.003), 0.6, 0.8),
    Parameters(120, 12, Rates(0.003, 0.01, 0.001, 0.05), 0.7, 0.7),
    Parameters(150, 15, Rates(0.005, 0.05, 0.01, 0.03), 0.8, 0.8),
    Parameters(170, 17, Rates(0.001, 0.01, 0.05, 0.005), 0.7, 0.9),
    Parameters(200, 20, Rates(0.0025, 0.025, 0.01, 0.05), 0.6, 0.5),
)
# Generations without a gain that end a phase. The thesis gives no figure.
_PATIENCE = 200
_LEAST_FITNESS = 0.1


class Population(NamedTuple):
    """The state between two generations."""

    genomes: list[Genome]
    idle_count: int
    is_dynamic: bool
    is_finished: bool = False


def advance(link: Link, plant: Plant, state: Population | None, start: Layout | None, is_late: bool, seed: int) -> None:
    """One generation. Its last message is the new state."""
    operators, given = Operators(link, plant, seed), PARAMETER_SETS[plant.goal.parameter_set - 1]
    if state is None:
        state = Population([], 0, False)
        children = [operators.member(None if row else start) for row in range(given.size)]
    else:
        if not state.is_dynamic and plant.layer_count > 1 and (is_late or state.idle_count >= _PATIENCE):
            state = state._replace(idle_count=0, is_dynamic=True)
        children = _children(operators, state, given)
    best = sorted(state.genomes, key=lambda genome: genome.energy)[:1]
    genomes = best + [operators.scored(child) for child in children[len(best) :] if not operators.is_stopped]
    has_gained = not best or min(genome.energy for genome in genomes) < best[0].energy
    idle_count = 0 if has_gained else state.idle_count + 1
    is_finished = idle_count >= _PATIENCE and (state.is_dynamic or plant.layer_count == 1)
    operators.report()
    link.send(Population(genomes, idle_count, state.is_dynamic, is_finished))


def _children(operators: Operators, state: Population, given: Parameters) -> list[Genome]:
    random, plant = operators.random, operators.plant
    energy = np.nan_to_num([genome.energy for genome in state.genomes], posinf=1e300)
    fitness = np.maximum((energy.max() - energy) / (np.ptp(energy) or 1), _LEAST_FITNESS)
    entrants = random.integers(given.size, size=(given.size, given.tournament_size))
    winners = entrants[np.arange(given.size), fitness[entrants].argmax(axis=1)]
    children = []
    for pair in winners.reshape(-1, 2):
        first, second = (state.genomes[row] for row in pair)
        period = np.arange(plant.period_count) == random.integers(plant.period_count)
        period &= random.random() < given.period_crossover
        # A static layout can only be exchanged whole.
        layouts = (period & state.is_dynamic) ^ (random.random() < given.layout_crossover)
        for own, other in ((first, second), (second, first)):
            layout = np.where(layouts[:, None], other.layout, own.layout)
            child = Genome(
                layout if is_legal(plant, layout) else own.layout,
                np.where(period[:, None, None], other.is_open, own.is_open),
                np.where(period[:, None, None], other.machine, own.machine),
            )
            children.append(operators.mutated(child, given.rates, is_dynamic=state.is_dynamic))
    return children

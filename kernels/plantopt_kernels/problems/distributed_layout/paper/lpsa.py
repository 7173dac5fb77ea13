"""LPSA: annealing on many paths that all restart from the best at intervals, with a linear programme for the sizes."""

from typing import NamedTuple

import numpy as np

from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.paper.embedded import Genome, Operators, Rates
from plantopt_kernels.runtime.worker_process import Link
from plantopt_kernels.search.acceptance import accepts


class Parameters(NamedTuple):
    path_count: int
    # The moves between two restarts, which are all made at one temperature.
    iteration_count: int
    rates: Rates
    first_temperature: float
    cooling: float


# The thesis's Table 5.8.
PARAMETER_SETS = (
    Parameters(80, 10, Rates(0.025, 0.1, 0.15, 0.15), 30_000, 0.999),
    Parameters(100, 10, Rates(0.1, 0.025, 0.05, 0.1), 5_000, 0.95),
    Parameters(120, 10, Rates(0.15, 0.05, 0.05, 0.15), 20_000, 0.95),
    Parameters(150, 15, Rates(0.05, 0.15, 0.1, 0.1), 30_000, 0.99),
    Parameters(170, 15, Rates(0.025, 0.1, 0.15, 0.05), 10_000, 0.885),
    Parameters(200, 10, Rates(0.1, 0.025, 0.05, 0.1), 5_000, 0.95),
)
STATIC_ITERATIONS = 5000


class Paths(NamedTuple):
    """The state between two rounds."""

    best: Genome
    round_count: int
    is_finished: bool = False


def advance(link: Link, plant: Plant, state: Paths | None, start: Layout | None, is_late: bool, seed: int) -> None:
    """One round, from one restart to the next. Its last message is the new state."""
    operators, given = Operators(link, plant, seed), PARAMETER_SETS[plant.goal.parameter_set - 1]
    done = state.round_count if state else 0
    is_dynamic = plant.layer_count > 1 and (is_late or done * given.iteration_count >= STATIC_ITERATIONS)
    temperature = given.first_temperature * given.cooling**done
    bests = [state.best] if state else []
    for path in range(given.path_count):
        genome = best = state.best if state else operators.scored(operators.member(None if path else start))
        for _ in range(given.iteration_count):
            if operators.is_stopped:
                return
            tried = operators.scored(operators.mutated(genome, given.rates, is_dynamic=is_dynamic))
            if accepts(genome.energy, tried.energy, temperature, operators.random):
                genome = tried
                best = min(best, tried, key=lambda each: each.energy)
        bests.append(best)
    operators.report()
    link.send(Paths(bests[np.argmin([each.energy for each in bests])], done + 1))

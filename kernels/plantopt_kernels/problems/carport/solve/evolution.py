"""Differential evolution (rand/1/bin; Storn and Price, 1997) on places in each group's list of sections."""

from collections.abc import Generator

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.carport.fitness.kernel import RULES
from plantopt_kernels.problems.carport.instance.frame import MAX_UTILIZATION
from plantopt_kernels.problems.carport.solve.evaluator import Evaluator
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.space import SAME
from plantopt_kernels.runtime.run import SearchTask

_POPULATION = 48
_WEIGHTS, _CROSSOVER = (0.3, 0.8), 0.85
_PENALTY_POWER = 1.5
# An overloaded design can be the fittest, so the penalty grows by its first size in this many generations.
_PENALTY_GENERATIONS = 200
_PATIENCE = 60
# One island for this many rows of a step: a few on a CPU, where they share the cost of a call, and many on a GPU.
_ROWS_PER_ISLAND = 1024
_MOST_NUMBERS = 2**21
# Around a given design, the initial population lies within this share of each list.
_NEAR = 0.12
_MODE_BITS = sum(1 << RULES.index(rule) for rule in ("frequency", "buckling_factor"))


def evolve(
    incumbents: Designs, evaluator: Evaluator, random: np.random.Generator, around: Ints | None = None
) -> SearchTask:
    """Until the populations stop improving. Arrays are [island, member, ...]."""
    space = incumbents.space
    islands = max(1, min(evaluator.rows // _ROWS_PER_ISLAND, _MOST_NUMBERS // (_POPULATION * space.options.size)))
    shape, top = (islands, _POPULATION, len(space.groups)), space.counts - 0.5001
    if around is None:
        places = random.uniform(-0.5, top, shape)
    else:
        centre = space.genomes(around)
        places = np.clip(centre + random.normal(size=shape) * np.maximum(_NEAR * space.counts / 2, 0.5), -0.5, top)
        places[:, 0] = centre

    def decoded(real: Floats) -> tuple[Ints, Floats]:
        genomes = np.floor(real + 0.5).astype(np.int64).reshape(-1, shape[2])
        designs = space.rounded_to_cap(space.designs(genomes)).reshape(shape)
        return designs, space.value(designs) + SAME * space.scale

    designs, value = decoded(places)
    overload = (yield from _overload(evaluator, designs.reshape(-1, shape[2]))).reshape(value.shape)
    generation = improved_in = 0
    while generation - improved_in < _PATIENCE:
        generation += 1
        power = _PENALTY_POWER * (1 + generation / _PENALTY_GENERATIONS)
        trial_places = _trials(places, top, random)
        trials, trial_value = decoded(trial_places)
        fitness = np.log(value) + power * overload
        # Value needs no analysis, and rules most trials out.
        repeats = (trials == designs).all(axis=2)
        promising = (np.log(trial_value) <= fitness) & ~repeats
        trial_overload = np.where(repeats, overload, np.inf)
        trial_overload[promising] = yield from _overload(evaluator, trials[promising])
        trial_fitness = np.log(trial_value) + power * trial_overload
        if (trial_fitness.min(axis=1) < fitness.min(axis=1) - SAME).any():
            improved_in = generation
        wins = trial_fitness <= fitness
        for kept, new in ((places, trial_places), (designs, trials), (value, trial_value), (overload, trial_overload)):
            kept[wins] = new[wins]


def _overload(evaluator: Evaluator, designs: Ints) -> Generator[None, None, Floats]:
    """The logarithm of the utilization, or 0. The cap and the limits on modes have only a violation."""
    scores = yield from evaluator.score(designs)
    overloaded = scores.utilization > MAX_UTILIZATION
    unmeasured = (scores.broken & _MODE_BITS > 0) | ((scores.violation > 0) & ~overloaded)
    return np.asarray(np.log(np.where(overloaded, scores.utilization, 1) + unmeasured))


def _trials(places: Floats, top: Floats, random: np.random.Generator) -> Floats:
    islands, members, genes = places.shape
    # Three distinct others for each member.
    offsets = 1 + random.choice(members - 1, 3, replace=False)
    order = random.permutation(members)
    base, first, second = (places[:, np.roll(order, offset)[order.argsort()]] for offset in offsets)
    mutants = base + random.uniform(*_WEIGHTS, (islands, members, 1)) * (first - second)
    crosses = random.random(places.shape) < _CROSSOVER
    crosses |= np.arange(genes) == random.integers(genes, size=(islands, members, 1))
    return np.clip(np.where(crosses, mutants, places), -0.5, top)

"""Sequential approximate optimisation (Schmit and Farshi, 1974), and iterated local search over it.

It analyses a design, picks sections by the approximation from that, and analyses again. It needs no compile.
"""

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.carport.instance.frame import ILL_CONDITIONED, MAX_UTILIZATION, Design
from plantopt_kernels.problems.carport.solve.approximation import AnalysedDesign
from plantopt_kernels.problems.carport.solve.incumbents import Designs
from plantopt_kernels.problems.carport.solve.knapsack import pick
from plantopt_kernels.problems.carport.solve.space import Candidate, Space
from plantopt_kernels.runtime.run import SearchTask

_FREE_ROUNDS, _GROWING_ROUNDS = 8, 10
# An analysis shows only the lowest mode, so those that failed in earlier rounds stay in force.
_REMEMBERED_MODES = 8
# For each round that fails once sections may only grow.
_MARGIN = 0.004
_PERTURBED_SHARES = (0.1, 0.3, 1.0)
_VALUE_NOISES = (0.0, 0.03, 0.1)
_HOLDING_SHARE, _HELD_STEPS = 0.5, (-3, -2, -1, 1, 2, 3, 4, 5, 6)


def first_design(incumbents: Designs, *, improve: bool) -> None:
    """Offers a design whatever the clock says. While there is time, it is made to pass, and then improved if asked."""
    space = incumbents.space
    largest = space.rounded_to_cap(space.options[None, :, -1])[0]
    for design in (incumbents.start, largest):
        if design is not None and not (incumbents.run.stopped and incumbents.run.pool.has_plan):
            for _ in descend(incumbents, design, space.values):
                if incumbents.run.stopped or (not improve and incumbents.passes):
                    break
    incumbents.offer(now=True)


def perturb(incumbents: Designs, random: np.random.Generator) -> SearchTask:
    """Descends from the best design with some groups changed, and with noise on the values."""
    space = incumbents.space
    genome = space.genomes(incumbents.best.design)
    if random.random() < _HOLDING_SHARE:
        yield from descend(incumbents, *_held(space, genome, random))
        return
    perturbed = random.random(len(genome)) < random.choice(_PERTURBED_SHARES)
    genome += perturbed * np.rint(random.normal(size=len(genome)) * space.counts / 5).astype(np.int64)
    noise = random.lognormal(0, random.choice(_VALUE_NOISES), space.values.shape)
    yield from descend(incumbents, space.designs(np.clip(genome, 0, space.counts - 1)), space.values * noise)


def _held(space: Space, genome: Ints, random: np.random.Generator) -> tuple[Design, Floats]:
    """One group, or all like it, gets a section nearby at no cost. So the descent keeps it, and adapts the rest."""
    group, values = random.choice(np.flatnonzero(space.counts > 1)), space.values.copy()
    held = (space.kind == space.kind[group]) & (genome == genome[group])
    held &= (space.groups == group) | (random.random() < 0.6)
    genome[held] = np.clip(genome[group] + random.choice(_HELD_STEPS), 0, space.counts[group] - 1)
    design = space.designs(genome)
    values[held, design[held]] = 0
    return design, values


def descend(incumbents: Designs, design: Design, values: Floats) -> SearchTask:
    """Free rounds until a design repeats; then, if it fails, rounds in which no section gets smaller."""
    space, seen, growing = incumbents.space, set[bytes](), 0
    modes = np.zeros((0, *values.shape))
    while growing <= _GROWING_ROUNDS:
        try:
            analysed = AnalysedDesign(incumbents.frame, space, design)
        except np.linalg.LinAlgError:
            incumbents.consider(Candidate(ILL_CONDITIONED, float(space.value(design)), ILL_CONDITIONED, design))
            yield
            return
        incumbents.run.evaluation_count += 1
        incumbents.consider(analysed.candidate)
        yield
        if growing or design.tobytes() in seen or len(seen) == _FREE_ROUNDS:
            if not analysed.candidate.violation:
                return
            growing += 1
        seen.add(design.tobytes())
        approximation, margin = analysed.approximation(), 1 + _MARGIN * max(growing - 1, 0) ** 2
        open_to = space.gene_of >= (space.genomes(design)[:, None] if growing else 0)
        sums = np.concatenate([approximation.displacements, approximation.modes, modes])
        modes = np.concatenate([approximation.modes[analysed.mode_ratios > MAX_UTILIZATION], modes])[:_REMEMBERED_MODES]
        design = pick(space, values, margin * approximation.members, margin * sums, open_to)

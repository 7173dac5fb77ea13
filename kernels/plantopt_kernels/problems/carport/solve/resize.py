"""Analyses a design, picks sections for what it found, and analyses again. It needs no compile, and few analyses."""

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.carport.instance.frame import PASS_MARK, UNSOUND, Design
from plantopt_kernels.problems.carport.solve.findings import Findings
from plantopt_kernels.problems.carport.solve.forecast import Trial
from plantopt_kernels.problems.carport.solve.knapsack import pick
from plantopt_kernels.problems.carport.solve.space import Candidate, Space
from plantopt_kernels.runtime.run import SearchTask

_FREE_ROUNDS, _GROWING_ROUNDS = 8, 10
# An analysis shows only the lowest mode, so those that failed in earlier rounds stay in force.
_REMEMBERED_MODES = 8
# For each round that fails once sections may only grow.
_MARGIN = 0.004
_SHAKEN_SHARES = (0.1, 0.3, 1.0)
_VALUE_NOISES = (0.0, 0.03, 0.1)
_HOLDING_SHARE, _HELD_STEPS = 0.5, (-3, -2, -1, 1, 2, 3, 4, 5, 6)


def first_design(findings: Findings, *, improve: bool) -> None:
    """Offers a design whatever the clock says. While there is time, it is made to pass, and then improved if asked."""
    space = findings.space
    largest = space.rounded_to_cap(space.options[None, :, -1])[0]
    for design in (findings.start, largest):
        if design is not None and not (findings.run.stopped and findings.run.pool.has_plan):
            for _ in descend(findings, design, space.values):
                if findings.run.stopped or (not improve and findings.passes):
                    break
    findings.flush()


def shake(findings: Findings, random: np.random.Generator) -> SearchTask:
    """Descends from the best design with some groups changed, and with the values blurred."""
    space = findings.space
    if findings.best is None:
        return
    genome = space.genomes(findings.best.design)
    if random.random() < _HOLDING_SHARE:
        yield from descend(findings, *_held(space, genome, random))
        return
    shaken = random.random(len(genome)) < random.choice(_SHAKEN_SHARES)
    genome += shaken * np.rint(random.normal(size=len(genome)) * space.counts / 5).astype(np.int64)
    blur = random.lognormal(0, random.choice(_VALUE_NOISES), space.values.shape)
    yield from descend(findings, space.designs(np.clip(genome, 0, space.counts - 1)), space.values * blur)


def _held(space: Space, genome: Ints, random: np.random.Generator) -> tuple[Design, Floats]:
    """One group, or all like it, gets a section nearby at no cost. So the descent keeps it, and adapts the rest."""
    group, values = random.choice(np.flatnonzero(space.counts > 1)), space.values.copy()
    held = (space.kind == space.kind[group]) & (genome == genome[group])
    held &= (space.groups == group) | (random.random() < 0.6)
    genome[held] = np.clip(genome[group] + random.choice(_HELD_STEPS), 0, space.counts[group] - 1)
    design = space.designs(genome)
    values[held, design[held]] = 0
    return design, values


def descend(findings: Findings, design: Design, values: Floats) -> SearchTask:
    """Free rounds until a design repeats; then, if it fails, rounds in which no section gets smaller."""
    space, seen, growing = findings.space, set[bytes](), 0
    modes = np.zeros((0, *values.shape))
    while growing <= _GROWING_ROUNDS:
        try:
            trial = Trial(findings.frame, space, design)
        except np.linalg.LinAlgError:
            findings.add(Candidate(UNSOUND, float(space.value(design)), UNSOUND, design))
            yield
            return
        findings.run.evaluation_count += 1
        findings.add(trial.candidate)
        yield
        if growing or design.tobytes() in seen or len(seen) == _FREE_ROUNDS:
            if not trial.candidate.violation:
                return
            growing += 1
        seen.add(design.tobytes())
        forecast, margin = trial.forecast(), 1 + _MARGIN * max(growing - 1, 0) ** 2
        open_to = space.gene_of >= (space.genomes(design)[:, None] if growing else 0)
        sums = np.concatenate([forecast.displacements, forecast.modes, modes])
        modes = np.concatenate([forecast.modes[trial.mode_ratios > PASS_MARK], modes])[:_REMEMBERED_MODES]
        design = pick(space, values, margin * forecast.members, margin * sums, open_to)

"""The papers' population methods: Jaya, multi-objective Jaya and NSGA-II, from a uniform start."""

import time
from collections.abc import Iterator

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Program, Work
from plantopt_kernels.device.shapes import padded
from plantopt_kernels.response_study.fitness import SEARCH_LENIENCY, encode, fitness
from plantopt_kernels.response_study.messages import Plan
from plantopt_kernels.response_study.solve.context import Context
from plantopt_kernels.response_study.solve.space import Points
from plantopt_kernels.response_study.study import Study
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.populations.nsga import Evolution, FrontStep, Tournaments, sample_work
from plantopt_kernels.search.populations.vectors import JayaStep, cross_and_mutate, toward_best

JAYA = JayaStep(fitness)
MO_JAYA = FrontStep(fitness, toward_best, distinct=False)
NSGA2 = FrontStep(fitness, Tournaments(cross_and_mutate))
STEPS: dict[str, Program] = {"jaya": JAYA, "mo-jaya": MO_JAYA, "nsga2": NSGA2}

_USUAL_POPULATION = 50
# Checking a front takes as long as seventy generations, so no front is published this early in a run.
_QUIET_SECONDS = 0.2
# A generation compares every pair of its parents and children.
_PAIRS_IN_A_STEP = 2**19


def search_work(_hardware: Hardware, encoding: Encoding) -> list[Work]:
    initial_population = np.linspace(encoding.least, encoding.most, _USUAL_POPULATION)
    return [sample_work(encoding, step, initial_population) for step in STEPS.values()]


def population_size(context: Context) -> int:
    return context.study.goal.population_size or max(context.run.pool.wanted_count, _USUAL_POPULATION)


def signs_of(encoding: Encoding, signs: Floats) -> Floats:
    return padded(signs, encoding.column_count, np.float64)


def generations(context: Context, evolution: Evolution, size: int) -> Iterator[Points]:
    """The population after each step, best first."""
    space, stride = context.space, max(1, _PAIRS_IN_A_STEP // (2 * max(size, _USUAL_POPULATION)) ** 2)
    while (left := context.study.goal.generation_count - evolution.generation_count) > 0:
        yield space.score(space.allowed(evolution.advance(min(stride, left)).genomes))


def evolve(step: Program, study: Study, start: Plan | None, run: Run) -> None:
    context = Context(study, start, run, counts_rows=False)
    study, archive = context.study, context.archive
    space, size, encoding = context.space, population_size(context), encode(study, SEARCH_LENIENCY)
    initial_population = context.random.uniform(study.least, study.most, (size, len(study.factors)))
    initial_population[: len(context.hints)] = context.hints
    first = space.score(space.allowed(initial_population))
    archive.add(first)
    context.publish_rows((archive.start if archive.start.size else archive.points).settings[:1])
    signs = space.signs
    if step is JAYA:
        weights = np.array([objective.weight for objective in study.goal.objectives])
        spans = space.spreads.values[:, 0] if study.goal.frame is None else archive.frame[1]
        signs = signs * (weights if weights.any() else 1) / spans
    evolution = Evolution(run, encoding, step, signs_of(encoding, signs), initial_population, run.random(1))

    began = time.monotonic()

    def task() -> SearchTask:
        for points in generations(context, evolution, size):
            # The answer is the population, not an archive of all that it has been.
            archive.points = archive.start
            archive.add(points.at([0]) if step is JAYA else points)
            if run.offer_due and (run.repeatable or time.monotonic() - began > _QUIET_SECONDS):
                context.publish()
            yield

    run.drive([task()])
    context.publish()
    if archive.is_front and evolution.filled_at and context.solutions:
        context.solutions[0].report.front_generation = evolution.filled_at

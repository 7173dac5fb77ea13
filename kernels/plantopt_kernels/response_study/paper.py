"""The sources' own searches: Jaya, MO-Jaya and NSGA-II, from a uniform start and with no local steps."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Program, Work
from plantopt_kernels.device.shapes import padded
from plantopt_kernels.response_study.fitness import SEARCH_LENIENCY, encode, fitness
from plantopt_kernels.response_study.solve.findings import Findings
from plantopt_kernels.response_study.solve.space import Points
from plantopt_kernels.response_study.study import Study
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.nsga import Evolution, FrontStep, Tournaments, sample_work
from plantopt_kernels.search.vectors import JayaStep, cross_and_mutate, toward_best

JAYA = JayaStep(fitness)
MO_JAYA = FrontStep(fitness, toward_best, distinct=False)
NSGA2 = FrontStep(fitness, Tournaments(cross_and_mutate))
STEPS: dict[str, Program] = {"jaya": JAYA, "mo-jaya": MO_JAYA, "nsga2": NSGA2}

_USUAL_POPULATION = 50
# Checking a front takes as long as seventy generations, so a run this short shows only one plan before its last.
_QUIET_SECONDS = 0.2
# A generation compares every pair of its parents and children.
_PAIRS_IN_A_STEP = 2**19


def search_work(_hardware: Hardware, encoding: Encoding) -> list[Work]:
    initial_population = np.linspace(encoding.least, encoding.most, _USUAL_POPULATION)
    return [sample_work(encoding, step, initial_population) for step in STEPS.values()]


def population_size(findings: Findings) -> int:
    return findings.study.goal.population_size or max(findings.run.pool.wanted_count, _USUAL_POPULATION)


def signs_of(encoding: Encoding, signs: Floats) -> Floats:
    return padded(signs, encoding.column_count, np.float64)


def generations(findings: Findings, evolution: Evolution, size: int) -> Iterator[Points]:
    """The population after each step, best first."""
    space, stride = findings.space, max(1, _PAIRS_IN_A_STEP // (2 * max(size, _USUAL_POPULATION)) ** 2)
    while (left := findings.study.goal.generation_count - evolution.generation_count) > 0:
        yield space.score(space.allowed(evolution.advance(min(stride, left)).genomes))


def evolve(step: Program, study: Study, start: Any, run: Run) -> None:
    findings = Findings(study, start, run, counts_rows=False)
    study = findings.study
    space, size, encoding = findings.space, population_size(findings), encode(study, SEARCH_LENIENCY)
    initial_population = findings.random.uniform(study.least, study.most, (size, len(study.factors)))
    initial_population[: len(findings.hints)] = findings.hints
    first = space.score(space.allowed(initial_population))
    findings.add(first)
    findings.publish_rows((findings.start if findings.start.size else findings.pool).settings[:1])
    signs = space.signs
    if step is JAYA:
        weights = np.array([aim.weight for aim in study.goal.aims])
        spans = space.spreads.values[:, 0] if study.goal.frame is None else findings.frame[1]
        signs = signs * (weights if weights.any() else 1) / spans
    evolution = Evolution(run, encoding, step, signs_of(encoding, signs), initial_population, run.random(1))

    began = time.monotonic()

    def task() -> SearchTask:
        for points in generations(findings, evolution, size):
            # The answer is the population, not an archive of all that it has been.
            findings.pool = findings.start
            findings.add(points.at([0]) if step is JAYA else points)
            if run.offer_due and (run.repeatable or time.monotonic() - began > _QUIET_SECONDS):
                findings.publish()
            yield

    run.drive([task()])
    findings.publish()
    if findings.is_front and evolution.filled_at and findings.solutions:
        findings.solutions[0].report.front_generation = evolution.filled_at

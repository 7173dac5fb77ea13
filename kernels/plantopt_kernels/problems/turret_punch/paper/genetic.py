"""The thesis's hybrid genetic algorithm. The device crosses the parents, and local search improves every child."""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import bucket, framed
from plantopt_kernels.problems.turret_punch.construct import first_layouts
from plantopt_kernels.problems.turret_punch.fitness import genome_width
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts, ScoredLayout
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.problems.turret_punch.layouts import random_layouts
from plantopt_kernels.problems.turret_punch.paper.alternation import alternate, legal, strength_start
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.populations.islands import step_key
from plantopt_kernels.search.populations.permutations import shared_gene_crossover
from plantopt_kernels.search.quadratic.model import with_blanks

_USUAL_ROUNDS, _USUAL_CHILDREN = 2, 3
_LEAST_ENTROPY = 0.1
_FEWEST_ROWS = 64


class _Parents(NamedTuple):
    key: Any
    first: Any
    second: Any
    length: Any


def _cross(_resident: tuple[()], parents: _Parents) -> tuple[tuple[()], Array]:
    key = jax.random.wrap_key_data(parents.key)
    return (), shared_gene_crossover(key, parents.first, parents.second, parents.length)


def crossing(first: Ints, second: Ints, random: np.random.Generator) -> Work:
    shape = bucket(len(first), _FEWEST_ROWS, 4), genome_width(first.shape[1])
    mothers, fathers = (framed(each, shape, np.int32) for each in (first, second))
    parents = _Parents(step_key(random), mothers, fathers, np.int32(first.shape[1]))
    return Work(_cross, (), parents, 0, parents.first.size, first.size)


def hga(press: Press, start: api.Plan | None, run: Run) -> None:
    if incumbents := first_layouts(press, start, run):
        run.drive([_evolve(incumbents, run.random())])


def _evolve(incumbents: BestLayouts, random: np.random.Generator) -> SearchTask:
    press, settings = incumbents.press, incumbents.press.goal.paper
    holders, stations = press.tools.allowed.shape
    size, offspring = settings.population_size or round(4 * math.sqrt(holders)), settings.child_count or _USUAL_CHILDREN

    def improved(targets: Ints | list[Ints]) -> Generator[None, None, list[ScoredLayout]]:
        members = []
        for target in targets:
            members.append((yield from alternate(incumbents, legal(press, target, random), _USUAL_ROUNDS, random)))
        return sorted(members, key=incumbents.cost)

    seed = yield from strength_start(incumbents, random)
    population = yield from improved([seed, *random_layouts(press.tools.allowed, size - 1, random)])
    chances = np.arange(size, 0, -1) / (size * (size + 1) / 2)
    for _ in range(settings.generation_count or holders):
        genomes = np.array([with_blanks(member.layout, stations) for member in population])
        parents = np.repeat(
            [random.choice(size, 2, replace=False, p=chances) for _ in range(size // 2)], offspring, axis=0
        )
        children = incumbents.run.on_device(crossing(genomes[parents[:, 0]], genomes[parents[:, 1]], random))[1]
        for siblings in children[: len(parents), :holders].astype(np.int64).reshape(-1, offspring, holders):
            population.append((yield from improved(siblings))[0])
        population = sorted(population, key=incumbents.cost)[:size]
        if entropy(np.array([member.layout for member in population]), stations) <= _LEAST_ENTROPY:
            shifted = [np.roll(member.layout, shift) for shift, member in enumerate(population[1:], 1)]
            population = sorted([population[0], *(yield from improved(shifted))], key=incumbents.cost)


def entropy(layouts: Ints, station_count: int) -> float:
    """The mean Shannon entropy of a holder's station across the population, scaled to run from 0 to 1."""
    shares = (layouts[:, :, None] == np.arange(station_count)).mean(axis=0)
    mean = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1).mean()
    return float(mean / math.log(max(2, min(len(layouts), station_count))))

"""The thesis's NSGA-II, in its six variants: repair or a penalty, and which piece its improvement step moves."""

from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt_kernels.device.encoding import Encoding, Fitness
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.loops import take
from plantopt_kernels.device.program import PyTree, Work
from plantopt_kernels.problems.autoclave.construct.first_plans import first_plans
from plantopt_kernels.problems.autoclave.fitness import encode
from plantopt_kernels.problems.autoclave.instance.cell import MAX_NSGA_SIZE, Cell
from plantopt_kernels.problems.autoclave.paper import variation
from plantopt_kernels.problems.autoclave.paper.variation import NO_PIECE, SLOWEST, Variant
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search import pareto
from plantopt_kernels.search.populations import nsga
from plantopt_kernels.search.populations.nsga import Evolution, Population, StepInput

POPULATION, GENERATIONS = 100, 100
_GENERATIONS_PER_STEP = 5
# The most members of the first front that are improved in a generation. The thesis's fronts have up to 13.
_MOST_IMPROVED = 16
_SIGNS = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True)
class Generations:
    """A Program like nsga.FrontStep, whose pool also holds what the improvement step makes of the first front."""

    fitness: Fitness

    def __call__(self, resident: tuple[Variant, Population], sent: StepInput) -> tuple[Population, PyTree]:
        variant, population = resident
        population = nsga.generations(sent, partial(self._advance, variant, sent), population)
        return population, (population, jnp.int32(0))

    def _advance(self, variant: Variant, sent: StepInput, key: Array, number: Array, parents: Population) -> Population:
        breed_key, repair_key, tie_key = jax.random.split(key, 3)
        data, rows, is_first = variant.data, len(parents.genomes), sent.is_first & (number == 0)
        children = nsga.Tournaments(variation.breed)(breed_key, variant, parents.genomes, sent.count)
        children = variation.repaired(repair_key, variant, jnp.where(is_first, parents.genomes, children))

        costs, feasible = parents.objectives[:, :2], parents.violations == 0
        covers = (costs[:, None] <= costs[None]).all(axis=2) & feasible[:, None]
        # Of equal members, only the first counts as on the front.
        is_on_front = feasible & ~(covers & (~covers.T | jnp.triu(covers, 1))).any(axis=0) & (variant.moved != NO_PIECE)
        front_members = jnp.argsort(~is_on_front, stable=True)[:_MOST_IMPROVED]
        moved = jax.vmap(variation.relocated, (None, 0))(variant, take(parents.genomes, front_members))
        origins = jnp.repeat(front_members, moved.shape[1])

        genomes = jnp.concatenate([children, moved.reshape(len(origins), -1)])
        objectives, violations = self.fitness(data, variation.areas_of(data, genomes))
        violations += jax.vmap(variation.clashes, (None, 0))(data, genomes).sum(axis=1, dtype=jnp.float64)
        is_kept = take(is_on_front, origins) & (violations[rows:] == 0)
        is_kept &= (objectives[rows:, :2] < take(costs, origins)).any(axis=1)
        counted = jnp.concatenate([jnp.arange(rows, dtype=jnp.int32) < sent.count, is_kept])
        scored = Population(genomes, objectives, jnp.where(counted, violations, jnp.inf))
        # Few moves are kept, so a pool with room for a population of them is enough.
        chosen = jnp.argsort(~counted, stable=True)[: 2 * rows]
        pool = jax.tree.map(lambda old, new: jnp.concatenate([old, take(new, chosen)]), parents, scored)
        return nsga.survivors(tie_key, pool, sent.signs, sent.count, rows)[0]


def _with_slots(encoding: Encoding, repairs: bool, moved: int) -> Encoding:
    most = (encoding.most + 1) * encoding.data.tables.per_area - 1
    return replace(encoding, data=Variant(encoding.data, np.array(repairs), np.array(moved, np.int32)), most=most)


def sample_work(_hardware: Hardware, encoding: Encoding) -> list[Work]:
    if len(encoding.segments) > 1 or max(encoding.data.tables.usable.shape) > MAX_NSGA_SIZE:
        return []
    initial_population = np.tile(encoding.least, (POPULATION, 1))
    return [nsga.sample_work(_with_slots(encoding, True, SLOWEST), Generations(encoding.fitness), initial_population)]


def evolve(cell: Cell, start: api.Plan | None, run: Run, *, repairs: bool, moved: int) -> None:
    # The first plan is only a fallback for the reply; the population starts at random, as in the thesis.
    if not (incumbents := first_plans(cell, start, run)):
        return
    encoding, random, per_area = _with_slots(encode(cell), repairs, moved), run.random(), cell.limits.per_area
    slot_count, count = int(encoding.most[0]) + 1, len(cell.pieces)
    initial_population = np.array([random.choice(slot_count, count, replace=False) for _ in range(POPULATION)])
    if start is not None:
        areas = incumbents.best.layout.area
        initial_population[0] = areas * per_area + np.tril(areas[:, None] == areas, -1).sum(axis=1) % per_area
    evolution = Evolution(run, encoding, Generations(encoding.fitness), _SIGNS, initial_population, random)

    def generations() -> SearchTask:
        seen: set[bytes] = set()
        for step in range(GENERATIONS // _GENERATIONS_PER_STEP):
            # Scoring the initial population counts as a generation of its own.
            genomes, objectives, violations = evolution.advance(_GENERATIONS_PER_STEP + (not step))
            feasible = np.flatnonzero(violations == 0)
            for row in feasible[pareto.non_dominated(objectives[feasible, :2])] if len(feasible) else [0]:
                if (key := objectives[row].tobytes()) not in seen:
                    seen.add(key)
                    incumbents.add_areas(genomes[row] // per_area)
            yield

    run.drive([generations()])

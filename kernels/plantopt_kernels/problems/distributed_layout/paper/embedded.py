"""The thesis's genome, its four moves, and the linear programme that sizes its sublots. All of it runs in a worker."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.problems.distributed_layout.exact.lots import Lots, Terms, breach_price, dearest_unit
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.production.candidate import Candidate, Production, Route, candidate_of
from plantopt_kernels.problems.distributed_layout.production.layouts import is_legal, random_layout
from plantopt_kernels.runtime.worker_process import Link

_GENOMES_PER_STEP = 10


class Rates(NamedTuple):
    swap: float
    locate: float
    flip: float
    redraw: float


@dataclass(frozen=True)
class Genome:
    layout: Layout
    is_open: Bools  # [period, sublot, product]
    machine: Ints  # [period, sublot, operation]
    # Infinite until it is scored.
    energy: float = np.inf


class Scored(NamedTuple):
    """A report on the genomes scored since the last one. It counts as one step of the search."""

    genome_count: int
    best: Candidate | None


class Operators:
    """Makes, changes and scores genomes. It reports to the server's process after every few."""

    def __init__(self, link: Link, plant: Plant, seed: int) -> None:
        self._link, self.plant, self.random = link, plant, np.random.default_rng(seed)
        self._terms = Terms(breach_price(plant), 10 * dearest_unit(plant))
        sublots = plant.products.max_sublots
        self._exists = np.arange(sublots.max(initial=1))[:, None] < sublots
        self._count = 0
        self._best: Candidate | None = None

    def member(self, layout: Layout | None) -> Genome:
        plant = self.plant
        is_open = self._exists & (self.random.random((plant.period_count, *self._exists.shape)) < 0.5)
        return Genome(random_layout(plant, self.random) if layout is None else layout, is_open, self._any_machines())

    def _any_machines(self) -> Ints:
        operations = self.plant.operations
        shape = (self.plant.period_count, len(self._exists), len(operations.capability))
        option = (self.random.random(shape) * operations.able_count[operations.capability]).astype(np.int64)
        return np.asarray(operations.skill_machine[operations.first_skill[operations.capability] + option])

    def mutated(self, genome: Genome, rates: Rates, *, is_dynamic: bool) -> Genome:
        random = self.random
        layout = self._rearranged(genome.layout.copy(), rates, is_dynamic)
        is_open = genome.is_open ^ (self._exists & (random.random(genome.is_open.shape) < rates.flip))
        machine = np.where(random.random(genome.machine.shape) < rates.redraw, self._any_machines(), genome.machine)
        return Genome(layout if is_legal(self.plant, layout) else genome.layout, is_open, machine)

    def _rearranged(self, layout: Layout, rates: Rates, is_dynamic: bool) -> Layout:
        random, plant = self.random, self.plant
        for periods in layout[:, None] if is_dynamic else [layout]:
            if random.random() < rates.swap:
                _swap(periods, *random.integers(plant.location_count, size=2))
        if is_dynamic and random.random() < rates.locate:
            first = random.integers(plant.period_count - 1)
            machine, location = random.integers(plant.machine_count), random.integers(plant.location_count)
            for period in layout[first : random.integers(first + 1, plant.period_count) + 1]:
                _swap(period, period[machine], int(location))
        return layout

    def scored(self, genome: Genome) -> Genome:
        """Its energy is the cost of the best sizes, with every open sublot's set-up and the price of all slack."""
        plant, first, machine = self.plant, self.plant.operations.first.tolist(), genome.machine.tolist()
        routes = [
            Route(period, product, tuple(machine[period][sublot][first[product] : first[product + 1]]))
            for period, sublot, product in np.argwhere(genome.is_open).tolist()
        ]
        lots, energy = Lots(plant, genome.layout, routes, self._terms), np.inf
        if optimum := lots.linear.relax():
            idle = candidate_of(plant, genome.layout, Production([], np.zeros_like(plant.products.need)))
            energy = optimum.cost + idle.cost + float((genome.is_open * plant.products.setup_cost).sum())
            production = lots.production(optimum.values)
            # What is bought but cannot be is the programme's slack.
            if not production.bought[:, np.isinf(plant.buy_cost)].any():
                candidate = candidate_of(plant, genome.layout, production)
                self._best = candidate if self._best is None or candidate.beats(self._best) else self._best
        self._count += 1
        if self._count == _GENOMES_PER_STEP:
            self.report()
        return replace(genome, energy=energy)

    def report(self) -> None:
        self._link.send(Scored(self._count, self._best))
        self._count, self._best = 0, None

    @property
    def is_stopped(self) -> bool:
        return self._link.stop.is_set()


def _swap(locations: Ints, first: int, second: int) -> None:
    locations[...] = np.where(locations == first, second, np.where(locations == second, first, locations))

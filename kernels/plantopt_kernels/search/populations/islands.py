"""Populations that live on the device, seen from the host."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.errors import OutOfMemory
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Program, Work
from plantopt_kernels.device.scoring import Chunked
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.device.sizes import Sizes
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.populations.genetic import (
    MIGRANT_COUNT,
    Breed,
    Elites,
    GeneticStep,
    OffspringStep,
    Preference,
    StepInput,
)

Genomes = NDArray[Any]
# (generator, rows) -> that many genomes for a first generation
InitialPopulation = Callable[[np.random.Generator, int], Genomes]

_FEWEST_ROWS = 2 * MIGRANT_COUNT
_MOST_GENERATIONS = 64
_ROWS_DRAWN_AT_ONCE = 256
_STEPS_BETWEEN_MIGRATIONS = 4


def population_rows(sizes: Sizes, encoding: Encoding) -> int:
    fitting = power_of_two_within(sizes.population_genes // encoding.padded_length)
    return max(_FEWEST_ROWS, min(sizes.population_rows, fitting))


def sample_work(breed: Breed, recombine: Breed, hardware: Hardware, encoding: Encoding) -> list[Work]:
    """An island's step and an offspring step, as a DeviceInstance would send them."""
    rows = population_rows(hardware.sizes, encoding)
    genomes = encoding.pad(np.tile(encoding.least, (rows, 1)), rows)
    step = _generations(hardware.sizes, encoding, breed, encoding.data, genomes, _sample_input(encoding))
    return [step, sample_offspring(recombine, hardware, encoding)]


def sample_offspring(recombine: Breed, hardware: Hardware, encoding: Encoding) -> Work:
    rows = population_rows(hardware.sizes, encoding)
    return _offspring(hardware.sizes, encoding, recombine, encoding.data, rows, _sample_input(encoding))


def _sample_input(encoding: Encoding) -> StepInput:
    preference = Preference(np.ones(encoding.column_count), np.False_)
    return _step_input(encoding, preference, [encoding.least] * 2, np.random.default_rng(0))


class DeviceInstance:
    """An instance on the device. If the device runs out of memory, its populations are halved."""

    def __init__(self, run: Run, encoding: Encoding) -> None:
        self.run, self.encoding = run, encoding
        self.data = run.upload(encoding.data)
        self.rows = population_rows(run.hardware.sizes, encoding)

    def best_children(
        self, breed: Breed, parents: Sequence[Genomes], preference: Preference, random: np.random.Generator
    ) -> Elites:
        sent = _step_input(self.encoding, preference, parents, random)
        while True:
            rows = self.rows
            if result := self.call(
                _offspring(self.run.hardware.sizes, self.encoding, breed, self.data, rows, sent), rows
            ):
                return result[1]

    def call(self, work: Work, rows: int) -> tuple[Any, Elites] | None:
        """None if that many rows did not fit."""
        try:
            kept, elites = self.run.on_device(work, can_shrink=rows > _FEWEST_ROWS)
        except OutOfMemory:
            if rows <= _FEWEST_ROWS:
                raise
            self.rows = min(self.rows, rows // 2)
            return None
        return kept, elites._replace(genomes=self.encoding.unpad(elites.genomes))


class Island:
    """One population. It stays on the device between steps; only elites and migrants travel."""

    def __init__(
        self,
        device_instance: DeviceInstance,
        breed: Breed,
        initial_population: InitialPopulation,
        random: np.random.Generator,
    ) -> None:
        self._device_instance, self._random = device_instance, random
        self._breed, self._initial_population = breed, initial_population
        self._genomes: Any = None
        self.elites: Elites | None = None

    def step(self, preference: Preference, migrants: Sequence[Genomes] = ()) -> Elites:
        device_instance, encoding = self._device_instance, self._device_instance.encoding
        while True:
            if self._genomes is None:
                self._genomes = device_instance.run.upload(self._first_generation(device_instance.rows))
            sent = _step_input(encoding, preference, migrants, self._random)
            work = _generations(
                device_instance.run.hardware.sizes, encoding, self._breed, device_instance.data, self._genomes, sent
            )
            if result := device_instance.call(work, len(self._genomes)):
                self._genomes, self.elites = result
                return result[1]
            self._genomes = None
            migrants = migrants if self.elites is None else list(self.elites.genomes)

    def _first_generation(self, rows: int) -> Genomes:
        """The executor draws it in parts, because drawing a GPU's large population at once would delay replies."""
        encoding, count = self._device_instance.encoding, min(rows, _ROWS_DRAWN_AT_ONCE)
        genomes = np.empty((rows, encoding.padded_length), encoding.least.dtype)

        def draw(start: int) -> None:
            genomes[start : start + count] = encoding.pad(self._initial_population(self._random, count), count)

        for start in range(0, rows, count):
            self._device_instance.run.call_on_executor(partial(draw, start))
        return genomes


def ring(
    islands: Sequence[Island], preference: Callable[[], Preference], report: Callable[[Elites], None]
) -> list[SearchTask]:
    """A task for each island. At intervals it takes in the elites of the island before it."""

    def evolve(island: Island, neighbour: Island) -> SearchTask:
        step = 0
        while True:
            step += 1
            visiting = None if neighbour is island or step % _STEPS_BETWEEN_MIGRATIONS else neighbour.elites
            report(island.step(preference(), [] if visiting is None else list(visiting.genomes)))
            yield

    return [evolve(island, islands[number - 1]) for number, island in enumerate(islands)]


def step_key(random: np.random.Generator) -> NDArray[np.uint32]:
    return random.integers(2**32, size=2, dtype=np.uint32)


def _step_input(
    encoding: Encoding, preference: Preference, migrants: Sequence[Genomes], random: np.random.Generator
) -> StepInput:
    arriving = np.array(migrants[:MIGRANT_COUNT]).reshape(-1, len(encoding.least))
    return StepInput(step_key(random), preference, encoding.pad(arriving, MIGRANT_COUNT), np.int32(len(arriving)))


def _generations(sizes: Sizes, encoding: Encoding, breed: Breed, data: Any, genomes: Any, sent: StepInput) -> Work:
    count = min(_MOST_GENERATIONS, sizes.round_count(*genomes.shape))
    step = GeneticStep(Chunked(encoding.fitness, sizes.chunk_rows), breed, count)
    return step_work(encoding, step, (data, genomes), sent, count * len(genomes))


def _offspring(sizes: Sizes, encoding: Encoding, breed: Breed, data: Any, rows: int, sent: StepInput) -> Work:
    return step_work(
        encoding, OffspringStep(Chunked(encoding.fitness, sizes.chunk_rows), breed, rows), data, sent, rows
    )


def step_work(
    encoding: Encoding, program: Program, resident: Any, sent: Any, count: int, rows: float = math.inf
) -> Work:
    """A step that scores `count` genomes."""
    return Work(program, resident, sent, count, count * encoding.padded_length, count * len(encoding.least), rows)

"""Picks the cheapest of many layouts on the device, with capacity and balance set aside."""

from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import power_of_two_within
from plantopt_kernels.problems.distributed_layout.fitness import encode, fitness
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.tables import Data
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.populations.islands import population_rows, step_work


def _legal_costs(data: Data, genomes: Array) -> tuple[tuple[()], Array]:
    costs, violations = fitness(data, genomes)
    return (), jnp.where(violations > 0, jnp.inf, costs[:, 0])


def sample_work(hardware: Hardware, encoding: Encoding) -> Work:
    in_one_step = power_of_two_within(hardware.sizes.step_genes // encoding.row_genes)
    rows = min(population_rows(hardware.sizes, encoding), in_one_step)
    genomes = encoding.pad(encoding.least[None], rows)
    return step_work(encoding, _legal_costs, encoding.data._replace(limits=None), genomes, rows)


class DeviceScoring:
    """It encodes the plant only when it is first asked, because most short runs never get that far."""

    def __init__(self, plant: Plant, run: Run) -> None:
        self._plant, self._run = plant, run

    @cached_property
    def _encoding(self) -> Encoding:
        return encode(self._plant)

    @cached_property
    def _work(self) -> Work:
        work = sample_work(self._run.hardware, self._encoding)
        return work._replace(resident=self._run.upload(work.resident))

    @property
    def row_count(self) -> int:
        return self._work.evaluation_count

    @property
    def is_compiled(self) -> bool:
        return self._run.is_compiled(self._work)

    def best_of(self, layouts: Ints) -> Layout | None:
        """Of up to `row_count` layouts, as [row, layer, machine]. None if all are illegal."""
        genomes = self._encoding.pad(layouts.reshape(len(layouts), -1), self.row_count)
        costs = self._run.on_device(self._work._replace(sent=genomes, evaluation_count=len(layouts)))[1][: len(layouts)]
        return self._plant.in_all_periods(layouts[costs.argmin()]) if np.isfinite(costs.min()) else None

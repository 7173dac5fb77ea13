"""Annealing chains of layouts on the device. They pick the best of many, with capacity and balance set aside."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.distributed_layout.fitness import encode
from plantopt_kernels.problems.distributed_layout.instance.plant import Layout, Plant
from plantopt_kernels.problems.distributed_layout.tables import Data
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.permutations import two_places
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains
from plantopt_kernels.search.sequences import pick

# No saving is worth a broken rule of the floor.
FLOOR_PENALTY = 1e30


def swap_locations(key: Array, data: Data, at: Array, chosen: Array) -> Array:
    """In `at[row, layer, machine]`, two locations change their machines in the `chosen[row, layer]`."""
    first, second = (place[:, :, None] for place in two_places(key, len(at), data.location_count))
    swapped = jnp.where(at == first, second, jnp.where(at == second, first, at))
    return jnp.where(chosen[:, :, None] & data.live.T[None], swapped, at)


def _swap_in_range(key: Array, data: Data, _setting: Any, genomes: Array) -> Array:
    range_key, place_key = jax.random.split(key)
    at = genomes.reshape(len(genomes), -1, len(data.distance))
    ends = pick(jax.random.uniform(range_key, (2, len(at), 1), jnp.float32), data.live[0].sum(dtype=jnp.int32))
    layer = jnp.arange(at.shape[1], dtype=jnp.int32)[None]
    chosen = (ends.min(axis=0) <= layer) & (layer <= ends.max(axis=0))
    return swap_locations(place_key, data, at, chosen).reshape(genomes.shape)


_ANNEALING = Annealing(_swap_in_range, elite_count=1)


def _unlimited(encoding: Encoding) -> Encoding:
    return replace(encoding, data=encoding.data._replace(limits=None))


def sample_work(hardware: Hardware, encoding: Encoding) -> Work:
    return _ANNEALING.sample_work(hardware, _unlimited(encoding))


class DeviceChains:
    def __init__(self, plant: Plant, run: Run) -> None:
        self._plant, self._run = plant, run

    @cached_property
    def _device_instance(self) -> DeviceInstance:
        return DeviceInstance(self._run, _unlimited(encode(self._plant)))

    @property
    def count(self) -> int:
        return self._device_instance.rows

    @cached_property
    def _sample(self) -> Work:
        return sample_work(self._run.hardware, self._device_instance.encoding)

    @property
    def is_compiled(self) -> bool:
        return self._run.is_compiled(self._sample)

    def best_of(self, layouts: Ints, temperature: float | None, random: np.random.Generator) -> Layout | None:
        """Of up to `count` layouts, as they are or after some annealing; None if all are illegal."""
        encoding = self._device_instance.encoding
        chains = Chains(self._device_instance, _ANNEALING, layouts.reshape(len(layouts), -1), random)
        moves = self._run.hardware.sizes.round_count(self.count, encoding.row_genes)
        elites = chains.step(
            AnnealingParameters(temperature or 0, 0, FLOOR_PENALTY), 0 if temperature is None else moves
        )
        best = elites.genomes[0].reshape(self._plant.layer_count, -1)
        return None if elites.violations[0] else self._plant.in_all_periods(best)

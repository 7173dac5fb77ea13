"""Many annealing chains over the genome, on the device."""

from collections.abc import Generator
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.facility_layout import slicing
from plantopt_kernels.problems.facility_layout.fitness import Data, encode
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.permutations import random_move
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains
from plantopt_kernels.search.sequences import pick, positions

# A genome's work grows with the square of its leaves, so with more than this the chains would hardly move.
_MOST_LEAVES = {"cpu": 32, "gpu": 128}
# In typical pulls, times typical sides.
_HOTTEST, _COLDEST, _PENALTY = 0.5, 0.02, 3.0
_MOVES_PER_LEAF, _FEWEST_STEPS = 100, 4


def move(key: Array, data: Data, _setting: object, genomes: Array) -> Array:
    """Moves a leaf, or changes a cut's rank or its direction, or whether a department keeps today's rectangle."""
    order_key, key = jax.random.split(key)
    order, rank, axis, stays = jnp.split(genomes, 4, axis=1)
    kind, where, value = jax.random.uniform(key, (3, len(genomes), 1), jnp.float32)
    cut_count = jnp.maximum(data.counts[0] - 1, 1)
    at_cut = (positions(rank) == pick(where, cut_count)) & (data.counts[0] > 1)
    at_department = (positions(stays) == pick(where, data.counts[1])) & data.has_current[None]
    return jnp.concatenate(
        [
            jnp.where(kind < 0.5, random_move(order_key, order, data.counts[0], insert_share=0.4), order),
            jnp.where(at_cut & (kind >= 0.5) & (kind < 0.8), pick(value, cut_count), rank),
            jnp.where(at_cut & (kind >= 0.7), 1 - axis, axis),
            jnp.where(at_department & (kind >= 0.85), 1 - stays, stays),
        ],
        axis=1,
    )


def _annealing(hardware: Hardware) -> Annealing:
    return Annealing(move, most_chains=hardware.sizes.population_rows // 16)


def sample_work(hardware: Hardware, encoding: Encoding) -> list[Work]:
    return [_annealing(hardware).sample_work(hardware, encoding)]


class DeviceChains:
    def __init__(self, site: Site, run: Run) -> None:
        self._site, self._run = site, run
        self.is_worthwhile = max(len(slicing.leaves_of(site).area), len(site.ids)) <= _MOST_LEAVES[run.hardware.kind]

    @cached_property
    def _device_instance(self) -> DeviceInstance:
        return DeviceInstance(self._run, encode(self._site))

    @cached_property
    def work(self) -> Work:
        return sample_work(self._run.hardware, self._device_instance.encoding)[0]

    def anneal(self, random: np.random.Generator) -> Generator[None, None, Layout]:
        """From random genomes to the best one's layout."""
        site, encoding, hardware = self._site, self._device_instance.encoding, self._run.hardware
        leaves, annealing = slicing.leaves_of(site), _annealing(hardware)
        count = annealing.chain_count(self._device_instance.rows)
        starts = random.integers(encoding.least, encoding.most + 1, (count, len(encoding.least)))
        starts[:, : len(leaves.area)] = random.random((count, len(leaves.area))).argsort(axis=1)
        chains = Chains(self._device_instance, annealing, starts, random)
        move_count = hardware.sizes.round_count(count, len(encoding.data.area) ** 2)
        step_count = max(_FEWEST_STEPS, _MOVES_PER_LEAF * len(leaves.area) // move_count)
        temperatures = np.geomspace(_HOTTEST, _COLDEST, step_count + 1) * site.typical_pull * site.typical_side
        for step in range(step_count):
            parameters = AnnealingParameters(temperatures[step], temperatures[step + 1], _PENALTY * site.typical_pull)
            elites = chains.step(parameters, move_count)
            yield
        return slicing.layout_of_genome(site, leaves, elites.genomes[0])

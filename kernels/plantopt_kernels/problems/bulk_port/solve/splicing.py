"""Order crossover on time windows: the best plan takes over the stretches in which another plan does better.

An anneal of a long horizon wins in some stretches and loses in others, so as a whole it seldom beats the best plan.
"""

from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.encoding import Encoding
from plantopt_kernels.device.hardware import Hardware
from plantopt_kernels.device.program import Work
from plantopt_kernels.problems.bulk_port.arrays import LineUp
from plantopt_kernels.problems.bulk_port.fitness import Data, encode, options_of
from plantopt_kernels.problems.bulk_port.solve.context import Context
from plantopt_kernels.runtime.run import SearchTask
from plantopt_kernels.search.populations.genetic import Preference
from plantopt_kernels.search.populations.islands import DeviceInstance, sample_offspring
from plantopt_kernels.search.populations.permutations import inverse
from plantopt_kernels.search.populations.sequences import along, order_crossover, pick, positions

_SHORTEST_STRETCH = 4


def splice(key: Array, data: Data, first: Array, second: Array) -> Array:
    """A Breed of two fixed parents: the vessels of one stretch of the first take the second's berths and order."""
    (order, choice), (other_order, other_choice) = jnp.split(first, 2, axis=1), jnp.split(second, 2, axis=1)
    count, (middle, scale) = data.vessel_count, jax.random.uniform(key, (2, len(first), 1), jnp.float32)
    reach = _SHORTEST_STRETCH / 2 * (count.astype(jnp.float32) / _SHORTEST_STRETCH) ** scale

    def is_kept(place: Array) -> Array:
        return jnp.logical_or(jnp.abs(place - pick(middle, count)).astype(jnp.float32) > reach, place >= count)

    place_of, place = inverse(order[:1], count), positions(order)
    other_places = jnp.where(place < count, along(place_of, other_order[:1]), place)
    spliced = order_crossover(order, other_order, is_kept(place), is_kept(other_places))
    return jnp.concatenate([spliced, jnp.where(is_kept(place_of), choice, other_choice)], axis=1)


def sample_work(hardware: Hardware, encoding: Encoding) -> Work:
    return sample_offspring(splice, hardware, encoding)


class Splicing:
    """It suits only a goal that is one sum over the vessels."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def take_from(self, other: LineUp, random: np.random.Generator) -> SearchTask:
        """It goes on only while it gains, so it costs one call where there is nothing to take."""
        context, gains = self._context, self._context.run.is_compiled(self._work)
        preference = Preference(np.eye(self._device_instance.encoding.column_count)[0], np.False_)
        while gains:
            best = context.best
            elites = self._device_instance.best_children(
                splice, [self._genome(best), self._genome(other)], preference, random
            )
            child = context.add_options(options_of(context.arrays, elites.genomes[0]))
            gains = (child.excess, round(child.cost, 7)) < (best.excess, round(best.cost, 7))
            yield

    @cached_property
    def _device_instance(self) -> DeviceInstance:
        return DeviceInstance(self._context.run, encode(self._context.port))

    @cached_property
    def _work(self) -> Work:
        return sample_work(self._context.run.hardware, self._device_instance.encoding)

    def _genome(self, line: LineUp) -> Ints:
        arrays, options = self._context.arrays, line.option[np.argsort(line.start, kind="stable")]
        return np.concatenate([arrays.vessel[options], np.sort(options) - arrays.first_option[:-1]])

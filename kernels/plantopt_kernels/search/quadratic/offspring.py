"""Cohesive crossover (Drezner, 2003) on the device: a child has one region of one parent and the rest of the other."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from plantopt_kernels.arrays import Ints
from plantopt_kernels.device.loops import put, take
from plantopt_kernels.device.program import Work
from plantopt_kernels.device.shapes import bucket, power_of_two_within
from plantopt_kernels.device.sizes import Sizes
from plantopt_kernels.search.populations.sequences import along, order_crossover
from plantopt_kernels.search.quadratic.groups import by_distance
from plantopt_kernels.search.quadratic.model import Quadratic, with_blanks

_SMALLEST = 32
# One crossover may score this share of a search step's genes; a gene here is a pair of items.
_STEP_SHARE = 8


class Tables(NamedTuple):
    """Padded with items that have no flow and stay on places of their own."""

    flow: Any
    distance: Any
    linear: Any
    # [place, place]: 0 for the place itself, 1 for its nearest neighbour, and so on.
    nearness: Any


class _Parents(NamedTuple):
    # The item on each place.
    first: Any
    second: Any
    # For each child, the middle of its region and how many places that has.
    centres: Any
    extents: Any


def tables_of(problem: Quadratic) -> Tables:
    size = len(problem.linear)
    margin = (0, bucket(size, _SMALLEST) - size)
    nearness = np.argsort(by_distance(problem.distances.sum(axis=0)), axis=1).astype(np.int32)
    # One layer alone has every pair twice; two have it once each.
    flow = problem.flows[0] * len(problem.flows) / 2
    return Tables(*(np.pad(table, margin) for table in (flow, problem.distances[0], problem.linear, nearness)))


def offspring_work(sizes: Sizes, tables: Tables, size: int, parents: list[Ints], random: np.random.Generator) -> Work:
    """It returns the item on each place in the best child. `size` is the number of real places."""
    width = len(tables.flow)
    rows = min(sizes.population_rows // 4, power_of_two_within(sizes.step_genes // _STEP_SHARE // width**2))
    first, second = (np.argsort(with_blanks(parent, width)).astype(np.int32) for parent in parents)
    extents = np.rint(size * random.uniform(0.35, 0.65, rows)).astype(np.int32)
    sent = _Parents(first, second, random.integers(size, size=rows, dtype=np.int32), extents)
    return Work(_best_child, tables, sent, rows, rows * width, rows * size)


def _best_child(tables: Tables, parents: _Parents) -> tuple[tuple[()], Array]:
    inside = take(tables.nearness, parents.centres) < parents.extents[:, None]
    first, second = (jnp.broadcast_to(parent[None], inside.shape) for parent in (parents.first, parents.second))
    places = jnp.arange(inside.shape[1], dtype=jnp.int32)
    place_in_first, place_in_second = (put(places, parent, places) for parent in (parents.first, parents.second))
    # The second parent's item stays unless the region has taken it; the items left over fill the gaps.
    settled = inside | ~inside[:, take(place_in_first, parents.second)]
    placed = inside[:, place_in_first] | ~inside[:, place_in_second]
    children = order_crossover(jnp.where(inside, first, second), second, settled, along(placed, second))

    def cost(items: Array) -> Array:
        pairs = take(tables.flow, items)[:, items] * tables.distance
        return jnp.sum(pairs) + jnp.sum(tables.linear[items, places])

    return (), children[jnp.argmin(jax.lax.map(cost, children))]

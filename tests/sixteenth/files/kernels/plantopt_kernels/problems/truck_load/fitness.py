"""The JAX kernel. A gene is 1 if its crate is loaded."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray
from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load.check import OBJECTIVE
from plantopt_kernels.problems.truck_load.instance import Dock

from plantopt_kernels.device.encoding import Encoding, Segment
from plantopt_kernels.device.shapes import bucket, padded


class Data(NamedTuple):
    # A row each for mass, value and pins.
    crates: Any
    capacity: Any
    count: Any


def fitness(data: Data, genomes: Array) -> tuple[Array, Array]:
    (mass, value, pinned), loaded = data.crates, genomes.astype(jnp.float64)
    return ((1 - loaded) @ value)[:, None], jnp.maximum(loaded @ mass - data.capacity, 0) + (1 - loaded) @ pinned


def encode(dock: Dock) -> Encoding:
    count = len(dock.mass)
    genes = bucket(count, 16)
    crates = np.stack([padded(column, genes, np.float64) for column in (dock.mass, dock.value, dock.pinned)])
    data, segments = Data(crates, np.float64(dock.capacity), np.int32(count)), (Segment(count, genes),)
    return Encoding(fitness, data, (OBJECTIVE,), 1, segments, np.zeros(count, np.int32), np.ones(count, np.int32))


def decoder(dock: Dock) -> Callable[[NDArray[Any]], api.Plan]:
    return lambda genome: dock.plan_of(genome > 0)

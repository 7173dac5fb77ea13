"""The methods."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load.check import violations
from plantopt_kernels.problems.truck_load.fitness import Data, encode
from plantopt_kernels.problems.truck_load.instance import Dock

from plantopt_kernels.arrays import Bools
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.search.islands import DeviceInstance
from plantopt_kernels.search.population_annealing import Annealing, AnnealingParameters, Chains


def _flip(key: Array, data: Data, _setting: Any, genomes: Array) -> Array:
    crate = jax.random.randint(key, (len(genomes), 1), 0, data.count, jnp.int32)
    return jnp.where(jnp.arange(genomes.shape[1], dtype=jnp.int32)[None] == crate, 1 - genomes, genomes)


ANNEALING = Annealing(_flip, elite_count=1)


def _first_load(dock: Dock, run: Run) -> Bools:
    """Offered before anything is compiled."""
    loaded = dock.pinned.copy()
    run.pool.add_conflicts(list(violations(dock, loaded)))
    room = dock.capacity - dock.mass[loaded].sum()
    run.pool.add_bound(dock.value[~loaded & (dock.mass > room)].sum())
    for crate in np.argsort(-dock.value / dock.mass):
        if not loaded[crate] and dock.mass[crate] <= room:
            loaded[crate], room = True, room - dock.mass[crate]
    run.offer(dock.plan_of(loaded))
    return loaded


def greedy(dock: Dock, _start: api.Plan | None, run: Run) -> None:
    _first_load(dock, run)


def annealing(dock: Dock, _start: api.Plan | None, run: Run) -> None:
    def search(first: Bools) -> SearchTask:
        chains = Chains(DeviceInstance(run, encode(dock)), ANNEALING, first[None].astype(np.int32), run.random())
        parameters = AnnealingParameters(dock.value.max(), 0.01, penalty=2 * (dock.value / dock.mass).max())
        while True:
            run.offer(dock.plan_of(chains.step(parameters, 100).genomes[0] > 0))
            yield

    first = _first_load(dock, run)
    if not run.pool.has_conflicts:
        run.drive([search(first)])

"""The methods: a greedy load by value per kilogram, and simulated annealing from it."""

import numpy as np
from plantopt.api.truck_load.v1 import truck_load_pb2 as api
from plantopt_kernels.problems.truck_load.check import violations
from plantopt_kernels.problems.truck_load.instance import Dock
from plantopt_kernels.problems.truck_load.moves import ANNEALER, Model, chain_from

from plantopt_kernels.arrays import Bools
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import portfolio
from plantopt_kernels.search.incumbents import Incumbents, keep_best

_MOVES_PER_STEP = 100_000


def _first_load(dock: Dock, run: Run) -> Bools:
    loaded = dock.pinned.copy()
    run.pool.add_conflicts(list(violations(dock, loaded)))
    room = dock.capacity - dock.mass[loaded].sum()
    run.pool.add_bound(dock.value[~loaded & (dock.mass > room)].sum())
    for crate in np.argsort(-dock.value / dock.mass):
        if not loaded[crate] and dock.mass[crate] <= room:
            loaded[crate], room = True, room - dock.mass[crate]
    return loaded


def greedy(dock: Dock, _start: api.Plan | None, run: Run) -> None:
    run.offer(dock.plan_of(_first_load(dock, run)))


def annealing(dock: Dock, _start: api.Plan | None, run: Run) -> None:
    def rank(loaded: Bools) -> tuple[float, float]:
        return 0, float(dock.value @ ~loaded)

    with Incumbents(run, dock.plan_of, keep_best(rank)) as incumbents:
        incumbents.add(_first_load(dock, run))
        search = ANNEALER.restarts(
            run,
            Model(dock.mass, dock.value, dock.pinned),
            lambda random: chain_from(dock, incumbents.best, random),
            lambda chain: incumbents.add(chain.best.copy()),
            _MOVES_PER_STEP,
        )
        portfolio.play(run, [search], lambda: run.pool.has_conflicts)

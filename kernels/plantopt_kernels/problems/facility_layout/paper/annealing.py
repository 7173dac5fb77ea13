"""The paper's annealing over the sequence and the orientations. Each move solves an LP, so it runs in a worker."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.exact.sizing import Sizing
from plantopt_kernels.problems.facility_layout.instance.site import Site
from plantopt_kernels.problems.facility_layout.paper.zone import Placement, construct, flattest
from plantopt_kernels.runtime.worker_process import Link
from plantopt_kernels.search.acceptance import accepts


class State(NamedTuple):
    sequence: Ints
    upright: Bools
    # Infinite until it has been built.
    energy: float = math.inf


def anneal(link: Link, site: Site, state: State, temperature: float, move_count: int, seed: int) -> None:
    """Sends the last state, and the best layout met."""
    random = np.random.default_rng(seed)
    extent = 2 * math.sqrt(site.departments.area.sum()) if site.floor is None else site.floor.sum()
    penalty = extent * max(site.pairs.weight.sum(), site.typical_pull)
    met = []
    for _ in range(move_count):
        trial = state if state.energy == math.inf else _neighbour(state, random)
        placement = Placement(flattest(site, trial.upright), random)
        if (built := construct(site, trial.sequence, placement, stopped=link.stop.is_set)) is None:
            return
        layout = built if (sized := Sizing(site, built).solve()) is None else sized
        infeasibility, cost = shapes.infeasibility(site, layout), shapes.cost_of(site, layout)
        met.append(((infeasibility, cost), layout))
        if accepts(state.energy, energy := cost + penalty * infeasibility, temperature, random):
            state = trial._replace(energy=energy)
    link.send((state, min(met, key=lambda each: each[0])[1]))


def _neighbour(state: State, random: np.random.Generator) -> State:
    """A swap, an insertion or a quarter turn."""
    sequence, upright = state.sequence.copy(), state.upright.copy()
    (first, second), kind = random.integers(len(sequence), size=2), random.integers(3)
    if kind == 0:
        sequence[[first, second]] = sequence[[second, first]]
    elif kind == 1:
        sequence = np.insert(np.delete(sequence, first), second, sequence[first])
    else:
        upright[sequence[first]] ^= True
    return State(sequence, upright)

"""Annealing over relaxed layouts: disturb one, let the springs settle it, and keep it or go back."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.facility_layout.solve.disturbances import disturb, keep_cap
from plantopt_kernels.problems.facility_layout.solve.springs import COLUMNS, Scratch, Springs, relax, scratch_for
from plantopt_kernels.search.native import RandomState, native, native_step, random_state, uniform

CURRENT, BEST = 0, 1
# A layout is relaxed this many times, each time firmer. Most are turned down at the first, which is the quickest.
_LEVELS, _FIRMING = 3, 4.0
_CALM, _MOST_TRIPS = 2e-3, 160


class Walk(NamedTuple):
    current: Floats
    trial: Floats
    best: Floats
    # The estimated costs of the current and the best layout; infinite before the first relaxation.
    costs: Floats
    group: Ints
    scratch: Scratch
    random: RandomState


def walk_from(springs: Springs, bodies: Floats, random: np.random.Generator) -> Walk:
    group, costs = np.zeros(len(springs.area), np.int64), np.full(2, np.inf)
    return Walk(bodies.copy(), bodies.copy(), bodies.copy(), costs, group, scratch_for(springs), random_state(random))


@native
def _copy(source: Floats, target: Floats, count: int) -> None:
    for at in range(count):
        for column in range(COLUMNS):
            target[at, column] = source[at, column]


@native_step
def hop(springs: Springs, walk: Walk, work: int, temperature: float, softness: float) -> int:
    """Hops until that many springs have been visited. A walk's first hop only relaxes its start."""
    free, count = len(springs.area), 0
    walk.scratch.work[0] = 0
    while count == 0 or walk.scratch.work[0] < work:
        count += 1
        _copy(walk.current, walk.trial, free)
        if walk.costs[CURRENT] < math.inf:
            disturb(springs, walk.trial, walk.group, walk.random)
        keep_cap(springs, walk.trial, walk.random)
        threshold = walk.costs[CURRENT] - temperature * math.log(1 - uniform(walk.random))
        cost, give = math.inf, softness
        for _ in range(_LEVELS):
            cost = relax(springs, walk.trial, walk.scratch, give, threshold, _CALM, _MOST_TRIPS)
            if not cost <= threshold:
                break
            give /= _FIRMING
        if cost <= threshold:
            walk.costs[CURRENT] = cost
            _copy(walk.trial, walk.current, free)
            if cost < walk.costs[BEST]:
                walk.costs[BEST] = cost
                _copy(walk.trial, walk.best, free)
    return count

"""The paper's annealing over the sequence and the orientations. Each move solves an LP, so it runs in a worker."""

import math

import numpy as np

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.exact.sizing import Sizing
from plantopt_kernels.problems.facility_layout.instance.site import Site
from plantopt_kernels.problems.facility_layout.paper.zone import Style, by_attachment, construct, flattest
from plantopt_kernels.runtime.worker_process import Link

_FIRST_TEMPERATURE, _COOLING, _MOVES_PER_LEVEL, _RUN_COUNT = 200.0, 0.8, 1000, 10
# The paper gives no rule to stop by. After this many levels the temperature is 0.03.
_LEVEL_COUNT = 40


def anneal(link: Link, site: Site, seed: int) -> None:
    """Sends a message for each move: the layout if it is the best so far, or else None."""
    random = np.random.default_rng(seed)
    extent = 2 * math.sqrt(site.departments.area.sum()) if site.floor is None else site.floor.sum()
    penalty = extent * max(site.pairs.weight.sum(), site.typical_pull)
    best = (math.inf, math.inf)
    for run in range(_RUN_COUNT):
        state = (random.permutation(site.free) if run else by_attachment(site), np.zeros(site.count, bool))
        energy = math.inf
        for move in range(_LEVEL_COUNT * _MOVES_PER_LEVEL):
            trial = _neighbour(*state, random) if move else state
            style = Style(flattest(site, trial[1]), random)
            if (built := construct(site, trial[0], style, stopped=link.stop.is_set)) is None or link.stop.is_set():
                return
            layout = built if (sized := Sizing(site, built).solve()) is None else sized
            found = (shapes.intrusion(site, layout), shapes.cost_of(site, layout))
            link.send(layout if found < best else None)
            best = min(best, found)
            temperature = _FIRST_TEMPERATURE * _COOLING ** (move // _MOVES_PER_LEVEL)
            if (new_energy := found[1] + penalty * found[0]) <= energy + temperature * random.exponential():
                state, energy = trial, new_energy


def _neighbour(sequence: Ints, upright: Bools, random: np.random.Generator) -> tuple[Ints, Bools]:
    """A swap, an insertion or a quarter turn."""
    sequence, upright = sequence.copy(), upright.copy()
    (first, second), kind = random.integers(len(sequence), size=2), random.integers(3)
    if kind == 0:
        sequence[[first, second]] = sequence[[second, first]]
    elif kind == 1:
        sequence = np.insert(np.delete(sequence, first), second, sequence[first])
    else:
        upright[sequence[first]] ^= True
    return sequence, upright

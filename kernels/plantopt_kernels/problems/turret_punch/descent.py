"""Iterated local search in plain NumPy, which improves the first layout while a cold server compiles."""

import numpy as np

from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.turret_punch.check.orders import least_values
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import Press
from plantopt_kernels.runtime.run import SearchTask

# In a step: the checker's `effort`, and the most neighbours that it prices.
_STEP_EFFORT, _MOST_NEIGHBOURS = 4 * 10**6, 100
# Many more are drawn, because the rules may allow few.
_DRAWN_NEIGHBOURS = 600
# After this many descents it leaves the core to the compile.
_DESCENT_COUNT = 6
# The random changes to the best layout from which a further descent starts.
_PERTURBATION = 2


class Descent:
    """Each step takes the best of some random neighbours, if it is better."""

    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._press = incumbents, incumbents.press
        self._value, _, self._layout = incumbents.best
        self._failures = self._descents = 0

    @property
    def is_done(self) -> bool:
        return self._descents >= _DESCENT_COUNT

    def step(self, random: np.random.Generator) -> SearchTask:
        press, best = self._press, self._incumbents.best
        if self._failures >= press.tools.allowed.size:
            # The best layout has used up a cap on moves, so there a descent starts again from today's.
            start = self._incumbents.best_within(self._incumbents.fewest_moves) if press.is_capped else best
            self._value, self._layout, self._descents = np.inf, start.layout, self._descents + 1
            for _ in range(0 if press.is_capped else _PERTURBATION):
                self._layout = next(iter(_legal_neighbours(press, self._layout, 1, random)[0]), self._layout)
            self._failures = 0
        count = min(1 + _STEP_EFFORT // press.routes.effort, _MOST_NEIGHBOURS)
        trials, drawn = _legal_neighbours(press, self._layout, count, random)
        values = least_values(press.turret, press.routes, trials[:, press.tools.holder]) @ press.routes.count
        self._failures += drawn
        if len(trials) and values.min() < self._value * (1 - 1e-9):
            self._value, self._layout, self._failures = values.min(), trials[values.argmin()], 0
            if self._value < best.value:
                self._incumbents.add_layout(self._layout)
        yield


def _legal_neighbours(press: Press, layout: Ints, count: int, random: np.random.Generator) -> tuple[Ints, int]:
    """At most that many, and how many draws they took."""
    tools, holders, trials = press.tools, np.arange(len(layout)), _neighbours(press, layout, random)
    fits = tools.allowed[holders, trials].all(axis=1)
    legal = np.flatnonzero(fits & (tools.move_costs[holders, trials].sum(axis=1) <= press.goal.max_moves))[:count]
    return trials[legal], int(legal[-1]) + 1 if len(legal) == count else len(trials)


def _neighbours(press: Press, layout: Ints, random: np.random.Generator) -> Ints:
    """[neighbour, holder]. Each changes one arc of stations: it swaps the two ends, reverses the arc or rotates it."""
    size, shape = len(press.turret.ids), (_DRAWN_NEIGHBOURS, 1)
    first, span = random.integers(size, size=shape), random.integers(1, size // 2 + 1, size=shape)
    place = (layout - first) % size
    # A rotation by one station either way is an insertion, and a longer one exchanges two blocks.
    shift = np.where(random.random(shape) < 0.5, random.choice([-1, 1], shape), random.integers(span + 1))
    swapped = np.where((place == 0) | (place == span), span - place, place)
    # Under rules or a cap, a change of a whole arc is seldom legal.
    moves_arcs = press.turret.is_swept and press.tools.allowed.all() and not press.is_capped
    kind = random.integers(4 if moves_arcs else 1, size=shape)
    changed = np.select([kind == 0, kind == 1], [swapped, span - place], (place + shift) % (span + 1))
    return np.where(place <= span, (first + changed) % size, layout)

"""Swaps in plain NumPy, so that a short call on a cold server still improves on the first layout."""

import numpy as np

from plantopt_kernels.problems.turret_punch.check.orders import least_values
from plantopt_kernels.problems.turret_punch.incumbents import BestLayouts
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE
from plantopt_kernels.runtime.run import SearchTask

# In a step: the checker's `effort`, and the most swaps.
_STEP_EFFORT, _MOST_SWAPS = 4 * 10**6, 150


class Descent:
    """Takes the best of some random swaps, until a whole round of them gains nothing."""

    def __init__(self, incumbents: BestLayouts) -> None:
        self._incumbents, self._current = incumbents, incumbents.best
        self._failures = 0

    @property
    def is_stuck(self) -> bool:
        return self._failures >= self._incumbents.press.tools.allowed.size

    def step(self, random: np.random.Generator) -> SearchTask:
        incumbents, press, layout = self._incumbents, self._incumbents.press, self._current.layout
        tools, count = press.tools, min(1 + _STEP_EFFORT // press.routes.effort, _MOST_SWAPS)
        # Many are drawn, because rules may allow few.
        holders, stations = (random.integers(size, size=(4 * _MOST_SWAPS, 1)) for size in tools.allowed.shape)
        trials = np.where(layout == stations, layout[holders], layout)
        np.put_along_axis(trials, holders, stations, axis=1)
        moves = ((tools.home != NOWHERE) & (trials != tools.home)).sum(axis=1)
        fits = tools.allowed[np.arange(len(layout)), trials].all(axis=1)
        legal = np.flatnonzero(fits & (moves <= press.goal.max_moves))[:count]
        values = least_values(press.turret, press.routes, trials[legal][:, tools.holder]) @ press.routes.count
        self._failures += int(legal[-1]) + 1 if len(legal) == count else len(trials)
        if len(legal) and values.min() < self._current.value * (1 - 1e-9):
            self._current, self._failures = incumbents.add_layout(trials[legal[values.argmin()]]), 0
        yield

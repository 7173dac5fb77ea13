"""Proves that no layout lies in given zones of heat-up and spread, by sweeping a window of times upward.

A layout with a heat-up from T to U and a spread of at most S has all its times in the window from T - S to U. If
that window holds no layout, the sweep goes on from U. If it holds one, then either that is in the zone, and the
zones shrink; or its heat-up is the next U, which shuts it out. What is known of windows stays true as the zones change.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plantopt_kernels.problems.autoclave.exact.load import Load, Outcome, Window

# Minutes. A layout is better than another only by at least this much.
RESOLUTION = 1e-3
# Minutes by which a window stops short of a layout that it shuts out.
_CLEARANCE = 1e-4
_EARLIEST = 1e-9
_FIRST_STRIDE, _LEAST_STRIDE = 2.0, 0.05
_FIRST_WORK = 0.1


class Zone(NamedTuple):
    """The layouts with no more than this heat-up and this spread."""

    heat_up: float
    spread: float


class Sweep:
    def __init__(self, load: Load) -> None:
        self.load = load
        self.work_limit = _FIRST_WORK
        # True if rounding has left a sliver that can be neither searched nor ruled out.
        self.is_stuck = False
        self._latest = load.extent().lag + _CLEARANCE
        self._empty: list[Window] = []
        # The fastest and slowest times of layouts that are known.
        self.taken: set[Window] = set()
        self._stride = _FIRST_STRIDE

    @property
    def is_easy(self) -> bool:
        """Whether every window so far was settled with little work."""
        return self.work_limit < 4 * _FIRST_WORK

    def cleared(self, spread: float) -> float:
        """No layout within that spread has this heat-up or less. Infinite if there is none at all."""
        reached = 0.0
        for lead, lag in self._empty:
            if lead <= max(reached - spread, _EARLIEST):
                reached = max(reached, lag)
        return math.inf if reached >= self._latest else reached

    def next_window(self, zones: Sequence[Zone]) -> Window | None:
        """None when all zones are proven empty, or the sweep is stuck."""
        for heat_up, spread in zones:
            if spread < 0 or (start := self.cleared(spread)) >= heat_up:
                continue
            lead = max(start - spread, _EARLIEST)
            inside = (each.lag for each in self.taken if each.lead >= lead - _CLEARANCE)
            shut_out = min(inside, default=math.inf) - _CLEARANCE
            if shut_out <= start:
                self.is_stuck = True
            if self.is_stuck:
                return None
            # A window that starts at zero loses nothing by being wide.
            stride = self._stride if lead > _EARLIEST else max(spread - start, 0) + self._stride
            return Window(lead, min(heat_up, shut_out, start + stride, self._latest))
        return None

    def learn(self, window: Window, outcome: Outcome) -> None:
        if outcome.areas is not None:
            found = self.load.window_of(outcome.areas)
            self.is_stuck |= found in self.taken
            self.taken.add(found)
            self._stride = max(self._stride / 2, _LEAST_STRIDE)
        elif outcome.finished:
            self._empty = sorted([*self._empty, window])
            self._stride = min(2 * self._stride, self._latest)
        else:
            self.work_limit *= 1.5
            self._stride = max(self._stride / 2, _LEAST_STRIDE)

"""The checked layouts of one run, starting with a first one that needs no compile."""

import threading
from typing import NamedTuple

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import add_notices, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.turret_punch.check.judge import check, check_quickly
from plantopt_kernels.problems.turret_punch.exact.conflicts import crowding, too_many_moves
from plantopt_kernels.problems.turret_punch.instance.press import NOWHERE, Press
from plantopt_kernels.problems.turret_punch.layouts import layout_of, plan_of
from plantopt_kernels.problems.turret_punch.workload import workload_of
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.quadratic.matching import match
from plantopt_kernels.search.quadratic.model import Quadratic, cheapest_places, quadratic

# To the searches a move costs this share of the objective, so that of equal layouts the nearest to today's wins.
_MOVE_PRICE = 1e-12
# In the first layout, how much of a holder's pull is left one station further on.
_PULL_DECAY = 0.7


class Found(NamedTuple):
    value: float
    move_count: int
    layout: Ints


class Findings:
    def __init__(self, press: Press, run: Run) -> None:
        self.press, self.run, self.workload = press, run, workload_of(press)
        self.move_price = 0.0
        self._spend, self._symmetries = press.tools.spend, _symmetries(press)
        self._by_move_count: dict[int, Found] = {}
        self._lock = threading.Lock()

    def begin(self, start: api.Plan | None) -> bool:
        """Offers a first layout and the floor; False if there is no legal layout."""
        press, tools, pool = self.press, self.press.tools, self.run.pool
        first, crowded = match(tools.allowed, tools.home if tools.has_homes or start else self._chained())
        if first is None:
            pool.add_conflicts(list(crowding(press, crowded)))
            return False
        if self.move_count(first):
            first = cheapest_places(self._spend, tools.allowed)
            assert first is not None
            if self.move_count(first) > press.goal.max_moves:
                pool.add_conflicts([too_many_moves(press, first)])
                return False
        self._add_first(first)
        if start is not None:
            wish = layout_of(press, start)
            given, _ = match(tools.allowed, np.where(wish == NOWHERE, tools.home, wish))
            if given is not None and self.move_count(given) <= press.goal.max_moves:
                self.add(given)
        self.move_price = _MOVE_PRICE * self.best().value
        pool.add_bound(self.move_count(first), rank=1)
        return True

    def _add_first(self, layout: Ints) -> None:
        """The pool gets it before the comparisons, which a cold server may have no time for, and then in full."""
        plan = plan_of(self.press, self._canonical(layout))
        solution, _ = check_quickly(self.press, plan)
        said = "The time ran out before the layout was compared with others."
        add_notices(solution.assessment, [warning("not_compared", said)])
        self.run.pool.add(solution)
        solution.CopyFrom(check(self.press, plan))
        self.add(layout)

    def move_count(self, layout: Ints) -> int:
        return int(self._spend[np.arange(len(layout)), layout].sum())

    def add(self, layout: Ints) -> Found:
        """Checks and offers a legal layout."""
        layout = self._canonical(layout)
        solution = self.run.offer(plan_of(self.press, layout))
        if not solution.assessment.feasible:
            raise RuntimeError(f"the search broke the rule {solution.assessment.violations[0].rule}")
        found = Found(solution.assessment.objectives[0].value, solution.report.move_count, layout)
        with self._lock:
            if found.value < self._by_move_count.setdefault(found.move_count, found).value:
                self._by_move_count[found.move_count] = found
        self.run.pool.add_bound(solution.report.floor)
        return found

    def best(self, max_moves: int | None = None) -> Found:
        with self._lock:
            kept = list(self._by_move_count.values())
        return min((each for each in kept if max_moves is None or each.move_count <= max_moves), key=self.cost)

    @property
    def fewest_moves(self) -> int:
        with self._lock:
            return min(self._by_move_count)

    def cost(self, found: Found) -> float:
        return found.value + self.move_price * found.move_count

    def quadratic(self, flow: Floats) -> Quadratic:
        """The layout problem for fixed changes between holders."""
        press = self.press
        # Tabu search ignores gains below a part in 10^12.
        linear = 100 * self.move_price * self._spend
        rules = {"allowed": press.tools.allowed, "spend": self._spend}
        return quadratic(flow, press.turret.legs, linear=linear, budget=press.goal.max_moves, **rules)

    def _chained(self) -> Ints:
        """Station by station, the holder most drawn to those just placed."""
        strengths = self.workload.strengths()
        layout, pull = np.full(len(strengths), NOWHERE), 1e-9 * strengths.sum(axis=0)
        for station, allowed in enumerate(self.press.tools.allowed.T):
            if (waiting := allowed & (layout == NOWHERE)).any():
                holder = np.where(waiting, pull, -1).argmax()
                layout[holder], pull = station, _PULL_DECAY * pull + strengths[holder]
        return layout

    def _canonical(self, layout: Ints) -> Ints:
        """Of its legal rotations and mirror images, the one with the fewest moves; then the first in order."""
        holders, images = np.arange(len(layout)), self._symmetries[:, layout]
        images = images[self.press.tools.allowed[holders, images].all(axis=1)]
        return np.asarray(images[np.lexsort((*images.T[::-1], self._spend[holders, images].sum(axis=1)))[0]])


def turns_freely(press: Press) -> bool:
    """Whether rotating a layout keeps its value."""
    turret = press.turret
    return turret.geometry == api.GEOMETRY_RING and np.array_equal(turret.offsets, np.arange(len(turret.ids)))


def _symmetries(press: Press) -> Ints:
    """[symmetry, station]"""
    stations = np.arange(len(press.turret.ids))
    if turns_freely(press):
        rotations = (stations[:, None] + stations) % len(stations)
        return np.vstack([rotations, rotations[:, ::-1]])
    return np.array([stations, stations[::-1]] if press.turret.geometry == api.GEOMETRY_LINE else [stations])

"""The sizing LP: the best centres and sides, while each pair keeps the relation that it has in a given layout.

Tangents to the area curve, pairs that were far apart and cuts for Euclidean distance are added as they are needed.
Walls and fixed things are soft constraints, so there is always an answer, though it may break rules.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.facility_layout import shapes
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site
from plantopt_kernels.runtime.worker_process import Link

# (item, column of the layout, coefficient)
Term = tuple[int, int, float]

_SETTINGS = "use_preprocessing:false use_scaling:false use_dual_simplex:true initial_basis:NONE"
# Lengths are in typical sides, and costs in typical pulls times that.
_NEAR = 0.3
_AREA_TOLERANCE, _LENGTH_TOLERANCE = 1e-7, 1e-8
# Tolerances on Euclidean distances. With many flows, the finer would double the time to gain one part in 100,000.
_FINE, _COARSE, _FEW_FLOWS = 1e-6, 1e-3, 200
_FIRST_TANGENTS = (0, -0.02, 0.02, -0.2, 0.2)
_MOST_ROUNDS = 40
# Beyond this many flows, the light and long ones are taken as linear, and no centre moves further than the reach.
_MOST_EXACT_FLOWS, _REACH = 1500, 2.0
# Draws an open site's loose parts in, and is too small to trade against travel.
_TIDYING = 1e-7
_LEAST_GAIN = 1e-7


def polish(link: Link, site: Site, layout: Layout, free: Ints | None, most_passes: int) -> None:
    """Sizes, reads the relations again and repeats while that helps. Sends each better layout with the pivots spent."""
    best = (math.inf, math.inf)
    for _ in range(most_passes):
        sizing = Sizing(site, layout, free)
        if (sized := sizing.solve(link.stop.is_set)) is None:
            return
        found = (shapes.infeasibility(site, sized), shapes.cost_of(site, sized))
        if found >= (best[0] * (1 - _LEAST_GAIN), best[1] * (1 - _LEAST_GAIN)):
            return
        best, layout = found, sized
        link.send((layout, sizing.pivot_count))


class Sizing:
    """Variables are changes from the given layout, so one that nothing pulls at stays where it is.

    With `free`, all other departments stay as they are.
    """

    def __init__(self, site: Site, layout: Layout, free: Ints | None = None) -> None:
        # Only workers pay for this import.
        from ortools.linear_solver.pywraplp import Solver

        self._site, self._side = site, site.typical_side
        self._held = site.is_held(layout)
        if free is not None:
            self._held |= ~np.isin(np.arange(len(layout)), free)
        self._given = layout = np.where(self._held[:, None], layout, shapes.with_allowed_shapes(site, layout))
        self._walls: dict[int, int] = {}
        self._start, self._values = layout / self._side, (layout / self._side).tolist()
        self._area = site.departments.area / self._side**2
        self._flexible = np.flatnonzero(~self._held[: site.count] & ~site.is_machine)
        self._is_pulling = ~(self._held[site.pairs.source] & self._held[site.pairs.target])
        self.pivot_count = 0

        self._solver = Solver.CreateSolver("GLOP")
        self._solver.SetSolverSpecificParametersAsString(_SETTINGS)
        self._objective = self._solver.Objective()
        self._variables: dict[tuple[int, int], Any] = {}
        # By how much each department passes through walls and fixed things.
        self._slack: dict[int, Any] = {}
        self._lengths: list[tuple[int, int, Any]] = []
        self._add_departments()
        self._add_flows()
        self._add_box()
        room = shapes.clearances(site, layout) / self._side
        self._axis = room.argmax(axis=0)
        self._unrelated = np.triu(~(self._held[:, None] & self._held), 1)
        self._relate(room.max(axis=0) < _NEAR)

    def solve(self, stopped: Callable[[], bool] = lambda: False) -> Layout | None:
        """None if the solver fails or is stopped."""
        for _ in range(_MOST_ROUNDS):
            if stopped() or self._solver.Solve() != self._solver.OPTIMAL:
                return None
            self.pivot_count += self._solver.iterations()
            found = self._start.copy()
            for place, variable in self._variables.items():
                found[place] += variable.solution_value()
            lengths = [variable.solution_value() for *_, variable in self._lengths]
            row_count = self._solver.NumConstraints()
            self._cut_off(found, lengths)
            if row_count == self._solver.NumConstraints():
                break
        # One that has grown to reach its wall must shrink along that wall, not away from it.
        for at, axis in self._walls.items():
            found[at, 3 - axis] = self._area[at] / found[at, 2 + axis]
        return np.where(self._held[:, None], self._given, shapes.with_allowed_shapes(self._site, found * self._side))

    def _cut_off(self, found: Floats, lengths: list[float]) -> None:
        self._relate(shapes.clearances(self._site, found * self._side).max(axis=0) < -_LENGTH_TOLERANCE * self._side)
        for at in self._flexible.tolist():
            width, height = found[at, 2:].tolist()
            if (lack := 1 - width * height / self._area[at]) > _AREA_TOLERANCE:
                # The point lies where two tangents meet. Three more between them cut its error to a sixteenth.
                spread = math.sqrt(lack) / 2
                self._add_tangents(at, math.sqrt(self._area[at] * width / height), (0, -spread, spread))
        tolerance = _FINE if len(lengths) <= _FEW_FLOWS else _COARSE
        for (first, second, variable), value in zip(self._lengths, lengths, strict=True):
            dx, dy = (found[first, :2] - found[second, :2]).tolist()
            if math.hypot(dx, dy) > value * (1 + tolerance) + _LENGTH_TOLERANCE:
                self._add_directions(first, second, variable, [math.atan2(dy, dx)])

    def _variable(self, least: float, most: float, cost: float = 0) -> Any:
        variable = self._solver.NumVar(least, most, "")
        if cost:
            self._objective.SetCoefficient(variable, cost)
        return variable

    def _row(self, terms: Iterable[Term], least: float, *others: tuple[Any, float], equal: bool = False) -> None:
        """The terms and the other variables add up to at least, or exactly, that much."""
        row = self._solver.Constraint()
        for item, column, coefficient in terms:
            least -= coefficient * self._values[item][column]
            if abs(coefficient) > 1e-12 and (variable := self._variables.get((item, column))) is not None:
                row.SetCoefficient(variable, coefficient)
        for variable, coefficient in others:
            row.SetCoefficient(variable, coefficient)
        row.SetBounds(least, least if equal else math.inf)

    def _charge_size(self, terms: Iterable[Term], target: float, cost: float) -> None:
        """The cost of each unit by which the terms miss the target."""
        over, under = (self._variable(0, math.inf, cost) for _ in range(2))
        self._row(terms, target, (over, -1), (under, 1), equal=True)

    def _add_departments(self) -> None:
        site, side = self._site, self._side
        reach = _REACH if self._is_pulling.sum() > _MOST_EXACT_FLOWS else math.inf
        price = 20 * site.count
        for at in np.flatnonzero(~self._held).tolist():
            self._slack[at] = self._variable(0, math.inf, price)
            for axis in range(2):
                self._variables[at, axis] = self._variable(-reach, reach)
                if carry := site.prices.carry[at] / site.typical_pull:
                    self._charge_size([(at, axis, 1)], site.current[at, axis] / side, carry)
            if not site.is_machine[at]:
                (least, most), area, (width, height) = site.widths[at] / side, self._area[at], self._values[at][2:]
                self._variables[at, 2] = self._variable(least - width, most - width)
                self._variables[at, 3] = self._variable(area / most - height, area / least - height)
                self._add_tangents(at, width, _FIRST_TANGENTS)
            if site.floor is not None:
                self._add_walls(at, site.floor / side)

    def _add_walls(self, at: int, floor: Floats) -> None:
        nearest = shapes.wall_clearances(floor, self._start[at : at + 1]).argmin()
        for wall, (sign, axis) in enumerate(itertools.product((1, -1), range(2))):
            least = 0 if sign > 0 else -floor[axis]
            self._row([(at, axis, sign), (at, 2 + axis, -0.5)], least, (self._slack[at], 1))
            if self._site.departments.needs_wall[at] and wall == nearest:
                self._walls[at] = axis
                self._row([(at, axis, -sign), (at, 2 + axis, 0.5)], -least, (self._slack[at], 1))

    def _add_tangents(self, at: int, width: float, offsets: Iterable[float]) -> None:
        least, most = (self._site.widths[at] / self._side).tolist()
        for touch in sorted({min(max(width * math.exp(offset), least), most) for offset in offsets}):
            self._row([(at, 2, 1 / touch), (at, 3, touch / self._area[at])], 2)

    def _add_flows(self) -> None:
        site = self._site
        source, target = site.pairs.source[self._is_pulling], site.pairs.target[self._is_pulling]
        weight = site.pairs.weight[self._is_pulling] / site.typical_pull
        apart = self._start[source, :2] - self._start[target, :2]
        by_need = np.argsort(-weight / (0.1 + np.abs(apart).min(axis=1)), kind="stable")
        for flow in by_need[:_MOST_EXACT_FLOWS].tolist():
            first, second = int(source[flow]), int(target[flow])
            if site.metric == api.METRIC_EUCLIDEAN:
                variable, angle = self._variable(0, math.inf, weight[flow]), math.atan2(*apart[flow, ::-1])
                self._lengths.append((first, second, variable))
                self._add_directions(first, second, variable, [angle + turn for turn in (0, -0.1, 0.1, -1, 1)])
                continue
            is_chebyshev = site.metric == api.METRIC_CHEBYSHEV
            for along in ((0.5, 0.5), (0.5, -0.5)) if is_chebyshev else ((1, 0), (0, 1)):
                self._charge_size(_difference(first, second, *along), 0, weight[flow])
        if len(rest := by_need[_MOST_EXACT_FLOWS:]):
            slope = np.zeros((len(self._start), 2))
            for axis, nudge in enumerate(1e-4 * np.eye(2)):
                ahead, behind = (shapes.length(site.metric, *(apart[rest] + each).T) for each in (nudge, -nudge))
                pull = weight[rest] * (ahead - behind) / 2e-4
                np.add.at(slope[:, axis], source[rest], pull)
                np.add.at(slope[:, axis], target[rest], -pull)
            for at, axis in itertools.product(self._slack, range(2)):
                self._objective.SetCoefficient(self._variables[at, axis], slope[at, axis])

    def _add_directions(self, first: int, second: int, variable: Any, angles: Iterable[float]) -> None:
        for angle in angles:
            self._row(_difference(second, first, math.cos(angle), math.sin(angle)), 0, (variable, 1))

    def _add_box(self) -> None:
        site = self._site
        if cost := 2 * site.prices.perimeter / site.typical_pull + _TIDYING * (site.floor is None):
            for sign, axis in itertools.product((1, -1), range(2)):
                edge = self._variable(-math.inf, math.inf, cost)
                for at in range(site.count):
                    self._row([(at, axis, -sign), (at, 2 + axis, -0.5)], 0, (edge, 1))

    def _relate(self, wanted: Bools) -> None:
        """Relations follow the order of the centres in the given layout, so they have no cycle."""
        for first, second in np.argwhere(wanted & self._unrelated).tolist():
            self._unrelated[first, second] = False
            axis = int(self._axis[first, second])
            low, high = sorted((first, second), key=lambda item: self._values[item][axis])
            terms = [(high, axis, 1), (low, axis, -1), (high, 2 + axis, -0.5), (low, 2 + axis, -0.5)]
            slacks = [(self._slack[one], 1) for one, other in ((low, high), (high, low)) if self._held[other]]
            self._row(terms, self._site.gaps[first, second] / self._side, *slacks)


def _difference(first: int, second: int, along_x: float, along_y: float) -> list[Term]:
    return [(first, 0, along_x), (second, 0, -along_x), (first, 1, along_y), (second, 1, -along_y)]

"""The whole problem for SCIP: a binary says on which side of each other two rectangles lie. Areas are exact.

Lengths are in typical sides, and costs in typical pulls times that.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.exact.scip import Values
from plantopt_kernels.problems.facility_layout.instance.site import Layout, Site

_TANGENT_COUNT = 7


class Relations:
    """Of the fixed things and the given free departments. Without `with_costs` it asks only whether they fit."""

    def __init__(self, site: Site, free: Sequence[int], *, with_costs: bool = True) -> None:
        self._site, self._side, self.model = site, site.typical_side, mathopt.Model()
        self.cost_unit = site.typical_pull * site.typical_side
        self._low, self._high = (each / self._side for each in _region(site))
        self._span = self._high - self._low
        # For each item its centre and its sides, as variables or as numbers.
        self._boxes: dict[int, list[Any]] = {
            at: (site.places[at] / self._side).tolist() for at in np.flatnonzero(site.is_fixed).tolist()
        }
        self._least = {at: box[2:] for at, box in self._boxes.items()}
        # For each pair, whether it is parted along x, and along y.
        self._parted: dict[tuple[int, int], list[Any]] = {}
        self._moved = {at: float(not home) for at, home in enumerate(site.is_home(site.places)) if site.is_fixed[at]}
        for at in free:
            self._add_department(at)
        for pair in itertools.combinations(sorted(self._boxes), 2):
            if site.gaps[pair] > -math.inf and not site.is_fixed[list(pair)].all():
                self._keep_apart(*pair)
        if site.is_capped:
            moves = mathopt.fast_sum(moved for at, moved in self._moved.items() if site.has_current[at])
            self.model.add_linear_constraint(moves <= site.goal.max_move_count)
        if with_costs:
            self.model.minimize((self._travel() + self._other_costs()) / site.typical_pull)

    def layout_of(self, values: Values) -> Layout:
        rows = [[mathopt.evaluate_expression(each, values) for each in self._boxes[at]] for at in sorted(self._boxes)]
        return np.asarray(np.array(rows) * self._side)

    def _add_department(self, at: int) -> None:
        site, add = self._site, self.model.add_linear_constraint
        area, (least, most) = site.departments.area[at] / self._side**2, (site.widths[at] / self._side).tolist()
        self._least[at] = [least, area / most]
        if site.is_machine[at]:
            wide = self.model.add_binary_variable()
            sides: list[Any] = [least + (most - least) * wide, area / least + (area / most - area / least) * wide]
        else:
            sides = self._flexible_sides(at, area, least, most)
        centre = [self.model.add_variable(lb=low, ub=high) for low, high in zip(self._low, self._high, strict=True)]
        self._boxes[at] = [*centre, *sides]
        rooms = [(centre[axis] - sides[axis] / 2 - self._low[axis], axis) for axis in range(2)]
        rooms += [(self._high[axis] - centre[axis] - sides[axis] / 2, axis) for axis in range(2)]
        for room, _ in rooms:
            add(room >= 0)
        if site.departments.needs_wall[at]:
            for touches, (room, axis) in zip(self._one_of_four(), rooms, strict=True):
                add(room <= self._span[axis] * (1 - touches))
        self._moved[at] = 1.0
        if site.may_stay[at]:
            moved: Any = self.model.add_binary_variable()
            self._moved[at] = moved
            for now, today in zip(self._boxes[at], site.current[at] / self._side, strict=True):
                add(now - today <= self._span.max() * moved)
                add(today - now <= self._span.max() * moved)

    def _flexible_sides(self, at: int, area: float, least: float, most: float) -> list[Any]:
        """More than its area is of use only to keep today's rectangle, or to reach a wall."""
        site, add = self._site, self.model.add_linear_constraint
        largest = self._span if site.may_stay[at] or site.departments.needs_wall[at] else (most, area / least)
        width, height = (self.model.add_variable(lb=a, ub=b) for a, b in zip(self._least[at], largest, strict=True))
        self.model.add_quadratic_constraint(width * height >= area)
        for touch in np.geomspace(least, most, _TANGENT_COUNT):
            add(width / touch + height * (touch / area) >= 2)
        if (ratio := site.searched_ratios[at]) < math.inf:
            add(width <= height * ratio)
            add(height <= width * ratio)
        return [width, height]

    def _one_of_four(self) -> list[mathopt.Variable]:
        choices = [self.model.add_binary_variable() for _ in range(4)]
        self.model.add_linear_constraint(mathopt.fast_sum(choices) == 1)
        return choices

    def _keep_apart(self, first: int, second: int) -> None:
        gap, choices = self._site.gaps[first, second] / self._side, self._one_of_four()
        self._parted[first, second] = [choices[0] + choices[1], choices[2] + choices[3]]
        for choice, (axis, pair) in zip(
            choices, itertools.product(range(2), ((first, second), (second, first))), strict=True
        ):
            low, high = (self._boxes[at] for at in pair)
            room = high[axis] - low[axis] - (high[2 + axis] + low[2 + axis]) / 2 - gap
            deepest = self._span[axis] + gap + sum(self._beyond(at, axis) for at in pair)
            self.model.add_linear_constraint(room >= (choice - 1) * deepest)

    def _beyond(self, at: int, axis: int) -> float:
        """How far a block reaches out of the region."""
        if not self._site.is_fixed[at]:
            return 0
        centre, half = self._boxes[at][axis], self._boxes[at][2 + axis] / 2
        return float(max(self._low[axis] - centre + half, centre + half - self._high[axis], 0))

    def _size_of(self, *values: Any) -> mathopt.Variable:
        """At least as large as each of the values, whatever its sign."""
        size = self.model.add_variable(lb=0)
        for value in values:
            self.model.add_linear_constraint(size >= value)
            self.model.add_linear_constraint(size >= -value)
        return size

    def _travel(self) -> Any:
        site, terms = self._site, []
        for first, second, weight in zip(*(each.tolist() for each in site.pairs), strict=True):
            one, other = self._boxes[first], self._boxes[second]
            dx, dy = apart = [self._size_of(one[axis] - other[axis]) for axis in range(2)]
            # Without these, the relaxation would put all centres on one point.
            for axis, parted in enumerate(self._parted.get((first, second), ())):
                least = (self._least[first][axis] + self._least[second][axis]) / 2
                self.model.add_linear_constraint(
                    apart[axis] >= parted * (least + site.gaps[first, second] / self._side)
                )
            length = dx + dy if site.metric == api.METRIC_RECTILINEAR else self._size_of(dx, dy)
            if site.metric == api.METRIC_EUCLIDEAN:
                self.model.add_quadratic_constraint(dx * dx + dy * dy <= length * length)
            terms.append(length * weight)
        if len(terms) and not site.is_fixed.any() and not site.has_current.any():
            # Of a layout's four mirror images, one will do.
            heaviest = site.pairs.weight.argmax()
            one, other = (self._boxes[int(end[heaviest])] for end in site.pairs[:2])
            for axis in range(2):
                self.model.add_linear_constraint(one[axis] <= other[axis])
        return mathopt.fast_sum(terms)

    def _other_costs(self) -> Any:
        site, prices, terms = self._site, self._site.prices, []
        for at in np.flatnonzero(site.has_current).tolist():
            terms.append(self._moved[at] * float(prices.move[at] / self._side))
            for axis in range(2 * bool(prices.carry[at])):
                terms.append(
                    self._size_of(self._boxes[at][axis] - site.current[at, axis] / self._side) * prices.carry[at]
                )
        for sign, axis in itertools.product((1, -1), range(2 * bool(prices.perimeter))):
            edge = self.model.add_variable()
            for at in range(site.count):
                self.model.add_linear_constraint(edge >= sign * self._boxes[at][axis] + self._boxes[at][2 + axis] / 2)
            terms.append(edge * (2 * prices.perimeter))
        return mathopt.fast_sum(terms)


def _region(site: Site) -> tuple[Floats, Floats]:
    """The floor. On an open site, some best layout leaves no wide strip empty outside what is fixed and today's."""
    if site.floor is not None:
        return np.zeros(2), site.floor
    longest = np.maximum(site.widths[:, 1], site.departments.area / site.widths[:, 0])
    reach = (longest + site.gaps[: site.count].max(axis=1, initial=0))[site.free].sum()
    tied = np.concatenate([site.places[site.is_fixed], site.current[site.has_current]])
    if not len(tied):
        return np.zeros(2), np.full(2, reach)
    return (tied[:, :2] - tied[:, 2:] / 2).min(axis=0) - reach, (tied[:, :2] + tied[:, 2:] / 2).max(axis=0) + reach

"""A validated instance and goal. Items are numbered: the departments, then the blocks, then the docks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints

# A row for each item: the centre's x and y, the width and the height.
Layout = Floats

# Relative, on areas and ratios; on lengths, as a share of the side of a square that holds all departments.
TOLERANCE = 1e-6
# Thin strips bring centres together, so a search makes them of any department without a rule of shape.
USUAL_RATIO = 4.0


class Departments(NamedTuple):
    area: Floats
    max_aspect_ratio: Floats  # inf without a limit
    min_side: Floats
    size: Floats  # [n, 2]; zeros where the shape is flexible
    may_turn: Bools
    needs_wall: Bools
    move_cost: Floats
    move_cost_per_length: Floats


class Flows(NamedTuple):
    """At most one row for each ordered pair of items, and no weight of zero."""

    source: Ints
    target: Ints
    weight: Floats


class Goal(NamedTuple):
    is_total: bool
    max_move_count: int
    perimeter_cost: float
    min_difference: float

    @property
    def objective_names(self) -> tuple[str, ...]:
        return ("total_cost", "travel_cost") if self.is_total else ("travel_cost",)


class Prices(NamedTuple):
    """What the goal's objective charges besides travel."""

    move: Floats
    carry: Floats
    perimeter: float


@dataclass(frozen=True, eq=False)
class Site:
    ids: tuple[str, ...]
    departments: Departments
    floor: Floats | None
    # The rectangles of the pinned departments, the blocks and the docks; NaN for the rest.
    places: Layout
    # Today's rectangles; NaN for a new department.
    current: Layout
    flows: Flows
    # [items, items]: the least gap between two rectangles; -inf where no rule keeps them apart.
    gaps: Floats
    aisle_width: float
    metric: api.Metric.ValueType
    goal: Goal
    # The aspect ratio that a search keeps to where the caller gave no rule of shape; inf for none. It is not a rule.
    assumed_ratio: float
    notices: tuple[Notice, ...] = ()

    @property
    def count(self) -> int:
        """The number of departments."""
        return len(self.departments.area)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids[: self.count])}

    @cached_property
    def length_tolerance(self) -> float:
        return TOLERANCE * float(np.sqrt(self.departments.area.sum()))

    @cached_property
    def typical_side(self) -> float:
        return float(np.sqrt(self.departments.area.mean()))

    @cached_property
    def is_fixed(self) -> Bools:
        return ~np.isnan(self.places[:, 0])

    @cached_property
    def is_machine(self) -> Bools:
        return np.asarray(self.departments.size[:, 0] > 0)

    @cached_property
    def has_current(self) -> Bools:
        return ~np.isnan(self.current[:, 0])

    @cached_property
    def is_unanchored(self) -> bool:
        """Whether nothing ties a layout to one place."""
        return self.floor is None and not (self.is_fixed.any() or self.has_current.any())

    @cached_property
    def weights(self) -> Floats:
        """[items, items]: the flows of both directions together."""
        weights = np.zeros((len(self.ids),) * 2)
        weights[self.flows.source, self.flows.target] = self.flows.weight
        return weights + weights.T

    @cached_property
    def pairs(self) -> Flows:
        """The flows of both directions together, once for each pair."""
        source, target = np.nonzero(np.triu(self.weights))
        return Flows(source, target, self.weights[source, target])

    @cached_property
    def is_shape_assumed(self) -> Bools:
        has_rule = np.isfinite(self.departments.max_aspect_ratio) | (self.departments.min_side > 0) | self.is_machine
        return np.asarray(~has_rule & ~self.is_fixed[: self.count] & np.isfinite(self.assumed_ratio))

    @cached_property
    def searched_ratios(self) -> Floats:
        """The largest aspect ratio that a search gives each department. An assumed one may grow to fit the site."""
        sides = self.current[:, 2:]
        across_floor = 1 if self.floor is None else self.departments.area / self.floor.min() ** 2
        assumed = np.fmax(sides.max(axis=1) / sides.min(axis=1), np.maximum(across_floor, self.assumed_ratio))
        return np.where(self.is_shape_assumed, assumed, self.departments.max_aspect_ratio)

    @cached_property
    def may_lack_room(self) -> bool:
        """Whether the assumed shapes might be all that rules a layout out."""
        return self.floor is not None and bool(self.is_shape_assumed.any())

    @cached_property
    def widths(self) -> Floats:
        """[n, 2]: the least and the most width at the exact area. A machine takes one or the other."""
        departments = self.departments._replace(max_aspect_ratio=self.searched_ratios)
        return width_range(departments, self.floor, self.length_tolerance)

    @cached_property
    def free(self) -> Ints:
        """The departments that are not pinned."""
        return np.flatnonzero(~self.is_fixed)

    @cached_property
    def prices(self) -> Prices:
        charged, departments = self.has_current * self.goal.is_total, self.departments
        perimeter = self.goal.perimeter_cost * self.goal.is_total
        return Prices(departments.move_cost * charged, departments.move_cost_per_length * charged, perimeter)

    @cached_property
    def pulls(self) -> Floats:
        """The most that each item's cost can change when it is moved by one unit of length."""
        pulls: Floats = self.weights.sum(axis=1)
        pulls[: self.count] += self.prices.carry + self.prices.perimeter
        return pulls

    @cached_property
    def typical_pull(self) -> float:
        """The unit of force in the searches. It has a lower limit, so that move costs cannot dwarf all forces."""
        of_moves = self.prices.move.mean() / self.typical_side / 4
        return float(max(self.pulls[: self.count].mean(), of_moves)) or 1.0

    @cached_property
    def is_capped(self) -> bool:
        return bool(self.goal.max_move_count < self.has_current.sum())

    @cached_property
    def fits_today(self) -> Bools:
        """Whether a department's current rectangle keeps the rules that involve no other free department."""
        departments, tolerance, sides = self.departments, self.length_tolerance, self.current[:, 2:]
        short, long = sides.min(axis=1), sides.max(axis=1)
        fits = (short * long >= departments.area * (1 - TOLERANCE)) & (short >= departments.min_side - tolerance)
        fits &= long <= short * departments.max_aspect_ratio * (1 + TOLERANCE)
        upright, turned = (
            (np.abs(each - departments.size) <= tolerance).all(axis=1) for each in (sides, sides[:, ::-1])
        )
        fits = np.where(self.is_machine, upright | (turned & departments.may_turn), fits)
        if self.floor is not None:
            room = np.column_stack([cornered(self.current)[:, :2], self.floor - self.current[:, :2] - sides / 2])
            fits &= (room.min(axis=1) >= -tolerance) & ((room.min(axis=1) <= tolerance) | ~departments.needs_wall)
        fixed = self.places[self.is_fixed]
        apart = np.abs(self.current[:, None, :2] - fixed[:, :2]) - (sides[:, None] + fixed[:, 2:]) / 2
        return np.asarray(fits & (apart.max(axis=2) >= self.gaps[: self.count, self.is_fixed] - tolerance).all(axis=1))

    @cached_property
    def may_stay(self) -> Bools:
        """The free departments that can keep today's rectangle, and have a reason to."""
        return np.asarray(self.fits_today & ~self.is_fixed[: self.count] & (self.is_capped | (self.prices.move > 0)))

    def named(self, chosen: Bools) -> list[str]:
        return [self.ids[at] for at in np.flatnonzero(chosen)]

    def exceeds_assumed_shape(self, rectangles: Floats) -> Bools:
        sides = rectangles[: self.count, 2:]
        ratios = sides.max(axis=1) / sides.min(axis=1)
        return np.asarray(self.is_shape_assumed & (ratios > self.searched_ratios * (1 + TOLERANCE)))

    def is_home(self, layout: Layout) -> Bools:
        """Whether each department has today's rectangle."""
        change = np.abs(cornered(layout[: self.count]) - cornered(self.current))
        return np.asarray((change <= self.length_tolerance).all(axis=1))

    def is_held(self, layout: Layout) -> Bools:
        """The items that sizing must leave as they are."""
        held = self.is_fixed.copy()
        held[: self.count] |= self.may_stay & self.is_home(layout)
        return held


def width_range(departments: Departments, floor: Floats | None, tolerance: float) -> Floats:
    """The least is above the most where no shape fits."""
    area, size = departments.area, departments.size
    width, height = (np.inf, np.inf) if floor is None else floor
    with np.errstate(divide="ignore"):
        longest = np.minimum(np.sqrt(departments.max_aspect_ratio * area), area / departments.min_side)
    least, most = area / np.minimum(longest, height), np.minimum(longest, width)
    # Rounding must not refuse a shape that just fits.
    least = np.where(least <= most * (1 + TOLERANCE / 10), np.minimum(least, most), least)
    fits = np.column_stack(
        [(sides <= np.add((width, height), tolerance)).all(axis=1) for sides in (size, size[:, ::-1])]
    )
    fits[:, 1] &= departments.may_turn
    machines = np.column_stack([np.where(fits, size, np.inf).min(axis=1), np.where(fits, size, 0).max(axis=1)])
    return np.where(size[:, :1] > 0, machines, np.column_stack([least, most]))


def centred(corners: Floats) -> Layout:
    """From rows of lower left corner and size."""
    return np.concatenate([corners[..., :2] + corners[..., 2:] / 2, corners[..., 2:]], axis=-1)


def cornered(layout: Layout) -> Floats:
    return np.concatenate([layout[..., :2] - layout[..., 2:] / 2, layout[..., 2:]], axis=-1)

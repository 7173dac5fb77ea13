"""A validated instance and goal. Items are numbered: the departments, then the blocks, then the docks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints

# A row for each item: the centre's x and y, the width and the height.
Layout = Floats

# Relative, on areas and ratios; on lengths, as a share of the side of a square that holds all departments.
TOLERANCE = 1e-6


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


@dataclass(frozen=True, eq=False)
class Site:
    ids: tuple[str, ...]
    departments: Departments
    floor: Floats | None
    # Of the pinned departments, the blocks and the docks; NaN for the rest.
    places: Layout
    # Of the departments; NaN for a new one.
    current: Layout
    flows: Flows
    # [items, items]: the least gap between two rectangles; -inf where no rule keeps them apart.
    gaps: Floats
    aisle_width: float
    metric: api.Metric.ValueType
    goal: Goal
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        """Of the departments."""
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
    def widths(self) -> Floats:
        """[n, 2]: the least and the most width at the exact area. A machine takes one or the other."""
        return width_range(self.departments, self.floor, self.length_tolerance)


def width_range(departments: Departments, floor: Floats | None, tolerance: float) -> Floats:
    """The least is above the most where no shape fits."""
    area, size = departments.area, departments.size
    width, height = (np.inf, np.inf) if floor is None else floor
    with np.errstate(divide="ignore"):
        longest = np.minimum(np.sqrt(departments.max_aspect_ratio * area), area / departments.min_side)
    least, most = area / np.minimum(longest, height), np.minimum(longest, width)
    # Rounding must not refuse a shape that just fits.
    least = np.where(least <= most * (1 + TOLERANCE / 10), np.minimum(least, most), least)
    fits = np.column_stack([(sides <= np.add((width, height), tolerance)).all(axis=1) for sides in (size, size[:, ::-1])])
    fits[:, 1] &= departments.may_turn
    machines = np.column_stack([np.where(fits, size, np.inf).min(axis=1), np.where(fits, size, 0).max(axis=1)])
    return np.where(size[:, :1] > 0, machines, np.column_stack([least, most]))


def centred(corners: Floats) -> Layout:
    """From rows of lower left corner and size."""
    return np.concatenate([corners[..., :2] + corners[..., 2:] / 2, corners[..., 2:]], axis=-1)


def cornered(layout: Layout) -> Floats:
    return np.concatenate([layout[..., :2] - layout[..., 2:] / 2, layout[..., 2:]], axis=-1)

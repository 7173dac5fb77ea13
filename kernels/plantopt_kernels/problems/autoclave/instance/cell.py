"""A curing cell as the checker and the methods see it. Areas, rows, columns and loads count from 0 here."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.validation import quote

# In the order of the Factor enum, and named as in the Factors message.
SIZES = ("weight", "length", "width")
FACTORS = (*SIZES, "load_weight", "front_weight")
LOAD_WEIGHT, FRONT_WEIGHT = 3, 4
UNPINNED = -1
MAX_LOADS = 1000
# A search lets a weight or a size pass its limit by this share, which is well within what the checker allows.
SLACK = 1e-10
# Of pieces, and of areas: NSGA-II tries a piece in every area, in many genomes at once.
MAX_NSGA_SIZE = 72


class Bed(NamedTuple):
    row_count: int
    column_count: int

    @property
    def area_count(self) -> int:
        return self.row_count * self.column_count


class Term(NamedTuple):
    factors: tuple[int, ...]
    coefficient: float


@dataclass(frozen=True, eq=False)
class Equation:
    """One area's heat-up time. The arrays have a value for each factor."""

    intercept: float
    terms: tuple[Term, ...]
    means: Floats
    residual: float
    least: Floats
    most: Floats

    def minutes(self, factors: Floats) -> Floats:
        """For each row of factors."""
        centred = factors - self.means
        minutes = np.full(len(factors), self.intercept)
        for term in self.terms:
            minutes += term.coefficient * centred[:, term.factors].prod(axis=1)
        return minutes


# By area. An area without an equation cannot be used.
Model = dict[int, Equation]


@dataclass(frozen=True)
class Limits:
    """What one load may hold."""

    per_area: int
    per_row: int
    pieces: int
    width: float
    length: float
    blocked: frozenset[int]


@dataclass(frozen=True, eq=False)
class Pieces:
    """A part of quantity q is q pieces in a row."""

    part_ids: tuple[str, ...]
    # Its number within its part, from 1.
    numbers: tuple[int, ...]
    # Weight, length and width.
    sizes: Floats
    recipe: Ints
    due: Floats
    allowed: Bools  # [piece, area]
    pinned_area: Ints
    pinned_load: Ints
    of_part: dict[str, range]

    def __len__(self) -> int:
        return len(self.part_ids)

    def only(self, chosen: Bools) -> "Pieces":
        """`chosen` has all the pieces of a part, or none."""
        part_ids, before = tuple(compress(self.part_ids, chosen)), np.append(0, np.cumsum(chosen)).tolist()
        of_part = {name: range(before[own.start], before[own.stop]) for name, own in self.of_part.items()}
        arrays = {name: own[chosen] for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return Pieces(part_ids, tuple(compress(self.numbers, chosen)), of_part=of_part, **arrays)

    def name(self, piece: int) -> str:
        part_id = self.part_ids[piece]
        which = f"piece {self.numbers[piece]} of " if len(self.of_part[part_id]) > 1 else ""
        return f"{which}part {quote(part_id)}"


class Recipe(NamedTuple):
    id: str
    changeover: float = 0
    hold_and_cooling: float = 0


@dataclass(frozen=True)
class Goal:
    objective: int
    statistic: int
    forbids_extrapolation: bool
    max_spread: float
    max_heat_up: float
    front_step: float
    # Rules that hold by default, not because the caller stated them. What only they rule out is not INFEASIBLE.
    is_guard_assumed: bool = False
    is_one_load_assumed: bool = False

    @property
    def is_one_load(self) -> bool:
        return self.objective != api.OBJECTIVE_LOADS

    @property
    def is_front(self) -> bool:
        return self.objective == api.OBJECTIVE_FRONT

    @property
    def is_sampled(self) -> bool:
        return self.statistic != api.STATISTIC_PREDICTED

    @property
    def prefix(self) -> str:
        """Of the names of heat-up and spread, in objectives and in the report."""
        return {int(api.STATISTIC_EXPECTED): "expected_", api.STATISTIC_P90: "p90_"}.get(self.statistic, "")


@dataclass(frozen=True, eq=False)
class Cell:
    bed: Bed
    limits: Limits
    model: Model
    pieces: Pieces
    recipes: tuple[Recipe, ...]
    goal: Goal
    weight_unit: str
    length_unit: str
    notices: tuple[Notice, ...] = ()
    # The parts that the default guard leaves out, each with the reason.
    uncovered: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def is_covered(self) -> Bools:
        return np.array([part_id not in self.uncovered for part_id in self.pieces.part_ids])

    @cached_property
    def may_wait(self) -> Bools:
        """The pieces that a plan may leave out. Under the default guard, a queue's rest may fit no valid load."""
        is_free = (self.pieces.pinned_area == UNPINNED) & (self.pieces.pinned_load == UNPINNED)
        return np.asarray(~self.is_covered | (is_free & (self.goal.is_guard_assumed and not self.goal.is_one_load)))

    @cached_property
    def open_areas(self) -> list[int]:
        return sorted(self.model.keys() - self.limits.blocked)

    @cached_property
    def places(self) -> int:
        """The most pieces that one load can hold, by count alone."""
        limits, open_in_row = self.limits, Counter(area % self.bed.row_count for area in self.open_areas)
        return min(limits.pieces, sum(min(limits.per_row, limits.per_area * each) for each in open_in_row.values()))

    @cached_property
    def min_load_count(self) -> int:
        return int(np.ceil(np.bincount(self.pieces.recipe[self.is_covered]) / max(self.places, 1)).sum())

    @cached_property
    def has_due_times(self) -> bool:
        return bool(np.isfinite(self.pieces.due[self.is_covered]).any())

    @property
    def load_slots(self) -> int:
        """How many load numbers a search needs."""
        if self.goal.is_one_load:
            return 1
        return min(max(len(self.pieces), int(self.pieces.pinned_load.max()) + 1), MAX_LOADS)

    @property
    def objective_names(self) -> tuple[str, ...]:
        heat_up, spread = f"{self.goal.prefix}heat_up", f"{self.goal.prefix}spread"
        if self.goal.is_one_load:
            return (spread, heat_up) if self.goal.objective == api.OBJECTIVE_SPREAD else (heat_up, spread)
        return ("lateness",) * self.has_due_times + ("load_count", f"total_{heat_up}")

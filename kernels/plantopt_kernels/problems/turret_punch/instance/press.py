"""A validated instance and goal. Stations are numbered by position, and tools by row."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from plantopt.api.turret_punch.v1 import turret_punch_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints

NOWHERE = -1
LEAST_EFFORT_PER_TOOL = 4
Basis: TypeAlias = api.Basis.ValueType


@dataclass(frozen=True, eq=False)
class Turret:
    geometry: api.Geometry.ValueType
    ids: list[str]
    number: dict[str, int]
    rows: list[api.Station]
    # In steps from the first station; only a ring and a line have them.
    offsets: Floats
    # [from, to]
    steps: Floats
    # 0 without a speed.
    step_seconds: float
    index_seconds: float
    hidden_seconds: float

    @property
    def is_swept(self) -> bool:
        """Whether the best order of any set of tools is a sweep."""
        return self.geometry in (api.GEOMETRY_RING, api.GEOMETRY_LINE)

    @property
    def is_even_ring(self) -> bool:
        """Whether rotating a layout keeps its value."""
        return self.geometry == api.GEOMETRY_RING and np.array_equal(self.offsets, np.arange(len(self.ids)))

    @property
    def waits(self) -> Floats:
        """[from, to]: the seconds of a turn that the sheet's travel does not hide."""
        return np.maximum(self.steps * self.step_seconds - self.hidden_seconds, 0)

    @property
    def measure(self) -> str:
        return "seconds" if self.hidden_seconds else "steps"

    @property
    def legs(self) -> Floats:
        """[from, to]: what a turn adds to the objective."""
        return self.waits if self.hidden_seconds else self.steps

    @property
    def change_cost(self) -> float:
        """What every tool change adds to the objective, wherever the tools are."""
        return self.index_seconds if self.hidden_seconds else 0.0

    @property
    def shortest_leg(self) -> float:
        between = self.legs[~np.eye(len(self.ids), dtype=bool)]
        return float(between.min()) if len(between) else 0.0


@dataclass(frozen=True, eq=False)
class Tools:
    """A holder is what takes a station: one tool, or a multi-tool. A layout is the station of each holder."""

    ids: list[str]
    number: dict[str, int]
    stage: Ints
    holder: Ints
    first_tools: Ints
    # By rule, [tool, station]: whether the rule lets the tool stand there.
    permits: dict[str, Bools]
    needs_sleeve: Bools
    # [holder, station]: whether every rule does.
    allowed: Bools
    # Today's station of each holder, or NOWHERE.
    home: Ints

    @property
    def has_homes(self) -> bool:
        return bool((self.home != NOWHERE).any())

    @cached_property
    def move_costs(self) -> Floats:
        """[holder, station]: 1 if putting it there is a move."""
        elsewhere = self.home[:, None] != np.arange(self.allowed.shape[1])
        return np.asarray(elsewhere & (self.home[:, None] != NOWHERE), float)

    def move_count(self, layout: Ints) -> int:
        return int(self.move_costs[np.arange(len(layout)), layout].sum())


class Batch(NamedTuple):
    """Routes of one shape. Either `stages` or `needs` says which orders they may take."""

    rows: Ints
    tools: Ints  # [route, slot]
    # How many slots each stage has; a stage is swept before the next begins.
    stages: tuple[int, ...]
    # [route, slot]: the slots that must come earlier, as bits.
    needs: Ints | None

    def only(self, chosen: slice) -> "Batch":
        needs = None if self.needs is None else self.needs[chosen]
        return Batch(self.rows[chosen], self.tools[chosen], self.stages, needs)

    @property
    def effort(self) -> int:
        """About how many array elements the checker touches to order them for one layout."""
        count, size = map(int, self.tools.shape)
        if not self.stages:
            return count * size**2 * (1 << size) // 2
        links = sum(4 * before * after for before, after in pairwise(self.stages))
        return count * (12 * size + links if links else LEAST_EFFORT_PER_TOOL * size)


@dataclass(frozen=True, eq=False)
class Routes:
    """A body of work. A route is a part, a flow or a sheet: tools that are each used once."""

    count: Floats
    batches: list[Batch]
    # Of the first routes; flows and simulated sheets have none.
    ids: list[str]
    # The schedule of each simulated sheet.
    schedule: Ints | None = None

    @property
    def effort(self) -> int:
        return 1 + sum(batch.effort for batch in self.batches)


class Study(NamedTuple):
    demand_scale: float
    schedule_count: int
    # None leaves it to the checker, which draws fewer where the work is large.
    random_layout_count: int | None
    confidence: float
    seed: int


class Goal(NamedTuple):
    basis: Basis
    # Without a cap, the number of holders.
    max_moves: int
    is_front: bool
    paper: api.PaperSettings


@dataclass(frozen=True, eq=False)
class Press:
    turret: Turret
    tools: Tools
    # The best test of a layout comes last: work that the search has not seen, if there is any.
    work: dict[Basis, Routes]
    study: Study
    goal: Goal
    # The parts and flows that the objective does not count, although the goal did not set them aside.
    left_out_ids: list[str]
    notices: list[Notice]

    @property
    def routes(self) -> Routes:
        return self.work[self.goal.basis]

    @property
    def is_capped(self) -> bool:
        """Whether the cap on moves rules out any layout."""
        return self.goal.max_moves < int(np.count_nonzero(self.tools.home != NOWHERE))

    @property
    def objective_names(self) -> tuple[str, ...]:
        return (self.turret.measure, "moves") if self.tools.has_homes else (self.turret.measure,)

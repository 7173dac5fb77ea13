"""A validated line. Stations are numbered along the line; models and operations in the order of their rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints

NOWHERE = -1
# A tip that falls short of a whole number of periods by this share still lasts them.
LIFE_TOLERANCE = 1e-7
# A volume this close below a whole part is that part.
PART_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Stations:
    ids: list[str]
    number: dict[str, int]
    # Its place along the line, counted from 0. Of the stations at one site, at most one may be open.
    site: Ints
    yearly_cost: Floats
    overhead: Floats
    time_factor: Floats
    # In spots, and infinite for a tip that never wears. `life` is what the safety margin leaves.
    full_life: Floats
    life: Floats
    # What one more change in the horizon costs in a year.
    change_cost: Floats


@dataclass(frozen=True)
class Models:
    ids: list[str]
    number: dict[str, int]
    demand: Floats
    min_cycle: Floats
    target_cycle: Floats
    max_cycle: Floats
    profit: Floats
    excess_profit: Floats


@dataclass(frozen=True)
class Operations:
    ids: list[str]
    number: dict[tuple[str, str], int]  # by the model's id and its own
    model: Ints
    spots: Ints
    time: Floats
    reach: Bools  # [operations, stations]


@dataclass(frozen=True)
class Line:
    stations: Stations
    models: Models
    operations: Operations
    precedences: Ints  # [pairs, 2]
    # The operations in an order that keeps the precedences; or else `loop` holds some that precede each other.
    order: list[int]
    loop: list[int]
    together: dict[str, list[int]]
    apart: dict[str, list[int]]
    # A station or NOWHERE for each operation.
    pin: Ints
    current: Ints
    period: float
    break_count: int
    horizons_per_year: float
    # How many tips can be changed in each break; None without a crew.
    crew_room: Ints | None
    move_cost: float
    whole_parts: bool
    mixes: dict[str, Floats]
    # These two are never above what there is to move or to open.
    max_moves: int
    max_stations: int
    warnings: list[Notice]

    @property
    def is_running(self) -> bool:
        """Whether there is a line today, so that moves count."""
        return bool((self.current != NOWHERE).any())

    @cached_property
    def allowed(self) -> Bools:
        """[operations, stations], by reach and pins."""
        pin = self.pin[:, None]
        return np.asarray(self.operations.reach & ((pin == NOWHERE) | (pin == np.arange(len(self.stations.ids)))))

    def names(self, operation: int) -> tuple[str, str]:
        return self.models.ids[self.operations.model[operation]], self.operations.ids[operation]

    def words(self, operation: int) -> str:
        model_id, operation_id = self.names(operation)
        return f"operation {operation_id} of model {model_id}"

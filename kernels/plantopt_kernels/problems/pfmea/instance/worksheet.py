"""A worksheet, its actions and its goal, as arrays."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats, Ints

RATINGS = ("severity", "occurrence", "detection")
# Above every rating, so that the lowest stated value is a plain minimum.
UNSTATED = 11
NO_LIMIT = 2**53
MAX_PRIORITIES = 5
# A row with more actions than this is modelled by its ratings, not by the subsets of its actions.
MOST_SUBSET_ACTIONS = 6


class Measure(IntEnum):
    TOTAL_RPN = 0
    COST = 1
    FLAGGED_ROWS = 2
    MAX_RPN = 3
    EXPECTED_LOSS = 4
    UNTREATED_SEVERE_ROWS = 5
    SEVERE_RPN = 6
    # Rows of the most urgent priority. Those of the next ones are the numbers after it.
    PRIORITY = 7


def whole_parts(amount: float, parts: float) -> int:
    """Amounts are fixed-point: whole numbers of small parts, on which checker, kernel and solver agree."""
    return math.floor(amount * parts * (1 + 1e-15) + 1e-6)


def limit_of(count: int) -> int:
    """A limit that all actions together could not reach is cut, so that it fits an array."""
    return count if count == NO_LIMIT else min(count, NO_LIMIT - 1)


@dataclass(frozen=True, eq=False)
class Standard:
    """The customer's rules. Tables are indexed by the ratings themselves, so their row 0 is unused."""

    rpn_limit: int
    index_limit: int
    jidoka_limit: int
    severity_limit: int
    # The most urgent first; none without a table.
    priorities: tuple[str, ...]
    priority: Ints  # [11, 11, 11]
    has_scales: bool
    failure_rate: Floats  # [11]
    escape_probability: Floats  # [11]
    # How many parts of a loss make one unit of money.
    loss_parts: float = 1


@dataclass(frozen=True, eq=False)
class Actions:
    ids: list[str]
    number: dict[str, int]
    # By effect.
    action: Ints
    mode: Ints
    stated: Ints  # [effects, 3]
    # The first row is cost, and the instance's budgets follow.
    uses: Ints  # [budgets, actions]
    # How many parts make one unit of each budget.
    parts: list[float]
    # Pairs: the first requires, or excludes, the second.
    requires: Ints
    excludes: Ints
    # For each action: itself and all that it requires, directly or not.
    closures: list[list[int]]
    pinned_in: Bools
    pinned_out: Bools

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Worksheet:
    # For the texts that reports repeat.
    source: api.Instance
    ratings: Ints  # [modes, 3]
    # The loss, in parts, if every unit failed in this way and escaped.
    exposure: Floats
    standard: Standard
    actions: Actions
    limits: Ints  # [budgets]
    # The measures to minimise, in order.
    levels: tuple[int, ...]
    notices: list[Notice]
    # As the goal states it.
    budget: float | None

    @property
    def objective_names(self) -> tuple[str, ...]:
        return tuple(map(self._name, self.levels))

    def parts_of(self, measure: int) -> float:
        """How many of a measure's whole numbers make one of its units."""
        if measure == Measure.COST:
            return self.actions.parts[0]
        return self.standard.loss_parts if measure == Measure.EXPECTED_LOSS else 1

    def with_budget(self, limit: int) -> "Worksheet":
        return replace(self, limits=np.array([limit_of(limit), *self.limits[1:]]))

    def plan_of(self, chosen: Bools) -> api.Plan:
        return api.Plan(actions=[api.Choice(action_id=self.actions.ids[at]) for at in np.flatnonzero(chosen)])

    def _name(self, measure: int) -> str:
        if measure < Measure.PRIORITY:
            return Measure(measure).name.lower()
        priority = self.standard.priorities[measure - Measure.PRIORITY].lower()
        return f"{SPELT_OUT.get(priority, priority)}_priority_rows"


SPELT_OUT = {"h": "high", "m": "medium", "l": "low"}

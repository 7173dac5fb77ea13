"""A scalarised objective: a weighted sum of the measures, to be minimised within limits on them."""

import math
from typing import NamedTuple

import numpy as np

from plantopt_kernels.exact.units import Unit
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, TARDINESS, Goal
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule

_TOLERANCE = 1e-10


class ScalarObjective(NamedTuple):
    """In the search's units: ticks for times."""

    weights: tuple[float, ...]
    limits: tuple[float, ...]

    @classmethod
    def of(cls, goal: Goal, objective_name: str, unit: Unit) -> "ScalarObjective":
        """Its cost is the objective, in the caller's own units."""
        makespan, handling, tardiness, *changes = goal.weights(objective_name)
        max_makespan = float(unit.floor(goal.max_makespan)) if goal.max_makespan < math.inf else math.inf
        limits = (max_makespan, goal.max_handling, math.inf, *[math.inf] * len(changes))
        return cls((makespan * unit.size, handling, tardiness * unit.size, *changes), limits)

    def within(self, measure: int, limit: float) -> "ScalarObjective":
        limits = list(self.limits)
        limits[measure] = min(limits[measure], float(limit))
        return self._replace(limits=tuple(limits))

    @property
    def is_makespan(self) -> bool:
        return not (self.weights[HANDLING] or self.weights[TARDINESS]) and self.limits[TARDINESS] == math.inf

    def involves(self, measure: int) -> bool:
        return self.weights[measure] > 0 or self.limits[measure] < math.inf

    def cost(self, schedule: Schedule) -> float:
        return float(f"{np.dot(self.weights, schedule.measures):.12g}")

    def excess(self, schedule: Schedule) -> float:
        """0 if it keeps its pins and the limits."""
        over = schedule.measures * (1 - _TOLERANCE) - self.limits
        return float(schedule.pin_delay + np.maximum(over, 0).sum())

    def rank(self, schedule: Schedule) -> tuple[float, ...]:
        return self.excess(schedule), self.cost(schedule), schedule.measures[MAKESPAN], schedule.measures[HANDLING]

"""One number for how good a schedule is, which both searches go by."""

from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Model
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import FLOW, PIN_DELAY
from plantopt_kernels.problems.distributed_scheduling.instance.shop import MAKESPAN
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.search.native import native

# In a `record`: the best schedule's excess, cost and makespan.
EXCESS, COST, SPAN = range(3)
# Tardiness is flat under most moves. A small weight on every end gives the search a slope.
_FLOW_SHARE = 0.002
_PENALTY = 20


class PenaltyWeights(NamedTuple):
    """By the totals of a schedule. Energy counts typical changes, so one range of temperatures fits every shop."""

    costs: Floats
    limits: Floats
    weights: Floats
    penalties: Floats

    @classmethod
    def of(cls, model: Model, objective: ScalarObjective, duration: float) -> "PenaltyWeights":
        arrays, spare = model.arrays, FLOW + 1 - len(objective.weights)
        costs, limits = (
            np.append(objective.weights, [0.0] * spare),
            np.append(objective.limits, [np.inf] * spare) * (1 + 1e-10),
        )
        limits[PIN_DELAY] = 0
        trip, lateness = arrays.haul_cost.mean() * arrays.distance.mean() or 1, duration * (arrays.weight.mean() or 1)
        scales = np.array([duration, trip, lateness, 0, duration, 0])
        weights = costs / (costs @ scales or 1)
        weights[FLOW] = _FLOW_SHARE / duration
        weights[MAKESPAN] = max(weights[MAKESPAN], 1e-4 / duration)
        return cls(costs, limits, weights, _PENALTY / np.where(scales > 0, scales, 1))


@native
def energy(weighting: PenaltyWeights, totals: Floats) -> float:
    total = 0.0
    for index in range(len(totals)):
        total += weighting.weights[index] * totals[index]
        total += weighting.penalties[index] * max(0.0, totals[index] - weighting.limits[index])
    return total


@native
def beats_record(weighting: PenaltyWeights, totals: Floats, record: Floats) -> bool:
    """If so, it becomes the record."""
    excess = cost = 0.0
    for index in range(len(totals)):
        excess += max(0.0, totals[index] - weighting.limits[index])
        cost += weighting.costs[index] * totals[index]
    if (excess, cost, totals[MAKESPAN]) >= (record[EXCESS], record[COST], record[SPAN]):
        return False
    record[EXCESS], record[COST], record[SPAN] = excess, cost, totals[MAKESPAN]
    return True


@native
def copy(source: Any, target: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]

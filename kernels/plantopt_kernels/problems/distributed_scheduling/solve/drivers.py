"""Lexicographic optimisation and the epsilon-constraint method: which scalar objective to search and prove next."""

import math
from typing import Protocol

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Outcome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, MEASURES, Goal
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context

_FIRST_WORK_LIMIT = 0.1
_SAME = 1e-9


class ObjectiveDriver(Protocol):
    @property
    def finished(self) -> bool: ...

    def heuristic_objective(self, random: np.random.Generator) -> ScalarObjective: ...

    def exact_objective(self) -> tuple[ScalarObjective, float]:
        """With the work that CP-SAT may spend on it."""

    def settle(self, objective: ScalarObjective, outcome: Outcome) -> None:
        """Takes in what a model of the whole shop has shown; of an objective that is not its own, nothing."""

    def raise_bounds(self, least: Floats) -> None:
        """Takes in lower bounds on the measures."""


def driver_for(context: Context) -> ObjectiveDriver:
    return EpsilonConstraint(context) if context.shop.goal.is_front else Lexicographic(context)


def proof_depth(goal: Goal) -> int:
    has_second = goal.objective in (api.OBJECTIVE_HANDLING, api.OBJECTIVE_WEIGHTED_TARDINESS)
    return 2 if has_second and not goal.prices_changes else 1


class Lexicographic:
    """The goal's objective; once that is settled, makespan among the schedules that keep it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._depth = proof_depth(context.shop.goal)
        self._objectives = [context.objective]
        self._least = np.zeros(len(context.objective.weights))
        # By rank: no schedule in ticks is cheaper.
        self._lower_bounds = [-math.inf] * self._depth
        self._work_limits = [_FIRST_WORK_LIMIT] * self._depth
        self._finished = False

    @property
    def finished(self) -> bool:
        context, rank = self._context, len(self._objectives) - 1
        best, objective = context.best, self._objectives[rank]
        if (
            not self._finished
            and not objective.excess(best)
            and objective.cost(best) <= self._lower_bounds[rank] * (1 + _SAME)
        ):
            context.offer(now=True)
            if rank + 1 == self._depth:
                self._finished = True
            else:
                measure = MEASURES.index(context.shop.goal.objective_names[0])
                second = ScalarObjective.of(context.shop.goal, "makespan", context.unit).within(
                    measure, best.measures[measure]
                )
                self._objectives = [context.objective, second]
                self.raise_bounds(self._least)
                return self.finished
        return self._finished

    def heuristic_objective(self, random: np.random.Generator) -> ScalarObjective:
        return self._objectives[-1]

    def exact_objective(self) -> tuple[ScalarObjective, float]:
        rank = len(self._objectives) - 1
        self._work_limits[rank] *= 2
        return self._objectives[rank], self._work_limits[rank] / 2

    def settle(self, objective: ScalarObjective, outcome: Outcome) -> None:
        if objective not in self._objectives or outcome.bound == math.inf:
            return
        rank = self._objectives.index(objective)
        self._raise(rank, outcome.bound, proven=self._context.unit.exact)
        if outcome.finished:
            # With rounded numbers that is no proof, but there is nothing left to find.
            self._raise(rank, objective.cost(self._context.best), proven=False)

    def raise_bounds(self, least: Floats) -> None:
        self._least = np.maximum(self._least, least)
        for rank, objective in enumerate(self._objectives):
            self._raise(rank, float(np.dot(objective.weights, self._least)), proven=True)

    def _raise(self, rank: int, bound: float, *, proven: bool) -> None:
        self._lower_bounds[rank] = max(self._lower_bounds[rank], bound)
        if proven:
            self._context.run.pool.add_bound(bound, rank)


class EpsilonConstraint:
    """Least handling under each makespan limit. CP-SAT sweeps from the cheap end, with more work on each pass."""

    def __init__(self, context: Context) -> None:
        self._context, goal = context, context.shop.goal
        self._fast, self._cheap = (ScalarObjective.of(goal, name, context.unit) for name in ("makespan", "handling"))
        self._least = np.zeros(3)
        # (makespan limit, the least handling under it), as far as that is known.
        self._lower_bounds: list[tuple[float, float]] = []
        self._cursor, self._work_limit = math.inf, _FIRST_WORK_LIMIT
        self._ends_tried = 0

    @property
    def finished(self) -> bool:
        if self._open_limits():
            return False
        self._context.offer(now=True)
        if self._context.unit.exact:
            self._context.run.pool.complete_front()
        return True

    def heuristic_objective(self, random: np.random.Generator) -> ScalarObjective:
        front, limits, draw = self._context.kept, self._open_limits() or [math.inf], random.random()
        if draw < 0.1 and front[0].measures[MAKESPAN] > self._least[MAKESPAN]:
            return self._fast
        if draw < 0.15:
            return self._fast.within(HANDLING, front[random.integers(len(front))].measures[HANDLING])
        if draw < 0.8 and self._context.shop.goal.objective == api.OBJECTIVE_SCALED_SUM:
            alpha = self._context.shop.goal.makespan_weight
            spans = np.maximum(np.abs(front[0].measures - front[-1].measures), 1)
            return self._fast._replace(weights=(alpha / spans[MAKESPAN], (1 - alpha) / spans[HANDLING], 0.0))
        # The more that could be saved under a limit, the more often it is tried.
        makespans, handlings, _ = np.array([each.measures for each in front]).T
        under = np.maximum(np.searchsorted(makespans, limits, side="right") - 1, 0)
        odds = np.sqrt(-np.diff(handlings, append=handlings[-1])[under]) + 1e-9
        return self._cheap.within(MAKESPAN, random.choice(limits, p=odds / odds.sum()))

    def exact_objective(self) -> tuple[ScalarObjective, float]:
        limits = self._open_limits() or [math.inf]
        if self._ends_tried < 2:
            # The two ends come first: they set the scales, and every other point lies between them.
            self._ends_tried += 1
            fastest = self._context.kept[0].measures[MAKESPAN]
            return self._fast if self._ends_tried == 1 else self._cheap.within(MAKESPAN, fastest), self._work_limit
        if min(limits) > self._cursor:
            self._cursor, self._work_limit = math.inf, 2 * self._work_limit
            self._ends_tried = 0
        limit = max(limit for limit in limits if limit <= self._cursor)
        self._cursor = min(limit, self._context.ticks.horizon) - 1
        return self._cheap.within(MAKESPAN, limit), self._work_limit

    def settle(self, objective: ScalarObjective, outcome: Outcome) -> None:
        if objective.limits[HANDLING] != self._cheap.limits[HANDLING]:
            return
        if objective.weights == self._cheap.weights:
            self._lower_bounds.append((objective.limits[MAKESPAN], outcome.bound))
        elif objective == self._fast and outcome.bound < math.inf and self._context.unit.exact:
            self._least[MAKESPAN] = max(self._least[MAKESPAN], round(outcome.bound / objective.weights[MAKESPAN]))

    def raise_bounds(self, least: Floats) -> None:
        self._least = np.maximum(self._least, least)

    def _open_limits(self) -> list[float]:
        """Makespan limits under which a schedule might be cheaper than the cheapest known."""
        front = [each.measures for each in self._context.kept if not self._fast.excess(each)]
        limits = [*(measures[MAKESPAN] - 1 for measures in front), self._fast.limits[MAKESPAN]]
        cheapest = [math.inf, *(measures[HANDLING] for measures in front)]
        return [
            limit
            for limit, known in zip(limits, cheapest, strict=True)
            if not front or (limit >= self._least[MAKESPAN] and self._lower_bound(limit) * (1 + _SAME) < known)
        ]

    def _lower_bound(self, limit: float) -> float:
        return float(max([self._least[HANDLING], *(bound for under, bound in self._lower_bounds if under >= limit)]))

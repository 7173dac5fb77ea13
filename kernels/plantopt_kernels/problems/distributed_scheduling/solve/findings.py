"""The best schedules that a method has found, and their way to the checker."""

import threading
from typing import Self

import numpy as np

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.units import Unit
from plantopt_kernels.problems.distributed_scheduling.fitness import read_genome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, Shop
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks, plan_of, schedule_of, to_ticks
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search import pareto


class Findings:
    """Shared by a run's tasks. Use it as a context, so that what is still held is offered at the end."""

    def __init__(self, shop: Shop, run: Run, in_ticks: tuple[Ticks, Unit] | None = None) -> None:
        self.shop, self.run = shop, run
        self.ticks, self.unit = in_ticks or to_ticks(shop)
        self.objective = ScalarObjective.of(shop.goal, shop.goal.objective_names[0], self.unit)
        self.is_routed = shop.goal.is_front or self.objective.involves(HANDLING)
        # The best schedule; for a front, every feasible one that no other beats, by rising makespan.
        self.kept: list[Schedule] = []
        self._unoffered: list[Schedule] = []
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.offer(now=True)

    def best(self, objective: ScalarObjective | None = None) -> Schedule:
        return min(self.kept, key=(objective or self.objective).rank)

    def add(self, order: Ints, option: Ints) -> Schedule:
        return self.add_schedule(schedule_of(self.ticks, order, option))

    def add_genome(self, genome: Ints) -> Schedule:
        return self.add(*read_genome(self.ticks, genome))

    def add_schedule(self, schedule: Schedule) -> Schedule:
        with self._lock:
            if self.shop.goal.is_front and not self.objective.excess(schedule):
                feasible = [kept for kept in self.kept if not self.objective.excess(kept)] + [schedule]
                points = np.array([each.measures[:2] for each in feasible])
                self.kept = [feasible[row] for row in pareto.non_dominated(points)]
            elif not self.kept or self.objective.rank(schedule) < self.objective.rank(self.kept[0]):
                self.kept = [schedule]
            still_kept = set(map(id, self.kept))
            self._unoffered = [each for each in (*self._unoffered, schedule) if id(each) in still_kept]
        self.offer()
        return schedule

    def offer(self, *, now: bool = False) -> None:
        while now or self.run.offer_due:
            with self._lock:
                if not self._unoffered:
                    return
                schedule = self._unoffered.pop()
            self.run.offer(self.plan(schedule))

    def plan(self, schedule: Schedule) -> api.Plan:
        return plan_of(self.shop, self.ticks, schedule.order, schedule.option)

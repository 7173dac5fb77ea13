"""What the phases of a method share."""

import math

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.units import Unit
from plantopt_kernels.problems.distributed_scheduling.exact import conflicts
from plantopt_kernels.problems.distributed_scheduling.fitness import read_genome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, Shop
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks, plan_of, schedule_of, to_ticks
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents, keep_best, keep_front


class Context(Incumbents[Schedule]):
    """The incumbents of a run, with the shop in ticks. On a front they are in order of makespan."""

    def __init__(self, shop: Shop, run: Run, in_ticks: tuple[Ticks, Unit] | None = None) -> None:
        self.shop, self.run = shop, run
        self.ticks, self.unit = in_ticks or to_ticks(shop)
        self.objective = ScalarObjective.of(shop.goal, shop.goal.objective_names[0], self.unit)
        self.is_routed = shop.goal.is_front or self.objective.involves(HANDLING)
        rank = self.objective.rank
        select = keep_front(rank, lambda each: each.measures[:2].tolist()) if shop.goal.is_front else keep_best(rank)
        super().__init__(run, self.plan, select)

    def best_for(self, objective: ScalarObjective) -> Schedule:
        return min(self.kept, key=objective.rank)

    def is_refuted(self, objective: ScalarObjective, bound: float) -> bool:
        """Whether a solver's bound shows that no schedule keeps the limits. If ticks are exact, it names them too."""
        if bound < math.inf or objective.limits != self.objective.limits or not objective.excess(self.best):
            return False
        if self.unit.exact:
            self.run.pool.add_conflicts(conflicts.described(self.shop, conflicts.rules_of(self.ticks, objective)))
        return True

    def add_list(self, order: Ints, option: Ints) -> Schedule:
        return self.add(schedule_of(self.ticks, order, option))

    def add_genome(self, genome: Ints) -> Schedule:
        return self.add_list(*read_genome(self.ticks, genome))

    def plan(self, schedule: Schedule) -> api.Plan:
        return plan_of(self.shop, self.ticks, schedule.order, schedule.option)

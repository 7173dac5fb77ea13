"""The best line-ups that a method has found, what is proven of them, and what to prove next."""

import math
from collections.abc import Sequence
from functools import cached_property

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as api
from plantopt.api.common.v1 import common_pb2 as common
from plantopt.notices import critical
from plantopt_kernels.arrays import Ints
from plantopt_kernels.problems.bulk_port.arrays import LineUp, PortArrays, arrays_of, line_up, plan_of
from plantopt_kernels.problems.bulk_port.exact import conflicts
from plantopt_kernels.problems.bulk_port.exact.bounds import cost_unit, least_makespan
from plantopt_kernels.problems.bulk_port.instance.port import Port
from plantopt_kernels.problems.bulk_port.slots import NEVER
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.search.incumbents import Incumbents, keep_best, keep_front

# Sums of the same costs in another order differ by less than this share.
_NOISE = 1e-10


class Context(Incumbents[LineUp]):
    """The incumbents of a run and what is proven of them. On a front they are in order of cost.

    Every goal comes down to one question, asked once or several times: what is the least cost of a plan that ends by
    a deadline? This is the epsilon-constraint method. Costs here leave out the vessels that have started.
    """

    def __init__(self, port: Port, arrays: PortArrays, run: Run) -> None:
        self.port, self.arrays, self.run = port, arrays, run
        self.by_makespan = port.goal.objective == api.OBJECTIVE_MAKESPAN
        self.is_front = port.goal.objective == api.OBJECTIVE_FRONT
        self.least_makespan = -math.inf
        self.has_cleaning = bool(arrays.cleaning.any())
        self._unit = cost_unit(arrays)
        # The points of the front that end after this are proven.
        self._frontier = NEVER
        front = keep_front(self._rank, lambda line: (round(line.cost, 7), line.makespan))
        super().__init__(
            run, lambda line: plan_of(port, arrays, line.option), front if self.is_front else keep_best(self._rank)
        )

    @property
    def has_feasible(self) -> bool:
        return not self.best.excess

    @property
    def is_infeasible(self) -> bool:
        return self.least_makespan > NEVER and not self.has_feasible

    def best_by(self, deadline: int) -> LineUp:
        """The cheapest that ends by the deadline, or else the one nearest to it."""
        return min(self.kept, key=lambda line: (max(line.makespan, deadline), line.cost))

    def cutoff(self, deadline: int) -> float:
        """A better plan that ends by the deadline must cost less than this."""
        best = self.best_by(deadline)
        if best.excess or best.makespan > deadline:
            return math.inf
        slack = _NOISE * (1 + abs(best.cost))
        return best.cost - (max(self._unit.size * (1 - 1e-4) - slack, slack) if self._unit.exact else slack)

    def add_options(self, options: Ints) -> LineUp:
        return self.add(line_up(self.arrays, options))

    @property
    def deadline(self) -> int:
        """The deadline of the question that is open."""
        best = self.best
        if self.by_makespan and not best.excess:
            return best.makespan - (self.least_makespan < best.makespan)
        return self._frontier

    def settle(self, deadline: int, bound: float) -> None:
        """Records that no plan which ends by the deadline costs less than `bound`."""
        if bound == -math.inf:
            return
        with self.lock:
            best, cutoff = self.best_by(deadline), self.cutoff(deadline)
            if bound == cutoff == math.inf:
                self.bound_makespan(deadline + 1)
                return
            if is_proven := bound >= cutoff:
                bound = best.cost
                self.offer(now=True)
            elif self._unit.exact:
                bound = self._unit.size * math.ceil((bound - _NOISE * abs(bound)) / self._unit.size - 1e-4)
            if self.is_front and is_proven and best.makespan <= self._frontier <= deadline:
                self._frontier = best.makespan - 1
                self.bound_makespan(self.least_makespan)
            elif not self.is_front and (deadline == NEVER or cutoff < math.inf):
                self.run.pool.add_bound(self.arrays.sunk_cost + bound, rank=int(self.by_makespan))

    def bound_makespan(self, least: float) -> None:
        with self.lock:
            self.least_makespan = max(self.least_makespan, least)
            if self.by_makespan:
                self.run.pool.add_bound(self.least_makespan)
            elif self.is_front and self._frontier < self.least_makespan:
                self.run.pool.complete_front()

    def prove_infeasible(self, found: Sequence[common.Violation]) -> None:
        """No plan exists in whole minutes. That is said of the caller's port only if rounding cannot be the cause."""
        if not self.port.loosened or self._fails_when_loosened:
            self.run.pool.add_conflicts(found)
            return
        self.offer(now=True)
        text = (
            "No plan keeps every limit once the times are rounded to whole minutes, but one may with the times as they "
            "are. Give whole minutes, or ease the limits that the nearest plan breaks."
        )
        self.run.pool.warn(critical("infeasible_as_rounded", text))

    @cached_property
    def _fails_when_loosened(self) -> bool:
        port = self.port.loosened() if self.port.loosened else self.port
        arrays = arrays_of(port)
        return bool(len(arrays.number) and conflicts.evident(port, arrays, least_makespan(arrays)))

    def _rank(self, line: LineUp) -> tuple[float, ...]:
        return line.excess, line.makespan if self.by_makespan else 0, round(line.cost, 7), line.makespan

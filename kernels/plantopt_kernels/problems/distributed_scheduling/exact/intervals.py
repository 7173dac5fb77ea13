"""The CP-SAT model of optional intervals, for the whole shop or for a window of a schedule."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.distributed_scheduling.exact.bounds import reach
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Choices, found, pursue
from plantopt_kernels.problems.distributed_scheduling.instance.shop import MAKESPAN
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule, Ticks
from plantopt_kernels.runtime.worker_process import Link


class Window(NamedTuple):
    """Places in a dispatch list. What is before it stays as it is; what is after it keeps its machine and order."""

    low: int
    high: int


def choice_count(ticks: Ticks, with_handling: bool) -> int:
    """Literals for the options and the trips of the whole shop."""
    options = np.diff(ticks.first_option)
    trips = (options * options[ticks.previous])[ticks.previous >= 0].sum()
    return len(ticks.machine) + int(trips if with_handling or ticks.travel.any() else 0)


def arc_count(ticks: Ticks) -> int:
    """Literals for who follows whom in the whole shop."""
    return int((np.bincount(ticks.machine) ** 2).sum()) if ticks.setup.any() else 0


def search(
    link: Link, ticks: Ticks, objective: ScalarObjective, hint: Schedule, window: Window, effort: cp_sat.Effort
) -> None:
    """Runs in a worker. Sends a Found for each incumbent, then the Outcome."""
    built = IntervalModel(ticks, objective, hint, window)

    def on_solution(solution: cp_sat.Incumbent) -> None:
        link.send(found(built.choices, solution, built.starts))

    link.send(built.cost.outcome(cp_sat.solve(link, built.model, effort, on_solution)))


class IntervalModel:
    def __init__(self, ticks: Ticks, objective: ScalarObjective, hint: Schedule, window: Window) -> None:
        self.model = model = cp_model.CpModel()
        self._ticks, self._reach = ticks, reach(ticks)
        place = np.argsort(hint.order)
        self._side = side = ((place >= window.low).astype(int) + (place >= window.high)).tolist()  # before, in, after
        hint_holds = not objective.excess(hint)
        horizon = min(ticks.horizon, objective.limits[MAKESPAN])
        if hint_holds and objective.weights[MAKESPAN]:
            horizon = min(horizon, objective.cost(hint) / objective.weights[MAKESPAN] + 1e-3)
        horizon = max(
            math.floor(horizon),
            int(np.sum(self._reach, axis=0).max()),
            int(hint.start[place < window.low].max(initial=0)),
        )

        hinted = hint.option.tolist()
        self.choices = Choices(
            model, ticks, [ticks.options(o) if side[o] == 1 else [hinted[o]] for o in range(len(side))]
        )
        latest = horizon - self._reach.duration - self._reach.tail
        self.starts: list[Any] = [
            model.new_int_var(head, last, "") if side[operation] else hint.start.item(operation)
            for operation, (head, last) in enumerate(zip(self._reach.head.tolist(), latest.tolist(), strict=True))
        ]
        self._ends = [start + self.choices.duration(operation) for operation, start in enumerate(self.starts)]
        self._setups: list[Any] = [0] * len(side)
        self._makespan = model.new_int_var(0, horizon, "")
        runs: list[list[tuple[int, int]]] = [[] for _ in ticks.release]
        for operation in hint.order.tolist():
            for option in self.choices.literals[operation]:
                runs[ticks.machine[option]].append((operation, option))
        self._has_setups = bool(ticks.setup.any())
        for machine, run in enumerate(runs):
            self._add_machine(machine, run)
        self._add_jobs()
        self.cost = pursue(self.choices, objective, self._makespan, self._ends, horizon)
        if hint_holds:
            self.cost.at_most(model, objective.cost(hint))
            self._add_hint(hint)

    def _add_jobs(self) -> None:
        ticks = self._ticks
        for operation, (start, previous) in enumerate(zip(self.starts, ticks.previous.tolist(), strict=True)):
            if self._side[operation]:
                arrival = (self._ends[previous] if previous >= 0 else 0) + ticks.lag.item(operation)
                arrival += self.choices.travel(operation) + ticks.attached.item(operation) * self._setups[operation]
                self.model.add(start >= arrival)
            if ticks.pin[operation] >= 0:
                self.model.add(start == ticks.pin.item(operation))
            if ticks.following[operation] < 0:
                self.model.add(self._makespan >= self._ends[operation])

    def _add_machine(self, machine: int, run: list[tuple[int, int]]) -> None:
        model, ticks, starts = self.model, self._ticks, self.starts
        done, later = ([operation for operation, _ in run if self._side[operation] == side] for side in (0, 2))
        free = {operation: option for operation, option in run if self._side[operation] == 1}
        here = {operation: self.choices.literals[operation][option] for operation, option in free.items()}
        length = {operation: ticks.duration.item(option) for operation, option in free.items()}
        entry, leaving = done[-1] if done else -1, later[0] if later else -1
        opens = self._ends[entry] if done else ticks.release.item(machine)

        def follow(before: int, operation: int, taken: Any = 1) -> None:
            setup = ticks.setup_time(machine, before, operation)
            end = (
                starts[before] + length[before] if before in free else opens if before == entry else self._ends[before]
            )
            model.add(starts[operation] >= end + setup).only_enforce_if(taken)
            self._setups[operation] += setup * taken if setup else 0

        for before, operation in pairwise(later):
            follow(before, operation)
        if not free:
            if later:
                follow(entry, leaving)
            return
        model.add_no_overlap(
            model.new_optional_fixed_size_interval_var(starts[o], length[o], here[o], "") for o in free
        )
        changeovers: Any = 0
        if self._has_setups:
            node = {operation: number for number, operation in enumerate(free, 1)}
            arcs = [(node[o], node[o], ~here[o]) for o in free if not isinstance(here[o], int)]
            for before in (entry, *free):
                for operation in (*free, leaving):
                    if (
                        operation in free
                        and before in free
                        and ticks.job[before] == ticks.job[operation]
                        and before >= operation
                    ):
                        continue
                    taken = model.new_bool_var("")
                    arcs.append((node.get(before, 0), node.get(operation, 0), taken))
                    if operation >= 0:
                        follow(before, operation, taken)
                    if operation in free:
                        changeovers += ticks.setup_time(machine, before, operation) * taken
            model.add_circuit(arcs)
            # The circuit may leave its first node out only if it leaves out all.
            idle = next(taken for tail, head, taken in arcs if tail == head == 0)
            for chosen in here.values():
                model.add(idle + chosen <= 1)
        else:
            idle = None
            for operation in free:
                model.add(starts[operation] >= opens).only_enforce_if(here[operation])
                if later:
                    follow(operation, leaving, here[operation])
            if later:
                follow(entry, leaving)

        # Redundant: a machine's load must fit. It gives the linear relaxation its strength.
        load = sum(length[operation] * here[operation] for operation in free) + changeovers
        begins = opens if self._has_setups else max(opens, int(self._reach.head[list(free)].min()))
        outside = begins + int(self._reach.tail[list(free)].min())
        used = ~idle if idle is not None else model.new_bool_var("")
        if idle is None:
            for chosen in here.values():
                model.add(used >= chosen)
        model.add(self._makespan >= load + outside * used)

    def _add_hint(self, hint: Schedule) -> None:
        for operation, literals in enumerate(self.choices.literals):
            if self._side[operation]:
                self.model.add_hint(self.starts[operation], hint.start.item(operation))
            if len(literals) > 1:
                for option, chosen in literals.items():
                    self.model.add_hint(chosen, bool(option == hint.option[operation]))

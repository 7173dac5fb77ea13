"""The CP-SAT model of a small shop with calendars, pools and assemblies."""

from collections import defaultdict
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import CELLS, NEVER, Arrays
from plantopt_kernels.problems.distributed_scheduling.exact.objective import Choices, Terms, pursue
from plantopt_kernels.problems.distributed_scheduling.instance.shop import CHANGES, HANDLING, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks
from plantopt_kernels.runtime.worker_process import Link


class Timed(NamedTuple):
    option: Ints
    setup_start: Ints
    start: Ints
    end: Ints


def literal_count(arrays: Arrays, horizon: int) -> int:
    intervals = max(
        len(_intervals(arrays, calendar, horizon))
        for calendar in cancellable(range(len(arrays.interval_index) // CELLS))
    )
    return int(5 * len(arrays.machine) * intervals + (np.bincount(arrays.machine) ** 2).sum())


def search(
    link: Link,
    ticks: Ticks,
    arrays: Arrays,
    objective: ScalarObjective,
    horizon: int,
    most: float,
    effort: cp_sat.Effort,
) -> None:
    """Runs in a worker. Sends each incumbent that costs at most `most` as a Timed, then the Outcome."""
    built = _ConstrainedModel(ticks, arrays, horizon)
    cost = pursue(built.choices, objective, built.makespan, built.ends, horizon, built.extra_terms())
    if np.isfinite(most):
        cost.at_most(built.model, most)

    def on_solution(solution: cp_sat.Incumbent) -> None:
        times = (
            np.array([solution.value(each) for each in row]) for row in (built.setup_starts, built.starts, built.ends)
        )
        link.send(Timed(built.choices.chosen(solution), *times))

    link.send(cost.outcome(cp_sat.solve(link, built.model, effort, on_solution)))


def _intervals(arrays: Arrays, calendar: int, horizon: int) -> list[tuple[int, int, int]]:
    """(opens, closes, worked before) from now to the horizon."""
    interval, found, now = int(arrays.interval_index[calendar * CELLS]), [], arrays.not_before.min()
    while arrays.opens[interval] <= horizon:
        if arrays.closes[interval] > now:
            found.append((int(arrays.opens[interval]), int(arrays.closes[interval]), int(arrays.worked[interval])))
        if arrays.closes[interval] == NEVER:
            break
        interval += 1
    return found


class _ConstrainedModel:
    def __init__(self, ticks: Ticks, arrays: Arrays, horizon: int) -> None:
        self.model = model = cp_model.CpModel()
        self._ticks, self._arrays, self._horizon, count = ticks, arrays, horizon, len(ticks.job)
        self.choices = Choices(model, ticks, [ticks.options(operation) for operation in range(count)])
        self.setup_starts, self._setup_ends, self.starts, self.ends, self._setups = (
            [self._time() for _ in range(count)] for _ in range(5)
        )
        self.makespan = self._time()
        model.add(self.makespan >= round(arrays.settled[0]))
        # By a pool's first slot: intervals, and the slots that each takes.
        self._holds: dict[int, list[tuple[Any, int]]] = defaultdict(list)
        for operation in range(count):
            self._add_operation(operation)
        for machine in np.unique(arrays.machine).tolist():
            self._add_machine(machine, np.flatnonzero(arrays.machine == machine).tolist())
        for first, last in set(zip(arrays.first_slot.tolist(), arrays.end_slot.tolist(), strict=True)):
            taken = [(model.new_fixed_size_interval_var(0, free, ""), 1) for free in arrays.state[first:last].tolist()]
            intervals, slots = zip(*taken, *self._holds[first], strict=True)
            model.add_cumulative(intervals, slots, last - first)

    def extra_terms(self) -> dict[int, Terms]:
        """What the plain shop's measures lack."""
        arrays, horizon = self._arrays, self._horizon
        terms: dict[int, Terms] = {
            measure: [(arrays.settled[measure], 1, 1)] for measure in (HANDLING, TARDINESS, CHANGES)
        }
        for operation, literals in enumerate(self.choices.literals):
            for option, chosen in literals.items():
                machine, origin = arrays.machine[option], arrays.origin[operation]
                if arrays.previous[operation] < 0 <= origin:
                    terms[HANDLING].append(
                        (arrays.haul_cost[operation] * self._ticks.distance[origin, machine], chosen, 1)
                    )
                if arrays.was_machine[operation] not in (-1, machine):
                    terms[CHANGES].append((arrays.move_cost, chosen, 1))
            if (promised := arrays.was_start.item(operation)) < horizon:
                # The first tick of a delay is only partly one, if the promised start falls between two.
                whole = int(np.floor(promised + 1e-9))
                longest = horizon - min(whole, 0)
                late, is_late = self.model.new_int_var(0, longest, ""), self.model.new_bool_var("")
                self.model.add(self.starts[operation] <= whole).only_enforce_if(~is_late)
                self.model.add(late >= self.starts[operation] - whole - 1)
                first_tick = arrays.delay_cost * round(whole + 1 - promised, 9)
                terms[CHANGES] += [(arrays.delay_cost, late, longest), (first_tick, is_late, 1)]
        return terms

    def _time(self) -> cp_model.IntVar:
        return self.model.new_int_var(0, self._horizon, "")

    def _add_operation(self, operation: int) -> None:
        model, arrays, literals = self.model, self._arrays, self.choices.literals[operation]
        start, previous, origin = self.starts[operation], arrays.previous.item(operation), arrays.origin.item(operation)
        arrival = arrays.lag.item(operation) + self.choices.travel(operation)
        if previous >= 0:
            arrival += self.ends[previous]
        elif origin >= 0:
            arrival += sum(
                self._ticks.travel.item(origin, arrays.machine[o]) * chosen for o, chosen in literals.items()
            )
        feeds = range(*arrays.first_feed[operation : operation + 2])
        needed_at = self.setup_starts[operation] if arrays.attached[operation] else start
        for there in (
            arrival,
            arrays.not_before.item(operation),
            *(self.ends[arrays.feeder[f]] + arrays.feed_lag.item(f) for f in feeds),
        ):
            model.add(needed_at >= there)
        if arrays.pin[operation] >= 0:
            model.add(start == arrays.pin.item(operation))
        model.add(self._setup_ends[operation] <= start)
        model.add(self.makespan >= self.ends[operation])
        has_setup, setup = model.new_bool_var(""), (self.setup_starts[operation], self._setup_ends[operation])
        model.add(self._setups[operation] > 0).only_enforce_if(has_setup)
        for same in (self._setups[operation] == 0, setup[0] == start, setup[1] == start):
            model.add(same).only_enforce_if(~has_setup)
        for option, chosen in literals.items():
            mode, work = arrays.mode[option], arrays.duration.item(option)
            is_set_up, runs = model.new_bool_var(""), model.new_bool_var("")
            model.add_min_equality(is_set_up, [has_setup, chosen])
            model.add(runs == chosen * bool(work))
            if not work:
                model.add(self.ends[operation] == start).only_enforce_if(chosen)
            needs = range(*arrays.first_need[mode : mode + 2])
            self._add_phase(
                *setup, self._setups[operation], is_set_up, arrays.setup_calendar[mode], needs, arrays.setup_slots
            )
            self._add_phase(start, self.ends[operation], work, runs, arrays.run_calendar[mode], needs, arrays.run_slots)
            if arrays.start_calendar[mode] != arrays.run_calendar[mode]:
                self._reading(start, runs, arrays.start_calendar[mode], is_end=False)
            if arrays.uninterrupted[mode]:
                model.add(self.ends[operation] == start + work).only_enforce_if(chosen)

    def _add_phase(
        self, start: Any, end: Any, work: Any, present: Any, calendar: int, needs: range, slots: Ints
    ) -> None:
        """A set-up or a run: the calendar's open time between its ends is its work."""
        readings = (
            self._reading(start, present, calendar, is_end=False),
            self._reading(end, present, calendar, is_end=True),
        )
        self.model.add(readings[1] - readings[0] == work).only_enforce_if(present)
        length = self._time()
        self.model.add(length >= work).only_enforce_if(present)
        interval = self.model.new_optional_interval_var(start, length, end, present, "")
        for need in needs:
            if slots[need]:
                self._holds[self._arrays.first_slot.item(need)].append((interval, slots.item(need)))

    def _reading(self, time: Any, present: Any, calendar: int, *, is_end: bool) -> Any:
        """The calendar's open time up to a time that lies in one of its intervals."""
        if not calendar:
            return time
        inside = []
        lost: Any = 0
        for opens, closes, worked in _intervals(self._arrays, calendar, self._horizon):
            inside.append(here := self.model.new_bool_var(""))
            self.model.add_linear_constraint(time, opens + is_end, closes - 1 + is_end).only_enforce_if(here)
            lost += (opens - worked) * here
        self.model.add(sum(inside) == present)
        return time - lost

    def _add_machine(self, machine: int, options: list[int]) -> None:
        model, arrays = self.model, self._arrays
        here = {(o := arrays.operation.item(option)): self.choices.literals[o][option] for option in options}
        rows = {arrays.operation.item(option): arrays.next_setup_row.item(option) for option in options}
        for operation, chosen in here.items():
            model.add(self.setup_starts[operation] >= arrays.state.item(machine)).only_enforce_if(chosen)
            if machine == arrays.outside:
                model.add(self._setups[operation] == 0)
        if machine == arrays.outside:
            return
        model.add_no_overlap(
            model.new_optional_interval_var(self.setup_starts[o], self._time(), self.ends[o], chosen, "")
            for o, chosen in here.items()
        )
        rows[-1], node = arrays.state.item(arrays.machine_count + machine), {o: at for at, o in enumerate((-1, *here))}
        idle = model.new_bool_var("")
        arcs = [
            (0, 0, idle),
            *((node[o], node[o], ~chosen) for o, chosen in here.items() if not isinstance(chosen, int)),
        ]
        for before, operation in permutations(node, 2):
            arcs.append((node[before], node[operation], taken := model.new_bool_var("")))
            if operation >= 0:
                setup = arrays.setup.item(rows[before] + arrays.family[operation])
                model.add(self._setups[operation] == setup).only_enforce_if(taken)
                model.add(idle + taken <= 1)
            if min(before, operation) >= 0:
                model.add(self.setup_starts[operation] >= self.ends[before]).only_enforce_if(taken)
        model.add_circuit(arcs)


def measures_of(ticks: Ticks, arrays: Arrays, timed: Timed) -> Floats:
    machine = arrays.machine[timed.option]
    source = np.where(arrays.previous >= 0, machine[arrays.previous], arrays.origin)
    moved = (arrays.was_machine != -1) & (arrays.was_machine != machine)
    measures: Floats = arrays.settled + np.array(
        [
            max(timed.end.max() - arrays.settled[0], 0),
            arrays.haul_cost @ (ticks.distance[source, machine] * (source >= 0)),
            arrays.weight @ np.maximum(timed.end - arrays.due, 0),
            arrays.move_cost * moved.sum() + arrays.delay_cost * np.maximum(timed.start - arrays.was_start, 0).sum(),
        ]
    )
    return measures

"""The CP-SAT model, for the makespan and for whether any plan exists. On sums, first come first served beats it."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact import cp_sat
from plantopt_kernels.exact.conflicts import send_narrowed
from plantopt_kernels.problems.bulk_port.arrays import PortArrays
from plantopt_kernels.runtime.worker_process import Link

_MOST_UNDECIDED = 4


class Found(NamedTuple):
    options: Ints
    starts: Ints


class Outcome(NamedTuple):
    # Infinite if there is no plan.
    least_makespan: float
    optimal: bool
    work: float


def search(link: Link, arrays: PortArrays, vessels: Sequence[int], least: int | None, effort: cp_sat.Effort) -> None:
    """Runs in a worker, and sends each plan, then an Outcome. Given a bound on the makespan, it minimises that."""
    built = _Model(arrays, vessels)
    if least is not None:
        built.minimize_makespan(least)
    verdict = cp_sat.solve(link, built.model, effort, lambda values: link.send(built.found(values)))
    bound = -math.inf if least is None else least + verdict.bound
    link.send(Outcome(math.inf if verdict.infeasible else bound, verdict.optimal, verdict.work))


def diagnose(link: Link, arrays: PortArrays, vessels: Sequence[int], effort: cp_sat.Effort) -> None:
    """Runs in a worker. Sends ever smaller sets of vessels that cannot all be served."""

    undecided = 0

    def proven_infeasible(some: list[int]) -> bool:
        nonlocal undecided
        if undecided == _MOST_UNDECIDED:
            return False
        verdict = cp_sat.solve(link, _Model(arrays, some).model, effort)
        undecided += not (verdict.optimal or verdict.infeasible)
        return verdict.infeasible

    send_narrowed(link, vessels, proven_infeasible)


class _Stay(NamedTuple):
    option: int
    is_chosen: cp_model.IntVar
    start: cp_model.IntVar
    departure: cp_model.LinearExpr
    interval: cp_model.IntervalVar
    earliest: int


class _Model:
    def __init__(self, arrays: PortArrays, vessels: Sequence[int]) -> None:
        self._arrays = arrays
        self.model = cp_model.CpModel()
        last_event = max(times.max() for times in (arrays.release, arrays.free, arrays.slot_first, arrays.slot_sailing))
        self._horizon = int(last_event + len(vessels) * (arrays.duration.max() + arrays.cleaning.max()))
        self._by_berth: list[list[_Stay]] = [[] for _ in arrays.free]
        for vessel in vessels:
            stays = [stay for option in range(*arrays.first_option[vessel : vessel + 2]) for stay in self._stay(option)]
            self.model.add_exactly_one(stay.is_chosen for stay in stays)
            for stay in stays:
                self._by_berth[arrays.berth[stay.option]].append(stay)
        self._stays = [stay for stays in self._by_berth for stay in stays]
        if moves := [stay.is_chosen for stay in self._stays if arrays.is_move[stay.option]]:
            self.model.add(sum(moves) <= arrays.max_moves)
        for berth, stays in enumerate(self._by_berth):
            self.model.add_no_overlap(stay.interval for stay in stays)
            if stays and arrays.cleaning[berth].any():
                self._clean_between(berth, stays)

    def minimize_makespan(self, least: int) -> None:
        model, duration = self.model, self._arrays.duration
        above = model.new_int_var(0, max(self._horizon - least, 0), "")
        for stay in self._stays:
            model.add(least + above >= stay.departure).only_enforce_if(stay.is_chosen)
        # Implied, but they are what bounds the makespan: the work that can begin only after a moment must fit after it.
        for stays in self._by_berth:
            moments = sorted({min(stay.earliest, least) for stay in stays})
            for moment in moments[:: 1 + len(moments) // 8]:
                load = sum(duration.item(stay.option) * stay.is_chosen for stay in stays if stay.earliest >= moment)
                model.add(moment + load <= least + above)
        model.minimize(above)

    def found(self, values: cp_sat.Incumbent) -> Found:
        chosen = [(stay.option, values.value(stay.start)) for stay in self._stays if values.value(stay.is_chosen)]
        return Found(*np.array(chosen, np.int64).reshape(-1, 2).T)

    def _stay(self, option: int) -> Iterator[_Stay]:
        """None if its limits leave it no start. It may leave on a later tide than it must, which never helps."""
        arrays, model, duration = self._arrays, self.model, self._arrays.duration.item(option)
        slots = slice(*arrays.first_slot[arrays.calendar[option] :][:2])
        last_departure = min(arrays.last_departure[option], self._horizon)
        first = np.maximum(arrays.slot_first[slots], max(arrays.release[option], arrays.free[arrays.berth[option]]))
        last = arrays.slot_key[slots] - (arrays.calendar[option] << 32)
        last = np.minimum(last, min(arrays.last_start[option], last_departure - duration))
        is_open = (first <= last) & (arrays.slot_sailing[slots] <= last_departure)
        if not is_open.any():
            return
        starts = np.column_stack([first, last])[is_open]
        departures = np.maximum(starts + duration, arrays.slot_sailing[slots][is_open, None])
        is_chosen, start = model.new_bool_var(""), self._variable(starts)
        size: int | cp_model.IntVar
        if (departures == starts + duration).all():
            size, departure = duration, start + duration
        else:
            size = self._variable(np.array([[duration, departures.max() - starts.min()]]))
            departure = self._variable(departures)
        interval = model.new_optional_interval_var(start, size, departure, is_chosen, "")
        yield _Stay(option, is_chosen, start, departure, interval, starts.item(0))

    def _variable(self, periods: Ints) -> cp_model.IntVar:
        return self.model.new_int_var_from_domain(cp_model.Domain.from_intervals(periods.tolist()), "")

    def _clean_between(self, berth: int, stays: list[_Stay]) -> None:
        """A circuit through the berth's vessels, since only the one just before decides the cleaning."""
        arrays, model, cleaning = self._arrays, self.model, self._arrays.cleaning[berth]
        cargo = arrays.cargo[arrays.vessel[[stay.option for stay in stays]]]
        depot = len(stays)
        arcs: list[Any] = [(depot, depot, model.new_bool_var(""))]
        for at, stay in enumerate(stays):
            is_first = model.new_bool_var("")
            clean = int(arrays.free[berth] + cleaning[arrays.last_cargo[berth], cargo[at]])
            model.add(stay.start >= clean).only_enforce_if(is_first)
            model.add_implication(stay.is_chosen, ~arcs[0][2])
            arcs += [(at, at, ~stay.is_chosen), (depot, at, is_first), (at, depot, model.new_bool_var(""))]
        for before, after in permutations(range(depot), 2):
            follows = model.new_bool_var("")
            ready = stays[before].departure + int(cleaning[cargo[before], cargo[after]])
            model.add(stays[after].start >= ready).only_enforce_if(follows)
            arcs.append((before, after, follows))
        model.add_circuit(arcs)

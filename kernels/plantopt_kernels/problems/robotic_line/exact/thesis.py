"""The thesis's three models: the nonlinear one, its linearisation and the surrogate. Numbers in brackets are its own.

Rates are scaled by the target cycle, and a tip's remaining life by its whole life.
"""

import math
from collections.abc import Callable

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.arrays import Floats
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import Design, running_seconds
from plantopt_kernels.problems.robotic_line.exact.allocation import PRECISE, Allocation, Term, at_most, equal, total
from plantopt_kernels.problems.robotic_line.exact.bounds import load_unit
from plantopt_kernels.problems.robotic_line.exact.profit import revenue
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.runtime.worker_process import Link

# (station, the life left before a period, whether the tip is changed after it) -> the life left after the break
Recurrence = Callable[[int, Term, Term], Term]


def _allocation(model: mathopt.Model, line: Line) -> Allocation:
    """(2.4) to (2.6)."""
    allocation = Allocation.on_all_stations(model, line, Blocks.from_line(line))
    assert allocation is not None, "an evident conflict"
    return allocation


def _bound_loads(model: mathopt.Model, line: Line, allocation: Allocation, cycles: list[Term]) -> None:
    """(2.2)."""
    for number, cycle in enumerate(cycles):
        for at, is_open in enumerate(allocation.is_open):
            work = total(allocation.blocks.time[:, number] * line.stations.time_factor[at], allocation.at, at)
            at_most(model, work + float(line.stations.overhead[at]) * is_open, cycle)


def surrogate(link: Link, line: Line, caps: Floats, most_stations: int, effort: scip.Effort) -> None:
    """The least sum of the cycles and the longest of them. Sends each better assignment, then the Verdict."""
    model, unit = mathopt.Model(), load_unit(line)
    allocation = _allocation(model, line)
    at_most(model, mathopt.fast_sum(allocation.is_open), most_stations)
    tops = (unit.floor(caps) if unit.exact else caps).tolist()
    size = unit.size if unit.exact else 1
    *cycles, longest = (size * model.add_variable(lb=0, ub=top, is_integer=unit.exact) for top in (*tops, max(tops)))
    _bound_loads(model, line, allocation, cycles)
    for cycle in cycles:
        at_most(model, cycle, longest)
    # Nothing ties the thesis's rates to these cycles, so a tip need only last at the caps.
    wear = allocation.blocks.spots @ (running_seconds(line) / caps)
    for at in np.flatnonzero(line.stations.life < np.inf):
        at_most(model, total(wear / line.stations.life[at], allocation.at, int(at)), 1)
    model.minimize(longest + mathopt.fast_sum(cycles) - float(line.models.min_cycle.sum()))
    link.send(scip.solve(link, model, effort, lambda values: link.send(allocation.slots(values))))


def search(link: Link, line: Line, linear: bool, start: Design | None, effort: scip.Effort) -> None:
    """Model 2 if `linear`, else Model 1. Sends each better Design, then the Verdict."""
    model, models, stations = mathopt.Model(), line.models, line.stations
    allocation = _allocation(model, line)
    # (2.3) and (3.14). Pacing loses nothing, so no model need run faster than its fastest cycle.
    speeds = [
        model.add_variable(lb=target / slowest, ub=target / fastest)
        for fastest, target, slowest in zip(models.min_cycle, models.target_cycle, models.max_cycle, strict=True)
    ]
    wear, recurrence = (_linear if linear else _nonlinear)(model, line, allocation, speeds)
    changes = {}
    for at in np.flatnonzero(stations.life < np.inf).tolist():
        changes[at] = [model.add_binary_variable() for _ in range(line.break_count)]
        left: Term = 1  # (2.8)
        at_most(model, wear[at], left)
        for change in changes[at]:
            left = recurrence(at, left, change)
            at_most(model, wear[at], left)  # (2.9), (3.24)
    for number, room in enumerate([] if line.crew_room is None else line.crew_room.tolist()):
        at_most(model, mathopt.fast_sum(each[number] for each in changes.values()), room)
    # Revenue is concave in the rate, so it does without the binaries of (3.3) to (3.5).
    model.maximize(
        mathopt.fast_sum(revenue(model, line, number, speed) for number, speed in enumerate(speeds))
        - mathopt.fast_sum(float(stations.change_cost[at]) * mathopt.fast_sum(each) for at, each in changes.items())
        - mathopt.fast_sum(
            cost * is_open for cost, is_open in zip(stations.yearly_cost.tolist(), allocation.is_open, strict=True)
        )
        - line.move_cost * allocation.moves
    )
    hint = allocation.hint(start.station) if start else {}
    if start and start.changes is not None:
        for at, each in changes.items():
            hint |= {change: float(number in start.changes.get(at, ())) for number, change in enumerate(each, 1)}

    def send(values: scip.Values) -> None:
        pace = np.minimum(models.target_cycle / [values[speed] for speed in speeds], models.max_cycle)
        breaks = {at: [number for number, z in enumerate(each, 1) if values[z] > 0.5] for at, each in changes.items()}
        link.send(Design(allocation.slots(values), pace, breaks))

    settings = PRECISE | {"heuristics/completesol/maxunknownrate": 1.0}
    link.send(scip.solve(link, model, effort._replace(settings=settings), send, hint=hint))


def _product(model: mathopt.Model, amount: Term, flag: Term, most: float) -> Term:
    """amount * flag, as in (3.9) to (3.12), (3.15) to (3.18) and (3.19) to (3.22)."""
    product = model.add_variable(lb=0, ub=most)
    at_most(model, product, amount)
    at_most(model, product, most * flag)
    at_most(model, amount - most * (1 - flag), product)
    return product


def _linear(
    model: mathopt.Model, line: Line, allocation: Allocation, speeds: list[Term]
) -> tuple[list[Term], Recurrence]:
    blocks, stations, running = allocation.blocks, line.stations, running_seconds(line)
    # For each station: each operation's wear at full speed, its e, and the most that e can be.
    parts: list[list[tuple[float, Term, float]]] = [[] for _ in stations.ids]
    for number, speed in enumerate(speeds):
        own, target, most = blocks.of_model(line, number), float(line.models.target_cycle[number]), speed.upper_bound
        shares = [{at: _product(model, speed, x, most) for at, x in allocation.at[block].items()} for block in own]
        for at, is_open in enumerate(allocation.is_open):
            work = total(blocks.time[own, number] * stations.time_factor[at], shares, at)
            at_most(model, work + float(stations.overhead[at]) * (speed - most * (1 - is_open)), target)  # (3.13)
            rates = (blocks.spots[own, number] * running[number] / target / stations.life[at]).tolist()
            parts[at] += [(rate, share[at], most) for rate, share in zip(rates, shares, strict=True) if at in share]
    wear = [mathopt.fast_sum(rate * share for rate, share, _ in each) for each in parts]

    def recurrence(at: int, left: Term, change: Term) -> Term:
        spared = mathopt.fast_sum(rate * _product(model, share, change, most) for rate, share, most in parts[at])
        after = model.add_variable(lb=0, ub=1)
        equal(model, after, change + left - _product(model, left, change, 1) - wear[at] + spared)  # (3.23)
        return after

    return wear, recurrence


def _nonlinear(
    model: mathopt.Model, line: Line, allocation: Allocation, speeds: list[Term]
) -> tuple[list[Term], Recurrence]:
    models, stations = line.models, line.stations

    def named(term: Term, most: float = math.inf) -> Term:
        """SCIP takes products of two variables, so longer ones are built in steps."""
        variable = model.add_variable(lb=0, ub=most)
        model.add_quadratic_constraint(lb=0, ub=0, expr=term - variable)
        return variable

    cycles = [model.add_variable(lb=low, ub=high) for low, high in zip(models.min_cycle, models.max_cycle, strict=True)]
    _bound_loads(model, line, allocation, cycles)
    for speed, cycle, target in zip(speeds, cycles, models.target_cycle.tolist(), strict=True):
        model.add_quadratic_constraint(lb=1, ub=1, expr=speed * cycle / target)
    rates = allocation.blocks.spots * running_seconds(line) / models.target_cycle
    wear = [
        named(
            mathopt.fast_sum(
                speed * named(total(rates[:, number] / life, allocation.at, at)) for number, speed in enumerate(speeds)
            ),
            1,
        )
        for at, life in enumerate(stations.life)
    ]
    return wear, lambda at, left, change: named(change + (left - wear[at]) * (1 - change), 1)  # (2.7)

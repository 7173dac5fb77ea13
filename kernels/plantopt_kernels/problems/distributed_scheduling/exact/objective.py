"""What the CP-SAT models share: machine choices, trips between them, and the objective with its limits."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Ints
from plantopt_kernels.exact.cp_sat import Incumbent, Verdict
from plantopt_kernels.exact.units import Unit, common_unit
from plantopt_kernels.problems.distributed_scheduling.instance.shop import HANDLING, MAKESPAN, TARDINESS
from plantopt_kernels.problems.distributed_scheduling.scalar_objective import ScalarObjective
from plantopt_kernels.problems.distributed_scheduling.ticks import Ticks

# Sums stay exact in the floats that CP-SAT reports its bound in.
_MOST_UNITS = 2**48
_MOST_SUBTICKS = 2**10

# (coefficient, variable, the variable's largest value)
Terms = list[tuple[float, Any, float]]


class Found(NamedTuple):
    order: Ints
    option: Ints


class Outcome(NamedTuple):
    # No schedule within the objective's limits costs less; inf if there is none at all.
    bound: float
    finished: bool
    work: float


class Sum(NamedTuple):
    """A linear sum in whole units. Where no unit fits, it is rounded down, so that its bounds still hold."""

    expression: cp_model.LinearExpr
    unit: Unit

    @classmethod
    def of(cls, terms: Terms) -> "Sum":
        coefficients = [coefficient for coefficient, _, _ in terms]
        unit = common_unit(coefficients, sum(coefficient * most for coefficient, _, most in terms), _MOST_UNITS)
        whole = np.rint(np.array(coefficients) / unit.size) if unit.exact else unit.floor(coefficients)
        return cls(cp_model.LinearExpr.weighted_sum([term[1] for term in terms], [int(each) for each in whole]), unit)

    def at_most(self, model: cp_model.CpModel, limit: float) -> None:
        model.add(self.expression <= int(min(float(self.unit.floor(limit * (1 + 1e-11))), 2 * _MOST_UNITS)))

    def outcome(self, verdict: Verdict) -> Outcome:
        bound = math.inf if verdict.infeasible else math.ceil(verdict.bound - 1e-6) * self.unit.size
        return Outcome(bound, verdict.optimal or verdict.infeasible, verdict.work)


class Choices:
    """A literal for each option that is open, and the trips between a job's machines as flows."""

    def __init__(self, model: cp_model.CpModel, ticks: Ticks, open_options: Sequence[Sequence[int]]) -> None:
        self.model, self.ticks = model, ticks
        self.literals: list[dict[int, Any]] = []
        for options in open_options:
            literals = {option: model.new_bool_var("") if len(options) > 1 else 1 for option in options}
            if len(options) > 1:
                model.add_exactly_one(literals.values())
            self.literals.append(literals)
        self._trips: dict[int, dict[tuple[int, int], Any]] = {}

    def duration(self, operation: int) -> Any:
        return sum(self.ticks.duration.item(option) * chosen for option, chosen in self.literals[operation].items())

    def travel(self, operation: int) -> Any:
        if self.ticks.previous[operation] < 0 or not self.has_travel:
            return 0
        return sum(self.ticks.travel.item(trip) * taken for trip, taken in self.trips(operation).items())

    @cached_property
    def has_travel(self) -> bool:
        return bool(self.ticks.travel.any())

    def trips(self, operation: int) -> dict[tuple[int, int], Any]:
        """To the operation, by (from machine, to machine). Flows that add up to the choices give a tight relaxation."""
        if operation not in self._trips:
            sources, sinks = (
                {self.ticks.machine.item(option): chosen for option, chosen in self.literals[end].items()}
                for end in (operation - 1, operation)
            )
            if len(sources) == 1 or len(sinks) == 1:
                flows = {(a, b): sinks[b] if len(sources) == 1 else sources[a] for a in sources for b in sinks}
            else:
                flows = {(a, b): self.model.new_bool_var("") for a in sources for b in sinks}
                for a, chosen in sources.items():
                    self.model.add(sum(flows[a, b] for b in sinks) == chosen)
                for b, chosen in sinks.items():
                    self.model.add(sum(flows[a, b] for a in sources) == chosen)
            self._trips[operation] = flows
        return self._trips[operation]

    def chosen(self, solution: Incumbent) -> Ints:
        return np.array([next(o for o, chosen in each.items() if solution.value(chosen)) for each in self.literals])


def pursue(
    choices: Choices,
    objective: ScalarObjective,
    makespan: cp_model.IntVar,
    ends: Sequence[cp_model.LinearExprT],
    horizon: int,
    extra: Mapping[int, Terms] | None = None,
) -> Sum:
    """Adds the objective's limits to the model, and minimises its cost. `extra` adds to the measures."""
    model, ticks = choices.model, choices.ticks
    measures: dict[int, Terms] = {MAKESPAN: [(1, makespan, horizon)]}
    if objective.involves(HANDLING):
        measures[HANDLING] = [
            (cost, taken, 1)
            for operation in np.flatnonzero(ticks.haul_cost).tolist()
            for trip, taken in choices.trips(operation).items()
            if (cost := ticks.haul_cost.item(operation) * ticks.distance.item(trip))
        ]
    if objective.involves(TARDINESS):
        measures[TARDINESS] = _lateness(model, ticks, ends, horizon)
    for measure, terms in (extra or {}).items():
        if measure < len(objective.weights) and objective.involves(measure):
            measures[measure] = [*measures.get(measure, ()), *terms]
    for measure, terms in measures.items():
        if objective.limits[measure] < math.inf:
            Sum.of(terms).at_most(model, objective.limits[measure])
    weighted = [
        (objective.weights[measure] * c, x, most) for measure, terms in measures.items() for c, x, most in terms
    ]
    total = Sum.of([term for term in weighted if term[0]])
    model.minimize(total.expression)
    return total


def _lateness(model: cp_model.CpModel, ticks: Ticks, ends: Sequence[cp_model.LinearExprT], horizon: int) -> Terms:
    """Due times may fall between ticks, so lateness is counted in a finer unit."""
    dated = np.flatnonzero(ticks.due < horizon).tolist()
    unit = common_unit([1, *np.round(ticks.due[dated] % 1, 9)], 1, _MOST_SUBTICKS)
    per_tick = round(1 / unit.size)
    terms: Terms = []
    for operation in dated:
        due, weight = ticks.due.item(operation), ticks.weight.item(operation)
        late = model.new_int_var(0, horizon * per_tick, "")
        model.add(late >= ends[operation] * per_tick - math.ceil(max(due, 0) * per_tick - 1e-6))
        terms.append((weight / per_tick, late, horizon * per_tick))
        if due < 0:
            terms.append((weight * -due, 1, 1))
    return terms


def found(
    choices: Choices, solution: Incumbent, starts: Sequence[cp_model.LinearExprT], ranks: Ints | None = None
) -> Found:
    """`ranks` orders operations that take no time and start together."""
    option = choices.chosen(solution)
    start = np.array([solution.value(each) for each in starts])
    keys = (
        np.arange(len(start)),
        np.zeros_like(start) if ranks is None else ranks,
        choices.ticks.duration[option],
        start,
    )
    order = np.lexsort(keys)
    # Whatever the ties, each job's operations stay in their own order.
    order[np.argsort(choices.ticks.job[order], kind="stable")] = np.arange(len(order))
    return Found(order, option)

"""The CP-SAT model: one Boolean for each outcome of a row, which makes every measure linear. It runs in a worker."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from plantopt_kernels.arrays import Bools, Ints
from plantopt_kernels.exact import cp_sat
from plantopt_kernels.problems.pfmea.instance.worksheet import (
    MOST_SUBSET_ACTIONS,
    NO_LIMIT,
    UNSTATED,
    Measure,
    Worksheet,
)
from plantopt_kernels.problems.pfmea.outcomes import groups, row_values, subset_values
from plantopt_kernels.runtime.worker_process import Link

_weighted = cp_model.LinearExpr.weighted_sum


class Outcomes(NamedTuple):
    """Exactly one of them is true."""

    literals: list[Any]
    values: Ints  # [literals, levels]


class Bound(NamedTuple):
    """It holds among the sets that are optimal at the earlier levels."""

    level: int
    value: float


def prove(link: Link, sheet: Worksheet, start: Bools, work_limit: float, seed: int) -> None:
    """Minimises level by level. Sends each better set, and each better Bound."""
    model, actions = cp_model.CpModel(), sheet.actions
    funded = [model.new_bool_var("") for _ in actions.ids]
    _add_rules(model, sheet, funded)
    rows = _add_outcomes(model, sheet, funded)
    best: list[int] = []

    def found(solution: cp_sat.Incumbent) -> None:
        best[:] = solution.response_proto.solution
        link.send(np.array(best[: len(funded)], bool))

    for level in range(len(sheet.levels)):
        objective = _objective(model, sheet, level, funded, rows)
        model.minimize(objective)
        model.clear_hints()
        for index, value in enumerate(best or start.astype(int).tolist()):
            model.add_hint(model.get_int_var_from_proto_index(index), value)

        def bounded(bound: float, level: int = level) -> None:
            link.send(Bound(level, float(np.ceil(bound - 1e-6))))

        verdict = cp_sat.solve(link, model, cp_sat.Effort(work_limit, seed, linearization_level=2), found, bounded)
        work_limit -= verdict.work
        if not verdict.optimal:
            return
        bounded(round(verdict.bound))
        if work_limit <= 0:
            return
        model.add(objective <= round(verdict.bound))


def _add_rules(model: cp_model.CpModel, sheet: Worksheet, funded: list[Any]) -> None:
    actions = sheet.actions
    for uses, limit in zip(actions.uses.tolist(), sheet.limits.tolist(), strict=True):
        if limit != NO_LIMIT:
            model.add(_weighted(funded, uses) <= limit)
    for action, other in actions.requires.tolist():
        model.add_implication(funded[action], funded[other])
    for action, other in actions.excludes.tolist():
        model.add_at_most_one(funded[action], funded[other])
    for action in np.flatnonzero(actions.pinned_in | actions.pinned_out):
        model.add(funded[action] == int(actions.pinned_in[action]))


def _add_outcomes(model: cp_model.CpModel, sheet: Worksheet, funded: list[Any]) -> list[Outcomes]:
    rows = []
    for group in groups(sheet):
        own = [funded[action] for action in group.actions]
        if len(own) <= MOST_SUBSET_ACTIONS:
            rows.append(Outcomes(_subsets(model, own), subset_values(sheet, group)))
            continue
        for mode, stated in zip(group.modes, group.stated, strict=True):
            literals, lowest = _triples(model, own, stated)
            rows.append(Outcomes(literals, row_values(sheet, np.full(len(lowest), mode), lowest)))
    return rows


def _one_of(model: cp_model.CpModel, count: int) -> list[Any]:
    literals = [model.new_bool_var("") for _ in range(count)]
    model.add_exactly_one(literals)
    return literals


def _subsets(model: cp_model.CpModel, own: list[Any]) -> list[Any]:
    if len(own) == 1:
        return [~own[0], own[0]]
    literals = _one_of(model, 1 << len(own))
    for bit, action in enumerate(own):
        model.add(sum(literal for subset, literal in enumerate(literals) if subset >> bit & 1) == action)
    return literals


def _triples(model: cp_model.CpModel, own: list[Any], stated: Ints) -> tuple[list[Any], Ints]:
    """For a row with too many subsets: a Boolean for each triple of lowest stated values, and those triples."""
    lowest = np.array(list(itertools.product(*(sorted({*values, UNSTATED}) for values in stated.T.tolist()))))
    literals = _one_of(model, len(lowest))
    for at in range(3):
        for value in sorted({*stated[:, at].tolist()} - {UNSTATED}):
            reached = model.new_bool_var("")
            model.add(sum(itertools.compress(literals, lowest[:, at] <= value)) == reached)
            model.add_max_equality(reached, list(itertools.compress(own, stated[:, at] <= value)))
    return literals, lowest


def _objective(model: cp_model.CpModel, sheet: Worksheet, level: int, funded: list[Any], rows: list[Outcomes]) -> Any:
    if sheet.levels[level] == Measure.COST:
        return _weighted(funded, sheet.actions.uses[0].tolist())
    parts = [_weighted(literals, values[:, level].tolist()) for literals, values in rows]
    if sheet.levels[level] != Measure.MAX_RPN:
        return cp_model.LinearExpr.sum(parts)
    largest = model.new_int_var(1, 1000, "")
    for part in parts:
        model.add(part <= largest)
    return largest

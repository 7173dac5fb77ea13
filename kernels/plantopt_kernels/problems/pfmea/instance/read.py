"""Reads the instance and the goal, and names every fault."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.pfmea.instance.actions import read_actions
from plantopt_kernels.problems.pfmea.instance.standard import read_standard
from plantopt_kernels.problems.pfmea.instance.worksheet import (
    NO_LIMIT,
    RATINGS,
    Measure,
    Standard,
    Worksheet,
    limit_of,
    whole_parts,
)
from plantopt_kernels.validation import MAX_NUMBER, Faults, listed, quote

MAX_ROWS = {
    "modes": 5000,
    "actions": 3000,
    "effects": 20_000,
    "budgets": 8,
    "usages": 24_000,
    "pins": 3000,
    "priority_rules": 1000,
    "scales": 10,
    "notes": 200_000,
}
_MAX_ENUMERATED_ACTIONS = 24
_LEVELS = {
    api.OBJECTIVE_TOTAL_RPN: (Measure.TOTAL_RPN, Measure.COST),
    api.OBJECTIVE_FLAGGED: (Measure.FLAGGED_ROWS, Measure.TOTAL_RPN, Measure.COST),
    api.OBJECTIVE_MAX_RPN: (Measure.MAX_RPN, Measure.TOTAL_RPN, Measure.COST),
    api.OBJECTIVE_CHEAPEST_CLEAR: (Measure.FLAGGED_ROWS, Measure.COST, Measure.TOTAL_RPN),
    api.OBJECTIVE_EXPECTED_LOSS: (Measure.EXPECTED_LOSS, Measure.TOTAL_RPN, Measure.COST),
}


def read(instance: api.Instance, goal: api.Goal) -> Worksheet:
    faults, notices = Faults(), list[Notice]()
    faults.sizes("instance", instance, MAX_ROWS, required=["modes"])
    faults.raise_any()
    modes, ratings = read_rows("instance", instance.modes, instance.notes, faults)
    standard = read_standard(instance, faults)
    exposure, loss_parts = _read_exposure(instance, standard, ratings, faults, notices)
    standard = replace(standard, loss_parts=loss_parts)
    actions = read_actions(instance, modes, faults)
    budget = faults.number("goal", goal, "budget") if goal.HasField("budget") else None
    priced = [row.name for row in instance.notes if "cost" in row.name.casefold().split()]
    if budget is not None and priced and not instance.actions:
        advice = "to choose among actions, list them in actions, and their new ratings in effects"
        faults.add("goal.budget", f"limits nothing, as the worksheet's {quote(priced[0])} is only a note; {advice}")
    amounts = [faults.number(f"instance.budgets[{at}]", row, "limit") for at, row in enumerate(instance.budgets)]
    limits = [
        NO_LIMIT if amount is None else limit_of(whole_parts(amount, parts))
        for amount, parts in zip([budget, *amounts], actions.parts, strict=True)
    ]
    levels = _read_levels(goal, standard, exposure, faults)
    if goal.method == api.METHOD_ENUMERATION and len(actions) > _MAX_ENUMERATED_ACTIONS:
        faults.add("goal.method", f"enumeration takes at most {_MAX_ENUMERATED_ACTIONS} actions, not {len(actions):,}")
    faults.raise_any()
    useful = {*actions.action.tolist(), *actions.requires[:, 1].tolist()}
    if idle := [name for at, name in enumerate(actions.ids) if at not in useful]:
        notices.append(warning("no_effect", f"No effect is given for these actions: {listed(idle)}.", idle))
    if len(actions) and goal.HasField("budget") and not actions.uses[0].any():
        notices.append(warning("no_costs", "No action has a cost, so the budget limits nothing.", actions.ids))
    return Worksheet(instance, ratings, exposure, standard, actions, np.array(limits), levels, notices, budget)


def read_rows(
    parent: str, rows: Sequence[api.WorksheetRow], notes: Sequence[api.Note], faults: Faults
) -> tuple[dict[str, int], Ints]:
    """The number of each id, and the ratings."""
    number, ratings, seen = faults.index(f"{parent}.modes", rows), [], set[tuple[str, str]]()
    for at, row in enumerate(rows):
        path = f"{parent}.modes[{at}]"
        ratings.append([faults.number(path, row, name, least=1, most=10) for name in RATINGS])
        faults.number(path, row, "escape_cost")
        faults.number(path, row, "recorded_rate", most=1)
    for at, note in enumerate(notes):
        path = f"{parent}.notes[{at}]"
        faults.reference(path, note, "mode_id", number, "mode")
        faults.id(f"{path}.name", note.name)
        faults.unique(path, (note.mode_id, note.name), seen, "mode and name")
    return number, np.array(ratings, np.int64)


def _read_exposure(
    instance: api.Instance, standard: Standard, ratings: Ints, faults: Faults, notices: list[Notice]
) -> tuple[Floats, float]:
    """Each row's exposure, in parts of money so small that today's loss has ten digits; and the parts in a unit."""
    units = faults.optional("instance", instance, "unit_count", 1, positive=True)
    costs: Floats = np.array([row.escape_cost for row in instance.modes])
    # Any other has been reported.
    costs[~((costs >= 0) & (costs <= MAX_NUMBER))] = 0
    worst = units * costs.sum() * standard.failure_rate[10] * standard.escape_probability[10]
    if worst > MAX_NUMBER:
        faults.add("instance.unit_count", f"allows a loss above {MAX_NUMBER:g}; count money in a larger unit")
    if not instance.scales:
        if costs.any() or instance.HasField("unit_count") or any(row.recorded_rate for row in instance.modes):
            text = "escape_cost, recorded_rate and unit_count have no effect without instance.scales."
            notices.append(warning("no_scales", text))
    elif underrated := [
        row.id
        for row in instance.modes
        if 1 <= row.occurrence < 10 and row.recorded_rate > standard.failure_rate[row.occurrence]
    ]:
        text = f"More failures are on record than the occurrence allows in {listed(underrated)}."
        notices.append(warning("occurrence_underrated", text, underrated))
    today = units * costs @ (standard.failure_rate[ratings[:, 1]] * standard.escape_probability[ratings[:, 2]])
    # The worst loss must stay a whole number that a float holds exactly.
    power = min(10 - math.log10(today or worst), 15 - math.log10(worst), 100) if worst else 0
    parts = 10.0 ** math.floor(power)
    # In this order, as Compare prices the old revision.
    exposure: Floats = costs * (units * parts)
    return exposure, parts


def _read_levels(goal: api.Goal, standard: Standard, exposure: Floats, faults: Faults) -> tuple[int, ...]:
    faults.enum("goal", goal, "objective")
    objective = goal.objective or (api.OBJECTIVE_PRIORITY if standard.priorities else api.OBJECTIVE_TOTAL_RPN)
    if objective == api.OBJECTIVE_PRIORITY and not standard.priorities:
        faults.add("goal.objective", "priority needs instance.priority_rules")
    if objective == api.OBJECTIVE_EXPECTED_LOSS and not (standard.has_scales and exposure.any()):
        faults.add("goal.objective", "expected_loss needs instance.scales and an escape_cost in the modes")
    # The rows of the last priority follow from the others.
    by_priority = (*range(Measure.PRIORITY, Measure.PRIORITY + len(standard.priorities) - 1), Measure.TOTAL_RPN)
    first = (Measure.UNTREATED_SEVERE_ROWS, Measure.SEVERE_RPN) if goal.high_severity_first else ()
    return (*first, *_LEVELS.get(objective, (*by_priority, Measure.COST)))

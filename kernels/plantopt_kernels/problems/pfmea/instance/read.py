"""Reads the instance and the goal, whose fields are valid one by one, and checks what spans fields."""

import math
from dataclasses import replace

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.notices import Notice, warning
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.columns import column, index, value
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
    ratings = np.column_stack([column(instance.modes, name) for name in RATINGS]).astype(np.int64)
    standard = read_standard(instance, faults)
    exposure, loss_parts = _read_exposure(instance, standard, ratings, faults, notices)
    standard = replace(standard, loss_parts=loss_parts)
    actions = read_actions(instance, index(instance.modes), faults)
    budget = goal.budget if goal.HasField("budget") else None
    priced = [name for name in dict.fromkeys(row.name for row in instance.notes) if "cost" in name.casefold().split()]
    if budget is not None and priced and not instance.actions:
        advice = "to choose among actions, list them in actions, and their new ratings in effects"
        faults.add("goal.budget", f"limits nothing, as the worksheet's {quote(priced[0])} is only a note; {advice}")
    limits = [
        NO_LIMIT if amount is None else limit_of(whole_parts(amount, parts))
        for amount, parts in zip([budget, *(row.limit for row in instance.budgets)], actions.parts, strict=True)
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


def _read_exposure(
    instance: api.Instance, standard: Standard, ratings: Ints, faults: Faults, notices: list[Notice]
) -> tuple[Floats, float]:
    """Each row's exposure, in parts of money so small that today's loss has ten digits; and the parts in a unit."""
    units, costs = value(instance, "unit_count"), column(instance.modes, "escape_cost")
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
        if row.occurrence < 10 and row.recorded_rate > standard.failure_rate[row.occurrence]
    ]:
        text = f"More failures are on record than the occurrence allows in {listed(underrated)}."
        notices.append(warning("occurrence_underrated", text, underrated))
    today = units * costs @ (standard.failure_rate[ratings[:, 1]] * standard.escape_probability[ratings[:, 2]])
    # The worst loss must stay a whole number that a float holds exactly.
    power = min(10 - math.log10(today or worst), 15 - math.log10(worst), 100) if worst else 0
    parts = 10.0 ** math.floor(power)
    # Compare multiplies in the same order, so that both round alike.
    exposure: Floats = costs * (units * parts)
    return exposure, parts


def _read_levels(goal: api.Goal, standard: Standard, exposure: Floats, faults: Faults) -> tuple[int, ...]:
    objective = goal.objective or (api.OBJECTIVE_PRIORITY if standard.priorities else api.OBJECTIVE_TOTAL_RPN)
    if objective == api.OBJECTIVE_PRIORITY and not standard.priorities:
        faults.add("goal.objective", "priority needs instance.priority_rules")
    if objective == api.OBJECTIVE_EXPECTED_LOSS and not (standard.has_scales and exposure.any()):
        faults.add("goal.objective", "expected_loss needs instance.scales and an escape_cost in the modes")
    # The rows of the last priority follow from the others.
    by_priority = (*range(Measure.PRIORITY, Measure.PRIORITY + len(standard.priorities) - 1), Measure.TOTAL_RPN)
    first = (Measure.UNTREATED_SEVERE_ROWS, Measure.SEVERE_RPN) if goal.high_severity_first else ()
    return (*first, *_LEVELS.get(objective, (*by_priority, Measure.COST)))

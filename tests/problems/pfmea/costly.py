"""Synthetic requests that cost the most to read and check."""

from itertools import combinations, islice

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt.problems.pfmea.worksheets import synthetic_worksheet


def _with_notes(instance, columns):
    for mode in instance.modes:
        instance.notes.extend(api.Note(mode_id=mode.id, name=f"Column {at}", text="text") for at in range(columns))
    return instance


def scaled(factor):
    instance = _with_notes(synthetic_worksheet(500 * factor, 300 * factor), 10)
    return api.SolveRequest(instance=instance, goal={"budget": 150_000 * factor})


def _largest(excluded_pairs=49_000, note_columns=40):
    """Every action requires the first, so the greedy method looks for exclusions within each pair."""
    instance = _with_notes(synthetic_worksheet(5000, 3000), note_columns)
    for action in instance.actions[1:]:
        action.required_ids[:] = ["A1"]
    for first, second in islice(combinations(instance.actions[-400:], 2), excluded_pairs):
        first.excluded_ids.append(second.id)
    return instance


def _evaluate():
    instance = _largest()
    plan = api.Plan(actions=[{"action_id": action.id} for action in instance.actions])
    return api.EvaluateRequest(instance=instance, plans=[plan] * 40)


def _compare():
    instance = _largest()
    previous = api.Revision(modes=instance.modes, notes=instance.notes)
    for mode in previous.modes:
        mode.detection = 10
    return api.CompareRequest(instance=instance, previous=previous)


def _chain_of_requirements():
    instance = synthetic_worksheet(5000, 3000)
    for action, required in zip(instance.actions[1:], instance.actions, strict=False):
        action.required_ids[:] = [required.id]
    return api.SolveRequest(instance=instance)


def _many_outcomes():
    instance = synthetic_worksheet(2000, 0)
    instance.actions.extend(api.Action(id=str(value)) for value in range(1, 11))
    for mode in instance.modes:
        for value in range(1, 11):
            instance.effects.add(action_id=str(value), mode_id=mode.id, occurrence=value, detection=11 - value)
    return api.SolveRequest(instance=instance)


def costliest():
    return {
        "Solve/the largest worksheet": lambda: api.SolveRequest(instance=_largest()),
        "Evaluate/the largest worksheet": _evaluate,
        "Curve/100 budgets": lambda: api.CurveRequest(instance=_largest(), trial_budgets=range(0, 10**7, 10**5)),
        "Stability/the most scenarios": lambda: api.StabilityRequest(instance=_largest(), scenario_count=100_000),
        "Compare/every row changed": _compare,
    }


def past_limits():
    return {
        "Solve/exclusions": lambda: api.SolveRequest(instance=_largest(50_001, 0)),
        "Solve/indirect requirements": _chain_of_requirements,
        "Solve/outcomes": _many_outcomes,
        "Solve/actions to enumerate": lambda: api.SolveRequest(
            instance=synthetic_worksheet(50, 25), goal={"method": api.METHOD_ENUMERATION}
        ),
    }

"""Reads the actions: their effects, what they use up, and the rules between them."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.pfmea.instance.worksheet import MOST_SUBSET_ACTIONS, RATINGS, UNSTATED, Actions
from plantopt_kernels.validation import Faults, refuse

_MAX_AMOUNT = 1e9
# The relative error of an amount that a spreadsheet computed.
_NOISE = 1e-13
_MAX_PAIRS = 50_000
_MAX_OUTCOMES = 200_000


def read_actions(instance: api.Instance, modes: dict[str, int], faults: Faults) -> Actions:
    number = faults.index("instance.actions", instance.actions)
    for at, row in enumerate(instance.actions):
        try:
            row.due_date.ToDatetime()
        except (ValueError, OverflowError):
            faults.add(f"instance.actions[{at}].due_date", "must lie in the years 1 to 9999")
    effects = _read_effects(instance, number, modes, faults)
    amounts = _read_uses(instance, number, faults)
    parts = [_parts(row) for row in amounts]
    # Rounding down never puts a set over a budget that it keeps.
    uses = np.floor(amounts * np.array(parts)[:, None] * (1 + _NOISE)).astype(np.int64)
    requires, excludes = (_read_pairs(instance, field, number, faults) for field in ("required_ids", "excluded_ids"))
    pinned_in, pinned_out = _read_pins(instance, number, faults)
    ids = [row.id for row in instance.actions]
    closures = _closures(len(ids), requires)
    action, mode, stated = effects[:, 0], effects[:, 1], effects[:, 2:]
    return Actions(ids, number, action, mode, stated, uses, parts, requires, excludes, closures, pinned_in, pinned_out)


def _read_effects(instance: api.Instance, actions: dict[str, int], modes: dict[str, int], faults: Faults) -> Ints:
    """Rows of action, mode and the three ratings, by mode and then by action."""
    rows, seen = [], set[tuple[str, str]]()
    by_mode: dict[int, list[list[int]]] = defaultdict(list)
    for at, row in enumerate(instance.effects):
        path = f"instance.effects[{at}]"
        faults.unique(path, (row.action_id, row.mode_id), seen, "action and mode")
        action = faults.reference(path, row, "action_id", actions, "action")
        mode = faults.reference(path, row, "mode_id", modes, "mode")
        stated = [int(faults.optional(path, row, name, UNSTATED, least=1, most=10)) for name in RATINGS]
        if min(stated) == UNSTATED:
            faults.add(path, "needs a new severity, occurrence or detection")
        if action is not None and mode is not None:
            rows.append([action, mode, *stated])
            by_mode[mode].append(stated)
    if (outcomes := sum(map(_outcome_count, by_mode.values()))) > _MAX_OUTCOMES:
        faults.add("instance.effects", f"give the rows {outcomes:,} outcomes in all; the limit is {_MAX_OUTCOMES:,}")
    return np.array(sorted(rows, key=lambda row: (row[1], row[0])), np.int64).reshape(-1, 5)


def _outcome_count(stated: list[list[int]]) -> int:
    if len(stated) <= MOST_SUBSET_ACTIONS:
        return 1 << len(stated)
    return math.prod(len({*values, UNSTATED}) for values in zip(*stated, strict=True))


def _read_uses(instance: api.Instance, actions: dict[str, int], faults: Faults) -> Floats:
    budgets, seen = faults.index("instance.budgets", instance.budgets), set[tuple[str, str]]()
    uses = np.zeros((1 + len(instance.budgets), len(instance.actions)))
    for at, action in enumerate(instance.actions):
        uses[0, at] = faults.number(f"instance.actions[{at}]", action, "cost", most=_MAX_AMOUNT)
    for at, row in enumerate(instance.usages):
        path = f"instance.usages[{at}]"
        faults.unique(path, (row.action_id, row.budget_id), seen, "action and budget")
        user = faults.reference(path, row, "action_id", actions, "action")
        budget = faults.reference(path, row, "budget_id", budgets, "budget")
        amount = faults.number(path, row, "amount", most=_MAX_AMOUNT)
        if user is not None and budget is not None:
            uses[1 + budget, user] = amount
    return uses


def _parts(amounts: Floats) -> float:
    """The least power of ten that makes the amounts whole, or that gives the largest of them twelve digits."""
    for power in range(3, 100):
        scaled = amounts * 10.0**power
        if scaled.max(initial=0) >= 1e11 or np.allclose(scaled, np.rint(scaled), rtol=_NOISE, atol=0):
            break
    return 10.0**power


def _read_pairs(instance: api.Instance, field: str, actions: dict[str, int], faults: Faults) -> Ints:
    if (count := sum(len(getattr(row, field)) for row in instance.actions)) > _MAX_PAIRS:
        refuse("instance.actions", f"have {count:,} {field} in all; the limit is {_MAX_PAIRS:,}")
    pairs: set[Any] = set()
    for at, row in enumerate(instance.actions):
        for name in getattr(row, field):
            if name == row.id:
                faults.add(f"instance.actions[{at}].{field}", "names the action itself")
            elif (other := actions.get(name)) is None:
                faults.unknown(f"instance.actions[{at}].{field}", "action", name, actions)
            else:
                pairs.add((at, other) if field == "required_ids" else (min(at, other), max(at, other)))
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _read_pins(instance: api.Instance, actions: dict[str, int], faults: Faults) -> tuple[Bools, Bools]:
    pinned, seen = np.zeros((2, len(instance.actions)), bool), set[str]()
    for at, row in enumerate(instance.pins):
        path = f"instance.pins[{at}]"
        faults.unique(path, row.action_id, seen, "action")
        if (action := faults.reference(path, row, "action_id", actions, "action")) is not None:
            pinned[int(row.funded), action] = True
    return pinned[1], pinned[0]


def _closures(count: int, requires: Ints) -> list[list[int]]:
    direct: list[list[int]] = [[] for _ in range(count)]
    for action, required in requires.tolist():
        direct[action].append(required)
    closures, followed = [], 0
    for action in range(count):
        closure, seen = [action], {action}
        for member in closure:
            followed += len(direct[member])
            closure += [other for other in direct[member] if other not in seen]
            seen.update(direct[member])
        if followed > _MAX_PAIRS:
            refuse("instance.actions", f"have more than {_MAX_PAIRS:,} required_ids, counting the indirect ones")
        closures.append(closure)
    return closures

"""Reads the actions: their effects, what they use up, and the rules between them."""

import math

import numpy as np

from plantopt.api.pfmea.v1 import pfmea_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.columns import column, index, references
from plantopt_kernels.grouping import grouped
from plantopt_kernels.problems.pfmea.instance.worksheet import MOST_SUBSET_ACTIONS, RATINGS, UNSTATED, Actions
from plantopt_kernels.validation import Faults, refuse

# The relative error of an amount that a spreadsheet computed.
_NOISE = 1e-13
_MAX_PAIRS = 50_000
_MAX_OUTCOMES = 200_000


def read_actions(instance: api.Instance, modes: dict[str, int], faults: Faults) -> Actions:
    number = index(instance.actions)
    effects = _read_effects(instance, number, modes, faults)
    amounts = _read_uses(instance, number)
    parts = [_parts(row) for row in amounts]
    # Rounding down never puts a set over a budget that it keeps.
    uses = np.floor(amounts * np.array(parts)[:, None] * (1 + _NOISE)).astype(np.int64)
    requires, excludes = (_read_pairs(instance, field, number, faults) for field in ("required_ids", "excluded_ids"))
    pinned_out, pinned_in = pinned = np.zeros((2, len(number)), bool)
    pinned[column(instance.pins, "funded").astype(int), references(instance.pins, "action_id", number)] = True
    ids = [row.id for row in instance.actions]
    closures = _closures(len(ids), requires)
    action, mode, stated = effects[:, 0], effects[:, 1], effects[:, 2:]
    return Actions(ids, number, action, mode, stated, uses, parts, requires, excludes, closures, pinned_in, pinned_out)


def _read_effects(instance: api.Instance, actions: dict[str, int], modes: dict[str, int], faults: Faults) -> Ints:
    """Rows of action, mode and the three ratings, by mode and then by action."""
    rows = instance.effects
    action, mode = references(rows, "action_id", actions), references(rows, "mode_id", modes)
    stated = np.column_stack([column(rows, name, UNSTATED) for name in RATINGS]).astype(np.int64)
    for at in np.flatnonzero((stated == UNSTATED).all(axis=1)):
        faults.add(f"instance.effects[{at}]", "needs a new severity, occurrence or detection")
    by_mode = grouped(zip(mode.tolist(), stated.tolist(), strict=True))
    if (outcomes := sum(map(_outcome_count, by_mode.values()))) > _MAX_OUTCOMES:
        faults.add("instance.effects", f"give the rows {outcomes:,} outcomes in all; the limit is {_MAX_OUTCOMES:,}")
    return np.column_stack([action, mode, stated])[np.lexsort((action, mode))]


def _outcome_count(stated: list[list[int]]) -> int:
    if len(stated) <= MOST_SUBSET_ACTIONS:
        return 1 << len(stated)
    return math.prod(len({*values, UNSTATED}) for values in zip(*stated, strict=True))


def _read_uses(instance: api.Instance, actions: dict[str, int]) -> Floats:
    """[budget, action], with cost as the first budget."""
    rows, uses = instance.usages, np.zeros((len(instance.budgets), len(actions)))
    budget, action = references(rows, "budget_id", index(instance.budgets)), references(rows, "action_id", actions)
    uses[budget, action] = column(rows, "amount")
    return np.vstack([column(instance.actions, "cost"), uses])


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
    pairs: set[tuple[int, int]] = set()
    for at, row in enumerate(instance.actions):
        for name in getattr(row, field):
            if name == row.id:
                faults.add(f"instance.actions[{at}].{field}", "names the action itself")
            elif (other := actions.get(name)) is None:
                faults.unknown(f"instance.actions[{at}].{field}", "action", name, actions)
            else:
                pairs.add((at, other) if field == "required_ids" else (min(at, other), max(at, other)))
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _closures(count: int, requires: Ints) -> list[list[int]]:
    """Each action and all that it requires, by breadth-first search, which stops at the limit."""
    direct = grouped(requires.tolist())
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

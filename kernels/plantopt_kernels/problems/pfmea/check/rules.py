"""The rules that a set of actions breaks."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from plantopt.api.common.v1 import common_pb2 as common
from plantopt_kernels.arrays import Bools
from plantopt_kernels.assessment import figure, violation
from plantopt_kernels.problems.pfmea.instance.worksheet import Worksheet
from plantopt_kernels.validation import listed, quote

_MOST_CONFLICTS = 20


def violations(sheet: Worksheet, chosen: Bools) -> Iterator[common.Violation]:
    actions, ids = sheet.actions, sheet.actions.ids
    for budget, (uses, limit) in enumerate(zip(actions.uses, sheet.limits.tolist(), strict=True)):
        if (used := int(uses[chosen].sum())) > limit:
            parts = actions.parts[budget]
            own = [sheet.source.budgets[budget - 1].id] if budget else []
            users = [ids[at] for at in np.flatnonzero(chosen & (uses > 0))]
            name = f"budget {quote(own[0])}" if own else "the budget"
            message = f"The actions take {figure(used / parts)}, and {name} is {figure(limit / parts)}."
            yield violation("budget", [*own, *users], (used - limit) / parts, message)
    for action, other in actions.requires[chosen[actions.requires[:, 0]] & ~chosen[actions.requires[:, 1]]]:
        message = f"Action {quote(ids[action])} requires {quote(ids[other])}, which is not funded."
        yield violation("requires", [ids[action], ids[other]], 1, message)
    for action, other in actions.excludes[chosen[actions.excludes].all(axis=1)]:
        message = f"Actions {quote(ids[action])} and {quote(ids[other])} exclude each other."
        yield violation("excludes", [ids[action], ids[other]], 1, message)
    for at in np.flatnonzero(np.where(chosen, actions.pinned_out, actions.pinned_in)):
        state = "out, but is funded" if chosen[at] else "in, but is not funded"
        yield violation("pin", [ids[at]], 1, f"Action {quote(ids[at])} is forced {state}.")


def forced(sheet: Worksheet) -> Bools:
    """The pinned actions and what they require. Every feasible set holds these, so if they break a rule, all do."""
    chosen = np.zeros(len(sheet.actions), bool)
    for action in np.flatnonzero(sheet.actions.pinned_in):
        chosen[sheet.actions.closures[action]] = True
    return chosen


def conflicts(sheet: Worksheet) -> list[common.Violation]:
    """Empty if any set keeps the rules."""
    actions, found = sheet.actions, list(islice(violations(sheet, forced(sheet)), _MOST_CONFLICTS))
    if not found:
        return []
    involved = {actions.number.get(name) for broken in found for name in broken.ids}
    pins = [actions.ids[at] for at in np.flatnonzero(actions.pinned_in) if involved.intersection(actions.closures[at])]
    return [violation("pin", pins, 0, f"These are forced in, with all that they require: {listed(pins)}."), *found]

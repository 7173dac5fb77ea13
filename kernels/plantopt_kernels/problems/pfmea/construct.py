"""Greedy construction of a set, one action at a time: by gain for its cost, or in the paper's order of RPN."""

from collections.abc import Callable, Iterator

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import checkpoint
from plantopt_kernels.problems.pfmea.check.rules import forced
from plantopt_kernels.problems.pfmea.instance.worksheet import NO_LIMIT, UNSTATED, Measure, Worksheet
from plantopt_kernels.problems.pfmea.outcomes import row_values

# Each level counts this much beside the one before it.
_NEXT_LEVEL = 1e-4


class Selection:
    """A set that keeps every rule, and what each further action would need and gain with all that it requires."""

    def __init__(self, sheet: Worksheet) -> None:
        self.sheet, self._actions = sheet, sheet.actions
        actions, count = sheet.actions, len(sheet.actions)
        self.chosen = np.zeros(count, bool)
        self._owner = np.repeat(np.arange(count), [len(closure) for closure in actions.closures])
        self._member = np.array([member for closure in actions.closures for member in closure], np.int64)
        self._need = np.array([self._by_closure(uses) for uses in actions.uses])
        self._left = sheet.limits.astype(float)
        self._barred = actions.pinned_out.copy()
        self._lowest = np.full(sheet.ratings.shape, UNSTATED)
        self._effect_gain = np.zeros(len(actions.action))
        self._weigh(np.arange(len(actions.action)))
        for action in np.flatnonzero(forced(sheet)):
            self._add(int(action))

    @property
    def rpn(self) -> Ints:
        rpn: Ints = np.where(self._lowest == UNSTATED, self.sheet.ratings, self._lowest).prod(axis=1)
        return rpn

    @property
    def lacking(self) -> Floats:
        """For each action, how many of its closure are not chosen yet."""
        return self._by_closure(~self.chosen)

    def efficiency(self) -> Floats:
        """Each action's gain for its share of the budgets; 0 if it gains nothing or cannot be added."""
        own = np.bincount(self._actions.action, self._effect_gain, len(self.chosen))
        fits = (self._need <= self._left[:, None]).all(axis=0) & (self._by_closure(self._barred) == 0)
        limits = self.sheet.limits
        price = np.where(limits == NO_LIMIT, 0, 1 / np.maximum(limits, 1))
        price[0] = price[0] or 1 / max(self._actions.uses[0].sum(), 1)
        return np.where(fits, np.maximum(self._by_closure(own), 0) / np.maximum(price @ self._need, 1e-18), 0)

    def take(self, action: int) -> bool:
        """Adds an action's closure, unless two of its members exclude each other."""
        closure, excludes = self._actions.closures[action], self._actions.excludes
        if len(closure) > 1 and np.isin(excludes, closure, kind="table").all(axis=1).any():
            self._barred[action] = True
            return False
        for member in closure:
            if not self.chosen[member]:
                self._add(member)
        return True

    def _add(self, action: int) -> None:
        checkpoint()
        actions = self._actions
        self.chosen[action] = True
        self._left -= actions.uses[:, action]
        self._need[:, self._owner[self._member == action]] -= actions.uses[:, action, None]
        self._barred[actions.excludes[:, ::-1][actions.excludes == action]] = True
        own = actions.action == action
        modes, changed = actions.mode[own], np.zeros(len(self._lowest), bool)
        self._lowest[modes] = np.minimum(self._lowest[modes], actions.stated[own])
        changed[modes] = True
        self._weigh(np.flatnonzero(changed[actions.mode]))

    def _weigh(self, effects: Ints) -> None:
        modes, levels = self._actions.mode[effects], np.array(self.sheet.levels)
        now = self._lowest[modes]
        values = row_values(self.sheet, modes, np.stack([now, np.minimum(now, self._actions.stated[effects])]))
        # A high power stands in for the maximum, which few single actions move.
        before, after = np.where(levels == Measure.MAX_RPN, (values / 100) ** 6, values)
        weights = _NEXT_LEVEL ** np.arange(len(levels)) * (np.cumsum(levels == Measure.COST) == 0)
        self._effect_gain[effects] = (before - after) @ weights

    def _by_closure(self, values: Bools | Ints | Floats) -> Floats:
        return np.bincount(self._owner, values[self._member].astype(float), len(self.chosen)).astype(float)


# The action with the highest score is added next, and none at 0.
Scores = Callable[[Selection], Floats]
by_efficiency: Scores = Selection.efficiency


def by_highest_rpn(selection: Selection) -> Floats:
    """Of the actions whose prerequisites are chosen, those for the worst row that any is for."""
    actions, efficiency = selection.sheet.actions, selection.efficiency() * (selection.lacking == 1)
    worst = np.zeros(len(actions), np.int64)
    np.maximum.at(worst, actions.action, selection.rpn[actions.mode])
    return np.where(worst == worst[efficiency > 0].max(initial=0), efficiency, 0)


def steps(sheet: Worksheet, scores: Scores = by_efficiency) -> Iterator[Selection]:
    """The one selection: with the forced actions, then after each addition. Those must keep the rules."""
    selection = Selection(sheet)
    yield selection
    while (score := scores(selection)).any():
        checkpoint()
        if selection.take(int(score.argmax())):
            yield selection


def construct(sheet: Worksheet, scores: Scores = by_efficiency, stopped: Callable[[], bool] = lambda: False) -> Bools:
    for selection in steps(sheet, scores):
        chosen = selection.chosen
        if stopped():
            break
    return chosen

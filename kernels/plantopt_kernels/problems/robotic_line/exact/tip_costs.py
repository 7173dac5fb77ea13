"""The tips in the default method's model. Each station chooses how many periods its tip is to last."""

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.exact.scip import Values
from plantopt_kernels.problems.robotic_line.design import crew_windows
from plantopt_kernels.problems.robotic_line.exact.allocation import Term, at_most
from plantopt_kernels.problems.robotic_line.instance.line import Line

# Tips that last up to this many periods get a row for each run of breaks, which tightens a calendar.
_SHORT_LIFE = 4


class TipCosts:
    """A crew must have time for the changes of any run of breaks. That is a relaxation, unless `with_calendar`."""

    def __init__(self, model: mathopt.Model, line: Line, *, with_calendar: bool) -> None:
        self._model, self._line, self._with_calendar = model, line, with_calendar
        lengths, self._rooms = crew_windows(line)
        periods = np.arange(1, line.break_count + 2)
        # The changes in the horizon and in each window. Only the shortest life with those counts is worth a variable.
        changes = np.r_[line.break_count, lengths] // periods[:, None]
        worthwhile = np.r_[True, np.diff(changes, axis=0).any(axis=1)] | with_calendar
        self._periods, self._changes = periods[worthwhile], changes[worthwhile].tolist()
        self._costs: list[Term] = []
        # For each slot: a row of `_changes`, and whether the tip lasts just that long.
        self._choices: list[list[tuple[int, Term]]] = []
        self._calendars: list[list[mathopt.Variable]] = []
        # Each says that a tip lasts at least so many periods.
        self.flags: list[mathopt.Variable] = []

    def add_slot(self, picks: dict[int, Term], wear: Term, most_wear: float) -> None:
        """`picks` says, for each station that the slot can have, whether it does."""
        model, stations, scale = self._model, self._line.stations, max(most_wear, 1e-9)
        room, choices = [], []
        for at, pick in picks.items():
            limits = np.minimum(stations.life[at] / self._periods / scale, 1).tolist()
            first, matters = max(limits.count(1) - 1, 0), stations.change_cost[at] or len(self._rooms)
            flags = [pick, *(model.add_binary_variable() for _ in limits[first + 1 :] if matters)]
            self.flags += flags[1:]
            for row, (flag, longer) in enumerate(zip(flags, [*flags[1:], 0], strict=True), first):
                at_most(model, longer, flag)
                room.append(limits[row] * (flag - longer))
                self._costs.append(float(stations.change_cost[at]) * self._changes[row][0] * (flag - longer))
                choices.append((row, flag - longer))
        at_most(model, wear / scale, mathopt.fast_sum(room))
        self._choices.append(choices)
        if self._with_calendar:
            self._add_calendar(picks, choices)

    def total(self) -> Term:
        """Once all slots are in."""
        choices = [each for slot in self._choices for each in slot]
        for window, room in enumerate(self._rooms.tolist(), 1):
            at_most(self._model, mathopt.fast_sum(self._changes[row][window] * chosen for row, chosen in choices), room)
        if self._with_calendar and self._line.crew_room is not None:
            for changes, room in zip(zip(*self._calendars, strict=True), self._line.crew_room.tolist(), strict=True):
                at_most(self._model, mathopt.fast_sum(changes), room)
        return mathopt.fast_sum(self._costs)

    def calendars(self, values: Values) -> list[list[int]]:
        """The break numbers of each slot."""
        return [[number for number, each in enumerate(slot, 1) if values[each] > 0.5] for slot in self._calendars]

    def _add_calendar(self, picks: dict[int, Term], choices: list[tuple[int, Term]]) -> None:
        model, count = self._model, self._line.break_count
        changes = [model.add_binary_variable() for _ in range(count)]
        self._calendars.append(changes)
        lasts = model.add_variable(lb=0, ub=count + 1)
        closed = 1 - mathopt.fast_sum(picks.values())
        at_most(model, lasts, mathopt.fast_sum((row + 1) * chosen for row, chosen in choices) + (count + 1) * closed)
        # The tip's age at the end of the period after each break.
        age: Term = 1
        for number, change in enumerate(changes, 1):
            age, before = model.add_variable(lb=1, ub=number + 1), age
            at_most(model, before + 1 - number * change, age)
            at_most(model, age, lasts)
        for length in range(1, min(_SHORT_LIFE, count) + 1):
            is_short = mathopt.fast_sum(chosen for row, chosen in choices if row < length)
            for start in range(count - length + 1):
                at_most(model, is_short, mathopt.fast_sum(changes[start : start + length]))
        extra = mathopt.fast_sum(changes) - mathopt.fast_sum(self._changes[row][0] * chosen for row, chosen in choices)
        at_most(model, 0, extra)
        for at, pick in picks.items():
            paid = model.add_variable(lb=0)
            at_most(model, extra - count * (1 - pick), paid)
            self._costs.append(float(self._line.stations.change_cost[at]) * paid)

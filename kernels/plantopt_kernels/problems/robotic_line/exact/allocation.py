"""What all the mixed-integer models share: every block in one slot of the line, under the rules of placement."""

from itertools import pairwise
from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.exact.scip import Values
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.instance.line import Line

# A variable, a linear expression or a number.
Term = Any

# Well inside the tolerance on a tip's life.
PRECISE = {"numerics/feastol": 1e-8}


def at_most(model: mathopt.Model, term: Term, most: Term) -> None:
    """Either may be a plain number."""
    difference = term - most
    if not isinstance(difference, int | float) or difference > 0:
        model.add_linear_constraint(ub=0, expr=difference)


def equal(model: mathopt.Model, first: Term, second: Term) -> None:
    model.add_linear_constraint(lb=0, ub=0, expr=first - second)


def value(term: Term, values: Values) -> float:
    return float(mathopt.evaluate_expression(term, values))


def steps(totals: list[Term]) -> dict[int, Term]:
    """The rise of a running total in each slot where it can rise."""
    return {slot: total - last for slot, (last, total) in enumerate(pairwise([0, *totals])) if total is not last}


class Allocation:
    """`stations` names the station that stands for each slot; `is_open` is 1 or a variable for each."""

    def __init__(
        self, model: mathopt.Model, blocks: Blocks, stations: Ints, domains: Bools, is_open: list[Term]
    ) -> None:
        self.blocks, self.stations, self.domains, self.is_open = blocks, stations, domains, is_open
        # Whether a block is in this slot or an earlier one. Branching on that splits the search evenly.
        self.done: list[list[Term]] = []
        for row in domains.tolist():
            last, done = len(row) - 1 - row[::-1].index(True), [0]
            for slot, allowed in enumerate(row):
                done.append(1 if slot >= last else model.add_binary_variable() if allowed else done[-1])
            self.done.append(done[1:])
        self.at = [steps(done) for done in self.done]
        for block, at in enumerate(self.at):
            for slot, here in at.items():
                at_most(model, 0, here)
                if not isinstance(is_open[slot], int):
                    at_most(model, here, is_open[slot])
                for before in blocks.predecessors[block]:
                    if not isinstance(earlier := self.done[before][slot], int) or not earlier:
                        at_most(model, self.done[block][slot], earlier)
                for other in blocks.incompatibles[block]:
                    if other > block and slot in self.at[other]:
                        at_most(model, here + self.at[other][slot], 1)
        moves = blocks.moves[:, stations].tolist()
        self.moves = mathopt.fast_sum(
            moves[block][slot] * here
            for block, at in enumerate(self.at)
            for slot, here in at.items()
            if moves[block][slot]
        )

    @classmethod
    def on_all_stations(cls, model: mathopt.Model, line: Line, blocks: Blocks) -> "Allocation | None":
        """None if some block has no station."""
        stations = np.arange(len(line.stations.ids))
        if (domains := blocks.domains(stations)) is None:
            return None
        is_open = [model.add_binary_variable() for _ in stations]
        for site in np.flatnonzero(np.bincount(line.stations.site) > 1):
            at_most(model, sum(is_open[at] for at in np.flatnonzero(line.stations.site == site)), 1)
        at_most(model, mathopt.fast_sum(is_open), line.max_stations)
        allocation = cls(model, blocks, stations, domains, is_open)
        at_most(model, allocation.moves, line.max_moves)
        return allocation

    def slots(self, values: Values) -> Ints:
        """Of each operation."""
        places = [sum(value(each, values) < 0.5 for each in done) for done in self.done]
        return np.array(places)[self.blocks.of]

    def hint(self, station: Ints) -> dict[mathopt.Variable, float]:
        """For a model on all stations."""
        hint = {is_open: float(at in station) for at, is_open in enumerate(self.is_open)}
        for place, done in zip(self.blocks.stations_of(station).tolist(), self.done, strict=True):
            hint |= {each: float(slot >= place) for slot, each in enumerate(done) if not isinstance(each, int)}
        return hint


def total(amounts: Floats, shares: list[dict[int, Term]], slot: int) -> Term:
    """Over the blocks that can be in a slot, each one's amount times its share there."""
    pairs = zip(amounts.tolist(), shares, strict=True)
    return mathopt.fast_sum(amount * share[slot] for amount, share in pairs if amount and slot in share)

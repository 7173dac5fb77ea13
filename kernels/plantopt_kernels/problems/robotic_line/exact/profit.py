"""The default method's model: the most profit on a given number of stations.

It needs no variable for single changes. Each station chooses how long its tip is to last, and each model sends its rate
along the paths that split it, which is far tighter than big-M products.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from plantopt_kernels.arrays import Floats
from plantopt_kernels.exact import scip
from plantopt_kernels.problems.robotic_line.blocks import Blocks, are_interchangeable
from plantopt_kernels.problems.robotic_line.design import Design, running_seconds, sufficient_cycles
from plantopt_kernels.problems.robotic_line.exact.allocation import (
    PRECISE,
    Allocation,
    Term,
    at_most,
    equal,
    steps,
    total,
    value,
)
from plantopt_kernels.problems.robotic_line.exact.bounds import money_size
from plantopt_kernels.problems.robotic_line.exact.paths import Paths, paths
from plantopt_kernels.problems.robotic_line.exact.tip_costs import TipCosts
from plantopt_kernels.problems.robotic_line.instance.line import Line
from plantopt_kernels.runtime.worker_process import Link


class Question(NamedTuple):
    # None for any number.
    station_count: int | None
    # By model: no design has a shorter largest load, and none with a longer cycle is wanted.
    least_load: Floats
    slowest: Floats
    # Only designs with more profit are wanted.
    least_profit: float = -math.inf
    # If given, the aim is not profit but fewer moves than this.
    moves_to_beat: int | None = None
    # Whether the model has the crew's every change, or only a bound on them.
    with_calendar: bool = False


class Impossible(Exception):
    """Building the model has shown that it has no solution."""


def search(link: Link, line: Line, question: Question, effort: scip.Effort) -> None:
    """Sends each better Design, then the Verdict."""
    try:
        built = ProfitModel(line, question)
    except Impossible:
        link.send(scip.Verdict(True, question.least_profit if question.moves_to_beat is None else math.inf, 0))
        return
    # SCIP's tolerances are absolute, so small sums of money are scaled up. A power of two loses no digits.
    scale = 2.0 ** max(-math.floor(math.log2(money_size(line))), 0)
    cutoff = scale * question.least_profit if question.least_profit > -math.inf else None
    if question.moves_to_beat is None:
        built.model.maximize(scale * built.profit)
    else:
        at_most(built.model, scale * question.least_profit, scale * built.profit)
        built.model.minimize(built.allocation.moves)
        cutoff, scale = question.moves_to_beat - 0.5, 1.0

    def send(values: scip.Values) -> None:
        link.send(built.design(values))

    effort = effort._replace(settings={**PRECISE, **effort.settings}, only_branch=cutoff is not None)
    verdict = scip.solve(link, built.model, effort, send, cutoff=cutoff, priorities=built.priorities)
    link.send(verdict._replace(bound=verdict.bound / scale))


def revenue(model: mathopt.Model, line: Line, number: int, speed: Term) -> Term:
    """A model's speed is its target cycle over its cycle."""
    demand, profit, excess_profit = (
        float(each[number]) for each in (line.models.demand, line.models.profit, line.models.excess_profit)
    )
    if line.whole_parts:
        parts = model.add_integer_variable(lb=0)
        at_most(model, parts, demand * speed)
        speed = parts / demand
    met = model.add_variable(lb=0, ub=1)
    at_most(model, met, speed)
    return demand * (excess_profit * speed + (profit - excess_profit) * met)


class ProfitModel:
    def __init__(self, line: Line, question: Question) -> None:
        self.model, self._line, self._blocks = mathopt.Model(), line, Blocks.from_line(line)
        self.priorities: dict[mathopt.Variable, int] = {}
        # For each slot, whether each of its possible stations is opened there.
        self._picks: list[dict[int, Term]] = []
        self.allocation = self._allocate(question.station_count)
        self._speeds: list[Term] = []
        slot_count = len(self._picks)
        self._wear: list[list[Term]] = [[] for _ in range(slot_count)]
        self._most_wear = np.zeros(slot_count)
        revenues = [self._add_model(number, question) for number in range(len(line.models.ids))]
        self._tips = TipCosts(self.model, line, with_calendar=question.with_calendar)
        for picks, wear, most in zip(self._picks, self._wear, self._most_wear.tolist(), strict=True):
            self._tips.add_slot(picks, mathopt.fast_sum(wear), most)
        self.priorities |= dict.fromkeys(self._tips.flags, 3)
        prices = line.stations.yearly_cost.tolist()
        station_cost = mathopt.fast_sum(prices[at] * pick for picks in self._picks for at, pick in picks.items())
        costs = station_cost + self._tips.total() + line.move_cost * self.allocation.moves
        self.profit = mathopt.fast_sum(revenues) - costs

    def design(self, values: scip.Values) -> Design:
        chosen = np.array([max(picks, key=lambda at: value(picks[at], values)) for picks in self._picks])
        models = self._line.models
        pace = models.target_cycle / [values[speed] for speed in self._speeds]
        changes = {at: each for at, each in zip(chosen.tolist(), self._tips.calendars(values), strict=False) if each}
        return Design(chosen[self.allocation.slots(values)], np.minimum(pace, models.max_cycle), changes or None)

    def _allocate(self, count: int | None) -> Allocation:
        model, line, blocks, stations = self.model, self._line, self._blocks, self._line.stations
        if count is None or line.is_running or not are_interchangeable(line):
            if (allocation := Allocation.on_all_stations(model, line, blocks)) is None:
                raise Impossible
            self._picks = [{at: is_open} for at, is_open in enumerate(allocation.is_open)]
            self.priorities |= dict.fromkeys(allocation.is_open, 2)
            if count is not None:
                equal(model, mathopt.fast_sum(allocation.is_open), count)
            return allocation
        # The slots are just the open stations, and each chooses its own, further along than the last.
        alike = not any((each != each[0]).any() for each in (stations.yearly_cost, stations.life, stations.change_cost))
        spare = 0 if alike else stations.site[-1] + 1 - count
        for slot in range(count):
            options = np.flatnonzero((slot <= stations.site) & (stations.site <= slot + spare)).tolist()
            picks = {at: model.add_binary_variable() for at in options[: 1 if alike else None]}
            equal(model, sum(picks.values()), 1)
            for site in range(slot, slot + spare) if slot else ():
                earlier = sum(pick for at, pick in self._picks[-1].items() if stations.site[at] < site)
                at_most(model, sum(pick for at, pick in picks.items() if stations.site[at] <= site), earlier)
            self._picks.append(picks)
            self.priorities |= dict.fromkeys(picks.values(), 1)
        return Allocation(model, blocks, np.arange(count), np.ones((len(blocks.members), count), bool), [1] * count)

    def _add_model(self, number: int, question: Question) -> Term:
        model, line, blocks, allocation = self.model, self._line, self._blocks, self.allocation
        own, slowest = blocks.of_model(line, number), float(question.slowest[number])
        time, spots = blocks.time[own, number], blocks.spots[own, number]
        target = float(line.models.target_cycle[number])
        overhead, factor = line.stations.overhead[allocation.stations], line.stations.time_factor[allocation.stations]
        splits = paths(line, allocation, number, slowest)
        if splits and splits.least_load == math.inf:
            raise Impossible
        fastest = max(question.least_load[number], sufficient_cycles(line)[number], splits.least_load if splits else 0)
        fastest = min(float(fastest), slowest)
        low, high = target / slowest, target / fastest
        speed = model.add_variable(lb=low, ub=high)
        self._speeds.append(speed)
        # The speed, times whether a block is in a slot.
        shares = [steps(self._times_speed(allocation.done[block], speed, low, high)) for block in own]
        if splits:
            self._add_paths(splits, shares, speed, fastest / target, 1 / target)
        else:
            for share in shares:
                for here in share.values():
                    at_most(model, 0, here)
        running = float(running_seconds(line)[number])
        for slot, is_open in enumerate(allocation.is_open):
            work, fixed = total(time * factor[slot] / target, shares, slot), float(overhead[slot]) / target
            at_most(model, work + fixed * (speed - high * (1 - is_open)), 1)
            if not isinstance(is_open, int):
                at_most(model, work, (1 - fixed * low) * is_open)
            self._wear[slot].append(total(spots * running / target, shares, slot))
            density = (spots / np.maximum(time * factor[slot], 1e-9)).max()
            self._most_wear[slot] += running * min(
                spots.sum() / fastest, density * max(1 - overhead[slot] / slowest, 0)
            )
        return revenue(model, line, number, speed)

    def _times_speed(self, done: list[Term], speed: Term, low: float, high: float) -> list[Term]:
        products: list[Term] = []
        for slot, flag in enumerate(done):
            if isinstance(flag, int):
                products.append(speed if flag else 0)
            elif slot and flag is done[slot - 1]:
                products.append(products[-1])
            else:
                product = self.model.add_variable(lb=0, ub=high)
                at_most(self.model, product, high * flag)
                at_most(self.model, low * flag, product)
                at_most(self.model, speed - product, high * (1 - flag))
                at_most(self.model, low * (1 - flag), speed - product)
                products.append(product)
        return products

    def _add_paths(self, splits: Paths, shares: list[dict[int, Term]], speed: Term, least: float, scale: float) -> None:
        model, arriving = self.model, {0: [speed]}
        for slot, arcs in enumerate(splits.arcs):
            leaving, ends, carrying = defaultdict(list), defaultdict(list), defaultdict(list)
            cycle = model.add_linear_constraint(ub=1)
            for arc in arcs:
                flow = model.add_variable(lb=0)
                cycle.set_coefficient(flow, max(arc.load * scale, least))
                leaving[arc.source].append(flow)
                ends[arc.source | arc.added].append(flow)
                for at in range(arc.added.bit_length()):
                    if arc.added >> at & 1:
                        carrying[at].append(flow)
            for source, flows in leaving.items():
                equal(model, mathopt.fast_sum(flows), mathopt.fast_sum(arriving[source]))
            for at, share in enumerate(shares):
                if slot in share:
                    equal(model, mathopt.fast_sum(carrying[at]), share[slot])
            arriving = ends

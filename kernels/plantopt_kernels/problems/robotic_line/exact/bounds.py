"""For each number of open stations, the shortest cycles and the most profit that have not been ruled out."""

import numpy as np
from numpy.typing import ArrayLike

from plantopt_kernels.arrays import Floats
from plantopt_kernels.assessment import ABSOLUTE_TOLERANCE
from plantopt_kernels.exact.units import Unit, common_unit
from plantopt_kernels.problems.robotic_line.blocks import Blocks
from plantopt_kernels.problems.robotic_line.design import revenues, running_seconds, sufficient_cycles
from plantopt_kernels.problems.robotic_line.instance.line import LIFE_TOLERANCE, Line

# Profits that differ by less than this share of the revenue count as equal in a proof. The tolerance on a tip's life
# is worth half of that to a paced model.
PROOF_TOLERANCE = 2 * LIFE_TOLERANCE
_MOST_UNITS, _MOST_FACTORS = 1e7, 20


def load_unit(line: Line) -> Unit:
    """What every load is a multiple of."""
    factors, largest = np.unique(line.stations.time_factor), line.models.max_cycle.max()
    if len(factors) > _MOST_FACTORS:
        return Unit(largest / _MOST_UNITS, False)
    times = np.outer(factors, np.unique(line.operations.time)).ravel()
    return common_unit(np.r_[times, line.stations.overhead], largest, _MOST_UNITS)


def money_size(line: Line) -> float:
    """The largest sum that a year's profit is made of; 1 if money plays no part."""
    sums = revenues(line, line.models.min_cycle), line.stations.yearly_cost, line.stations.change_cost, [line.move_cost]
    return float(np.concatenate(sums).max()) or 1.0


class ProfitBounds:
    """Rows are numbers of stations. A count that is ruled out has the profit -inf."""

    def __init__(self, line: Line, blocks: Blocks) -> None:
        self._line, self.unit = line, load_unit(line)
        stations, models = line.stations, line.models
        self._most = min(line.max_stations, int(stations.site[-1]) + 1, len(blocks.members))
        self._revenue = float(revenues(line, models.min_cycle).sum())
        self._cost = self._least_sums(stations.yearly_cost)
        # A tip is changed at least (breaks + 1) * wear / life - 1 times, which puts a price on wear.
        price = (stations.change_cost / stations.life).min() * (line.break_count + 1) / (1 + LIFE_TOLERANCE)
        self._wear_cost = price * running_seconds(line) * blocks.spots.sum(axis=0)
        self._cost_less_one_tip = self._least_sums(stations.yearly_cost - stations.change_cost)
        self.least_load = self._least_loads(blocks)
        self.profit = self.most_profit(self.least_load, np.arange(self._most + 1))
        forced = np.unique(blocks.allowed[blocks.allowed.sum(axis=1) == 1].argmax(axis=1))
        self.profit[: max([1, len(forced), *map(len, line.apart.values())])] = -np.inf

    def slack(self, profit: float) -> float:
        return PROOF_TOLERANCE * (max(self._revenue, abs(profit)) or money_size(self._line))

    def most_profit(self, loads: Floats, count: ArrayLike) -> Floats:
        """The most profit of designs whose largest loads, by model on the last axis, are at least these."""
        line, models = self._line, self._line.models
        fastest = np.maximum(loads, models.min_cycle)
        # Revenue less wear is linear in the rate, but for a bend at the target.
        corners = np.stack([models.min_cycle, models.target_cycle, models.max_cycle])
        cycles = np.maximum(fastest, np.expand_dims(corners, tuple(range(1, fastest.ndim))))
        net = (revenues(line, cycles) - self._wear_cost / cycles).max(axis=0).sum(axis=-1)
        rows = np.asarray(count)
        most = np.minimum(revenues(line, fastest).sum(axis=-1) - self._cost[rows], net - self._cost_less_one_tip[rows])
        return np.where((loads > models.max_cycle + ABSOLUTE_TOLERANCE).any(axis=-1), -np.inf, most)

    def slowest_useful(self, count: int, profit: float) -> Floats:
        """With that many stations, a model that is any slower cannot be part of a design with that profit."""
        least = self.least_load[count]
        low, high = np.maximum(least, sufficient_cycles(self._line)), self._line.models.max_cycle
        for _ in range(20):
            middle = (low + high) / 2
            useful = self.most_profit(np.where(np.eye(len(least), dtype=bool), middle, least), count) >= profit
            low, high = np.where(useful, middle, low), np.where(useful, high, middle)
        return high

    def above(self, load: float) -> float:
        """The least load that is more than this one."""
        if self.unit.exact:
            return float(self.unit.floor(load + ABSOLUTE_TOLERANCE) + 1) * self.unit.size
        return load + 1.5 * ABSOLUTE_TOLERANCE

    def raise_load(self, counts: slice, model: int, least: float) -> None:
        self.least_load[counts, model] = np.maximum(self.least_load[counts, model], least)
        self.profit = np.minimum(self.profit, self.most_profit(self.least_load, np.arange(self._most + 1)))

    def _least_sums(self, values: Floats) -> Floats:
        """For each count, the least total over stations at as many sites."""
        site = self._line.stations.site
        by_site = np.minimum.reduceat(values, np.flatnonzero(np.diff(site, prepend=-1)))
        return np.asarray(np.r_[0, np.sort(by_site)[: self._most].cumsum()])

    def _least_loads(self, blocks: Blocks) -> Floats:
        stations, counts = self._line.stations, np.arange(1, self._most + 1)
        speed = -self._least_sums(-1 / stations.time_factor)[1:, None]
        lost = self._least_sums(stations.overhead / stations.time_factor)[1:, None]
        least = (blocks.time.sum(axis=0) + lost) / speed
        # Of the q * count + 1 longest operations, some station has q + 1.
        longest = np.vstack([np.zeros(blocks.time.shape[1]), -np.sort(-blocks.time, axis=0).cumsum(axis=0)])
        for q in range(4):
            rows = q * counts < len(blocks.time)
            ends = q * counts[rows] + 1
            work = longest[ends] - longest[ends - q - 1]
            least[rows] = np.maximum(least[rows], stations.overhead.min() + stations.time_factor.min() * work)
        if self.unit.exact:
            least = self.unit.ceil(least - ABSOLUTE_TOLERANCE / 2) * self.unit.size
        return np.vstack([least[:1], least])

"""The search space: the settings that a study allows, how to sample and vary them, and their scores in NumPy."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.response_study import fitness
from plantopt_kernels.response_study.fitness import SEARCH_LENIENCY, Measures
from plantopt_kernels.response_study.kernel_data import data_of, sides_of, sizes_of
from plantopt_kernels.response_study.study import PASS_TOLERANCE, Kind, Quantity, Study

# A batch of rows takes about this many multiplications, which is some milliseconds.
_BATCH_WORK = 2**21
_FEWEST_ROWS, _MOST_ROWS = 128, 4096
_MOST_GRID_BATCHES = 256
_CHANCES_OF_A_BOUND = (0, 0, 0.3, 0.7)
_NEIGHBOUR_DRAWS = 24


class Points(NamedTuple):
    settings: Floats
    # The objectives, all turned to be minimised.
    costs: Floats
    violations: Floats

    @property
    def size(self) -> int:
        return len(self.violations)

    def at(self, rows: Ints | Bools | list[int] | slice) -> "Points":
        return Points(*(part[rows] for part in self))

    def feasible(self) -> "Points":
        return self.at(self.violations == 0)

    def ranked(self, column: int = 0) -> "Points":
        return self.at(np.lexsort((self.costs[:, column], self.violations)))


def joined(*parts: Points) -> Points:
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


class Space:
    def __init__(self, study: Study, count_rows: Callable[[int], object]) -> None:
        self.study, self._count_rows = study, count_rows
        sizes, factors = sizes_of(study), study.factors
        self.batch = min(max(_BATCH_WORK // fitness.row_work(sizes), _FEWEST_ROWS), _MOST_ROWS)
        self.width = study.most - study.least
        free = (self.width > 0) & ~study.stocked
        counts = np.array([len(each.levels) or (each.step_count + 1 if each.step else 0) for each in factors])
        self._counts: Ints = np.where(free, counts, 0)
        self._categorical = np.array([bool(factor.categories) for factor in factors])
        self.continuous = np.flatnonzero(free & (counts == 0))
        # Numbers that may vary, whether or not by steps.
        self.numeric = np.flatnonzero(free & ~self._categorical)
        # The usual distance between two allowed settings; 0 where any is allowed.
        self.spacing = np.where(self._counts > 0, self.width / np.maximum(self._counts - 1, 1), 0)
        # How many combinations the steps, levels, categories and stock give.
        self.grid_size = math.prod(filter(None, self._counts.tolist())) * (len(study.stock.ids) if study.stock else 1)
        self.is_enumerable = not len(self.continuous) and self.grid_size <= _MOST_GRID_BATCHES * self.batch
        # A proof by enumeration must accept all that the checker accepts.
        self.data = data_of(study, sizes, 1 if self.is_enumerable else SEARCH_LENIENCY)
        self.sides = list(sides_of(study))
        self.signs = np.array([objective.sign for objective in study.goal.objectives])
        self.no_points = Points(np.zeros((0, len(factors))), np.zeros((0, len(self.signs))), np.zeros(0))
        self.targeted = np.flatnonzero([objective.target is not None for objective in study.goal.objectives])

    def allowed(self, settings: Floats) -> Floats:
        inside = np.clip(settings, self.study.least, self.study.most)
        return np.asarray(fitness.allowed(np, self.data, inside.T).T)

    def measure(self, settings: Floats) -> Measures:
        self._count_rows(len(settings))
        starts = range(0, len(settings), self.batch)
        parts = [fitness.measure(np, self.data, settings[start : start + self.batch].T) for start in starts]
        return parts[0] if len(parts) == 1 else Measures(*map(np.hstack, zip(*parts, strict=True)))

    def costs(self, measures: Measures) -> Floats:
        return np.asarray(fitness.scores_of(np, self.data, measures)[0] * self.signs)

    def score(self, settings: Floats) -> Points:
        """Scores one or more rows of settings, without rounding them to the steps."""
        values, violations = fitness.scores_of(np, self.data, self.measure(settings))
        for column, objective in enumerate(self.study.goal.objectives):
            for side in self.sides:
                # Points that sit on a limit tie there. Else rounding alone would keep a worse one on the front.
                if objective.target is None and side.quantity == Quantity(Kind.RESPONSE, objective.response_id):
                    near = np.abs(values[:, column] - side.bound) < 10 * SEARCH_LENIENCY * side.tolerance
                    values[near, column] = side.bound
        return Points(settings, values * self.signs, violations)

    @cached_property
    def spreads(self) -> Measures:
        """How much each measure typically varies, as a column."""
        sample = self.measure(self.sample(np.random.default_rng(0), _FEWEST_ROWS))

        def spread(rows: Floats) -> Floats:
            middle = np.ptp(np.quantile(rows, [0.2, 0.8], axis=1), axis=0) if len(rows) else np.zeros(0)
            whole = np.ptp(rows, axis=1)
            return np.where(middle > 1e-6 * whole, middle, np.where(whole > 0, whole, 1))[:, None]

        return Measures(*map(spread, sample))

    def normalised(self, settings: Floats) -> Floats:
        """For distances: each range is 1 long, and another category or count of passes is at least 1 away."""
        normalised = settings / np.where(self._categorical | (self.width == 0), 1, self.width)
        if passes := self.study.extension.passes:
            return np.column_stack([normalised, np.ceil(passes.amount / settings[:, passes.factor] - PASS_TOLERANCE)])
        return np.asarray(normalised)

    def smooth_box(self, settings: Floats) -> tuple[Floats, Floats]:
        """For each row, the bounds within which its count of passes stays the same."""
        least, most = (np.tile(ends, (len(settings), 1)) for ends in (self.study.least, self.study.most))
        if passes := self.study.extension.passes:
            factor, amount = passes
            depth, count = settings[:, factor], np.maximum(self.normalised(settings)[:, -1], 1)
            least[:, factor] = np.clip(amount / count, least[:, factor], depth)
            most[:, factor] = np.clip(amount / np.maximum(count - 1, 1e-30) * (1 - 1e-7), depth, most[:, factor])
        return least, most

    def grid(self) -> Iterator[Floats]:
        """Every combination of what is not continuous, in batches. Continuous factors are at their least."""
        study, genes = self.study, np.flatnonzero(self._counts)
        choices = [study.factors[gene].choices() for gene in genes]
        shape = [*map(len, choices), len(study.stock.ids) if study.stock else 1]
        for start in range(0, self.grid_size, 2 * self.batch):
            *picks, item = np.unravel_index(np.arange(start, min(start + 2 * self.batch, self.grid_size)), shape)
            settings = np.tile(study.least, (len(item), 1))
            for gene, values, pick in zip(genes, choices, picks, strict=True):
                settings[:, gene] = values[pick]
            if study.stock:
                settings[:, study.stock.factors] = study.stock.settings[item]
            yield settings

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """Random settings. Many are put on the box's faces and edges, where optima usually lie."""
        shares = random.random((count, len(self.width)))
        at_bound = random.random(shares.shape) < random.choice(_CHANCES_OF_A_BOUND, (count, 1))
        shares = np.where(at_bound & ~self._categorical, np.rint(shares), shares)
        settings = self.study.least - self.spacing / 2 + shares * (self.width + self.spacing)
        if stock := self.study.stock:
            settings[:, stock.factors] = random.choice(stock.settings, count)
        return self.allowed(np.where(shares == 1, self.study.most, settings))

    def breed(self, random: np.random.Generator, parents: Floats, count: int) -> Floats:
        """Offspring by blend crossover between neighbours, or by Gaussian mutation with a log-uniform step."""
        first, normalised = random.integers(len(parents), size=count), self.normalised(parents)
        draws = random.integers(len(parents), size=(count, _NEIGHBOUR_DRAWS))
        distances = np.abs(normalised[draws] - normalised[first, None]).sum(axis=2)
        second = draws[np.arange(count), np.where(distances > 0, distances, np.inf).argmin(axis=1)]
        blends = random.random((count, 1)) < 0.4
        children = parents[first] + blends * random.uniform(-0.3, 0.6, (count, 1)) * (parents[second] - parents[first])

        at_bound = (children <= self.study.least) | (children >= self.study.most)
        moves = ~blends & (random.random(children.shape) < np.where(at_bound, 0.15, 0.6)) & ~self._categorical
        lengths = np.maximum(10 ** random.uniform(-3, -0.5, (count, 1)) * self.width, self.spacing)
        children += moves * lengths * random.normal(size=children.shape)
        jumps = random.random(children.shape) < 0.2 / len(self.width)
        return self.allowed(np.where(jumps, self.sample(random, count), children))

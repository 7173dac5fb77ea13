"""A model: a polynomial in coded factors, each side perhaps under a logarithm."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantopt.notices import Notice
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.regression.least_squares import leverages
from plantopt_kernels.response_study.factors import Factor

MAX_DEGREE = 4
MAX_TERMS = 300
# A log response is held within exp(±this), so that far-off settings give a finite answer.
MAX_EXPONENT = 100.0
NUMERIC = -1


class Part(NamedTuple):
    """A coded factor, or whether a factor is at one category."""

    factor: int
    category: int = NUMERIC


# Parts to multiply, in rising order. None gives the constant.
Term = tuple[Part, ...]


def parts_of(factors: Sequence[Factor], number: int) -> list[Part]:
    """A factor's first category is the baseline."""
    count = len(factors[number].categories)
    return [Part(number, category) for category in range(1, count)] if count else [Part(number)]


def terms_over(factors: Sequence[Factor], numbers: Sequence[int]) -> list[Term]:
    """The product of these factors: one term, or one for each combination of their categories."""
    return list(itertools.product(*(parts_of(factors, number) for number in sorted(numbers))))


def term_name(factors: Sequence[Factor], term: Term, numeric: str = "{}") -> str:
    def name(part: Part, power: int) -> str:
        factor = factors[part.factor]
        if part.category != NUMERIC:
            return f"[{factor.id} = {factor.categories[part.category]}]"
        return numeric.format(factor.id) + (f"^{power}" if power > 1 else "")

    return " * ".join(itertools.starmap(name, Counter(term).items())) or "constant"


@dataclass(frozen=True, eq=False)
class Basis:
    """The terms, and how settings become their values."""

    terms: tuple[Term, ...]
    log_x: bool
    # One of each for every factor.
    center: Floats
    scale: Floats
    # Whether a fit uses the runs' nominal codes, where they have them.
    takes_codes: bool = False

    @cached_property
    def parts(self) -> list[Part]:
        return sorted({part for term in self.terms for part in term})

    @cached_property
    def numeric_factors(self) -> list[int]:
        return [part.factor for part in self.parts if part.category == NUMERIC]

    @cached_property
    def _numeric_columns(self) -> Ints:
        return np.array(self.numeric_factors, np.int64)

    @cached_property
    def _columns(self) -> Ints:
        """For each term its parts' columns, counted from 1; column 0 holds ones."""
        column = {part: number for number, part in enumerate(self.parts, 1)}
        degree = max(1, *map(len, self.terms))
        return np.array([[*map(column.get, term), *[0] * (degree - len(term))] for term in self.terms])

    def coded(self, settings: Floats) -> Floats:
        """Factors that the terms do not use as numbers stay as they are."""
        codes, used = settings.copy(), self._numeric_columns
        values = np.log(settings[:, used]) if self.log_x else settings[:, used]
        codes[:, used] = (values - self.center[used]) / self.scale[used]
        return codes

    def matrix(self, codes: Floats) -> Floats:
        """A row for each row of coded settings, and a column for each term."""
        columns = np.ones((len(codes), 1 + len(self.parts)))
        for number, (factor, category) in enumerate(self.parts, 1):
            columns[:, number] = codes[:, factor] if category == NUMERIC else codes[:, factor] == category
        return np.asarray(math.prod(columns[:, each] for each in self._columns.T))


class Outcome(NamedTuple):
    """One of each for every row of settings. Without an interval its ends are the value."""

    value: Floats
    low: Floats
    high: Floats
    leverage: Floats


@dataclass(frozen=True, eq=False)
class Model:
    basis: Basis
    log_y: bool
    coefficients: Floats
    # root @ root.T is the covariance of the coefficients, for runs of variance 1.
    root: Floats | None = None
    s: float = 0
    degrees_of_freedom: int = 0
    # The t of the study's confidence.
    t: float = 0
    # 0 if it is unknown.
    max_leverage: float = 0
    never_negative: bool = False
    notices: tuple[Notice, ...] = ()
    # By factor: its least and greatest setting in the runs.
    tried: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @property
    def has_interval(self) -> bool:
        return self.degrees_of_freedom > 0

    def natural(self, transformed: Floats) -> Floats:
        return natural(transformed, self.log_y)

    def transformed(self, settings: Floats) -> Floats:
        return self.basis.matrix(self.basis.coded(settings)) @ self.coefficients

    def predict(self, settings: Floats) -> Floats:
        return self.natural(self.transformed(settings))

    def outcome(self, settings: Floats) -> Outcome:
        rows = self.basis.matrix(self.basis.coded(settings))
        middle = rows @ self.coefficients
        leverage = np.zeros(len(rows)) if self.root is None else leverages(rows, self.root)
        margin = self.t * self.s * np.sqrt(1 + leverage)
        value, low, high = self.natural(np.array([middle, middle - margin, middle + margin]))
        return Outcome(value, low, high, leverage)

    def physical(self) -> dict[Term, float]:
        """The coefficients with the coding multiplied out."""
        center, scale = self.basis.center.tolist(), self.basis.scale.tolist()

        def summands(part: Part) -> list[tuple[Term, float]]:
            if part.category != NUMERIC:
                return [((part,), 1)]
            offset = -center[part.factor] / scale[part.factor]
            return [((part,), 1 / scale[part.factor]), *([((), offset)] if offset else [])]

        sums: dict[Term, float] = defaultdict(float, dict.fromkeys(self.basis.terms, 0.0))
        for term, coefficient in zip(self.basis.terms, self.coefficients.tolist(), strict=True):
            for picked in itertools.product(*map(summands, term)):
                product = tuple(part for parts, _ in picked for part in parts)
                sums[product] += coefficient * math.prod(weight for _, weight in picked)
        return dict(sums)


def natural(transformed: Floats, log_y: bool) -> Floats:
    return np.exp(np.minimum(np.maximum(transformed, -MAX_EXPONENT), MAX_EXPONENT)) if log_y else transformed

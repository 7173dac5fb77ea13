"""A study that has been read and fitted. Settings are rows of numbers; a category is its position, from 0."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.response_study.tolerances import Scale
from plantopt_kernels.validation import Faults

LEVERAGE_TOLERANCE = 1e-6
TRUST_REGION = "trust_region"
HOW_TO_EXTRAPOLATE = "Add trials there, or set goal.allow_extrapolation."
# A depth of cut that divides the stock to within this tolerance needs no extra pass.
PASS_TOLERANCE = 1e-9
# A process formula divides only by what should be positive, and never by less than this.
LEAST_DIVISOR = 1e-9


class Kind(Enum):
    FACTOR = auto()
    RESPONSE = auto()
    # The ends of a response's prediction interval; without one, the prediction.
    LOWER = auto()
    UPPER = auto()
    LEVERAGE = auto()
    PASSES = auto()


class Quantity(NamedTuple):
    kind: Kind
    id: str = ""


class Product(NamedTuple):
    """A coefficient of 0 or more, times at most three quantities, over at most three."""

    coefficient: float
    above: tuple[Quantity, ...] = ()
    below: tuple[Quantity, ...] = ()


class Derived(NamedTuple):
    """A response that a process formula gives: the sum of at most three products."""

    id: str
    unit: str
    products: tuple[Product, ...]


class Passes(NamedTuple):
    """The number of passes is this amount over a factor's setting, rounded up."""

    factor: int
    amount: float


class Limit(NamedTuple):
    rule: str
    response_id: str
    low: float = -math.inf
    high: float = math.inf
    on_interval: bool = False


class Objective(NamedTuple):
    response_id: str
    # 1 to minimise and -1 to maximise. The distance from a target is minimised.
    sign: float
    target: float | None
    weight: float
    priority: int

    @property
    def name(self) -> str:
        return self.response_id if self.target is None else f"{self.response_id}_off_target"


class Stock(NamedTuple):
    """The only combinations that some factors may take: one row of `settings` for each id."""

    ids: tuple[str, ...]
    factors: list[int]
    settings: Floats

    def within(self, factors: Sequence[Factor], least: Floats, most: Floats) -> "Stock":
        """The rows between these ends, which have an entry for every factor."""
        low, high = (
            [ends[at] + side * factors[at].tolerance(ends[at]) / 2 for at in self.factors]
            for side, ends in ((-1, least), (1, most))
        )
        rows = np.flatnonzero(((low <= self.settings) & (self.settings <= high)).all(axis=1))
        return Stock(tuple(self.ids[row] for row in rows), self.factors, self.settings[rows])


class ResponseRange(NamedTuple):
    """Bounds on a response over all allowed settings."""

    low: float
    high: float
    # Where each is reached, steps and stock aside; no rows if they are only outer bounds.
    settings: Floats


class ProcessInputs(NamedTuple):
    """What a process may build its formulas from."""

    factors: tuple[Factor, ...]
    models: Mapping[str, Model]
    units: Mapping[str, str]


class Extension(NamedTuple):
    """What a process adds to a study. A response that the caller has already is not derived."""

    derived: tuple[Derived, ...] = ()
    limits: tuple[Limit, ...] = ()
    passes: Passes | None = None
    # (plan, its predictions by response) -> further limits, each with the value that must keep it
    plan_limits: Callable[[Any, Mapping[str, float]], Iterable[tuple[Limit, float]]] = lambda *_: ()
    notices: tuple[Notice, ...] = ()


class DerivedReading(NamedTuple):
    """A reading that comes from raw measurements, with the path of their row."""

    path: str
    run: int
    response_id: str
    value: float


@dataclass(frozen=True, slots=True)
class Process:
    """What one of the services adds to the engine. Each function reads that service's own Instance message."""

    messages: ModuleType
    # (instance, the number of each run, each factor's settings in the runs, faults)
    readings: Callable[[Any, Mapping[str, int], Mapping[str, Floats], Faults], Iterable[DerivedReading]] = lambda *_: ()
    stock: Callable[[Any, tuple[Factor, ...]], Stock | None] = lambda *_: None
    extend: Callable[[Any, ProcessInputs, Faults], Extension] = lambda *_: Extension()
    # The greatest setting that the machine can give, for the factors that it limits.
    ceilings: Callable[[Any, tuple[Factor, ...]], Mapping[str, float]] = lambda *_: {}


@dataclass(frozen=True, eq=False)
class Goal:
    objectives: tuple[Objective, ...]
    limits: tuple[Limit, ...]
    # Whether settings must lie where the trials support the models, and whether that is so by default only.
    trust_region: bool
    is_trust_assumed: bool
    # The caller's ideal and nadir as two rows, turned to be minimised.
    frame: Floats | None
    population_size: int
    generation_count: int


@dataclass(frozen=True, eq=False)
class Study:
    process: Process
    factors: tuple[Factor, ...]
    # The bounds, narrowed to the pins.
    least: Floats
    most: Floats
    pinned: Bools
    stock: Stock | None
    # Today's settings; the pin or the centre where none is given.
    current: Floats
    current_given: Bools
    models: dict[str, Model]
    extension: Extension
    # Of the models and the derived responses.
    units: dict[str, str]
    goal: Goal
    stored: api.Models
    fits: list[api.FitSummary]
    notices: tuple[Notice, ...] = ()
    # Of every response.
    scales: dict[str, Scale] = field(default_factory=dict)
    # A cache for `extremes.response_range`.
    ranges: dict[str, ResponseRange] = field(default_factory=dict)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*self.goal.limits, *self.extension.limits)

    def target_tolerance(self, objective: Objective) -> float:
        """It is 0 for an objective without a target."""
        return 0 if objective.target is None else self.scales[objective.response_id].target_tolerance(objective.target)

    @cached_property
    def tried(self) -> tuple[Floats, Floats]:
        """For each factor, the range that the runs of every model cover; infinite where that is not known."""
        least, most = np.full(len(self.factors), -np.inf), np.full(len(self.factors), np.inf)
        for model in self.models.values():
            for number, (low, high) in model.tried.items():
                least[number], most[number] = max(least[number], low), min(most[number], high)
        return least, most

    @cached_property
    def stocked(self) -> Bools:
        return np.isin(np.arange(len(self.factors)), self.stock.factors if self.stock else [])

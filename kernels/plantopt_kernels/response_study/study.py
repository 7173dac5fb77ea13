"""A study once it has been read and fitted. Settings are rows of numbers, a category being its number from 0."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Bools, Floats
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.models import Model
from plantopt_kernels.validation import Faults

LEVERAGE_TOLERANCE = 1e-6
# A depth that is a whole share of the stock, but for rounding, takes no further pass.
PASS_TOLERANCE = 1e-9
# A process formula divides only by what should be positive, and never by less than this.
LEAST_DIVISOR = 1e-9


def tolerance(limit: float) -> float:
    """By how much a limit may be passed."""
    return 1e-6 * max(1, abs(limit))


def target_tolerance(target: float) -> float:
    return 1e-8 * max(1, abs(target))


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
    """As many passes as it takes to cover an amount, by a factor's setting each."""

    factor: int
    amount: float


class Limit(NamedTuple):
    rule: str
    response_id: str
    low: float = -math.inf
    high: float = math.inf
    on_interval: bool = False


class Aim(NamedTuple):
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


class Reach(NamedTuple):
    """No allowed settings give a response outside these."""

    low: float
    high: float
    # Where each is reached, steps and stock aside; no rows if they are only outer bounds.
    settings: Floats


class Known(NamedTuple):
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
    plan_limits: Callable[[Any, Mapping[str, float]], Iterable[tuple[Limit, float]]] = lambda _plan, _values: ()
    warnings: tuple[str, ...] = ()


class WorkedOut(NamedTuple):
    """A reading that comes from raw measurements, with the path of their row."""

    path: str
    run: int
    response_id: str
    value: float


@dataclass(frozen=True, slots=True)
class Process:
    """What one of the services adds to the engine. Each function reads its own part of an Instance message."""

    messages: ModuleType
    # (instance, the number of each run, each factor's settings in the runs, faults)
    readings: Callable[[Any, Mapping[str, int], Mapping[str, Floats], Faults], Iterable[WorkedOut]] = lambda *_: ()
    stock: Callable[[Any, tuple[Factor, ...], Faults], Stock | None] = lambda *_: None
    extend: Callable[[Any, Known, Faults], Extension] = lambda *_: Extension()


@dataclass(frozen=True, eq=False)
class Goal:
    aims: tuple[Aim, ...]
    limits: tuple[Limit, ...]
    trust_region: bool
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
    warnings: tuple[str, ...]
    # A cache for `extremes.reach`.
    reaches: dict[str, Reach] = field(default_factory=dict)

    @property
    def limits(self) -> tuple[Limit, ...]:
        return (*self.goal.limits, *self.extension.limits)

    @cached_property
    def stocked(self) -> Bools:
        return np.isin(np.arange(len(self.factors)), self.stock.factors if self.stock else [])

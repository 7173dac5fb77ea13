"""A study as the kernel's arrays. They are padded to a few common sizes, which never changes a result."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantopt_kernels.device.shapes import bucket, padded
from plantopt_kernels.response_study.models import NUMERIC, Part
from plantopt_kernels.response_study.study import (
    LEVERAGE_TOLERANCE,
    TRUST_REGION,
    Kind,
    Limit,
    Quantity,
    Study,
)

_PRODUCTS = _OPERANDS = 3


class Side(NamedTuple):
    """One side of a limit: sign x (quantity - bound) may be at most the tolerance."""

    limit: Limit
    quantity: Quantity
    sign: float
    bound: float
    tolerance: float
    # A miss counts as a share of this.
    size: float


def sides_of(study: Study) -> Iterator[Side]:
    for limit in study.limits:
        for kind, sign, bound in ((Kind.LOWER, -1, limit.low), (Kind.UPPER, 1, limit.high)):
            if math.isfinite(bound):
                quantity = Quantity(kind if limit.on_interval else Kind.RESPONSE, limit.response_id)
                scale = study.scales[limit.response_id]
                size = max(abs(bound), scale.tolerance(bound)) if bound else scale.typical or 1
                yield Side(limit, quantity, sign, bound, scale.tolerance(bound), size)
    if study.goal.trust_region:
        yield from _sides_of_the_trials(study)


def _sides_of_the_trials(study: Study) -> Iterator[Side]:
    for name, model in study.models.items():
        if most := model.max_leverage:
            yield Side(Limit(TRUST_REGION, name), Quantity(Kind.LEVERAGE, name), 1, most, LEVERAGE_TOLERANCE, most)
    for sign, tried, allowed in ((-1, study.tried[0], study.least), (1, study.tried[1], study.most)):
        for number in np.flatnonzero(sign * (allowed - tried) > 0):
            factor, end = study.factors[number], float(tried[number])
            limit, size = Limit(TRUST_REGION, factor.id), (factor.high - factor.low) or abs(end) or 1
            yield Side(limit, Quantity(Kind.FACTOR, factor.id), sign, end, factor.tolerance(end), size)


class Sizes(NamedTuple):
    """The lengths of the arrays."""

    factors: int
    levels: int
    stock: int
    models: int
    parts: int
    terms: int
    degree: int
    # 0 unless the goal needs an interval or a leverage.
    root_rows: int
    derived: int
    objectives: int
    sides: int

    def bucketed(self) -> "Sizes":
        factors, terms = bucket(self.factors, 4), bucket(self.terms, 16)
        return Sizes(
            factors,
            bucket(self.levels, 4, 4),
            bucket(self.stock, 4, 4),
            bucket(self.models, 4),
            bucket(self.parts, 2 * factors),
            terms,
            bucket(self.degree, 2),
            bucket(self.root_rows, terms) if self.root_rows or terms == 16 else 1,
            8,
            4 if self.objectives <= 4 else 6,
            bucket(self.sides, 16, 4),
        )


def _parts(study: Study) -> list[Part]:
    return sorted({part for model in study.models.values() for part in model.basis.parts})


def sizes_of(study: Study) -> Sizes:
    models, sides, derived = study.models.values(), list(sides_of(study)), study.extension.derived
    terms = [term for model in models for term in model.basis.terms]
    needed = [side.quantity for side in sides] + [at for each in derived for one in each.products for at in one.above]
    needs_roots = any(quantity.kind in (Kind.LOWER, Kind.UPPER, Kind.LEVERAGE) for quantity in needed)
    return Sizes(
        len(study.factors),
        max(1, *(len(factor.levels) for factor in study.factors)),
        len(study.stock.ids) if study.stock else 1,
        len(models),
        len(_parts(study)),
        max(len(model.coefficients) for model in models),
        max(1, *map(len, terms)),
        max(0 if model.root is None else model.root.shape[1] for model in models) if needs_roots else 0,
        len(derived),
        len(study.goal.objectives),
        len(sides),
    )


class Grid(NamedTuple):
    """The steps, levels and stock to which settings are rounded."""

    step: NDArray[Any]
    step_count: NDArray[Any]
    has_levels: NDArray[Any]
    levels: NDArray[Any]  # [factors, levels]
    stock: NDArray[Any]  # [factors, stock]
    # 1 over the range of a factor that the stock sets, else 0.
    stock_scale: NDArray[Any]


class Models(NamedTuple):
    part_factors: NDArray[Any]
    part_categories: NDArray[Any]
    log_x: NDArray[Any]
    log_y: NDArray[Any]
    center: NDArray[Any]  # [models, parts]
    inverse_scale: NDArray[Any]
    # [degree, models, terms]: which of all the models' parts to multiply, from 1; 0 for none.
    terms: NDArray[Any]
    coefficients: NDArray[Any]  # [models, terms]
    root: NDArray[Any]  # [models, root rows, terms]
    # t x s
    spread: NDArray[Any]


class Formulas(NamedTuple):
    pass_factor: NDArray[Any]
    pass_amount: NDArray[Any]
    coefficients: NDArray[Any]  # [derived, products]
    above: NDArray[Any]  # [operands, derived, products]
    below: NDArray[Any]


class GoalArrays(NamedTuple):
    objective_rows: NDArray[Any]
    targets: NDArray[Any]
    # 0 for an objective without a target.
    target_tolerances: NDArray[Any]
    limit_rows: NDArray[Any]
    limit_signs: NDArray[Any]
    bounds: NDArray[Any]
    tolerances: NDArray[Any]
    sizes: NDArray[Any]


class Data(NamedTuple):
    least: NDArray[Any]
    most: NDArray[Any]
    grid: Grid
    models: Models
    formulas: Formulas
    goal: GoalArrays


def data_of(study: Study, sizes: Sizes, leniency: float) -> Data:
    rows = _rows(study, sizes)
    least, most = (padded(ends, sizes.factors, np.float64) for ends in (study.least, study.most))
    parts = _grid(study, sizes), _models(study, sizes), _formulas(study, sizes, rows)
    return Data(least, most, *parts, _goal_arrays(study, sizes, rows, leniency))


def _rows(study: Study, sizes: Sizes) -> dict[Quantity, int]:
    """Where each quantity stands in the kernel's table. Row 0 holds ones."""
    rows = {Quantity(Kind.PASSES): 1}
    rows |= {Quantity(Kind.FACTOR, factor.id): row for row, factor in enumerate(study.factors, 2)}
    start = 2 + sizes.factors
    for kind in (Kind.RESPONSE, Kind.LOWER, Kind.UPPER, Kind.LEVERAGE):
        rows |= {Quantity(kind, name): row for row, name in enumerate(study.models, start)}
        start += sizes.models
    return rows | {Quantity(Kind.RESPONSE, each.id): row for row, each in enumerate(study.extension.derived, start)}


def _grid(study: Study, sizes: Sizes) -> Grid:
    step, step_count, scale = np.zeros((3, sizes.factors))
    levels, stock = np.zeros((sizes.factors, sizes.levels)), np.zeros((sizes.factors, sizes.stock))
    has_levels = np.zeros(sizes.factors, bool)
    for number in np.flatnonzero(~study.pinned).tolist():
        factor = study.factors[number]
        step[number], step_count[number], has_levels[number] = factor.step, factor.step_count, bool(factor.levels)
        levels[number] = np.resize(factor.levels, sizes.levels)
    if study.stock:
        for number, column in zip(study.stock.factors, study.stock.settings.T, strict=True):
            stock[number] = np.resize(column, sizes.stock)
            scale[number] = 1 / ((study.factors[number].high - study.factors[number].low) or 1)
    return Grid(step, step_count, has_levels, levels, stock, scale)


def _models(study: Study, sizes: Sizes) -> Models:
    parts, count = _parts(study), sizes.models
    factors = padded([part.factor for part in parts], sizes.parts, np.int32)
    categories = padded([part.category for part in parts], sizes.parts, np.float64, NUMERIC)
    log_x, log_y = np.zeros((2, count), bool)
    center, inverse_scale = np.zeros((2, count, sizes.parts))
    terms = np.zeros((sizes.degree, count, sizes.terms), np.int32)
    coefficients, spread = np.zeros((count, sizes.terms)), np.zeros(count)
    root = np.zeros((count, sizes.root_rows, sizes.terms))
    for number, model in enumerate(study.models.values()):
        basis, size = model.basis, len(model.coefficients)
        log_x[number], log_y[number], spread[number] = basis.log_x, model.log_y, model.t * model.s
        center[number], inverse_scale[number] = basis.center[factors], 1 / basis.scale[factors]
        place = {part: row for row, part in enumerate(parts, 1 + number * sizes.parts)}
        for column, term in enumerate(basis.terms):
            terms[: len(term), number, column] = [place[part] for part in term]
        coefficients[number, :size] = model.coefficients
        if model.root is not None and model.root.shape[1] <= sizes.root_rows:
            root[number, : model.root.shape[1], :size] = model.root.T
    return Models(factors, categories, log_x, log_y, center, inverse_scale, terms, coefficients, root, spread)


def _formulas(study: Study, sizes: Sizes, rows: dict[Quantity, int]) -> Formulas:
    coefficients = np.zeros((sizes.derived, _PRODUCTS))
    above, below = np.zeros((2, _OPERANDS, *coefficients.shape), np.int32)
    for number, derived in enumerate(study.extension.derived):
        for column, product in enumerate(derived.products):
            coefficients[number, column] = product.coefficient
            for into, quantities in ((above, product.above), (below, product.below)):
                into[: len(quantities), number, column] = [rows[quantity] for quantity in quantities]
    factor, amount = study.extension.passes or (0, 0.0)
    return Formulas(np.array([factor], np.int32), np.array([amount], np.float64), coefficients, above, below)


def _goal_arrays(study: Study, sizes: Sizes, rows: dict[Quantity, int], leniency: float) -> GoalArrays:
    objectives, sides = study.goal.objectives, list(sides_of(study))
    target_tolerances = [max(leniency, 0.5) * study.target_tolerance(objective) for objective in objectives]
    return GoalArrays(
        padded(
            [rows[Quantity(Kind.RESPONSE, objective.response_id)] for objective in objectives],
            sizes.objectives,
            np.int32,
        ),
        padded([objective.target or 0 for objective in objectives], sizes.objectives, np.float64),
        padded(target_tolerances, sizes.objectives, np.float64),
        padded([rows[side.quantity] for side in sides], sizes.sides, np.int32),
        padded([side.sign for side in sides], sizes.sides, np.float64),
        padded([side.bound for side in sides], sizes.sides, np.float64),
        padded([leniency * side.tolerance for side in sides], sizes.sides, np.float64),
        padded([side.size for side in sides], sizes.sides, np.float64, 1),
    )

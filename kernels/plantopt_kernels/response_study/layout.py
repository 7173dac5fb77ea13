"""A study as the kernel's arrays. Padding never changes a result."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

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


class Layout(NamedTuple):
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

    def on_the_ladder(self) -> "Layout":
        factors, terms = bucket(self.factors, 4), bucket(self.terms, 16)
        return Layout(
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


def layout_of(study: Study) -> Layout:
    models, sides, derived = study.models.values(), list(sides_of(study)), study.extension.derived
    terms = [term for model in models for term in model.basis.terms]
    needed = [side.quantity for side in sides] + [at for each in derived for one in each.products for at in one.above]
    needs_roots = any(quantity.kind in (Kind.LOWER, Kind.UPPER, Kind.LEVERAGE) for quantity in needed)
    return Layout(
        len(study.factors),
        max(1, *(len(factor.levels) for factor in study.factors)),
        len(study.stock.ids) if study.stock else 1,
        len(models),
        len(_parts(study)),
        max(len(model.coefficients) for model in models),
        max(1, *map(len, terms)),
        max(0 if model.root is None else model.root.shape[1] for model in models) if needs_roots else 0,
        len(derived),
        len(study.goal.aims),
        len(sides),
    )


class Dials(NamedTuple):
    step: Any
    step_count: Any
    has_levels: Any
    levels: Any  # [factors, levels]
    stock: Any  # [factors, stock]
    # 1 over the range of a factor that the stock sets, else 0.
    stock_scale: Any


class Models(NamedTuple):
    part_factors: Any
    part_categories: Any
    log_x: Any
    log_y: Any
    center: Any  # [models, parts]
    inverse_scale: Any
    # [degree, models, terms]: which of all the models' parts to multiply, from 1; 0 for none.
    terms: Any
    coefficients: Any  # [models, terms]
    root: Any  # [models, root rows, terms]
    # t x s
    spread: Any


class Formulas(NamedTuple):
    pass_factor: Any
    pass_amount: Any
    coefficients: Any  # [derived, products]
    above: Any  # [operands, derived, products]
    below: Any


class Wishes(NamedTuple):
    objective_rows: Any
    targets: Any
    # 0 for an objective without a target.
    target_tolerances: Any
    limit_rows: Any
    limit_signs: Any
    bounds: Any
    tolerances: Any
    sizes: Any


class Data(NamedTuple):
    least: Any
    most: Any
    dials: Dials
    models: Models
    formulas: Formulas
    goal: Wishes


def data_of(study: Study, layout: Layout, leniency: float) -> Data:
    rows = _rows(study, layout)
    least, most = (padded(ends, layout.factors, np.float64) for ends in (study.least, study.most))
    parts = _dials(study, layout), _models(study, layout), _formulas(study, layout, rows)
    return Data(least, most, *parts, _wishes(study, layout, rows, leniency))


def _rows(study: Study, layout: Layout) -> dict[Quantity, int]:
    """Where each quantity stands in the kernel's table. Row 0 holds ones."""
    rows = {Quantity(Kind.PASSES): 1}
    rows |= {Quantity(Kind.FACTOR, factor.id): row for row, factor in enumerate(study.factors, 2)}
    start = 2 + layout.factors
    for kind in (Kind.RESPONSE, Kind.LOWER, Kind.UPPER, Kind.LEVERAGE):
        rows |= {Quantity(kind, name): row for row, name in enumerate(study.models, start)}
        start += layout.models
    return rows | {Quantity(Kind.RESPONSE, each.id): row for row, each in enumerate(study.extension.derived, start)}


def _dials(study: Study, layout: Layout) -> Dials:
    step, step_count, scale = np.zeros((3, layout.factors))
    levels, stock = np.zeros((layout.factors, layout.levels)), np.zeros((layout.factors, layout.stock))
    has_levels = np.zeros(layout.factors, bool)
    for number in np.flatnonzero(~study.pinned).tolist():
        factor = study.factors[number]
        step[number], step_count[number], has_levels[number] = factor.step, factor.step_count, bool(factor.levels)
        levels[number] = np.resize(factor.levels, layout.levels)
    if study.stock:
        for number, column in zip(study.stock.factors, study.stock.settings.T, strict=True):
            stock[number] = np.resize(column, layout.stock)
            scale[number] = 1 / ((study.factors[number].high - study.factors[number].low) or 1)
    return Dials(step, step_count, has_levels, levels, stock, scale)


def _models(study: Study, layout: Layout) -> Models:
    parts, count = _parts(study), layout.models
    factors = padded([part.factor for part in parts], layout.parts, np.int32)
    categories = padded([part.category for part in parts], layout.parts, np.float64, NUMERIC)
    log_x, log_y = np.zeros((2, count), bool)
    center, inverse_scale = np.zeros((2, count, layout.parts))
    terms = np.zeros((layout.degree, count, layout.terms), np.int32)
    coefficients, spread = np.zeros((count, layout.terms)), np.zeros(count)
    root = np.zeros((count, layout.root_rows, layout.terms))
    for number, model in enumerate(study.models.values()):
        basis, size = model.basis, len(model.coefficients)
        log_x[number], log_y[number], spread[number] = basis.log_x, model.log_y, model.t * model.s
        center[number], inverse_scale[number] = basis.center[factors], 1 / basis.scale[factors]
        place = {part: row for row, part in enumerate(parts, 1 + number * layout.parts)}
        for column, term in enumerate(basis.terms):
            terms[: len(term), number, column] = [place[part] for part in term]
        coefficients[number, :size] = model.coefficients
        if model.root is not None and model.root.shape[1] <= layout.root_rows:
            root[number, : model.root.shape[1], :size] = model.root.T
    return Models(factors, categories, log_x, log_y, center, inverse_scale, terms, coefficients, root, spread)


def _formulas(study: Study, layout: Layout, rows: dict[Quantity, int]) -> Formulas:
    coefficients = np.zeros((layout.derived, _PRODUCTS))
    above, below = np.zeros((2, _OPERANDS, *coefficients.shape), np.int32)
    for number, derived in enumerate(study.extension.derived):
        for column, product in enumerate(derived.products):
            coefficients[number, column] = product.coefficient
            for into, quantities in ((above, product.above), (below, product.below)):
                into[: len(quantities), number, column] = [rows[quantity] for quantity in quantities]
    factor, amount = study.extension.passes or (0, 0.0)
    return Formulas(np.array([factor], np.int32), np.array([amount], np.float64), coefficients, above, below)


def _wishes(study: Study, layout: Layout, rows: dict[Quantity, int], leniency: float) -> Wishes:
    aims, sides = study.goal.aims, list(sides_of(study))
    target_tolerances = [max(leniency, 0.5) * study.target_tolerance(aim) for aim in aims]
    return Wishes(
        padded([rows[Quantity(Kind.RESPONSE, aim.response_id)] for aim in aims], layout.objectives, np.int32),
        padded([aim.target or 0 for aim in aims], layout.objectives, np.float64),
        padded(target_tolerances, layout.objectives, np.float64),
        padded([rows[side.quantity] for side in sides], layout.sides, np.int32),
        padded([side.sign for side in sides], layout.sides, np.float64),
        padded([side.bound for side in sides], layout.sides, np.float64),
        padded([leniency * side.tolerance for side in sides], layout.sides, np.float64),
        padded([side.size for side in sides], layout.sides, np.float64, 1),
    )

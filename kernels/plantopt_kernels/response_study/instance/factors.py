"""Reads the factors, and rows that set them."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import index, value
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote

MAX_CATEGORIES = 16
MAX_STEPS = 1e9
# Every solution repeats the units, so a long one is cut lest it swell the reply.
UNIT_LENGTH = 200
_NUMERIC_FIELDS = ("low", "high", "step", "levels", "corner_low", "corner_high")


def read_factors(rows: Sequence[api.Factor], faults: Faults, levels: Sequence[api.Level] = ()) -> tuple[Factor, ...]:
    """A bound or a corner that is not given is NaN, until `completed`."""
    rows = [_with_tried_categories(row, levels) for row in rows]
    return tuple(
        (_categorical if row.categories else _numeric)(f"instance.factors[{number}]", row, faults)
        for number, row in enumerate(rows)
    )


def _with_tried_categories(row: api.Factor, levels: Sequence[api.Level]) -> api.Factor:
    """A factor that states only its name, and is a word in every run, has those words as its categories."""
    if any(field.name not in ("id", "unit") for field, _ in row.ListFields()):
        return row
    words = sorted({level.category for level in levels if level.factor_id == row.id})
    return api.Factor(id=row.id, unit=row.unit, categories=words) if len(words) > 1 and all(words) else row


def _categorical(path: str, row: api.Factor, faults: Faults) -> Factor:
    for field, _ in row.ListFields():
        if field.name in _NUMERIC_FIELDS:
            faults.add(f"{path}.{field.name}", "must be blank for a factor with categories")
    if not 2 <= len(row.categories) <= MAX_CATEGORIES:
        faults.add(f"{path}.categories", f"must be 2 to {MAX_CATEGORIES} names, not {len(row.categories):,}")
    elif len(set(row.categories)) < len(row.categories):
        faults.add(f"{path}.categories", "names a category twice")
    for name in row.categories[:MAX_CATEGORIES]:
        faults.id(f"{path}.categories", name)
    last = len(row.categories) - 1.0
    return Factor(row.id, row.unit[:UNIT_LENGTH], 0.0, last, 1.0, (), tuple(row.categories), (0.0, last))


def _numeric(path: str, row: api.Factor, faults: Faults) -> Factor:
    low, high, *corners = (value(row, name, math.nan) for name in ("low", "high", "corner_low", "corner_high"))
    if row.levels and row.step:
        faults.add(f"{path}.step", "give a step or levels, not both")
    levels = tuple(sorted(set(row.levels)))
    return Factor(row.id, row.unit[:UNIT_LENGTH], low, high, row.step, levels, (), (corners[0], corners[1]))


def completed(factors: Sequence[Factor], tried: Floats, faults: Faults) -> tuple[Factor, ...]:
    """Bounds that were not given come from the levels, else from the runs' settings, else from the corners."""
    return tuple(
        factor if factor.categories else _completed(f"instance.factors[{number}]", factor, tried[:, number], faults)
        for number, factor in enumerate(factors)
    )


def _completed(path: str, factor: Factor, tried: Floats, faults: Faults) -> Factor:
    known = factor.levels or tried[~np.isnan(tried)].tolist()
    ends = (min(known), max(known)) if known else factor.corners
    low, high = (_given(*pair) for pair in zip((factor.low, factor.high), ends, strict=True))
    corners = _given(factor.corners[0], low), _given(factor.corners[1], high)
    levels = tuple(level for level in factor.levels if low <= level <= high)
    if math.isnan(low + high):
        faults.add(f"{path}.{'low' if math.isnan(low) else 'high'}", "is required where there are no runs or levels")
    elif low > high:
        faults.add(f"{path}.low", f"must be at most high, which is {high:g}, not {low:g}")
    elif corners[0] >= corners[1] and corners != (low, high):
        faults.add(f"{path}.corner_low", f"must be below corner_high, which is {corners[1]:g}, not {corners[0]:g}")
    elif factor.levels and not levels:
        faults.add(f"{path}.levels", f"none lies within the bounds, {low:g} to {high:g}")
    elif factor.step and high - low > MAX_STEPS * factor.step:
        faults.add(f"{path}.step", f"gives more than {MAX_STEPS:,.0f} settings; leave it blank to allow any")
    return replace(factor, low=low, high=high, levels=levels, corners=corners)


def _given(number: float, default: float) -> float:
    return default if math.isnan(number) else number


def read_value(path: str, row: api.Setting | api.Level, factor: Factor, faults: Faults) -> float:
    """A row's value or category; NaN after a fault."""
    has_value = row.HasField("value")
    if has_value and row.category:
        faults.add(f"{path}.value", "give a value or a category, not both")
    elif not factor.categories:
        if has_value:
            return faults.number(path, row, "value", least=-MAX_NUMBER)
        if row.category:
            faults.add(f"{path}.category", f"{quote(factor.id)} takes numbers, not {quote(row.category)}")
        else:
            faults.add(f"{path}.value", "is required")
    else:
        # A spreadsheet turns a grade such as 4325 into a number.
        name = f"{row.value:.15g}" if has_value else row.category
        if name in factor.categories:
            return factor.categories.index(name)
        known = ", ".join(map(quote, factor.categories))
        field = "value" if has_value else "category"
        faults.add(f"{path}.{field}", f"{quote(factor.id)} has no category {quote(name)}; it has {known}")
    return math.nan


def read_settings(
    path: str, rows: Sequence[api.Setting], factors: Sequence[Factor], faults: Faults, skipped: Container[int] = ()
) -> Floats:
    """NaN for a factor without a row."""
    settings, seen, known = np.full(len(factors), np.nan), set[int](), index(factors)
    for number, row in enumerate(rows):
        here = f"{path}[{number}]"
        if number not in skipped and (factor := faults.reference(here, row, "factor_id", known, "factor")) is not None:
            faults.unique(f"{here}.factor_id", factor, seen, "factor")
            settings[factor] = read_value(here, row, factors[factor], faults)
    return settings


def row_of(rows: Sequence[api.Setting], factor: Factor) -> int:
    return next(number for number, row in enumerate(rows) if row.factor_id == factor.id)


def read_pins(rows: Sequence[api.Setting], factors: Sequence[Factor], faults: Faults) -> Floats:
    pins = read_settings("instance.pins", rows, factors, faults)
    for factor, pin in zip(factors, pins, strict=True):
        if pin < factor.low or pin > factor.high:
            message = f"must lie within the factor's bounds, {factor.low:g} to {factor.high:g}, not {pin:g}"
            faults.add(f"instance.pins[{row_of(rows, factor)}].value", message)
    return pins


def setting_of(factor: Factor, setting: float) -> dict[str, Any]:
    """The fields of a Setting or a Level."""
    given = {"category": factor.categories[round(setting)]} if factor.categories else {"value": setting}
    return {"factor_id": factor.id, **given}

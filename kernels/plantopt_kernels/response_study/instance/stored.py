"""Models as messages, in both directions."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt.notices import warning
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import index, value
from plantopt_kernels.regression.distributions import t_critical
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.model_specs import read_product
from plantopt_kernels.response_study.models import MAX_TERMS, NUMERIC, Basis, Model, Part, Term
from plantopt_kernels.validation import Faults, quote

# These keep every prediction and leverage finite.
MAX_COEFFICIENT = 1e30
LEAST_SCALE = 1e-17
# Every solution repeats the warnings. Fit writes fewer characters than this, even with the longest ids.
MAX_WARNING_CHARACTERS = 150_000

_PATH = "instance.models"
_Rows = dict[Term, tuple[float, list[float]]]


def read_models(message: api.Models, factors: Sequence[Factor], confidence: float, faults: Faults) -> dict[str, Model]:
    if (length := sum(len(text) for formula in message.formulas for text in formula.warnings)) > MAX_WARNING_CHARACTERS:
        faults.add(
            f"{_PATH}.formulas", f"their warnings have {length:,} characters; the limit is {MAX_WARNING_CHARACTERS:,}"
        )
    known = {formula.response_id: number for number, formula in enumerate(message.formulas)}
    rows = _read_coefficients(message, factors, known, faults)
    codings = _read_codings(message, factors, known, faults)
    tried = _read_tried_ranges(message, factors, known, faults)
    faults.raise_any()
    models = {}
    for name, at in known.items():
        path = f"{_PATH}.formulas[{at}]"
        model = _model(path, message.formulas[at], rows[at], codings[at], factors, confidence, faults)
        models[name] = replace(model, tried=tried[at])
    return models


def _read_coefficients(
    message: api.Models, factors: Sequence[Factor], known: Mapping[str, int], faults: Faults
) -> Mapping[int, _Rows]:
    rows: dict[int, _Rows] = defaultdict(dict)
    for number, row in enumerate(message.coefficients):
        path = f"{_PATH}.coefficients[{number}]"
        formula = faults.reference(path, row, "response_id", known, "formula for")
        faults.size(f"{path}.covariance_root", row.covariance_root, MAX_TERMS)
        root = row.covariance_root[:MAX_TERMS]
        if not all(abs(entry) <= MAX_COEFFICIENT for entry in root):
            faults.add(f"{path}.covariance_root", f"must be finite numbers of size at most {MAX_COEFFICIENT:g}")
        if (term := _read_term(path, row, factors, faults)) is not None and formula is not None:
            if term in rows[formula]:
                faults.add(path, "an earlier row is for the same response and term")
            rows[formula][term] = row.value, root
    return rows


def _read_term(path: str, row: api.Coefficient, factors: Sequence[Factor], faults: Faults) -> Term | None:
    product = read_product(path, row, factors, faults)
    if len(product) < len(row.factor_ids):
        return None
    categorical = [factor for factor in product if factors[factor].categories]
    chosen = dict(zip(categorical, row.categories, strict=False))
    if len(row.categories) != len(categorical) or any(
        name not in factors[at].categories for at, name in chosen.items()
    ):
        faults.add(f"{path}.categories", "must name one category of each of the row's factors that has them, in order")
        return None
    parts = (Part(at, factors[at].categories.index(chosen[at]) if at in chosen else NUMERIC) for at in product)
    return tuple(sorted(parts))


def _read_codings(message: api.Models, factors: Sequence[Factor], known: Mapping[str, int], faults: Faults) -> Floats:
    """[formulas, center and scale, factors]"""
    codings, numbers = np.tile([[0.0], [1.0]], (len(known), 1, len(factors))), index(factors)
    for number, row in enumerate(message.codings):
        path, factor = f"{_PATH}.codings[{number}]", numbers[row.factor_id]
        if factors[factor].categories:
            faults.add(f"{path}.factor_id", "a factor with categories is not coded")
        if (formula := faults.reference(path, row, "response_id", known, "formula for")) is not None:
            codings[formula, :, factor] = row.center, row.scale
    return codings


def _read_tried_ranges(
    message: api.Models, factors: Sequence[Factor], known: Mapping[str, int], faults: Faults
) -> Mapping[int, dict[int, tuple[float, float]]]:
    tried: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
    numbers = index(factors)
    for number, row in enumerate(message.tried_ranges):
        path, factor = f"{_PATH}.tried_ranges[{number}]", numbers[row.factor_id]
        if (formula := faults.reference(path, row, "response_id", known, "formula for")) is None:
            continue
        low, high = value(row, "low", -math.inf), value(row, "high", math.inf)
        if (categories := factors[factor].categories) or row.category:
            if row.category in categories and not math.isfinite(low) and not math.isfinite(high):
                low = high = categories.index(row.category)
            else:
                faults.add(f"{path}.category", "a factor with categories takes one of them, and any other low and high")
        elif low > high:
            faults.add(f"{path}.low", f"must be at most high, which is {high:g}, not {low:g}")
        tried[formula][factor] = low, high
    return tried


def _model(
    path: str,
    formula: api.Formula,
    rows: _Rows,
    coding: Floats,
    factors: Sequence[Factor],
    confidence: float,
    faults: Faults,
) -> Model:
    s, degrees = formula.s, formula.degrees_of_freedom
    if not 0 < len(rows) <= MAX_TERMS:
        faults.add(path, f"must have 1 to {MAX_TERMS} rows in coefficients, not {len(rows):,}")
    faults.raise_any()

    root = np.zeros((len(rows), max(len(entries) for _, entries in rows.values())))
    for line, (_, entries) in zip(root, rows.values(), strict=True):
        line[: len(entries)] = entries
    for field in ("degrees_of_freedom", "max_leverage"):
        if getattr(formula, field) and not root.size:
            faults.add(f"{path}.{field}", "needs the covariance_root of the coefficients")
    if s and not degrees:
        faults.add(f"{path}.s", "needs degrees_of_freedom")
    basis = Basis(tuple(rows), formula.x_transform == api.TRANSFORM_LOG, coding[0], coding[1])
    for factor in (factors[number] for number in basis.numeric_factors if basis.log_x):
        if factor.low <= 0:
            faults.add(f"{path}.x_transform", f"is log, but {quote(factor.id)} may be as low as {factor.low:g}")
    return Model(
        basis,
        formula.y_transform == api.TRANSFORM_LOG,
        np.array([coefficient for coefficient, _ in rows.values()]),
        root if root.size else None,
        s,
        degrees,
        t_critical(1 - confidence, degrees) if degrees else 0,
        formula.max_leverage,
        formula.never_negative,
        tuple(warning("stored_warning", text, [formula.response_id]) for text in formula.warnings),
    )


def finite(**figures: float) -> dict[str, Any]:
    """A figure that the runs cannot give is left out of a message."""
    return {name: float(figure) for name, figure in figures.items() if math.isfinite(figure)}


def transform_of(is_log: bool) -> api.Transform.ValueType:
    return api.TRANSFORM_LOG if is_log else api.TRANSFORM_NONE


def term_fields(factors: Sequence[Factor], term: Term) -> dict[str, Any]:
    """How a Coefficient names its term."""
    categories = [factors[factor].categories[category] for factor, category in term if category != NUMERIC]
    return {"factor_ids": [factors[part.factor].id for part in term], "categories": categories}


def stored(models: Mapping[str, Model], factors: Sequence[Factor]) -> api.Models:
    message = api.Models()
    for name, model in models.items():
        basis = model.basis
        message.formulas.add(
            response_id=name,
            x_transform=transform_of(basis.log_x),
            y_transform=transform_of(model.log_y),
            s=model.s,
            degrees_of_freedom=model.degrees_of_freedom,
            max_leverage=model.max_leverage,
            never_negative=model.never_negative,
            warnings=[notice.message for notice in model.notices],
        )
        for number, (term, coefficient) in enumerate(zip(basis.terms, model.coefficients, strict=True)):
            row = message.coefficients.add(response_id=name, value=coefficient, **term_fields(factors, term))
            if model.root is not None and len(filled := np.flatnonzero(model.root[number])):
                row.covariance_root.extend(model.root[number, : filled[-1] + 1].tolist())
        for factor in basis.numeric_factors:
            center, scale = basis.center[factor], basis.scale[factor]
            if (center, scale) != (0, 1):
                message.codings.add(response_id=name, factor_id=factors[factor].id, center=center, scale=scale)
        for factor, (low, high) in model.tried.items():
            tried = message.tried_ranges.add(response_id=name, factor_id=factors[factor].id)
            if categories := factors[factor].categories:
                tried.category = categories[round(low)]
            else:
                tried.MergeFrom(api.TriedRange(**finite(low=low, high=high)))
    return message

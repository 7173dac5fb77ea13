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
from plantopt_kernels.regression.distributions import t_critical
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import ANY, numbered, numbers
from plantopt_kernels.response_study.instance.recipes import read_product
from plantopt_kernels.response_study.models import MAX_TERMS, NUMERIC, Basis, Model, Part, Term
from plantopt_kernels.validation import Faults, quote

# These keep every prediction and leverage finite.
MAX_COEFFICIENT = 1e30
LEAST_SCALE = 1e-17
_MAX_WARNINGS, _MAX_WARNING_LENGTH = 20, 5000

_PATH = "instance.models"
_Rows = dict[Term, tuple[float, list[float]]]


def read_models(
    message: api.Models, factors: Sequence[Factor], responses: Mapping[str, int], confidence: float, faults: Faults
) -> dict[str, Model]:
    seen = set[str]()
    for number, formula in enumerate(message.formulas):
        path = f"{_PATH}.formulas[{number}]"
        faults.reference(path, formula, "response_id", responses, "response")
        faults.unique(f"{path}.response_id", formula.response_id, seen, "response")
    faults.raise_any()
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
        value = faults.number(path, row, "value", least=-MAX_COEFFICIENT, most=MAX_COEFFICIENT)
        faults.size(f"{path}.covariance_root", row.covariance_root, MAX_TERMS)
        root = numbers(f"{path}.covariance_root", row.covariance_root, faults, MAX_COEFFICIENT)
        if (term := _read_term(path, row, factors, faults)) is not None and formula is not None:
            if term in rows[formula]:
                faults.add(path, "an earlier row is for the same response and term")
            rows[formula][term] = value, root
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
    codings, seen = np.tile([[0.0], [1.0]], (len(known), 1, len(factors))), set[tuple[int, int]]()
    for number, row in enumerate(message.codings):
        path = f"{_PATH}.codings[{number}]"
        formula = faults.reference(path, row, "response_id", known, "formula for")
        factor = faults.reference(path, row, "factor_id", numbered(factors), "factor")
        coding = faults.number(path, row, "center", **ANY), faults.number(path, row, "scale", least=LEAST_SCALE)
        if formula is not None and factor is not None:
            faults.unique(path, (formula, factor), seen, "response and factor")
            if factors[factor].categories:
                faults.add(f"{path}.factor_id", "a factor with categories is not coded")
            codings[formula, :, factor] = coding
    return codings


def _read_tried_ranges(
    message: api.Models, factors: Sequence[Factor], known: Mapping[str, int], faults: Faults
) -> Mapping[int, dict[int, tuple[float, float]]]:
    tried: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
    seen = set[tuple[int, int]]()
    for number, row in enumerate(message.tried_ranges):
        path = f"{_PATH}.tried_ranges[{number}]"
        formula = faults.reference(path, row, "response_id", known, "formula for")
        factor = faults.reference(path, row, "factor_id", numbered(factors), "factor")
        if formula is None or factor is None:
            continue
        faults.unique(path, (formula, factor), seen, "response and factor")
        low = faults.optional(path, row, "low", -math.inf, **ANY)
        high = faults.optional(path, row, "high", math.inf, **ANY)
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
    faults.enum(path, formula, "x_transform")
    faults.enum(path, formula, "y_transform")
    s, max_leverage = faults.number(path, formula, "s"), faults.number(path, formula, "max_leverage")
    degrees = int(faults.number(path, formula, "degrees_of_freedom"))
    if not 0 < len(rows) <= MAX_TERMS:
        faults.add(path, f"must have 1 to {MAX_TERMS} rows in coefficients, not {len(rows):,}")
    if len(formula.warnings) > _MAX_WARNINGS or any(len(text) > _MAX_WARNING_LENGTH for text in formula.warnings):
        faults.add(f"{path}.warnings", f"may be {_MAX_WARNINGS} texts of {_MAX_WARNING_LENGTH:,} characters at most")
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
        np.array([value for value, _ in rows.values()]),
        root if root.size else None,
        s,
        degrees,
        t_critical(1 - confidence, degrees) if degrees else 0,
        max_leverage,
        formula.never_negative,
        tuple(warning("stored_warning", text, [formula.response_id]) for text in formula.warnings),
    )


def finite(**figures: float) -> dict[str, Any]:
    """A figure that the runs cannot give is left out of a message."""
    return {name: float(value) for name, value in figures.items() if math.isfinite(value)}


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
        for number, (term, value) in enumerate(zip(basis.terms, model.coefficients, strict=True)):
            row = message.coefficients.add(response_id=name, value=value, **term_fields(factors, term))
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

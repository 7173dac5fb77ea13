"""A thermal model from its message, and back."""

import math
from dataclasses import replace

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice, warning
from plantopt.text import first_few
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.autoclave.instance.bed import MAX_AREAS, MAX_SIZE, read_area
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, Bed, Equation, Model, Term
from plantopt_kernels.validation import Faults, quote

_FEWEST_RECORDS = 5
_PATH = "instance.model"
# The five factors, their squares and their products.
_MAX_TERMS = 20 * MAX_AREAS


def read_model(faults: Faults, instance: api.Instance, bed: Bed) -> Model:
    message = instance.model
    faults.size(f"{_PATH}.areas", message.areas, MAX_AREAS, required=True)
    faults.size(f"{_PATH}.terms", message.terms, _MAX_TERMS)
    if len(message.areas) > MAX_AREAS or len(message.terms) > _MAX_TERMS:
        return {}
    _check_that_it_suits(faults, instance, bed)
    model: Model = {}
    paths: dict[int, str] = {}
    seen: set[object] = set()
    for number, row in enumerate(message.areas):
        path = f"{_PATH}.areas[{number}]"
        area = read_area(faults, path, row, bed)
        faults.unique(f"{path}.area", row.area, seen, "area")
        model[area], paths[area] = _read_constants(faults, path, row), path
    terms = _read_terms(faults, message, bed)
    for area, equation in model.items():
        for factor in sorted({factor for term in terms.get(area, ()) for factor in term.factors}):
            if math.isnan(equation.means[factor]):
                faults.add(f"{paths[area]}.mean.{FACTORS[factor]}", "is required, as a term uses it; 0 leaves it raw")
        model[area] = replace(equation, terms=tuple(terms.get(area, ())), means=np.nan_to_num(equation.means))
    return model


def thin_evidence(model: api.ThermalModel) -> list[Notice]:
    few = [row.area for row in model.areas if row.HasField("record_count") and row.record_count < _FEWEST_RECORDS]
    text = f"The model has under {_FEWEST_RECORDS} readings of its own for these areas: {first_few(few, 8)}."
    return [warning("few_readings", text, map(str, few))] if few else []


def _check_that_it_suits(faults: Faults, instance: api.Instance, bed: Bed) -> None:
    for field in ("weight_unit", "length_unit"):
        theirs, ours = getattr(instance.model, field), getattr(instance, field)
        if faults.id(f"{_PATH}.{field}", theirs) and ours and theirs.strip().casefold() != ours.strip().casefold():
            faults.add(f"instance.{field}", f"is {quote(ours)}, but the model is in {quote(theirs)}")
    for field, count in bed._asdict().items():
        if (theirs := getattr(instance.model, field)) != count:
            faults.add(f"{_PATH}.{field}", f"is {theirs}, but the autoclave's is {count}")


def _read_constants(faults: Faults, path: str, row: api.AreaModel) -> Equation:
    def factors(field: str, absent: float) -> Floats:
        return np.array([faults.optional(f"{path}.{field}", getattr(row, field), name, absent) for name in FACTORS])

    least, most = factors("least", -math.inf), factors("most", math.inf)
    for factor in np.flatnonzero(least > most):
        faults.add(f"{path}.most.{FACTORS[factor]}", f"must be at least least.{FACTORS[factor]}, {least[factor]:g}")
    faults.number(path, row, "record_count")
    intercept = faults.number(path, row, "intercept_minutes", least=-MAX_SIZE, most=MAX_SIZE)
    residual = faults.number(path, row, "residual_minutes", most=MAX_SIZE)
    return Equation(intercept, (), factors("mean", math.nan), residual, least, most)


def _read_terms(faults: Faults, message: api.ThermalModel, bed: Bed) -> dict[int, list[Term]]:
    terms: dict[int, list[Term]] = {}
    listed = {row.area for row in message.areas}
    seen: set[object] = set()
    for number, row in enumerate(message.terms):
        path = f"{_PATH}.terms[{number}]"
        area = read_area(faults, path, row, bed)
        if row.area == area + 1 and row.area not in listed:
            faults.add(f"{path}.area", f"area {row.area} has no row in model.areas")
        faults.enum(path, row, "factor")
        faults.enum(path, row, "second_factor")
        if not row.factor:
            faults.add(f"{path}.factor", "is required")
        faults.unique(f"{path}.factor", (row.area, *sorted((row.factor, row.second_factor))), seen, "area and factors")
        factors = tuple(each - 1 for each in (row.factor, row.second_factor) if 1 <= each <= len(FACTORS))
        coefficient = faults.number(path, row, "coefficient", least=-MAX_SIZE, most=MAX_SIZE)
        terms.setdefault(area, []).append(Term(factors, coefficient))
    return terms


def factor_fields(term: Term) -> dict[str, int]:
    """A term's factors as the fields of a message."""
    return {field: factor + 1 for field, factor in zip(("factor", "second_factor"), term.factors, strict=False)}


def write_equations(model: Model, record_counts: dict[int, int], message: api.ThermalModel) -> None:
    def factors(values: Floats) -> api.Factors:
        return api.Factors(**dict(zip(FACTORS, values.tolist(), strict=True)))

    for area, equation in sorted(model.items()):
        message.areas.add(
            area=area + 1,
            intercept_minutes=equation.intercept,
            residual_minutes=equation.residual,
            record_count=record_counts.get(area, 0),
            mean=factors(equation.means),
            least=factors(equation.least),
            most=factors(equation.most),
        )
        for term in equation.terms:
            message.terms.add(area=area + 1, coefficient=term.coefficient, **factor_fields(term))

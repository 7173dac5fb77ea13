"""A thermal model from its message, and back."""

import math

import numpy as np

from plantopt.api.autoclave.v1 import autoclave_pb2 as api
from plantopt.notices import Notice, warning
from plantopt.text import first_few
from plantopt_kernels.arrays import Floats
from plantopt_kernels.columns import value
from plantopt_kernels.problems.autoclave.instance.bed import read_area
from plantopt_kernels.problems.autoclave.instance.cell import FACTORS, Bed, Equation, Model, Term
from plantopt_kernels.validation import Faults, quote

_FEWEST_RECORDS = 5
_PATH = "instance.model"


def read_model(faults: Faults, instance: api.Instance, bed: Bed) -> Model:
    message = instance.model
    _check_that_it_suits(faults, instance, bed)
    terms = _read_terms(faults, message, bed)
    model = {}
    for number, row in enumerate(message.areas):
        path = f"{_PATH}.areas[{number}]"
        area = read_area(faults, path, row, bed)
        model[area] = _read_equation(faults, path, row, terms.get(area, []))
    return model


def thin_evidence(model: api.ThermalModel) -> list[Notice]:
    few = [row.area for row in model.areas if row.HasField("record_count") and row.record_count < _FEWEST_RECORDS]
    text = f"The model has under {_FEWEST_RECORDS} readings of its own for these areas: {first_few(few, 8)}."
    return [warning("few_readings", text, map(str, few))] if few else []


def _check_that_it_suits(faults: Faults, instance: api.Instance, bed: Bed) -> None:
    for field in ("weight_unit", "length_unit"):
        theirs, ours = getattr(instance.model, field), getattr(instance, field)
        if theirs.strip().casefold() != ours.strip().casefold():
            faults.add(f"instance.{field}", f"is {quote(ours)}, but the model is in {quote(theirs)}")
    for field, count in bed._asdict().items():
        if (theirs := getattr(instance.model, field)) != count:
            faults.add(f"{_PATH}.{field}", f"is {theirs}, but the autoclave's is {count}")


def _read_equation(faults: Faults, path: str, row: api.AreaModel, terms: list[Term]) -> Equation:
    means, least, most = (
        np.array([value(factors, name, blank) for name in FACTORS])
        for factors, blank in ((row.mean, math.nan), (row.least, -math.inf), (row.most, math.inf))
    )
    for factor in np.flatnonzero(least > most).tolist():
        faults.add(f"{path}.most.{FACTORS[factor]}", f"must be at least least.{FACTORS[factor]}, {least[factor]:g}")
    for factor in sorted({factor for term in terms for factor in term.factors}):
        if math.isnan(means[factor]):
            faults.add(f"{path}.mean.{FACTORS[factor]}", "is required, as a term uses it; 0 leaves it raw")
    return Equation(row.intercept_minutes, tuple(terms), np.nan_to_num(means), row.residual_minutes, least, most)


def _read_terms(faults: Faults, message: api.ThermalModel, bed: Bed) -> dict[int, list[Term]]:
    terms: dict[int, list[Term]] = {}
    listed = {row.area for row in message.areas}
    seen: set[object] = set()
    for number, row in enumerate(message.terms):
        path = f"{_PATH}.terms[{number}]"
        area = read_area(faults, path, row, bed)
        if row.area == area + 1 and row.area not in listed:
            faults.add(f"{path}.area", f"area {row.area} has no row in model.areas")
        faults.unique(f"{path}.factor", (row.area, *sorted((row.factor, row.second_factor))), seen, "area and factors")
        factors = tuple(each - 1 for each in (row.factor, row.second_factor) if each)
        terms.setdefault(area, []).append(Term(factors, row.coefficient))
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

"""Reads the specification of each response's model: its form, transforms and terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from plantopt.api.response_study.v1 import response_study_pb2 as api
from plantopt_kernels.columns import index
from plantopt_kernels.response_study.factors import Factor
from plantopt_kernels.response_study.instance.factors import UNIT_LENGTH
from plantopt_kernels.response_study.messages import Instance
from plantopt_kernels.response_study.models import Term, terms_over
from plantopt_kernels.validation import Faults, quote


@dataclass(frozen=True)
class ModelSpec:
    number: int
    id: str
    unit: str
    form: api.Form.ValueType
    # Whether to take logarithms: one choice, or both for auto to try.
    log_x: tuple[bool, ...]
    log_y: tuple[bool, ...]
    coded: bool
    screened: bool
    # Of the form terms.
    terms: tuple[Term, ...]
    # Factors with 1 if they can only raise the response, or -1.
    trends: tuple[tuple[int, int], ...]

    @property
    def path(self) -> str:
        return f"instance.responses[{self.number}]"


def read_model_specs(
    instance: Instance, factors: Sequence[Factor], responses: Mapping[str, int], faults: Faults
) -> list[ModelSpec]:
    terms: list[list[Term]] = [[()] for _ in instance.responses]
    seen = set[tuple[int, tuple[int, ...]]]()
    for number, row in enumerate(instance.fit_terms):
        path = f"instance.fit_terms[{number}]"
        response = responses[row.response_id]
        if product := read_product(path, row, factors, faults):
            faults.unique(path, (response, tuple(sorted(product))), seen, "response and factors")
            if instance.responses[response].form != api.FORM_TERMS:
                faults.add(f"{path}.response_id", f"the form of {quote(row.response_id)} is not 'terms'")
            elif sum(bool(factors[factor].categories) for factor in product) > 2:
                faults.add(f"{path}.factor_ids", "may name at most two factors with categories")
            else:
                terms[response] += terms_over(factors, product)
    return [_spec(number, row, terms[number], factors, faults) for number, row in enumerate(instance.responses)]


def read_product(path: str, row: api.FitTerm | api.Coefficient, factors: Sequence[Factor], faults: Faults) -> list[int]:
    """The factors that a row multiplies."""
    path = f"{path}.factor_ids"
    product = read_factor_ids(path, row.factor_ids, factors, faults)
    if any(factors[factor].categories and product.count(factor) > 1 for factor in product):
        faults.add(path, "a factor with categories has no square")
    return product


def read_factor_ids(
    path: str, ids: Sequence[str], factors: Sequence[Factor], faults: Faults, *, numeric: bool = False
) -> list[int]:
    found = faults.references(path, ids, index(factors), "factor")
    for number in dict.fromkeys(found) if numeric else ():
        if factors[number].categories:
            faults.add(path, f"{quote(factors[number].id)} has categories, which have no order")
    return [number for number in found if not (numeric and factors[number].categories)]


def _spec(number: int, row: api.Response, terms: list[Term], factors: Sequence[Factor], faults: Faults) -> ModelSpec:
    path, form = f"instance.responses[{number}]", row.form or api.FORM_AUTO
    if row.id in index(factors):
        faults.add(f"{path}.id", f"{quote(row.id)} is the id of a factor too")
    if form == api.FORM_TERMS and len(terms) == 1:
        faults.add(f"{path}.form", "is 'terms', but fit_terms has no row for this response")

    def logs(field: str) -> tuple[bool, ...]:
        transform = getattr(row, field)
        if form == api.FORM_POWER_LAW and transform == api.TRANSFORM_NONE:
            faults.add(f"{path}.{field}", "must be log, or blank, for a power law")
        if form == api.FORM_AUTO and not transform:
            return False, True
        return (transform == api.TRANSFORM_LOG or form == api.FORM_POWER_LAW,)

    trends = [
        (factor, sign)
        for field, sign in (("rises_with_ids", 1), ("falls_with_ids", -1))
        for factor in set(read_factor_ids(f"{path}.{field}", getattr(row, field), factors, faults, numeric=True))
    ]
    if len(dict(trends)) < len(trends):
        faults.add(f"{path}.falls_with_ids", "names a factor that rises_with_ids names too")
    log_x, log_y = logs("x_transform"), logs("y_transform")
    form = api.FORM_LINEAR if form == api.FORM_POWER_LAW else form
    unit = row.unit[:UNIT_LENGTH]
    return ModelSpec(number, row.id, unit, form, log_x, log_y, not row.uncoded, row.screened, (*terms,), (*trends,))

"""The features to cut, and what is asked of each."""

import math
from dataclasses import dataclass

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import index, value
from plantopt_kernels.problems.process_selection.instance.attributes import Attribute, Vocabulary, check_text
from plantopt_kernels.problems.process_selection.instance.cases import CaseBase
from plantopt_kernels.validation import Faults, quote


@dataclass(frozen=True)
class Requirement:
    attribute: Attribute
    # The attribute's row in a table of values.
    column: int
    # An open end is infinite.
    low: float
    high: float
    span: float
    text: str
    weight: float
    hard: bool
    # Its row in the request; reports keep that order.
    row: int


@dataclass(frozen=True)
class Query:
    id: str
    material: str
    shape: str
    # In the order of the attributes' ids.
    requirements: list[Requirement]
    pin: int | None

    @property
    def weights(self) -> Floats:
        """They add up to 1."""
        weights: Floats = np.array([each.weight for each in self.requirements])
        return weights / math.fsum(weights)


def scaled(attribute: Attribute, number: float) -> float:
    """On a log scale, a low end of 0 is an open one."""
    if not attribute.log_scale:
        return number
    return float(np.log10(number)) if number > 0 else -math.inf


def read_queries(
    instance: api.Instance, rule: int, vocabulary: Vocabulary, base: CaseBase, faults: Faults
) -> list[Query]:
    numbers = index(instance.queries)
    extremes = np.stack([np.fmin.reduce(base.values.numbers, axis=1), np.fmax.reduce(base.values.numbers, axis=1)], 1)
    asked: list[list[Requirement]] = [[] for _ in instance.queries]
    for at, row in enumerate(cancellable(instance.requirements)):
        path = f"instance.requirements[{at}]"
        query, column = numbers[row.query_id], vocabulary.numbers[row.attribute_id]
        attribute, weight = vocabulary.attributes[column], value(row, "weight")
        low, high = _range(path, row, attribute, rule, faults)
        if not attribute.is_numeric:
            check_text(f"{path}.text", row.text, attribute, vocabulary.lineages, faults)
        span = attribute.span or _spread(attribute, [low, high, *extremes[column].tolist()])
        asked[query].append(Requirement(attribute, column, low, high, span, row.text, weight, row.hard, at))
    pins, queries = {numbers[row.query_id]: base.numbers[row.case_id] for row in instance.pins}, []
    for at, (query_row, own) in enumerate(zip(instance.queries, asked, strict=True)):
        if not own:
            faults.add(f"instance.queries[{at}].id", f"{quote(query_row.id)} needs at least one requirement")
        elif not any(each.weight for each in own):
            faults.add(f"instance.requirements[{own[0].row}].weight", f"the weights of {quote(query_row.id)} are all 0")
        own.sort(key=lambda each: each.column)
        material, shape = base.spelling.material(query_row.material), base.spelling.shape(query_row.shape)
        queries.append(Query(query_row.id, material, shape, own, pins.get(at)))
    return queries


def _range(path: str, row: api.Requirement, attribute: Attribute, rule: int, faults: Faults) -> tuple[float, float]:
    name = quote(attribute.id)
    given = [field.name for field, _ in row.ListFields() if field.name in ("low", "high")]
    if not attribute.is_numeric:
        for end in given:
            faults.add(f"{path}.{end}", f"{name} is not numeric; give what is wanted as text")
        return -math.inf, math.inf
    if row.text:
        faults.add(f"{path}.text", f"{name} is numeric; give what is wanted as low and high")
    low, high = value(row, "low", -math.inf), value(row, "high", math.inf)
    if attribute.log_scale and row.low < 0:
        faults.add(f"{path}.low", f"must be 0 or more, not {low:g}")
    if attribute.log_scale and high <= 0:
        faults.add(f"{path}.high", f"must be above 0, not {high:g}")
    if len(given) == 2 and row.low > row.high:
        faults.add(f"{path}.low", f"must be at most high, which is {row.high:g}, not {row.low:g}")
    has_low_end = attribute.better == api.BETTER_WITHIN and math.isfinite(scaled(attribute, low))
    needed = {"low" if attribute.better == api.BETTER_HIGHER or has_low_end else "high": f"for {name}"}
    if rule == api.RULE_MIDPOINT:
        needed = dict.fromkeys(("low", "high"), "by the midpoint rule") | needed
    for end, reason in needed.items():
        if end not in given:
            faults.add(f"{path}.{end}", f"is required {reason}")
        elif end == "low" and attribute.log_scale and not low:
            faults.add(f"{path}.low", f"must be above 0: {name} has a log scale")
    return low, high


def _spread(attribute: Attribute, values: list[float]) -> float:
    finite = [point for each in values if math.isfinite(point := scaled(attribute, each))]
    return (max(finite, default=0) - min(finite, default=0)) or 1.0

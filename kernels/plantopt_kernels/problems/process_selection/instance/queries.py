"""The features to cut, and what is asked of each."""

import math
from dataclasses import dataclass

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Floats
from plantopt_kernels.problems.process_selection.instance.attributes import Attribute, Vocabulary, check_text
from plantopt_kernels.problems.process_selection.instance.cases import CaseBase
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote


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


def scaled(attribute: Attribute, value: float) -> float:
    """On a log scale, a low end of 0 is an open one."""
    if not attribute.log_scale:
        return value
    return float(np.log10(value)) if value > 0 else -math.inf


def read_queries(
    instance: api.Instance, rule: int, vocabulary: Vocabulary, base: CaseBase, faults: Faults
) -> list[Query]:
    numbers = faults.index("instance.queries", instance.queries)
    extremes = np.stack([np.fmin.reduce(base.values.numbers, axis=1), np.fmax.reduce(base.values.numbers, axis=1)], 1)
    asked: list[list[Requirement]] = [[] for _ in instance.queries]
    seen: set[object] = set()
    for at, row in enumerate(instance.requirements):
        path = f"instance.requirements[{at}]"
        query = faults.reference(path, row, "query_id", numbers, "query")
        column = faults.reference(path, row, "attribute_id", vocabulary.numbers, "attribute")
        if query is None or column is None:
            continue
        faults.unique(f"{path}.attribute_id", (query, column), seen, "query and attribute")
        attribute, weight = vocabulary.attributes[column], faults.optional(path, row, "weight", 1)
        low, high = _range(path, row, attribute, rule, faults)
        if not attribute.is_numeric:
            check_text(f"{path}.text", row.text, attribute, vocabulary.lineages, faults)
        span = attribute.span or _spread(attribute, [low, high, *extremes[column].tolist()])
        asked[query].append(Requirement(attribute, column, low, high, span, row.text, weight, row.hard, at))
    pins, queries = _pins(instance, numbers, base, faults), []
    for at, (query_row, own) in enumerate(zip(instance.queries, asked, strict=True)):
        path = f"instance.queries[{at}]"
        faults.id(f"{path}.material", query_row.material)
        faults.id(f"{path}.shape", query_row.shape)
        if not own and numbers.get(query_row.id) == at:
            faults.add(f"{path}.id", f"{quote(query_row.id)} needs at least one requirement")
        elif own and not any(each.weight for each in own):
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
    least = 0 if attribute.log_scale else -MAX_NUMBER
    low = faults.optional(path, row, "low", -math.inf, least=least)
    high = faults.optional(path, row, "high", math.inf, least=least, positive=attribute.log_scale)
    if len(given) == 2 and row.low > row.high:
        faults.add(f"{path}.low", f"must be at most high, which is {row.high:g}, not {row.low:g}")
    has_floor = attribute.better == api.BETTER_WITHIN and math.isfinite(scaled(attribute, low))
    needed = {"low" if attribute.better == api.BETTER_HIGHER or has_floor else "high": f"for {name}"}
    if rule == api.RULE_MIDPOINT:
        needed = dict.fromkeys(("low", "high"), "by the midpoint rule") | needed
    for end, reason in needed.items():
        if end not in given:
            faults.add(f"{path}.{end}", f"is required {reason}")
        elif end == "low" and attribute.log_scale and not low:
            faults.add(f"{path}.low", f"must be above 0: {name} has a log scale")
    return low, high


def _spread(attribute: Attribute, values: list[float]) -> float:
    finite = [point for value in values if math.isfinite(point := scaled(attribute, value))]
    return (max(finite, default=0) - min(finite, default=0)) or 1.0


def _pins(instance: api.Instance, numbers: dict[str, int], base: CaseBase, faults: Faults) -> dict[int, int]:
    pins: dict[int, int] = {}
    seen: set[int] = set()
    for at, row in enumerate(instance.pins):
        query = faults.reference(f"instance.pins[{at}]", row, "query_id", numbers, "query")
        case = faults.reference(f"instance.pins[{at}]", row, "case_id", base.numbers, "case")
        if query is not None and case is not None:
            faults.unique(f"instance.pins[{at}].query_id", query, seen, "query")
            pins[query] = case
    return pins

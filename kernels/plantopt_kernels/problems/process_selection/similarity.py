"""The four similarity measures, and the score and margin that they add up to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.problems.process_selection.instance.attributes import Lineages, Values, Vocabulary
from plantopt_kernels.problems.process_selection.instance.queries import Query, Requirement, scaled
from plantopt_kernels.problems.process_selection.spelling import name_key

# Scores and margins that are equal to this many decimals are tied.
DECIMALS = 12
# A value within this share of a limit is on it. A formula or a change of unit leaves such errors.
_ROUNDING = 1e-12


class Comparison(NamedTuple):
    """Each is [requirements, cases]."""

    similarity: Floats
    # The room to the limit, in spans: below 0 where it is missed, and 0 where there is no value.
    slack: Floats
    # In the attribute's own unit; NaN where there is no value.
    shortfall: Floats
    outside: Bools

    @property
    def unmet(self) -> Bools:
        return ~(self.shortfall <= 0)


@dataclass(frozen=True)
class Yardstick:
    vocabulary: Vocabulary
    rule: int

    def compare(self, query: Query, values: Values, cases: Ints) -> Comparison:
        rows = []
        for each in query.requirements:
            numbers = values.numbers[each.column, cases]
            if each.attribute.is_numeric:
                rows.append(self._numbers(each, numbers))
            else:
                rows.append(self._texts(each, numbers, values.texts[each.column]))
        similarity, slack, shortfall, outside = map(np.stack, zip(*rows, strict=True))
        missing = np.isnan(shortfall)
        similarity[missing] = slack[missing] = 0
        return Comparison(similarity, slack, shortfall, outside)

    def _numbers(self, wanted: Requirement, numbers: Floats) -> Comparison:
        attribute = wanted.attribute
        low, high = scaled(attribute, wanted.low), scaled(attribute, wanted.high)
        for limit in filter(math.isfinite, (wanted.low, wanted.high)):
            numbers = np.where(np.abs(numbers - limit) <= _ROUNDING * abs(limit), limit, numbers)
        points = np.log10(numbers) if attribute.log_scale else numbers
        short = _shortfall(attribute.better, low, high, points)
        if self.rule == api.RULE_MIDPOINT:
            distance = np.abs(points - (low + high) / 2)
        elif self.rule == api.RULE_INTERVAL:
            distance = np.maximum(_shortfall(api.BETTER_WITHIN, low, high, points), 0)
        else:
            distance = np.maximum(short, 0)
        return Comparison(
            np.maximum(1 - distance / wanted.span, 0),
            -short / wanted.span,
            _shortfall(attribute.better, wanted.low, wanted.high, numbers),
            (numbers < wanted.low) | (numbers > wanted.high),
        )

    def _texts(self, wanted: Requirement, codes: Floats, texts: list[str]) -> Comparison:
        present, inverse = np.unique(np.nan_to_num(codes, nan=-1).astype(np.int64), return_inverse=True)
        found = [self._text(wanted, texts[code]) if code >= 0 else (0, np.nan, 0) for code in present.tolist()]
        similarity, shortfall, differs = np.array(found, np.float64).reshape(-1, 3)[inverse].T
        return Comparison(similarity, similarity - 1, shortfall, differs > 0)

    def _text(self, wanted: Requirement, text: str) -> tuple[float, float, bool]:
        """The similarity, the shortfall, and whether the two differ at all."""
        if wanted.attribute.measure == api.MEASURE_SET:
            has, needs = _words(text), _words(wanted.text)
            return len(has & needs) / len(has | needs) if has | needs else 1, len(needs - has), has != needs
        if wanted.attribute.measure == api.MEASURE_TAXONOMY:
            lineages = self.vocabulary.lineages
            climb = len(set(lineages[wanted.text]) - set(lineages[text]))
            return kinship(lineages, text, wanted.text), climb, text != wanted.text
        differs = name_key(text) != name_key(wanted.text)
        return not differs, differs, differs


def kinship(lineages: Lineages, one: str, other: str) -> float:
    """The depth of the deepest shared ancestor over the smaller depth. A root has depth 0, and so no kin."""
    if one == other:
        return 1
    ways = lineages.get(one, ()), lineages.get(other, ())
    shared_depth = len(set(ways[0]) & set(ways[1])) - 1
    return shared_depth / (min(map(len, ways)) - 1) if shared_depth > 0 else 0


def means(query: Query, comparison: Comparison) -> tuple[Floats, Floats]:
    """Each case's score and margin. Summed row by row, a case gets the same bits alone as among others."""
    score, margin, total = np.zeros(comparison.slack.shape[1]), np.zeros(comparison.slack.shape[1]), 0.0
    for weight, similarity, slack in zip(query.weights, comparison.similarity, comparison.slack, strict=True):
        score += weight * similarity
        margin += weight * slack
        total += weight
    return score / total, margin / total


def _shortfall(better: int, low: float, high: float, values: Floats) -> Floats:
    if better == api.BETTER_WITHIN:
        return np.maximum(low - values, values - high)
    return low - values if better == api.BETTER_HIGHER else values - high


def _words(text: str) -> set[str]:
    return {name_key(word) for word in text.split("|")} - {""}

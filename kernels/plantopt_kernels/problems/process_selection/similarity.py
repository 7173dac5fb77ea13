"""The four similarity measures, and the score and margin that they add up to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt_kernels.arrays import Bools, Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.process_selection.instance.attributes import Values, Vocabulary
from plantopt_kernels.problems.process_selection.instance.queries import Query, Requirement, scaled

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
class Comparator:
    vocabulary: Vocabulary
    rule: int

    def compare(self, query: Query, values: Values, cases: Ints) -> Comparison:
        shape = len(query.requirements), len(cases)
        found = Comparison(np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape, bool))
        for row, each in enumerate(cancellable(query.requirements)):
            numbers = values.numbers[each.column, cases]
            own = self._numbers(each, numbers) if each.attribute.is_numeric else self._texts(each, numbers, values)
            for table, part in zip(found, own, strict=True):
                table[row] = part
            missing = np.isnan(own.shortfall)
            found.similarity[row, missing] = found.slack[row, missing] = 0
        return found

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

    def _texts(self, wanted: Requirement, codes: Floats, values: Values) -> Comparison:
        """The shortfall is the number of wanted tokens that a text lacks."""
        is_known = ~np.isnan(codes)
        present, inverse = np.unique(codes[is_known].astype(np.int64), return_inverse=True)
        overlap = values.tokens[wanted.column].overlap(self.vocabulary.tokens(wanted.attribute, wanted.text), present)
        by_text = overlap.taxonomic if wanted.attribute.measure == api.MEASURE_TAXONOMY else overlap.jaccard
        similarity, shortfall, differs = np.zeros(len(codes)), np.full(len(codes), np.nan), is_known.copy()
        similarity[is_known], shortfall[is_known] = by_text[inverse], overlap.wanted - overlap.shared[inverse]
        differs[is_known] = (overlap.union > overlap.shared)[inverse]
        return Comparison(similarity, similarity - 1, shortfall, differs)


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

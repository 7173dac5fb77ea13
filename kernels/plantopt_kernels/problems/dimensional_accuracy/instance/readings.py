"""Single readings: whether each can be of its feature, and which part it is of."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.dimensional_accuracy.instance.columns import Names, blocks_of, lengths, references
from plantopt_kernels.problems.dimensional_accuracy.instance.drawing import Features
from plantopt_kernels.validation import Faults, quote

# No process misses a size by this factor. A deviation, another unit or a lost decimal mark does.
_ABSURD_FACTOR = 5
# The same for a nominal of 0, against its widest limit.
_ABSURD_TOLERANCES = 20
# The labels of rows that inspection sheets have above and below their parts.
_NO_PART = re.compile(
    r"(mean|average|avg|median|x[- ]?bar|min|max|minimum|maximum|range|sum|count|sd|sigma|variance|"
    r"(st|std|standard)\.? ?dev\w*|cpk?|ppk?|nom|nominal|target|[lu][sc]l|"
    r"((lower|upper|low|high) )?(spec|limit|spec limit|tol|tolerance))( value)?",
    re.IGNORECASE,
)


class Readings(NamedTuple):
    """Of one treatment."""

    # Numbered from 0.
    part: Ints
    feature: Ints
    # From nominal.
    deviation: Floats

    @property
    def part_count(self) -> int:
        return int(self.part.max(initial=-1)) + 1


def read_readings(instance: api.Instance, features: Features, treatments: Names, faults: Faults) -> list[Readings]:
    rows = instance.measurements
    treatment = references("measurements", rows, "treatment_id", treatments.number_of, "treatment", faults)
    feature = references("measurements", rows, "feature_id", features.number_of, "feature", faults)
    value = lengths("measurements", rows, "value_mm", faults)
    faults.raise_any()
    names, named = {"": -1}, np.empty(len(rows), np.int64)
    for start, block in blocks_of(rows, "part_id"):
        named[start : start + len(block)] = [names.setdefault(name, len(names) - 1) for name in block]
    _check_part_names(names, named, faults)
    check_sizes("instance.measurements[{}].value_mm", value, feature, instance.features, features, faults)
    ends = np.bincount(treatment, minlength=len(treatments.ids)).cumsum()
    return [
        Readings(_parts(named[own], feature[own]), feature[own], value[own] - features.nominal[feature[own]])
        for own in cancellable(np.split(np.argsort(treatment, kind="stable"), ends[:-1]))
    ]


def check_sizes(
    path: str, values: Floats, feature: Ints, rows: Sequence[api.Feature], features: Features, faults: Faults
) -> None:
    """Refuses the first value of each feature that cannot be a reading of it. `path` has a place for its row."""
    nominal = features.nominal
    widest = np.nan_to_num(np.abs([features.lower, features.upper]), posinf=0).max(axis=0)
    # Where the limits allow 0, no ratio to the nominal size is absurd, but a distance from the limits is.
    allows_zero = (nominal == 0) | ((np.abs(nominal) <= widest) & (nominal + features.lower <= 0))
    reach = np.where(allows_zero, _ABSURD_TOLERANCES * widest, 0)
    least, most = np.sort([nominal / _ABSURD_FACTOR, nominal * _ABSURD_FACTOR], axis=0)
    least, most = np.minimum(least, nominal - reach), np.maximum(most, nominal + reach)
    is_free = np.array([row.kind == api.KIND_GEOMETRIC for row in rows])
    least[is_free], most[is_free] = -np.inf, np.inf
    least[features.ends_at_zero] = 0
    absurd = np.flatnonzero((values < least[feature]) | (values > most[feature]))
    for at in sorted(absurd[np.unique(feature[absurd], return_index=True)[1]].tolist()):
        own = feature[at]
        advice = (
            "give the size that was read, not its deviation, and check its unit and its decimal mark"
            if nominal[own]
            else "give the feature its nominal size or, if it is a tolerance such as flatness, the kind geometric"
        )
        if features.ends_at_zero[own] and values[at] < 0:
            advice = "a tolerance such as flatness is never below 0; for a size, give the nominal and the sizes read"
        what = f"{values[at]:g} cannot be a reading of {quote(features.ids[own])}, whose nominal is {nominal[own]:g}"
        faults.add(path.format(at), f"{what}; {advice}")


def _check_part_names(names: dict[str, int], named: Ints, faults: Faults) -> None:
    for name, number in cancellable(names.items()):
        if _NO_PART.fullmatch(name.partition("(")[0].strip(" .:+-±/")):
            faults.add(
                f"instance.measurements[{int((named == number).argmax())}].part_id",
                f"{quote(name)} is a limit or a statistic, and no part; delete its row, and give limits in features",
            )
    faults.raise_any()


def _parts(named: Ints, feature: Ints) -> Ints:
    """Numbers the parts from 0. Among readings that name none, the nth of each feature is of one part."""
    parts, blank = named.copy(), np.flatnonzero(named < 0)
    blank = blank[np.argsort(feature[blank], kind="stable")]
    parts[blank] = np.searchsorted(feature[blank], feature[blank]) - np.arange(len(blank)) - 1
    return np.unique(parts, return_inverse=True)[1]

"""Lists designs by rising value, band by band, without holding them all (meet in the middle: Horowitz and Sahni).

The groups are cut into two halves, and each half's cheapest choices are sorted. The designs up to some value are then,
for each choice of the first half, a run of the second's.
"""

import math
from collections.abc import Generator, Iterator
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.carport.solve.space import SAME, Space

_MOST_NUMBERS, _MOST_CHOICES = 2**21, 2**18
_MOST_SUBSETS = 20_000
_MERGED_PER_STEP = 2**16
_MOST_NARROWINGS = 40


class Half(NamedTuple):
    # Rising.
    values: Floats
    # [choice, group of this half]
    sections: Any
    is_whole: bool = True


class Enumeration:
    def __init__(self, first: Half, second: Half) -> None:
        self._first, self._second = first, second
        self._done = np.zeros(len(first.values), np.int64)
        # Every design below this has been listed.
        self.lower_bound = float(first.values[0] + second.values[0]) if len(first.values) else math.inf
        # A half that is cut short hides the dearer designs.
        pairs = ((first, second), (second, first))
        ends = [one.values[-1] + other.values[0] for one, other in pairs if not one.is_whole]
        self._complete_below = min(ends, default=math.inf)
        self._width = max(self.lower_bound / 100, SAME)

    @property
    def is_exhausted(self) -> bool:
        return self.lower_bound >= self._complete_below

    def band(self, cutoff: float, size: int, rows: int) -> Iterator[Ints]:
        """About `size` more designs, `rows` at a time. The lower bound rises once the last has been taken."""
        for _ in range(_MOST_NARROWINGS):
            top = min(self.lower_bound + self._width, cutoff * (1 + SAME), self._complete_below)
            ends = np.maximum(np.searchsorted(self._second.values, top - self._first.values, "right"), self._done)
            totals = np.cumsum(ends - self._done)
            if totals[-1] <= 4 * size or self._width < SAME * self.lower_bound:
                break
            self._width /= 2
        self._width *= 4 if totals[-1] < size / 4 else 1.5 if totals[-1] < size else 1
        for start in range(0, totals[-1], rows):
            numbers = np.arange(start, min(start + rows, totals[-1]))
            one = np.searchsorted(totals, numbers, "right")
            other = ends[one] - (totals[one] - numbers)
            yield np.hstack([self._first.sections[one], self._second.sections[other]]).astype(np.int64)
        self._done = ends
        self.lower_bound = (
            math.inf if self._complete_below == math.inf and ends[-1] == len(self._second.values) else top
        )


def build(space: Space) -> Generator[None, None, Enumeration]:
    if subset_design_count(space) < math.inf:
        return Enumeration(_by_subset(space), Half(np.zeros(1), np.zeros((1, 0), np.int16)))
    sizes = np.cumsum(np.log(space.counts))
    middle = int(np.abs(sizes - sizes[-1] / 2).argmin()) + 1
    most = min(_MOST_CHOICES, _MOST_NUMBERS // len(space.groups))
    first = yield from _cheapest(space, space.groups[:middle], most)
    second = yield from _cheapest(space, space.groups[middle:], most)
    return Enumeration(first, second)


def _cheapest(space: Space, groups: Ints, most: int) -> Generator[None, None, Half]:
    values, sections, is_whole, merged = np.zeros(1), np.zeros((1, 0), np.int16), True, 0
    for group in groups:
        options = space.options[group, : space.counts[group]]
        options = options[np.argsort(space.values[group, options], kind="stable")]
        # The i-th choice with the j-th option has i * j pairs that cost no more.
        lengths = np.minimum(len(values), most // np.arange(1, len(options) + 1))
        earlier, added = np.concatenate([np.arange(length) for length in lengths]), np.repeat(options, lengths)
        sums = values[earlier] + space.values[group, added]
        kept = np.argsort(sums, kind="stable")[:most]
        is_whole &= len(values) * len(options) <= most
        values, sections = sums[kept], np.column_stack([sections[earlier[kept]], added[kept].astype(np.int16)])
        if (merged := merged + len(sums)) > _MERGED_PER_STEP:
            merged = 0
            yield
    return Half(values, sections, is_whole)


def subset_design_count(space: Space) -> float:
    """Under a tight cap, the designs of every set of that many sections are few enough to list; else infinite."""
    subsets = math.comb(int(space.allowed.any(axis=0).sum()), space.cap)
    count: int = subsets * space.cap ** len(space.groups)
    return (
        count
        if space.is_capped and subsets <= _MOST_SUBSETS and count * len(space.groups) <= _MOST_NUMBERS
        else math.inf
    )


def _by_subset(space: Space) -> Half:
    subsets = np.array(list(combinations(np.flatnonzero(space.allowed.any(axis=0)), space.cap)))
    patterns = np.array(list(product(range(space.cap), repeat=len(space.groups))))
    designs = subsets[:, patterns].reshape(-1, len(space.groups))
    designs = designs[space.allowed[space.groups, designs].all(axis=1)]
    values = space.value(designs)
    order = np.lexsort((*designs.T, values))
    is_new = np.diff(designs[order], axis=0, prepend=-1).any(axis=1)
    return Half(values[order[is_new]], designs[order[is_new]])

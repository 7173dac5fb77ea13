"""Texts as sets of tokens, so that one sparse product compares a wanted text with many.

A symbolic text is one token, a set has one for each word, and a category has one for itself and for each ancestor.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable


class Overlap(NamedTuple):
    """Counts of tokens: those that each text shares with the wanted one, each text's own, and the wanted one's."""

    shared: Floats
    own: Ints
    wanted: int

    @property
    def union(self) -> Floats:
        return self.own + self.wanted - self.shared

    @property
    def jaccard(self) -> Floats:
        """It is 1 for two empty sets."""
        return np.where(self.union > 0, self.shared / np.maximum(self.union, 1), 1)

    @property
    def taxonomic(self) -> Floats:
        """The depth of the deepest shared ancestor over the smaller depth. A root has depth 0, and so no relatives."""
        smaller_depth = np.maximum(np.minimum(self.own, self.wanted) - 1, 1)
        return np.where(self.shared == self.union, 1, np.maximum(self.shared - 1, 0) / smaller_depth)


class TokenSets:
    def __init__(self, sets: Iterable[Collection[str]]) -> None:
        self._numbers: dict[str, int] = {}
        tokens, ends = [], [0]
        for each in cancellable(sets):
            tokens += [self._numbers.setdefault(token, len(self._numbers)) for token in each]
            ends.append(len(tokens))
        self.sizes = np.diff(ends)
        shape = len(self.sizes), len(self._numbers)
        self._matrix = csr_array((np.ones(len(tokens), np.int16), np.array(tokens, np.int32), ends), shape=shape)

    def overlap(self, wanted: Collection[str], rows: Ints) -> Overlap:
        is_wanted = np.zeros(len(self._numbers), np.int16)
        is_wanted[[self._numbers[token] for token in wanted if token in self._numbers]] = 1
        return Overlap((self._matrix[rows] @ is_wanted).astype(np.float64), self.sizes[rows], len(wanted))

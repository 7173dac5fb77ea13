"""What the records of one family add up to."""

import math
import statistics

MARKS = (1, 3, 10, 60)
# Two values that differ by less than this share are the same plan, rounded differently.
_SAME = 1e-6


class Standing:
    def __init__(self, family, records):
        self.family, self._records = family, records
        self.entries = [entry for entry in family.entries() if records.under("board", family.name, entry.name)]

    def value(self, entry, side, mark):
        """The median of the seeds; infinitely bad without a feasible plan, and None if it has not been measured."""
        found = self._records.under("board", self.family.name, entry.name, side, mark).values()
        worst = -math.inf if self.family.maximises else math.inf
        return statistics.median(worst if value is None else value for value in found) if found else None

    def reference(self, entry):
        """The best known value; where there is none, the best that either side found."""
        found = [value for value in self._records.under("board", self.family.name, entry.name).values() if value]
        return entry.best_known or (max if self.family.maximises else min)(found, default=None)

    def gap(self, entry, side, mark):
        value, reference = self.value(entry, side, mark), self.reference(entry)
        if value is None or math.isinf(value):
            return value and math.inf
        return (reference - value if self.family.maximises else value - reference) / reference

    def mean_gap(self, side, mark, entries=None):
        gaps = [self.gap(entry, side, mark) for entry in entries or self.entries]
        return statistics.mean(gaps) if gaps and None not in gaps else None

    def behind(self, our_mark, peer_mark):
        """The entries on which ours is worse; None if any has not been measured."""
        pairs = [(self.gap(entry, "ours", our_mark), self.gap(entry, "peer", peer_mark)) for entry in self.entries]
        if any(None in pair for pair in pairs):
            return None
        return [entry for entry, (ours, peer) in zip(self.entries, pairs, strict=True) if ours > peer + _SAME]

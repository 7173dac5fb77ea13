"""Tips that wear with production and can be changed only in breaks. Time is production, in whole units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import checkpoint

# For each tool, the rising numbers of the breaks in which it is changed, counted from 0.
Changes = list[list[int]]


class Tips(NamedTuple):
    # The production up to each break, and then up to the end.
    ends: Ints
    # How many tips can be changed in each break.
    room: Ints
    # By tool. What is left of an overdue tip is below zero.
    life: Ints
    left: Ints
    cost: Floats
    # None if the line may not be stopped.
    stop_cost: float | None

    def through(self, left: int, run: int, life: int) -> tuple[int, int]:
        """A run's fault, which is its stops or else its production on a worn-out tip; and what is left after it."""
        short = max(run - max(left, 0), 0)
        if self.stop_cost is None or not short:
            return short, left - run
        stops = -(-short // life)
        return stops, stops * life - short

    def fault(self, tool: int, breaks: Sequence[int]) -> int:
        life, left, start, total = int(self.life[tool]), int(self.left[tool]), 0, 0
        for end in self.ends[[*breaks, -1]].tolist():
            total += self.through(left, end - start, life)[0]
            left, start = life, end
        return total

    def score(self, changes: Changes) -> tuple[int, float]:
        """The faults, and then the cost."""
        faults = np.array([self.fault(tool, breaks) for tool, breaks in enumerate(changes)], np.int64)
        cost = float(self.cost @ [len(breaks) for breaks in changes])
        return int(faults.sum()), cost + (0 if self.stop_cost is None else float((self.cost + self.stop_cost) @ faults))

    def latest(self, tool: int, usable: Ints, *, only_if_it_helps: bool = True) -> list[int]:
        """A change in each usable break from which the tip would not reach the next.

        For one tool, no calendar has fewer faults, or as few with fewer changes.
        """
        checkpoint()
        life, ends, breaks = int(self.life[tool]), self.ends[[*usable, -1]].tolist(), []
        left = self.through(int(self.left[tool]), ends[0], life)[1]
        for number, start, end in zip(usable.tolist(), ends, ends[1:], strict=False):
            fault, left = self.through(left, end - start, life)
            if fault and ((fresh := self.through(life, end - start, life))[0] < fault or not only_if_it_helps):
                breaks.append(number)
                left = fresh[1]
        return breaks

    def stretches(self, tool: int, usable: Ints) -> Iterator[tuple[int, int, int]]:
        """The shortest rows of runs between usable breaks that the tip cannot last: start, end, and by how much."""
        ends = np.r_[0, self.ends[[*usable, -1]]]
        worn_at = np.r_[max(self.left[tool], 0), ends[1:-1] + self.life[tool]]
        for start, end in enumerate(np.ravel(np.searchsorted(ends, worn_at, side="right")).tolist()):
            if end < len(ends):
                yield start, end, int(ends[end] - worn_at[start])

    def fits(self, changes: Changes) -> bool:
        return bool((self.counts(changes) <= self.room).all())

    def counts(self, changes: Changes) -> Ints:
        return np.bincount([number for breaks in changes for number in breaks], minlength=len(self.room))

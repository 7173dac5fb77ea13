"""A small population of local optima, kept apart so that it converges only as the run ends."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

Member = TypeVar("Member")

_FEWEST, _MOST = 4, 40
# The pool stops growing after this share of the run, so that a short run has a small one.
_FILLING_SHARE = 0.1
# At first, members must differ in this share of the mean distance between them.
_FIRST_SPACING = 0.5


class ElitePool(Generic[Member]):
    def __init__(self, rank: Callable[[Member], Any], distance: Callable[[Member, Member], float]) -> None:
        self._rank, self._distance = rank, distance
        self._members: list[Member] = []
        self._first_distance = 0.0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    def is_filling(self, progress: float) -> bool:
        return not self._first_distance and (len(self) < _FEWEST or (len(self) < _MOST and progress < _FILLING_SHARE))

    def pair(self, random: np.random.Generator) -> list[Member]:
        members = self._members
        return [members[index] for index in random.choice(len(members), 2, replace=False)]

    def add(self, newcomer: Member, progress: float) -> None:
        """Once the pool is full, it replaces the members too near to it, if it beats them; or else the worst."""
        with self._lock:
            members = self._members
            if self.is_filling(progress):
                self._members = [*members, newcomer]
                return
            distances = [self._distance(newcomer, member) for member in members]
            self._first_distance = self._first_distance or max(float(np.mean(distances)), 1)
            spacing = _FIRST_SPACING * self._first_distance * (1 - progress)
            near = [index for index, distance in enumerate(distances) if distance <= spacing]
            rivals = near or [max(range(len(members)), key=lambda index: self._rank(members[index]))]
            if all(self._rank(newcomer) <= self._rank(members[index]) for index in rivals):
                replaced = min(rivals, key=distances.__getitem__)
                self._members = [newcomer if index == replaced else member for index, member in enumerate(members)]

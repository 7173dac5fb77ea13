"""Tides and closures, turned into the stretches of time in which a stay can start."""

from functools import cache
from typing import NamedTuple

from plantopt_kernels.problems.bulk_port.instance.port import Calendar

# It is later than any plan ends, and twice its value still fits in 32 bits.
NEVER = 2**30 - 1

Period = tuple[int, int]


class Slot(NamedTuple):
    """A stay that starts from `first` to `last` leaves when its handling ends, but not before `sailing`."""

    first: int
    last: int
    sailing: int


ALWAYS = Slot(-NEVER, NEVER, -NEVER)


class SlotFinder:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._high_water = cache(self._find_high_water)

    def slots(self, berth: int, duration: int, rise_in: float, rise_out: float) -> tuple[list[Slot], int]:
        """The slots in order, and the last start that they allow.

        More slots follow that start and cover all later time, so that a plan which misses the last tide has times too.
        """
        by_sailing, first = [], -NEVER
        for start, end in self._high_water(rise_out):
            by_sailing.append(Slot(first, end - duration, start))
            first = end - duration + 1
        allowed, opening = [], -NEVER
        entering = _within(by_sailing, self._high_water(rise_in))
        at = 0
        for closing, reopening in [*self._calendar.closures[berth], (NEVER, NEVER)]:
            while at < len(entering) and entering[at].sailing <= closing:
                slot = entering[at]
                low, high = max(slot.first, opening), min(slot.last, closing - duration)
                if low <= high:
                    allowed.append(Slot(low, high, slot.sailing))
                if slot.last > closing - duration:
                    break
                at += 1
            opening = max(opening, reopening)
        last = allowed[-1].last if allowed else -NEVER
        return allowed + _within([*by_sailing, Slot(first, NEVER, -NEVER)], [(last + 1, NEVER)]), last

    def _find_high_water(self, rise: float) -> list[Period]:
        """The periods with at least that much water, merged so that none overlap."""
        if not rise:
            return [(-NEVER, NEVER)]
        periods: list[Period] = []
        for start, end, height in self._calendar.tides:
            if height >= rise and periods and start <= periods[-1][1]:
                periods[-1] = periods[-1][0], max(periods[-1][1], end)
            elif height >= rise:
                periods.append((start, end))
        return periods


def _within(slots: list[Slot], periods: list[Period]) -> list[Slot]:
    found, at = [], 0
    for first, last, sailing in slots:
        while at < len(periods):
            start, end = periods[at]
            if max(first, start) <= min(last, end):
                found.append(Slot(max(first, start), min(last, end), sailing))
            if end > last:
                break
            at += 1
    return found

"""Reads times as whole minutes."""

import math
from collections.abc import Callable
from typing import Any

from plantopt.notices import Notice, note
from plantopt.text import first_few
from plantopt_kernels.validation import Faults

# With these, the end of any plan fits in 32 bits.
MAX_MOMENT = 5_000_000
MAX_DURATION = 100_000
# A date cell is a fraction of a day, so a whole minute may come a little off.
_NOISE = 1e-6

Rounding = Callable[[float], int]


class Minutes:
    """Each caller rounds to the safe side: what allows something goes up, and what limits it goes down.

    With `loose`, each goes the other way.
    """

    def __init__(self, faults: Faults, *, loose: bool = False) -> None:
        self.faults = faults
        self.rounded: list[str] = []
        self._swapped: dict[Any, Rounding] = {math.ceil: math.floor, math.floor: math.ceil} if loose else {}

    def moment(self, path: str, row: Any, field: str, rounding: Rounding, default: float | None = None) -> float:
        return self._read(path, row, field, rounding, default, least=-MAX_MOMENT, most=MAX_MOMENT)

    def limit(self, path: str, row: Any, field: str, default: float) -> float:
        return self._read(path, row, field, math.floor, default, most=2 * MAX_MOMENT)

    def duration(self, path: str, row: Any, field: str, *, positive: bool = False) -> int:
        minutes = self._read(path, row, field, math.ceil, None, most=MAX_DURATION, positive=positive)
        return max(int(minutes), int(positive))

    def notices(self) -> list[Notice]:
        if not self.rounded:
            return []
        return [note("times_rounded", f"Plans count whole minutes, so {first_few(self.rounded, 1)} had to be rounded.")]

    def _read(self, path: str, row: Any, field: str, rounding: Rounding, default: float | None, **limits: Any) -> float:
        if default is not None and not row.HasField(field):
            return default
        value = self.faults.number(path, row, field, **limits)
        if abs(value - round(value)) <= _NOISE:
            return round(value)
        self.rounded.append(f"{path}.{field}")
        return self._swapped.get(rounding, rounding)(value)

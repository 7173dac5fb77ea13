"""Reads times as whole minutes."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from google.protobuf.message import Message

from plantopt.notices import Notice, note
from plantopt.text import first_few
from plantopt_kernels.arrays import Floats
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value

# With the contract's limit on moments, this keeps the end of any plan within 32 bits.
MAX_DURATION = 100_000
# A date cell is a fraction of a day, so a whole minute may come a little off.
_NOISE = 1e-6

Rounding = Callable[[float], int]


class Minutes:
    """Callers round to the safe side: a release or a duration up, and a deadline down. `loose` swaps the two."""

    def __init__(self, *, loose: bool = False) -> None:
        self.rounded: list[str] = []
        self._swapped: dict[Rounding, Rounding] = {math.ceil: math.floor, math.floor: math.ceil} if loose else {}

    def of(self, path: str, row: Message, field: str, rounding: Rounding, blank: float | None = None) -> float:
        minutes = value(row, field, blank)
        if math.isinf(minutes):
            return minutes
        if abs(minutes - round(minutes)) <= _NOISE:
            return round(minutes)
        self.rounded.append(f"{path}.{field}")
        return self._swapped.get(rounding, rounding)(minutes)

    def column(
        self, table: str, rows: Sequence[Message], field: str, rounding: Rounding, blank: float | None = None
    ) -> Floats:
        numbered = enumerate(cancellable(rows))
        return np.array(
            [self.of(f"instance.{table}[{at}]", row, field, rounding, blank) for at, row in numbered], float
        )

    def notices(self) -> list[Notice]:
        text = f"Plans count whole minutes, so {first_few(self.rounded, 1)} had to be rounded."
        return [note("times_rounded", text)] if self.rounded else []

"""Columns of tables that may have millions of rows: checked as arrays, with a fault for each bad row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import MAX_LENGTH
from plantopt_kernels.validation import Faults, refuse


@dataclass(frozen=True)
class Names:
    """The ids of a table whose only row need not be named."""

    ids: list[str]

    @property
    def number_of(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)} | ({"": 0} if len(self.ids) == 1 else {})


def names_of(table: str, rows: Any, used: Iterable[str], unnamed: str, most: int, faults: Faults) -> Names:
    """The table's ids or, if it is empty, those that other tables use."""
    if rows:
        faults.index(f"instance.{table}", rows)
        return Names([row.id for row in rows])
    found = dict.fromkeys(used)
    ids = [name for name in found if name] or [unnamed] * len(found)
    if len(ids) > most:
        refuse(f"instance.{table}", f"the other tables name {len(ids):,} {table}; the limit is {most:,}")
    for name in ids:
        faults.id(f"instance.{table}", name)
    return Names(ids)


def references(table: str, rows: Any, field: str, known: Mapping[str, int], noun: str, faults: Faults) -> Ints:
    numbers = np.array([known.get(name, -1) for name in map(attrgetter(field), rows)], np.int64)
    for row in map(int, np.flatnonzero(numbers < 0)):
        faults.reference(f"instance.{table}[{row}]", rows[row], field, known, noun)
    return numbers


def lengths(table: str, rows: Any, field: str, faults: Faults) -> Floats:
    values = np.fromiter(map(attrgetter(field), rows), np.float64, len(rows))
    for row in map(int, np.flatnonzero(~(np.abs(values) <= MAX_LENGTH))):
        faults.number(f"instance.{table}[{row}]", rows[row], field, least=-MAX_LENGTH, most=MAX_LENGTH)
    return values

"""Columns of tables that may have millions of rows. They are read in blocks, so that reading can be cancelled."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from operator import attrgetter
from typing import Any

import numpy as np
from google.protobuf.message import Message

from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import Identified
from plantopt_kernels.problems.dimensional_accuracy.instance.limits import MAX_LENGTH
from plantopt_kernels.validation import Faults, refuse

_BLOCK_ROWS = 32_768


@dataclass(frozen=True)
class Names:
    """The ids of a table whose only row need not be named."""

    ids: list[str]

    @property
    def number_of(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.ids)} | ({"": 0} if len(self.ids) == 1 else {})


def blocks_of(rows: Sequence[Message], field: str) -> Iterator[tuple[int, list[Any]]]:
    """The number of each block's first row, and the block's values of one field."""
    values = map(attrgetter(field), rows)
    for start in cancellable(range(0, len(rows), _BLOCK_ROWS)):
        yield start, list(islice(values, _BLOCK_ROWS))


def names_of(
    table: str,
    rows: Sequence[Identified],
    users: Iterable[Sequence[Message]],
    field: str,
    unnamed: str,
    most: int,
    faults: Faults,
) -> Names:
    """The table's ids or, if it is empty, those in this field of the tables that use it."""
    if rows:
        return Names([row.id for row in rows])
    found: dict[str, None] = {}
    for _, names in (block for user in users for block in blocks_of(user, field)):
        found |= dict.fromkeys(names)
        if (count := len(found) - ("" in found)) > most:
            refuse(f"instance.{table}", f"the other tables name {count:,} {table} or more; the limit is {most:,}")
    ids = [name for name in found if name] or [unnamed] * len(found)
    for name in ids:
        faults.id(f"instance.{table}", name)
    return Names(ids)


def references(
    table: str, rows: Sequence[Message], field: str, known: Mapping[str, int], noun: str, faults: Faults
) -> Ints:
    numbers = np.empty(len(rows), np.int64)
    for start, names in blocks_of(rows, field):
        numbers[start : start + len(names)] = block = np.fromiter(map(known.get, names, repeat(-1)), np.int64)
        for row in (start + np.flatnonzero(block < 0)).tolist():
            faults.reference(f"instance.{table}[{row}]", rows[row], field, known, noun)
    return numbers


def lengths(table: str, rows: Sequence[Message], field: str, faults: Faults) -> Floats:
    values = np.empty(len(rows))
    for start, block in blocks_of(rows, field):
        values[start : start + len(block)] = block
    for row in map(int, np.flatnonzero(~(np.abs(values) <= MAX_LENGTH))):
        faults.number(f"instance.{table}[{row}]", rows[row], field, least=-MAX_LENGTH, most=MAX_LENGTH)
    return values

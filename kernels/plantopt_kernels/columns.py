"""Reads the fields of validated messages, with the defaults that their options give."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Protocol

import numpy as np
from google.protobuf.message import Message

from plantopt.fields import rules_of
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import checkpoint


class Identified(Protocol):
    @property
    def id(self) -> str: ...


def value(row: Message, name: str, blank: float | None = None) -> float:
    """A number. A blank one gives `blank` if that is passed, else the field's default, else 0."""
    field = row.DESCRIPTOR.fields_by_name[name]
    number: float = getattr(row, name)
    if number or (field.has_presence and row.HasField(name)):
        return number
    return type(number)(rules_of(field).default) if blank is None else blank


def column(rows: Sequence[Message], name: str, blank: float | None = None) -> Floats:
    """The `value` of one field in every row."""
    checkpoint()
    numbers = np.fromiter(map(attrgetter(name), rows), float, len(rows))
    if len(zeros := np.flatnonzero(numbers == 0)):
        field = rows[0].DESCRIPTOR.fields_by_name[name]
        if default := (rules_of(field).default if blank is None else blank):
            blanks = [at for at in zeros.tolist() if not rows[at].HasField(name)] if field.has_presence else zeros
            numbers[blanks] = default
    return numbers


def index(rows: Sequence[Identified]) -> dict[str, int]:
    """The row number of each id."""
    checkpoint()
    return {row.id: number for number, row in enumerate(rows)}


def references(rows: Sequence[Message], name: str, numbers: Mapping[str, int]) -> Ints:
    """The number of the item that each row names; -1 where the field is blank or names none."""
    checkpoint()
    return np.fromiter((numbers.get(text, -1) for text in map(attrgetter(name), rows)), np.int64, len(rows))


def rows_by_owner(rows: Sequence[Message], name: str, numbers: Mapping[str, int]) -> list[list[int]]:
    """For each item, the numbers of the rows that name it."""
    owned: list[list[int]] = [[] for _ in numbers]
    for at, owner in enumerate(references(rows, name, numbers).tolist()):
        owned[owner].append(at)
    return owned

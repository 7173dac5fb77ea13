"""Reads the rows of a plan: strictly for a checker, and leniently for an initial plan that may be stale."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from google.protobuf.message import Message

from plantopt.fields import max_rows
from plantopt.notices import Notice
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.validation import Faults

Row = TypeVar("Row", bound=Message)
Row_co = TypeVar("Row_co", bound=Message, covariant=True)


@dataclass(frozen=True)
class PlanRow(Generic[Row]):
    """A row whose ids are all known."""

    path: str
    message: Row
    # The numbers of the items that it names, in the order of the table's id columns.
    numbers: tuple[int, ...]
    # Whether an earlier row has the same key.
    is_repeat: bool


@dataclass(frozen=True)
class Kept(Generic[Row_co]):
    """What is left of an initial plan's table."""

    rows: Sequence[Row_co]
    dropped_count: int
    unknown_ids: list[str]


class PlanTable(Generic[Row]):
    """One table of a plan. A table with more rows than its `max_rows` option allows is refused at once.

    `ids` gives the number of each known id, by column, as in {"tool_id": ..., "station_id": ...}. Two rows with the
    same `key` are about the same thing; by default the key is the first id column.
    """

    def __init__(
        self,
        plan: Message,
        name: str,
        ids: Mapping[str, Mapping[str, int]],
        key: Callable[[Row], Hashable] | None = None,
    ) -> None:
        self._name, self._ids = name, ids
        self._rows: Sequence[Row] = getattr(plan, name)
        self._first_column = next(iter(ids))
        self._key = key or (lambda row: getattr(row, self._first_column))
        if most := max_rows(plan.DESCRIPTOR.fields_by_name[name]):
            faults = Faults()
            faults.size(name, self._rows, most)
            faults.raise_any()

    def read(self, faults: Faults) -> Iterator[PlanRow[Row]]:
        """For a checker that reports a repeated row as a broken rule. Each unknown id is a fault."""
        seen: set[Hashable] = set()
        for at, row in enumerate(cancellable(self._rows)):
            path = f"{self._name}[{at}]"
            found = [faults.reference(path, row, name, known, _noun(name)) for name, known in self._ids.items()]
            numbers = tuple(number for number in found if number is not None)
            if len(numbers) == len(found):
                key = self._key(row)
                yield PlanRow(path, row, numbers, key in seen)
                seen.add(key)

    def read_unique(self, faults: Faults, *, blame_row: bool = False) -> Iterator[PlanRow[Row]]:
        """The same, but a repeated row is a fault too: of its first id column, or of the whole row."""
        for row in self.read(faults):
            if row.is_repeat:
                path = row.path if blame_row else f"{row.path}.{self._first_column}"
                faults.add(path, f"an earlier row is for the same {_noun(self._first_column)}")
            else:
                yield row

    def keep(self, applies: Callable[[Row], bool] = lambda _: True, *, repeats: bool = False) -> Kept[Row]:
        """For `adopt`: the rows whose ids are known and that still apply. Of repeated rows, the first, or all."""
        rows, unknown_ids, seen = [], list[str](), set[Hashable]()
        for row in cancellable(self._rows):
            if unknown := [text for name, known in self._ids.items() if (text := getattr(row, name)) not in known]:
                unknown_ids += filter(None, unknown[:1])
            elif (repeats or self._key(row) not in seen) and applies(row):
                seen.add(self._key(row))
                rows.append(row)
        return Kept(rows, len(self._rows) - len(rows), unknown_ids)


def dropped_rows(*tables: Kept[Message]) -> list[Notice]:
    """The one warning on all the rows that `keep` dropped from an initial plan."""
    unknown_ids = [text for table in tables for text in table.unknown_ids]
    return left_out(sum(table.dropped_count for table in tables), unknown_ids)


def _noun(column: str) -> str:
    return column.removesuffix("_id").replace("_", " ")

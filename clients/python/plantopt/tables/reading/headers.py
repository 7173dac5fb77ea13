"""Finding a table's header row under its titles, and the field that each header means."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

from plantopt.tables.columns import Column, Kind
from plantopt.tables.grid import TITLE_ROWS, Grid
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_remark, key, qualifiers, readings, singular, words_of
from plantopt.units import family_of, is_physical, ratio

_ID_WORDS = ("", "id", "no", "nr", "number", "code")


@dataclass
class Header:
    """`columns` gives each field's place in the row; `others` are the places of headers that name no field."""

    row: int
    columns: dict[Column, int] = field(default_factory=dict)
    units: dict[Column, str] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)
    doubles: dict[int, tuple[Column, str]] = field(default_factory=dict)
    """Further headers of a field, with their units."""
    exact: set[Column] = field(default_factory=set)
    own: set[int] = field(default_factory=set)
    """Those of `others` that are known to be the user's own."""
    lines: list[list[Any]] = field(default_factory=list)
    """The rows of a header of several, which each printed page may repeat."""


class Vocabulary:
    """The names that a set of columns answer to."""

    def __init__(self, columns: Sequence[Column], row_name: str = "") -> None:
        self._exact = {key(column.name): column for column in columns}
        self._loose = _unique((name, column) for column in columns for name in _other_names(column, row_name))
        # time_seconds is also "time (min)" and time_hours, which are converted.
        self._stems = _unique((stem, column) for column in columns for stem in _stems(column))

    def find(self, cell: object) -> tuple[Column, str, bool] | None:
        """The column that a header means, the unit that it adds, and whether it is the column's own name."""
        if not isinstance(cell, str) or is_remark(cell):
            return None
        for turn, (name, unit) in enumerate(readings(cell)):
            column = self._exact.get(name) or self._loose.get(name)
            # "Cargo (t)" is cargo_t, though there is a cargo too.
            is_open = not column or column.kind is Kind.TEXT
            if is_open and unit and (stem := self._stems.get(name)) and ratio(unit, stem.doc.unit):
                column = stem
            if column and _leaves_the_meaning(unit, column, is_suffix=turn > 0):
                return column, unit, name in self._exact
        return None


def _unique(names: Iterable[tuple[str, Column]]) -> dict[str, Column]:
    meanings: dict[str, set[Column]] = {}
    for name, column in names:
        meanings.setdefault(key(name), set()).add(column)
    return {name: found.pop() for name, found in meanings.items() if len(found) == 1}


def _other_names(column: Column, row_name: str) -> list[str]:
    names = [*column.aliases, column.path[-1], ".".join(column.path)]
    stem = row_name if column.name == "id" else column.name.removesuffix("_id")
    if stem != column.name:
        names += [stem + word for word in _ID_WORDS if stem]
    if column.is_list:
        names.append(singular(column.name))
    return names


def _stems(column: Column) -> list[str]:
    parts = [name.rpartition("_") for name in (column.name, column.path[-1])]
    return [stem for stem, _, suffix in parts if stem and is_physical(suffix) and not stem.endswith("_per")]


def _leaves_the_meaning(unit: str, column: Column, *, is_suffix: bool) -> bool:
    """Whether a header is still this column's with its addition. "Machine hours" and "Qty (done)" are not."""
    if not unit:
        return True
    if column.kind in (Kind.TEXT, Kind.FLAG, Kind.CHOICE):
        return not is_suffix and not (column.name.endswith("id") and is_physical(unit) and unit.islower())
    is_time = column.doc.unit == "time" or family_of(column.doc.unit) == "time"
    added = qualifiers(f"{unit} x") - {*words_of(column.name), *(["min"] if is_time or "/" in unit else [])}
    return not added


def header_at(grid: Grid, row: int, table: TablePart, groups: Mapping[int, str] | None = None) -> Header:
    """`groups` are the headings that stand over several columns, in the rows above."""
    header, vocabulary, cells = Header(row), vocabulary_of(table), grid.filled_cells(row)
    found = {index: vocabulary.find(cell) for index, cell in cells.items()}
    if name_headers := table.form.name_headers:
        texts = {index: cell for index, cell in cells.items() if isinstance(cell, str) and not is_remark(cell)}
        named = name_headers(texts, groups or {})
        found |= {index: (table.column(name), "", True) if name else None for index, name in named.items()}
        header.own = {index for index, name in named.items() if not name}
    header.others = [index for index, meaning in found.items() if not meaning]
    meanings = [(index, *meaning) for index, meaning in found.items() if meaning]
    for index, column, unit, exact in sorted(meanings, key=lambda meaning: not meaning[3]):
        if column not in header.columns:
            header.columns[column], header.units[column] = index, unit
            if exact:
                header.exact.add(column)
        elif column in header.exact and not exact and column.required and column.kind is Kind.TEXT:
            header.others.append(index)  # "job" beside "job_id" is its label
            header.own.add(index)
        else:
            header.doubles[index] = column, unit
    # "Vessel name" is a label beside an id, and the id where there is no other.
    for column in (one for one in table.columns if one.required and one not in header.columns):
        stem = table.row_type.name if column.name == "id" else column.name.removesuffix("_id")
        for index in header.others if stem != column.name else ():
            if key(title := str(cells[index])) == key(f"{stem} name") and not is_remark(title):
                header.columns[column], header.units[column] = index, ""
                header.others.remove(index)
                break
    return header


@lru_cache(maxsize=16)
def vocabulary_of(table: TablePart) -> Vocabulary:
    return Vocabulary(table.columns, table.row_type.name)


def find_header(grid: Grid, table: TablePart) -> Header | None:
    """The row near the top that names the most fields; None if the sheet is empty."""
    headers = [header_at(grid, row, table) for row in islice(grid.filled_rows(), TITLE_ROWS)]
    return max(headers, key=lambda header: (len(header.columns), len(header.exact)), default=None)

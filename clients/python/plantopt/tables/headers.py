"""Finding a table's header row under its titles, and the field that each header means."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from plantopt.tables.columns import Column
from plantopt.tables.findings import Findings, quoted
from plantopt.tables.grid import TITLE_ROWS, BadCell, Grid, cell_place, column_letters, is_blank
from plantopt.tables.layout import TablePart
from plantopt.tables.names import IGNORE_ADVICE, is_remark, is_slip, key, readings, suggestion
from plantopt.tables.rule_names import declared_advice, refusal

_ID_WORDS = ("", "id", "no", "nr", "number", "code")


@dataclass
class Header:
    """`columns` gives each field's place in the row; `others` are the places of headers that name no field."""

    row: int
    columns: dict[Column, int] = field(default_factory=dict)
    units: dict[Column, str] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)
    doubles: dict[int, Column] = field(default_factory=dict)
    exact: set[Column] = field(default_factory=set)


class Vocabulary:
    """The names that a set of columns answer to."""

    def __init__(self, columns: Sequence[Column], row_name: str = "") -> None:
        self._exact = {key(column.name): column for column in columns}
        meanings: dict[str, set[Column]] = {}
        for column in columns:
            for name in _other_names(column, row_name):
                meanings.setdefault(key(name), set()).add(column)
        self._loose = {name: found.pop() for name, found in meanings.items() if len(found) == 1}

    def find(self, cell: object) -> tuple[Column, str, bool] | None:
        """The column that a header means, the unit that it adds, and whether it is the column's own name."""
        if not isinstance(cell, str) or is_remark(cell):
            return None
        for name, unit in readings(cell):
            if column := self._exact.get(name) or self._loose.get(name):
                return column, unit, name in self._exact
        return None


def _other_names(column: Column, row_name: str) -> list[str]:
    names = [*column.aliases, column.path[-1], ".".join(column.path)]
    stem = row_name if column.name == "id" else column.name.removesuffix("_id")
    if stem != column.name:
        names += [stem + word for word in _ID_WORDS if stem]
    if column.is_list:
        names.append(re.sub("ies$", "y", column.name).removesuffix("s"))
    return names


def header_at(grid: Grid, row: int, vocabulary: Vocabulary) -> Header:
    header = Header(row)
    found = {index: vocabulary.find(cell) for index, cell in grid.filled_cells(row).items()}
    header.others = [index for index, meaning in found.items() if not meaning]
    meanings = [(index, *meaning) for index, meaning in found.items() if meaning]
    for index, column, unit, exact in sorted(meanings, key=lambda meaning: not meaning[3]):
        if column not in header.columns:
            header.columns[column], header.units[column] = index, unit
            if exact:
                header.exact.add(column)
        elif column in header.exact and not exact and column.required:
            header.others.append(index)  # "job" beside "job_id" is its label
        else:
            header.doubles[index] = column
    return header


def vocabulary_of(table: TablePart) -> Vocabulary:
    return Vocabulary(table.columns, table.row_type.name)


def find_header(grid: Grid, table: TablePart) -> Header | None:
    """The row near the top that names the most fields; None if the sheet is empty."""
    vocabulary = vocabulary_of(table)
    headers = [header_at(grid, row, vocabulary) for row in islice(grid.filled_rows(), TITLE_ROWS)]
    return max(headers, key=lambda header: (len(header.columns), len(header.exact)), default=None)


def misspelt(cell: object, columns: Sequence[Column]) -> Column | None:
    """The column that a header or a key was probably meant to be."""
    if not isinstance(cell, str):
        return None
    names = [name for name, _ in readings(cell)]
    for column in columns:
        for other in (*column.aliases, *column.hints):
            if any(name == key(other) or (len(other) > 5 and is_slip(name, other)) for name in names):
                return column
    return suggestion(cell, {column: [column.name, column.path[-1]] for column in columns})


def is_own_heading(heading: str, table: TablePart) -> bool:
    """Whether a column under this heading would be left to the user, whatever else the sheet holds."""
    is_known = vocabulary_of(table).find(heading) or misspelt(heading, table.columns)
    return not is_known and not declared_advice(heading, table.form.refused) and not table.form.wide


def check_header(
    grid: Grid, header: Header, table: TablePart, findings: Findings, *, spread: Iterable[int] = ()
) -> bool:
    """Report doubled, misspelt, missing and ignored columns. Those at `spread` hold items. False if one is missing."""
    body = grid.rows[header.row + 1 :]

    def has_data(index: int) -> bool:
        return any(index < len(cells) and not is_blank(cells[index]) for cells in body)

    for index, column in header.doubles.items():
        first = header.columns[column]
        if not has_data(first):
            header.columns[column] = index
            header.units[column] = readings(grid.cell(header.row, index))[-1][1]
        elif has_data(index):
            message = f"columns {column_letters(first)} and {column_letters(index)} both mean {column.name}; keep one"
            findings.error(cell_place(grid.place, header.row, index), message, table.field_path)

    unused = [
        column for column in table.columns if column not in header.columns or not has_data(header.columns[column])
    ]
    explained = set()
    for index in sorted(set(header.others) - set(spread)):
        cell, place = grid.cell(header.row, index), cell_place(grid.place, header.row, index)
        if isinstance(cell, BadCell):
            findings.error(place, cell.reason, table.field_path)
        elif is_remark(str(cell)):
            continue
        elif advice := declared_advice(cell, table.form.refused):
            if has_data(index):
                findings.error(place, refusal("column", cell, advice), table.field_path)
        elif meant := misspelt(cell, unused):
            explained.add(meant)
            message = f"unknown column {quoted(cell)}; is it {meant.name}? {IGNORE_ADVICE}"
            findings.error(place, message, table.field_path)
        else:
            findings.warn(place, "column_ignored", f"the column {quoted(cell)} is ignored")

    named = set(grid.filled_cells(header.row)) | set(header.columns.values())
    for index in range(max(map(len, body), default=0)):
        if index not in named and has_data(index):
            findings.warn(
                f"{grid.place}, column {column_letters(index)}", "column_ignored", "it has no header, and is ignored"
            )

    missing = [column for column in table.columns if column.required and column not in header.columns]
    for column in missing:
        if column not in explained:
            findings.error(cell_place(grid.place, header.row), f"the column {column.name} is missing", table.field_path)
    return not missing

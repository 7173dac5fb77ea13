"""The rows under a header, as values by column."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from plantopt.tables.cells import CellReader, Clock, ColumnError, is_no_value
from plantopt.tables.columns import Column, Kind, rivals
from plantopt.tables.findings import Findings, quoted
from plantopt.tables.grid import Grid, cell_place, is_blank
from plantopt.tables.habits import Habits
from plantopt.tables.headers import Header
from plantopt.tables.layout import TablePart
from plantopt.tables.literals import TOTAL
from plantopt.tables.preparing import prepare_rows
from plantopt.tables.units import is_unit

# A row's index on its sheet, and the values that it gives.
Row = tuple[int, dict[Column, Any]]


@dataclass
class Body:
    """What lies under one header. Its errors name the cell, and the field as a server would."""

    grid: Grid
    header: Header
    table: TablePart
    clock: Clock
    findings: Findings
    spread: Iterable[int] = ()

    def __post_init__(self) -> None:
        self.grid.unmerge(self.header.row + 1)
        numeric = [index for column, index in self.header.columns.items() if column.kind is not Kind.TEXT]
        numeric += self.spread
        self._habits = Habits.of(self.grid, lambda: self._cells(numeric))
        self._first_row = self.header.row + 1
        self._take_units_row()
        prepare_rows(self.grid, self.header, self.table, self._first_row)

    def _cells(self, indices: list[int]) -> Iterator[Any]:
        return (self.grid.cell(row, index) for row in range(self._first_row, len(self.grid.rows)) for index in indices)

    def _take_units_row(self) -> None:
        """Units may have a row of their own, right under the header."""
        if self._first_row < len(self.grid.rows):
            cells = self.grid.filled_cells(self._first_row)
            given = {column: cells[index] for column, index in self.header.columns.items() if index in cells}
            texts = {column: str(cell).strip("()[] ") for column, cell in given.items()}
            is_data = any(
                column.required and column.kind is Kind.TEXT and not is_no_value(texts[column]) for column in given
            )
            others = [cells[index] for index in self.spread if index in cells]
            if cells and not is_data and all(map(_is_unit_cell, [*given.values(), *others])):
                self._first_row += 1
                self.header.units |= {column: text for column, text in texts.items() if not is_no_value(text)}

    def reader(self, column: Column, index: int, unit: str = "") -> CellReader:
        try:
            reader = CellReader(column, self.clock, self._habits, unit, lambda: self._cells([index]))
        except ValueError as error:
            self.findings.error(cell_place(self.grid.place, self.header.row, index), str(error), self.table.field_path)
            reader = CellReader(column, self.clock, self._habits)
        self._pass_on_remarks(reader, self.header.row, index)
        return reader

    def value(self, reader: CellReader, row: int, index: int, path: str) -> Any:
        """One cell's value; None if it is blank or was reported."""
        try:
            value = reader.read(self.grid.cell(row, index))
        except ValueError as error:
            self.findings.error(
                cell_place(self.grid.place, row, index), str(error), path, once=isinstance(error, ColumnError)
            )
            return None
        if reader.remarks:
            self._pass_on_remarks(reader, row, index)
        return value

    def _pass_on_remarks(self, reader: CellReader, row: int, index: int) -> None:
        for remark in reader.take_remarks():
            self.findings.add(cell_place(self.grid.place, row, index), remark)

    def rows(self, *, numbered: bool = True) -> Iterator[Row]:
        """`numbered` says that each row of the sheet is one row of the table, as in a chart it is not."""
        grid, columns = self.grid, self.header.columns
        readers = [
            (self.reader(column, index, self.header.units.get(column, "")), index) for column, index in columns.items()
        ]
        has_rivals = any(len(oneof.fields) > 1 for column in columns if (oneof := column.field.containing_oneof))
        filled_down = [
            columns[column] for name in self.table.form.filled_down if (column := self.table.column(name)) in columns
        ]
        above: dict[int, Any] = {}
        for number, row in enumerate(self._data_rows()):
            if filled_down:
                _fill_down(grid.rows[row], filled_down, above)
            path = f"{self.table.field_path}[{number}]" if numbered else self.table.field_path
            values = {}
            for reader, index in readers:
                column = reader.column
                field_path = f"{path}.{column.name}" if numbered else path
                if (value := self.value(reader, row, index, field_path)) is not None:
                    values[column] = value
                elif column.required and _gives_nothing(grid.cell(row, index), column):
                    self.findings.error(cell_place(grid.place, row, index), f"{column.name} is required", field_path)
            for column, reason in rivals(values) if has_rivals else ():
                self.findings.error(cell_place(grid.place, row, columns[column]), reason, path)
            yield row, values

    def _data_rows(self) -> Iterator[int]:
        """Leaves out empty rows, a header that each printed page repeats, and a last row of totals."""
        grid, titles = self.grid, self.grid.rows[self.header.row]
        used = sorted({*self.header.columns.values(), *self.spread})
        rows = list(grid.filled_rows(self._first_row))
        if rows and is_total(label := next(iter(grid.filled_cells(rows[-1]).values()))):
            self.findings.warn(
                cell_place(grid.place, rows.pop()), "total_row_ignored", f"the row {quoted(label)} is ignored"
            )
        for row in rows:
            if (grid.rows[row] == titles and len(titles) > 1) or not fits_header(
                grid, row, self.header.row, self.findings
            ):
                continue
            if not all(is_blank(grid.cell(row, index)) for index in used):
                yield row


def fits_header(grid: Grid, row: int, header_row: int, findings: Findings) -> bool:
    """In a CSV file, an unquoted decimal comma splits a value and shifts the rest of its row."""
    if not grid.delimiter or all(map(is_blank, grid.rows[row][len(grid.rows[header_row]) :])):
        return True
    message = f"the row has more cells than the header; put quotes round a value with {grid.delimiter!r} in it"
    findings.error(cell_place(grid.place, row), message)
    return False


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(TOTAL.fullmatch(cell.strip()))


def _gives_nothing(cell: object, column: Column) -> bool:
    return isinstance(cell, str) and (not cell.strip(' |="') or (column.kind is not Kind.TEXT and is_no_value(cell)))


def _is_unit_cell(cell: object) -> bool:
    if not isinstance(cell, str):
        return False
    bare = cell.strip("()[] ")
    return (
        is_no_value(bare)
        or is_unit(bare.partition("/")[0])
        or (bare != cell.strip() and not any(map(str.isdigit, bare)))
    )


def _fill_down(cells: list[Any], indices: list[int], above: dict[int, Any]) -> None:
    cells += [""] * (max(indices) + 1 - len(cells))
    for position, index in enumerate(indices):
        if is_blank(cells[index]):
            cells[index] = above.get(index, "")
        elif cells[index] != above.get(index):
            above[index] = cells[index]
            for inner in indices[position + 1 :]:
                above.pop(inner, None)

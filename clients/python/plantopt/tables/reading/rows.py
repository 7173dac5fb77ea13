"""The rows under a header, as values by column."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from plantopt.tables.cells.file_locale import FileLocale
from plantopt.tables.cells.literals import TOTAL
from plantopt.tables.cells.reader import CellReader, ColumnError, UnitContext, is_no_value, means_blank
from plantopt.tables.columns import Column, Kind, oneof_conflicts
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.grid import Grid, cell_place, is_blank
from plantopt.tables.layout import TablePart
from plantopt.tables.reading.headers import Header
from plantopt.tables.reading.preparing import prepare_rows
from plantopt.units import is_unit

# A row's index on its sheet, and the values that it gives.
Row = tuple[int, dict[Column, Any]]
_MOST_KNOWN = 20_000


@dataclass
class TableBody:
    """What lies under one header. Its errors name the cell, and the field as a server would."""

    grid: Grid
    header: Header
    table: TablePart
    context: UnitContext
    diagnostics: Diagnostics
    spread: Collection[int] = ()
    """The columns of a chart's or a wide table's items."""
    notes: Collection[int] = ()
    """The user's own columns. A row with nothing else goes on with the row above."""

    def __post_init__(self) -> None:
        self._first_row = self.header.row + 1
        self.units_below: dict[int, str] = {}
        """What a row of units says of the items."""
        self._continued = self._unmerge()
        numeric = [index for column, index in self.header.columns.items() if column.kind is not Kind.TEXT]
        numeric += self.spread
        self._locale = FileLocale.of(self.grid, lambda: self._cells(numeric))
        self._take_units_row()
        prepare_rows(self.grid, self.header, self.table, self._first_row)
        if self.notes:
            self._join_notes()

    @property
    def _used(self) -> list[int]:
        return sorted({*self.header.columns.values(), *self.spread})

    def _unmerge(self) -> set[int]:
        """Also clears a header that each printed page repeats. Returns the rows whose fields all reach down from above.

        An item that takes several rows, with its fields merged over them, counts once.
        """
        grid, used, titles = self.grid, self._used, self.grid.rows[self.header.row]
        lines, below = [titles, *self.header.lines] if len(titles) > 1 else [], range(self._first_row, len(grid.rows))
        repeated = [row for row in below if grid.rows[row] in lines]
        continued = {row for row in below if _is_blank_at(grid.rows[row], used)} if grid.merges else set()
        grid.unmerge(self._first_row)
        for row in repeated:
            grid.rows[row] = []
        return continued

    def _join_notes(self) -> None:
        rows, used, item = self.grid.rows, self._used, None
        for row in range(self._first_row, len(rows)):
            if row not in self._continued and not _is_blank_at(rows[row], used):
                item = above = rows[row]
            elif all(map(is_blank, rows[row])):
                item = None
            elif item is not None:
                for index in self.notes:
                    cell = self.grid.cell(row, index)
                    if not is_blank(cell) and [cell] != above[index : index + 1]:
                        item += [""] * (index + 1 - len(item))
                        item[index] = cell if is_blank(item[index]) else f"{item[index]}; {cell}"
                above = rows[row]

    def _cells(self, indices: list[int]) -> Iterator[Any]:
        return (self.grid.cell(row, index) for row in range(self._first_row, len(self.grid.rows)) for index in indices)

    def has_data(self, index: int) -> bool:
        return not all(map(is_blank, self._cells([index])))

    def texts(self, index: int) -> list[str]:
        return [cell for cell in dict.fromkeys(self._cells([index])) if isinstance(cell, str)]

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
            if cells and not is_data and all(map(is_unit_cell, [*given.values(), *others])):
                self._first_row += 1
                self.header.units |= {column: text for column, text in texts.items() if not is_no_value(text)}
                units = {index: str(cells[index]).strip("()[] ") for index in self.spread if index in cells}
                self.units_below = {index: unit for index, unit in units.items() if not is_no_value(unit)}

    def reader(self, column: Column, index: int, unit: str = "") -> CellReader:
        try:
            title = str(self.grid.cell(self.header.row, index))
            reader = CellReader(column, self.context, self._locale, unit, lambda: self._cells([index]), title)
        except ValueError as error:
            self.diagnostics.error(
                cell_place(self.grid.place, self.header.row, index), str(error), self.table.field_path
            )
            reader = CellReader(column, self.context, self._locale)
        self._pass_on_remarks(reader, self.header.row, index)
        return reader

    def value(self, reader: CellReader, row: int, index: int, path: str) -> Any:
        """One cell's value; None if it is blank or was reported."""
        try:
            value = reader.read(self.grid.cell(row, index))
        except ValueError as error:
            self.diagnostics.error(
                cell_place(self.grid.place, row, index), str(error), path, once=isinstance(error, ColumnError)
            )
            return None
        if reader.remarks:
            self._pass_on_remarks(reader, row, index)
        return value

    def _pass_on_remarks(self, reader: CellReader, row: int, index: int) -> None:
        for remark in reader.take_remarks():
            self.diagnostics.add(cell_place(self.grid.place, row, index), remark)

    def rows(self, *, numbered: bool = True) -> Iterator[Row]:
        """`numbered` says that each row of the sheet is one row of the table, as in a chart it is not."""
        grid, columns = self.grid, self.header.columns
        readers = [
            (self.reader(column, index, self.header.units.get(column, "")), index) for column, index in columns.items()
        ]
        has_oneofs = any(len(oneof.fields) > 1 for column in columns if (oneof := column.field.containing_oneof))
        filled_down = [
            columns[column] for name in self.table.form.filled_down if (column := self.table.column(name)) in columns
        ]
        above: dict[int, Any] = {}
        steps = [(one, index, one.column, not one.column.required, dict[Any, Any]()) for one, index in readers]
        for number, row in enumerate(self._data_rows()):
            if filled_down:
                _fill_down(grid.rows[row], filled_down, above)
            path = f"{self.table.field_path}[{number}]" if numbered else self.table.field_path
            values, cells = {}, grid.rows[row]
            for reader, index, column, is_optional, known in steps:
                cell = cells[index] if index < len(cells) else ""
                if is_optional and cell == "":
                    continue
                # Most cells of a large table repeat an earlier one. A bool must not pass for the number 1.
                if cell in known and type(cell) is not bool:
                    values[column] = known[cell]
                    continue
                field_path = f"{path}.{column.name}" if numbered else path
                if (value := self.value(reader, row, index, field_path)) is not None:
                    values[column] = value
                    if len(known) < _MOST_KNOWN and type(cell) is not bool:
                        known[cell] = value
                elif column.required and _gives_nothing(grid.cell(row, index), column):
                    self.diagnostics.error(cell_place(grid.place, row, index), f"{column.name} is required", field_path)
            for column, reason in oneof_conflicts(values) if has_oneofs else ():
                self.diagnostics.error(cell_place(grid.place, row, columns[column]), reason, path)
            yield row, values

    def _data_rows(self) -> Iterator[int]:
        """Leaves out empty rows and a last row of totals."""
        grid, used = self.grid, self._used
        rows = [row for row in range(self._first_row, len(grid.rows)) if row not in self._continued]
        while rows and not grid.filled_cells(rows[-1]):
            rows.pop()
        if rows and is_total(label := next(iter(grid.filled_cells(rows[-1]).values()))):
            self.diagnostics.warn(
                cell_place(grid.place, rows.pop()), "total_row_ignored", f"the row {quoted(label)} is ignored"
            )
        for row in rows:
            if fits_header(grid, row, self.header.row, self.diagnostics) and not _is_blank_at(grid.rows[row], used):
                yield row


def _is_blank_at(cells: list[Any], indices: list[int]) -> bool:
    for index in indices:  # a generator would cost three times as much, on every row
        if index < len(cells) and (type(cell := cells[index]) is not str or cell.strip()):
            return False
    return True


def fits_header(grid: Grid, row: int, header_row: int, diagnostics: Diagnostics) -> bool:
    """In a CSV file, an unquoted decimal comma splits a value and shifts the rest of its row."""
    cells, width = grid.rows[row], len(grid.rows[header_row])
    if not grid.delimiter or len(cells) <= width or all(map(is_blank, cells[width:])):
        return True
    message = f"the row has more cells than the header; put quotes round a value with {grid.delimiter!r} in it"
    diagnostics.error(cell_place(grid.place, row), message)
    return False


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(TOTAL.fullmatch(cell.strip()))


def _gives_nothing(cell: object, column: Column) -> bool:
    return isinstance(cell, str) and (not cell.strip(' |="') or means_blank(cell, column))


def is_unit_cell(cell: object) -> bool:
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

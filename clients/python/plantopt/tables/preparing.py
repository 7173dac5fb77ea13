"""What a form does to a row's cells before they are read one by one."""

from typing import Any

from plantopt.tables.cells import is_no_value
from plantopt.tables.dates import is_date_alone
from plantopt.tables.forms import Form
from plantopt.tables.grid import Grid, is_blank
from plantopt.tables.headers import Header
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_remark, key


def prepare_rows(grid: Grid, header: Header, table: TablePart, first_row: int) -> None:
    """Apply a form's `period` and `prepare` to a sheet. A field that they fill gets a column if it has none."""
    form = table.form
    if not form.period and not form.prepare:
        return
    titles = grid.rows[header.row]
    numbers = [row for row in grid.filled_rows(first_row) if grid.rows[row] != titles]
    rows = [{column.name: grid.cell(row, index) for column, index in header.columns.items()} for row in numbers]
    rows = [with_period(cells, form) for cells in rows]
    if form.prepare:
        form.prepare(rows)
    for column in table.columns:
        if column not in header.columns and any(column.name in cells for cells in rows):
            header.columns[column] = len(titles)
            header.units[column] = header.units.get(table.column(form.period[0]), "") if form.period else ""
            # An inserted column leaves cells beyond the header where they are found to be too many.
            for cells in grid.rows[header.row :]:
                cells.extend([""] * (header.columns[column] - len(cells)))
                cells.insert(header.columns[column], column.name if cells is titles else "")
    for row, new in zip(numbers, rows, strict=True):
        cells = grid.rows[row]
        cells.extend([""] * (max(header.columns.values(), default=0) + 1 - len(cells)))
        for column, index in header.columns.items():
            cells[index] = new.get(column.name, "")


def with_period(cells: dict[str, Any], form: Form) -> dict[str, Any]:
    """A row or a JSON object whose period starts on a date alone and has no end, with that date as its end too."""
    if not form.period:
        return cells
    names = [name for name in cells if not is_remark(name)]
    start, end = (next((name for name in names if key(name) == key(field)), field) for field in form.period)
    last = cells.get(end)
    is_open = last is None or is_blank(last) or (isinstance(last, str) and is_no_value(last))
    return {**cells, end: cells[start]} if is_open and is_date_alone(cells.get(start)) else cells

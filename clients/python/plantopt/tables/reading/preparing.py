"""What a form does to a row's cells before they are read one by one."""

from contextlib import suppress
from typing import Any

from plantopt.tables.cells.dates import is_date_alone
from plantopt.tables.cells.durations import hour_of_day
from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.forms import Form
from plantopt.tables.grid import Grid, is_blank
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_remark, key, readings, words_of
from plantopt.tables.reading.headers import Header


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


def join_dates_and_times(grid: Grid, header: Header, form: Form) -> None:
    """Exports give a moment in two columns, such as Start date and Start time. The time joins its date."""
    titles = grid.rows[header.row]

    def stem(index: int) -> set[str]:
        return set(words_of(str(titles[index]))) - {"date", "day", "time", "hour", "minute"}

    moments = {column.name: (column, index) for column, index in header.columns.items() if column.moment}
    for name, (column, own) in moments.items():
        partners = [index for index, (same, _) in header.doubles.items() if same is column]
        for index in (index for index in header.others if not is_remark(str(titles[index]))):
            if stem(index) == stem(own) or (index == own + 1 and key(str(titles[index])) == "time"):
                partners.append(index)
        for days, hours in (pair for other in partners for pair in ((own, other), (other, own))):
            if not (joined := _joined(grid, header, days, hours)):
                continue
            # In Date, From, To, the end is on that date too.
            if form.period[:1] == (name,) and (end := moments.get(form.period[1])):
                for row, moment in _joined(grid, header, days, end[1]).items():
                    grid.rows[row][end[1]] = moment
            for row, moment in joined.items():
                grid.rows[row][days] = moment
            other = hours if days == own else days
            header.columns[column], header.units[column] = days, readings(str(titles[days]))[0][1]
            header.others = [index for index in header.others if index != other]
            header.doubles.pop(other, None)
            break


def _joined(grid: Grid, header: Header, days: int, hours: int) -> dict[int, str]:
    """The moment of each row that has a time; none, unless each such row has a date alone too."""
    joined = {}
    for row in grid.filled_rows(header.row + 1):
        clock = grid.cell(row, hours)
        if not is_blank(clock) and not is_no_value(str(clock)) and grid.rows[row] != grid.rows[header.row]:
            joined[row] = _moment(grid.cell(row, days), clock)
            if not joined[row]:
                return {}
    return joined


def _moment(day: Any, clock: Any) -> str:
    """A date alone and a time of day as one text; "" if the cells are not that."""
    with suppress(ValueError):
        if is_date_alone(day) and (hour := hour_of_day(clock.strip() if isinstance(clock, str) else clock)) is not None:
            minutes, seconds = divmod(round(hour * 3_600), 60)
            return f"{str(day).strip()} {minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return ""


def with_period(cells: dict[str, Any], form: Form) -> dict[str, Any]:
    """A row or a JSON object whose period starts on a date alone and has no end, with that date as its end too."""
    if not form.period:
        return cells
    names = [name for name in cells if not is_remark(name)]
    start, end = (next((name for name in names if key(name) == key(field)), field) for field in form.period)
    last = cells.get(end)
    is_open = last is None or is_blank(last) or (isinstance(last, str) and is_no_value(last))
    return {**cells, end: cells[start]} if is_open and is_date_alone(cells.get(start)) else cells

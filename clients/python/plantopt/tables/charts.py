"""Telling a from-to chart from plain rows, and finding its edges."""

import re
from itertools import islice

from plantopt.tables.forms import Chart
from plantopt.tables.grid import TITLE_ROWS, Grid
from plantopt.tables.headers import Header, header_at, vocabulary_of
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_slip

CORNER = "from \\ to"
_CORNER = re.compile(r"\W*(from\W+to|to\W+from|von\W+nach)\W*(\(.*\)|\[.*\])?", re.IGNORECASE)


def find_chart(grid: Grid, table: TablePart, chart: Chart, as_rows: Header) -> Header | None:
    """The header of the chart on this sheet, whose `others` are the ids across; None if the sheet holds rows."""
    down, vocabulary = table.column(chart.down), vocabulary_of(table)
    spread = table.column(chart.across), table.column(chart.value)
    rows = list(grid.filled_rows())
    texts = [cell for index in as_rows.others if isinstance(cell := grid.cell(as_rows.row, index), str)]
    named = sum(column in as_rows.columns or any(is_slip(text, column.name) for text in texts) for column in spread)
    # One "to" or "time" may be a caption over a chart; beside the "from" column it is a header.
    looks_like_rows = named == 2 or (named == 1 and down in as_rows.columns)

    margin = min(min(grid.filled_cells(row)) for row in rows[-TITLE_ROWS:])
    for position, row in enumerate(islice(rows, TITLE_ROWS)):
        header = header_at(grid, row, vocabulary)
        keys = {column: index for column, index in header.columns.items() if column not in spread}
        corner = next((index for index in header.others if _CORNER.fullmatch(str(grid.cell(row, index)))), None)
        if corner is None and looks_like_rows:
            continue
        edge = corner if corner is not None else keys.get(down)
        if edge is None:
            edge = next(index for index in range(margin, margin + len(keys) + 1) if index not in keys.values())
        across = [index for index in grid.filled_cells(row) if index > edge and index not in keys.values()]
        ids = {_id(grid.cell(below, edge)) for below in rows[position + 1 :]}
        shared = sum(_id(grid.cell(row, index)) in ids for index in across)
        if across and (corner is not None or 2 * shared >= len(across)):
            return Header(row, {**keys, down: edge}, others=across)
    return None


def _id(cell: object) -> str:
    return str(cell).strip().removesuffix(".0")

"""From-to charts: telling one from plain rows, and reading its edges."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.forms import Chart
from plantopt.tables.grid import TITLE_ROWS, Grid, cell_place, is_blank
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_remark, is_slip, readings
from plantopt.tables.places import TablePlaces
from plantopt.tables.reading.headers import Header, header_at
from plantopt.tables.reading.rows import Row, TableBody, is_total
from plantopt.tables.reading.wide import Items, is_word

CORNER = "from \\ to"
_CORNER = re.compile(r"\W*(from\W+to|to\W+from|von\W+nach)\W*(\(.*\)|\[.*\])?", re.IGNORECASE)


def find_chart(grid: Grid, table: TablePart, chart: Chart, as_rows: Header) -> Header | None:
    """The header of the chart on this sheet, whose `others` are the ids across; None if the sheet holds rows."""
    down = table.column(chart.down)
    spread = table.column(chart.across), table.column(chart.value)
    rows = list(grid.filled_rows())
    texts = [cell for index in as_rows.others if isinstance(cell := grid.cell(as_rows.row, index), str)]
    named = sum(column in as_rows.columns or any(is_slip(text, column.name) for text in texts) for column in spread)
    # One "to" or "time" may be a caption over a chart; beside the "from" column it is a header.
    looks_like_rows = named == 2 or (named == 1 and down in as_rows.columns)

    margin = min(min(grid.filled_cells(row)) for row in rows[-TITLE_ROWS:])
    for position, row in enumerate(islice(rows, TITLE_ROWS)):
        header = header_at(grid, row, table)
        keys = {column: index for column, index in header.columns.items() if column not in spread}
        corner = next((index for index in header.others if _CORNER.fullmatch(str(grid.cell(row, index)))), None)
        if corner is None and looks_like_rows:
            continue
        edge = corner if corner is not None else keys.get(down)
        if edge is None:
            edge = next(index for index in range(margin, margin + len(keys) + 1) if index not in keys.values())
        across = [index for index in grid.filled_cells(row) if index != edge and index not in keys.values()]
        if corner is None:
            across = [index for index in across if index > edge]
        ids = {_id(grid.cell(below, edge)) for below in rows[position + 1 :]}
        shared = sum(_id(grid.cell(row, index)) in ids for index in across)
        if across and (corner is not None or 2 * shared >= len(across)):
            return Header(row, {**keys, down: edge}, others=across)
    return None


def has_corner(grid: Grid) -> bool:
    """Whether a cell near the top says that the sheet is a from-to chart."""
    rows = islice(grid.filled_rows(), TITLE_ROWS)
    return any(_CORNER.fullmatch(str(cell)) for row in rows for cell in grid.filled_cells(row).values())


def ids_across(body: TableBody, chart: Chart) -> Items:
    """The ids on the top edge. A unit in the corner, as in "from/to (h)", is that of every value."""
    grid, header = body.grid, body.header
    names = body.reader(body.table.column(chart.across), header.others[0])
    edge = header.columns[body.table.column(chart.down)]
    unit = readings(str(grid.cell(header.row, edge)))[0][1]
    below = list(grid.filled_rows(header.row + 1))
    down = {_id(grid.cell(row, edge)) for row in below}
    items = {}
    for index in header.others:
        cell = grid.cell(header.row, index)
        if is_remark(str(cell)) and _id(cell) not in down:
            continue
        filled = (
            [value for row in below if not is_blank(value := grid.cell(row, index))] if _id(cell) not in down else []
        )
        is_notes = bool(filled) and all(map(is_word, filled))
        if is_notes or (is_total(cell) and index == header.others[-1]):
            body.diagnostics.warn(
                cell_place(grid.place, header.row, index), "column_ignored", f"the column {quoted(cell)} is ignored"
            )
        elif name := body.value(names, header.row, index, body.table.field_path):
            items[index] = name, unit
    return items


def tidy_cells(body: TableBody, chart: Chart, items: Items, rows: list[Row]) -> None:
    """Report values under no id, and clear the crosses with which some charts mark their diagonal."""
    grid, down = body.grid, body.table.column(chart.down)
    named = {*range(body.header.columns[down] + 1), *grid.filled_cells(body.header.row)}
    columns = {name: index for index, (name, _) in items.items()}
    for row, values in rows:
        for index in sorted(grid.filled_cells(row).keys() - named):
            body.diagnostics.error(cell_place(grid.place, row, index), "no id stands above this value")
        own = columns.get(values.get(down, ""))
        if own is not None and str(grid.cell(row, own)).strip() in ("x", "X", "-"):
            grid.rows[row][own] = ""


def other_half(
    rows: Sequence[Message], table: TablePart, chart: Chart, places: TablePlaces, diagnostics: Diagnostics
) -> list[int]:
    """The rows that also hold the other way. Where a blank half may or may not mean that, the user is asked."""
    if chart.undirected or not chart.down.startswith("from"):
        return []
    # A chart may hold one block for each machine or berth, and a block for all of them.
    keys = [column.name for column in table.columns if column.name not in (chart.down, chart.across, chart.value)]
    blocks: dict[tuple[Any, ...], dict[tuple[str, str], int]] = {}
    for index, row in enumerate(rows):
        block = blocks.setdefault(tuple(getattr(row, name) for name in keys), {})
        block[getattr(row, chart.down), getattr(row, chart.across)] = index
    general = next((block for name, block in blocks.items() if not any(name)), {})
    mirrored = []
    for block in blocks.values():
        pairs = {pair: index for pair, index in block.items() if all(pair) and pair[0] != pair[1]}
        positive = {pair: index for pair, index in pairs.items() if getattr(rows[index], chart.value)}
        if chart.mirrored:
            mirrored += [index for (one, other), index in pairs.items() if (other, one) not in block]
            zeros = [
                block[other, one] for one, other in positive if (other, one) in block and (other, one) not in positive
            ]
            if len(zeros) == len(positive) > 2:
                message = "half of the chart is zeros. Clear them if each way back is as long as the way there"
                diagnostics.error(
                    places.locate(zeros[0], ""), f"{message}; if not, list the pairs as rows", table.field_path
                )
        elif positive and not any(
            back in block or back in general for one, other in positive for back in ((other, one), ("", one))
        ):
            (one, other), index = next(iter(positive.items()))
            message = (
                f"only half of the chart is filled: is {quoted(other)} to {quoted(one)} the same as {quoted(one)} to "
                f"{quoted(other)}? Fill in the other half, with 0 where there is none"
            )
            diagnostics.error(places.locate(index, ""), message, table.field_path)
    if mirrored:
        diagnostics.note(places.place, "chart_mirrored", "a pair that is given one way only is the same the other way")
    return mirrored


def _id(cell: object) -> str:
    return str(cell).strip().removesuffix(".0")

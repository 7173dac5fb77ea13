"""Writing a table as a from-to chart or wide, where that loses nothing."""

from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells.literals import guarded
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.diagnostics import Diagnostics
from plantopt.tables.forms import Chart, Wide
from plantopt.tables.grid import MAX_CELLS, Grid, Source
from plantopt.tables.layout import Layout, TablePart, rows_at
from plantopt.tables.reading.charts import CORNER
from plantopt.tables.reading.sheet_matching import fill
from plantopt.tables.writing.sheets import Shape, Sheet

_MAX_WIDTH = 2_500
# A chart emptier than this is easier to read as rows.
_MIN_FILLED = 0.3


def pivoted(
    sheets: list[Sheet], message: Message, layout: Layout, context: UnitContext, *, charts: bool
) -> list[Sheet]:
    """The same sheets, each in its declared form if that reads back as the same rows in the same order."""
    current = {sheet.name: sheet for sheet in sheets}
    needed = {
        layout.sibling(table, wide.among).name for table in layout.tables if (wide := table.form.wide) and wide.among
    }
    for table in layout.tables:
        trial, wide = dict(current), table.form.wide
        name = layout.sibling(table, wide.beside).name if wide and wide.beside else table.name
        if len(current[table.name].rows) == 1:
            # A table that is still to be filled in gets blank columns beside its host's rows.
            if not (wide and wide.beside and wide.among and len(trial[name].rows) > 1 and not table.required):
                continue
            ids = [row.id for row in rows_at(message, layout.sibling(table, wide.among).path)]
            sheet = _with_blank_columns(trial[name], ids) if ids and trial.pop(table.name) else None
        elif None in current[table.name].columns and (table.form.chart or (wide and wide.beside)):
            continue  # the user's own columns need the rows that they stand beside
        elif charts and table.form.chart:
            sheet = _chart(trial[name], table, table.form.chart)
        elif wide and wide.beside:
            sheet = _beside(trial[name], trial.pop(table.name), wide)
        elif wide:
            sheet = _wide(trial[name], wide)
        else:
            continue
        if sheet and _reads_back(message, layout, context, table, [sheet, *(trial[other] for other in needed)]):
            current = trial | {name: sheet}
    return list(current.values())


def with_carried_columns(sheets: list[Sheet], layout: Layout) -> list[Sheet]:
    """An answer's sheets, with the user's own columns beside the rows that they belong to."""
    current = {sheet.name: sheet for sheet in sheets}
    for host, guest, wide in layout.carried():
        if {host.name, guest.name} <= current.keys() and (
            sheet := _beside(current[host.name], current[guest.name], wide)
        ):
            current[host.name] = sheet
            del current[guest.name]
    return list(current.values())


def _spread(
    sheet: Sheet, keys: list[str], name: str, values: list[str]
) -> tuple[list[str], dict[Any, list[Any]]] | None:
    """The items across, and the cells under them for each key; None if they have no one order, or are too many."""
    records = [dict(zip(sheet.rows[0], row, strict=True)) for row in sheet.rows[1:]]
    lines: dict[Any, dict[str, Any]] = {}
    for record in records:
        cell = next((record[field] for field in values if field and record[field] is not None), 0)
        lines.setdefault(tuple(record[field] for field in keys), {})[record[name]] = cell
    # Each line's items keep their order: a missing diagonal must not push the first id to the end.
    order: TopologicalSorter[str] = TopologicalSorter({item: () for line in lines.values() for item in line})
    for before, after in dict.fromkeys(pair for line in lines.values() for pair in pairwise(line)):
        order.add(after, before)
    try:
        items = list(order.static_order())
    except CycleError:
        return None
    if len(items) > _MAX_WIDTH or len(items) * len(lines) > MAX_CELLS / 2:
        return None
    return items, {key: [line.get(item) for item in items] for key, line in lines.items()}


def _chart(sheet: Sheet, table: TablePart, chart: Chart) -> Sheet | None:
    used = [name for index, name in enumerate(sheet.rows[0]) if any(row[index] is not None for row in sheet.rows[1:])]
    keys = [*(name for name in used if name not in (chart.down, chart.across, chart.value)), chart.down]
    if not (spread := _spread(sheet, keys, chart.across, [chart.value])):
        return None
    items, lines = spread
    if len(sheet.rows) - 1 < max(6, _MIN_FILLED * len(items) * len(lines)):
        return None
    rows = [[*keys[:-1], CORNER, *items], *([*key, *cells] for key, cells in lines.items())]
    return replace(sheet, shape=Shape.CHART, rows=rows, columns=[*map(table.column, keys), *[None] * len(items)])


def _wide(sheet: Sheet, wide: Wide) -> Sheet | None:
    keys = [name for name in sheet.rows[0] if name not in (wide.name, wide.value, wide.text)]
    if not (spread := _spread(sheet, keys, wide.name, [wide.value, wide.text])):
        return None
    items, lines = spread
    columns = [column for name, column in zip(sheet.rows[0], sheet.columns, strict=True) if name in keys]
    # A user's column with one cell for each reading does not fit a wide table, where readings share a row.
    if None in columns and len({line[: columns.index(None)] for line in lines}) < len(lines):
        return None
    rows = [[*keys, *items], *([*key, *cells] for key, cells in lines.items())]
    return replace(sheet, rows=rows, columns=[*columns, *[None] * len(items)])


def _beside(host: Sheet, guest: Sheet, wide: Wide) -> Sheet | None:
    if not (spread := _spread(guest, [wide.key], wide.name, [wide.value, wide.text])):
        return None
    (items, lines), id_index = spread, host.rows[0].index("id")
    rows = [[*row, *lines.get((row[id_index],), [None] * len(items))] for row in host.rows[1:]]
    return replace(host, rows=[[*host.rows[0], *items], *rows], columns=[*host.columns, *[None] * len(items)])


def _with_blank_columns(host: Sheet, items: list[str]) -> Sheet:
    blanks = [None] * len(items)
    rows = [[*host.rows[0], *items], *([*row, *blanks] for row in host.rows[1:])]
    return replace(host, rows=rows, columns=[*host.columns, *blanks])


def _reads_back(message: Message, layout: Layout, context: UnitContext, table: TablePart, sheets: list[Sheet]) -> bool:
    copy, diagnostics = type(message)(), Diagnostics()
    fill(
        copy,
        layout,
        {sheet.name: Source(sheet.name, "", partial(_grid, sheet)) for sheet in sheets},
        context,
        diagnostics,
    )
    return not diagnostics.errors and list(rows_at(copy, table.path)) == list(rows_at(message, table.path))


def _grid(sheet: Sheet) -> Grid:
    def cell(value: Any) -> Any:
        return "" if value is None else guarded(value, typed=False) if isinstance(value, str) else value

    return Grid(sheet.name, [[cell(value) for value in row] for row in sheet.rows])

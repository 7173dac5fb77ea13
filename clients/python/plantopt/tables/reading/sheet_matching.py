"""Named grids to a message: which sheet is which, and in what order they are read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import islice

from google.protobuf.message import Message

from plantopt.errors import InvalidInputError
from plantopt.tables.cells.dates import day_order
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.grid import Grid, Source
from plantopt.tables.layout import Layout, TablePart, holder, rows_at
from plantopt.tables.names import IGNORE_ADVICE, is_remark, key, singular, suggestion, words_of
from plantopt.tables.places import Places
from plantopt.tables.reading.charts import has_corner
from plantopt.tables.reading.header_rows import with_all_rows
from plantopt.tables.reading.headers import find_header
from plantopt.tables.reading.item_units import convert
from plantopt.tables.reading.matrices import read_matrix
from plantopt.tables.reading.rule_names import declared_advice, is_of_another_rpc, refusal, usual_advice
from plantopt.tables.reading.settings import read_settings
from plantopt.tables.reading.table_reading import TableReader

# A header identifies its table only if the table has at least this many required columns.
_TELLING_COLUMNS = 3
# A second sheet of a table may hold more of its rows, unless its name says that it is a copy.
_COPIES = {"old", "copy", "backup", "bak", "archive", "previous", "last", "original", "example"}


def match_sheets(
    layout: Layout, sources: list[Source], diagnostics: Diagnostics, others: Collection[str] = ()
) -> dict[str, Source]:
    """The source of each of a layout's sheets, by its proper name. Those named in `others` are left alone."""
    proper = [layout.settings_name, *(part.name for part in layout.parts)]
    names = {_sheet_key(other): part.name for part in reversed(layout.parts) for other in part.other_names}
    names |= {_sheet_key(name): "" for name in others} | {_sheet_key(name): name for name in proper}
    matched: dict[str, Source] = {}
    for source in sources:
        if is_remark(source.name) or not (name := names.get(_sheet_key(source.name))):
            continue
        if (first := matched.setdefault(name, source)) is not source:
            diagnostics.error(source.place, f"this and {first.place} both mean {name}; keep one")
    rest = [source for source in sources if not is_remark(source.name) and _sheet_key(source.name) not in names]
    return matched | _worksheet(layout, matched, rest)


def _worksheet(layout: Layout, matched: Collection[str], rest: list[Source]) -> dict[str, Source]:
    """Where one table is all that is required, it may stand among a cover and other sheets, under any name."""
    required = [table for table in layout.tables if table.required]
    if len(required) != 1 or required[0].name in matched or len(rest) + len(matched) < 2:
        return {}
    table, sizes = required[0], {}
    needed = {column for column in table.columns if column.required and column.name != "id"}
    for source in rest if len(needed) >= _TELLING_COLUMNS else ():
        with suppress(InvalidInputError):
            if header := find_header(grid := source.load(), table):
                columns = with_all_rows(grid, header, table)[1].columns
                sizes[source] = len(columns) * (needed <= columns.keys())
    best = [source for source, size in sizes.items() if size and size == max(sizes.values())]
    return {table.name: best[0]} if len(best) == 1 else {}


@cache
def _sheet_key(name: str) -> str:
    return singular(key(name))


def fill(
    message: Message, layout: Layout, sheets: dict[str, Source], context: UnitContext | None, diagnostics: Diagnostics
) -> Places:
    """Read the sheets into an empty message. With no `context`, the message states its own."""
    places = Places()

    @cache
    def orders() -> set[str]:
        texts = {cell for one in sheets.values() for row in one.load().rows for cell in row if isinstance(cell, str)}
        return {day_order(text) for text in texts if text[:1].isdigit()} - {""}

    def load(source: Source) -> Grid:
        return replace(source.load(), wider_orders=orders)

    if source := sheets.get(layout.settings_name):
        with _collecting(diagnostics):
            context = read_settings(message, layout, load(source), context, diagnostics, places)
    reader = TableReader(message, layout, context or UnitContext(), diagnostics, places)
    for table in sorted(layout.tables, key=lambda table: _reading_order(layout, table)):
        if source := sheets.get(table.name):
            with _collecting(diagnostics):
                guests = [guest for guest in _guests(layout, table) if not rows_at(message, guest.path)]
                replace(reader, context=reader.context.within(holder(message, table.path))).read(
                    table, load(source), guests
                )
    for part in layout.matrices:
        if source := sheets.get(part.name):
            places.fields[part.field_path] = source.place
            with _collecting(diagnostics):
                read_matrix(message, layout, part, load(source), reader.context, diagnostics)
    convert(places.written_units, message, layout, diagnostics)
    return places


def check_sheets(
    message: Message,
    layout: Layout,
    strays: list[Source],
    sheets: dict[str, Source],
    place: str,
    diagnostics: Diagnostics,
) -> None:
    """Report misspelt, ignored, missing and empty sheets."""
    filled = {table.name for table in layout.tables if rows_at(message, table.path)}
    filled |= {part.name for part in layout.matrices if _is_set(message, part.path)}
    unused = {part.name: [part.name] for part in layout.parts if part.name not in filled}
    if layout.settings_name not in sheets:
        unused[layout.settings_name] = [layout.settings_name]
    explained = set()
    for source in strays:
        if not declared_advice(source.name, layout.refused) and (near := suggestion(source.name, unused)):
            explained.add(near)
            advice = f"{quoted(source.name)} is not a table's name; is it {near}? {IGNORE_ADVICE}"
            diagnostics.error(source.place, advice)
        elif doubt := _doubt(source, layout, unused):
            diagnostics.error(source.place, doubt)
        else:
            diagnostics.warn(source.place, "sheet_ignored", "no table has this name, so it is ignored")
    for part in layout.parts:
        if part.required and part.name not in {*filled, *sheets, *explained}:
            diagnostics.error(place, f"the table {part.name} is missing", part.field_path)
    needed = [column.name for column in layout.settings if column.required]
    if needed and layout.settings_name not in {*sheets, *explained}:
        diagnostics.error(place, f"the table {layout.settings_name} is missing; it must give {', '.join(needed)}")
    if diagnostics.errors:
        return
    for part in layout.parts:
        if part.required and part.name not in filled:
            diagnostics.error(sheets[part.name].place, "the table has no rows", part.field_path)


def _doubt(source: Source, layout: Layout, unused: Collection[str]) -> str:
    """Why a sheet of an unknown name cannot be passed over: its name or its header states a rule. "" if it can."""
    if layout.root or is_of_another_rpc(source.name, layout):
        return ""
    advice = declared_advice(source.name, layout.refused) or usual_advice(source.name, layout)
    try:
        grid = source.load()
    except InvalidInputError:
        return refusal("sheet", source.name, advice) if advice else ""
    if len(list(islice(grid.filled_rows(), 2))) < 2:
        return ""
    if advice:
        return refusal("sheet", source.name, advice)
    fits = {table.name: _fit(grid, table) for table in layout.tables if not table.name.startswith("initial_plan")}
    best = [name for name, fit in fits.items() if fit and fit == max(fits.values())]
    if best and (all(name in unused for name in best) or _COPIES.isdisjoint(words_of(source.name))):
        return f"{quoted(source.name)} is not a table's name; by its header, is it {' or '.join(best)}? {IGNORE_ADVICE}"
    return ""


def _fit(grid: Grid, table: TablePart) -> int:
    """How many of a table's columns a sheet has; 0 if it lacks a required one or has mostly others."""
    if not (header := find_header(grid, table)):
        return 0
    if table.form.chart and has_corner(grid):
        return 3
    is_whole = all(column in header.columns for column in table.columns if column.required)
    return len(header.columns) if is_whole and len(header.columns) > max(1, len(header.others)) else 0


def _is_set(message: Message, path: tuple[str, ...]) -> bool:
    owner = holder(message, path)
    return owner is not None and bool(owner.HasField(path[-1]))


def _guests(layout: Layout, host: TablePart) -> list[TablePart]:
    return [
        table
        for table in layout.tables
        if (wide := table.form.wide) and wide.beside and layout.sibling(table, wide.beside) is host
    ]


def _reading_order(layout: Layout, table: TablePart) -> int:
    """The reading order: plain tables, wide ones, then sheets that may also hold the columns of wide tables."""
    return 2 if _guests(layout, table) else 1 if table.form.wide else 0


@contextmanager
def _collecting(diagnostics: Diagnostics) -> Iterator[None]:
    """A sheet that cannot be read does not hide the errors of the others."""
    try:
        yield
    except InvalidInputError as failure:
        diagnostics.include(failure)

"""One grid to the rows of its table, whichever form it has: plain rows, a from-to chart, or wide."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells.numbers import Percentage
from plantopt.tables.cells.reader import CellReader, UnitContext
from plantopt.tables.columns import Column, Kind, nested
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.forms import Chart, Wide
from plantopt.tables.grid import Grid, cell_place, column_letters, is_blank
from plantopt.tables.layout import Layout, TablePart, holder, instance_in, rows_at
from plantopt.tables.own_columns import name_of, own_table
from plantopt.tables.places import Places, TablePlaces
from plantopt.tables.reading.charts import find_chart, ids_across, other_half, tidy_cells
from plantopt.tables.reading.header_checks import HeaderCheck, distinct, unit_column_faults, unit_columns
from plantopt.tables.reading.header_rows import with_all_rows
from plantopt.tables.reading.headers import Header, find_header
from plantopt.tables.reading.item_units import WrittenUnit, follows_item
from plantopt.tables.reading.preparing import join_dates_and_times
from plantopt.tables.reading.rows import Row, TableBody
from plantopt.tables.reading.rule_names import declared_advice
from plantopt.tables.reading.wide import Items, any_items, is_word, known_items
from plantopt.units import is_physical


@dataclass
class TableReader:
    """Fills a message's tables, and notes where each row came from."""

    message: Message
    layout: Layout
    context: UnitContext
    diagnostics: Diagnostics
    places: Places

    def read(self, table: TablePart, grid: Grid, guests: list[TablePart]) -> None:
        """`guests` are the wide tables whose columns may stand on this sheet."""
        self.places.fields[table.field_path] = grid.place
        if not (header := find_header(grid, table)):
            self.diagnostics.warn(grid.place, "sheet_empty", "it is empty, without even a header")
            return
        chart, wide = table.form.chart, table.form.wide
        if chart and (edges := find_chart(grid, table, chart, header)):
            self._read_chart(table, grid, edges, chart)
            return
        grid, header = with_all_rows(grid, header, table)
        if wide and not wide.beside and not {wide.name, wide.value} & {column.name for column in header.columns}:
            self._read_wide(table, grid, header, wide)
        elif header.columns or guests:
            self._read_rows(table, grid, header, guests)
        else:
            expected = ", ".join(column.name for column in table.columns)
            also = ", or be a chart with the same ids down the left and across the top" if chart else ""
            message = f"no header row is found; the table must have one that names its columns ({expected}){also}"
            self.diagnostics.error(cell_place(grid.place, header.row), message, table.field_path)

    def _read_rows(self, table: TablePart, grid: Grid, header: Header, guests: list[TablePart]) -> None:
        join_dates_and_times(grid, header, table.form)
        free = list(header.others)
        items = {}
        for guest in sorted(guests, key=lambda guest: not _wide(guest).among):
            items[guest] = self._items(guest, grid, header, free, table)
            free = [index for index in free if index not in items[guest]]
        spread = [index for guest, found in items.items() if not _holds_notes(guest) for index in found]
        notes = [index for guest, found in items.items() if _holds_notes(guest) for index in found]
        # A table of trials seldom has ids; its rows are then numbered.
        ids = [column for column in table.columns if guests and column.name == "id" and column not in header.columns]
        lists = [_wide(guest).among for guest in guests if _wide(guest).among]
        check = HeaderCheck(grid, header, _without(table, ids), self.layout, self.diagnostics, lists)
        if (own := check.own_columns([*spread, *notes])) is None:
            return
        given = {column.name for column in header.columns}
        body = TableBody(grid, header, table, self.context, self.diagnostics, spread, [*own, *notes])
        self._check_units(body, own)
        places = self._places(table, grid, header)
        add, kept = None, []
        for row, values in body.rows():
            if ids:
                values[ids[0]] = str(len(places.rows) + 1)
            add = add or self._adder(table)
            added = add(**nested(values))
            places.rows.append(row)
            if guests:
                kept.append((row, added.id))
        if table.form.complete and not self.diagnostics.errors:
            for notice in table.form.complete(rows_at(self.message, table.path), given):
                self.diagnostics.add(grid.place, notice)
        self._keep_own(table, grid, own)
        if table.form.unit_of:
            self._keep_units(table, grid, header, unit_columns(own))
        for guest, found in items.items():
            link = guest.column(_wide(guest).key)
            rows = [(row, {link: row_id}) for row, row_id in kept]
            links = Header(header.row, {} if ids else {link: header.columns[table.column("id")]})
            self._spread(guest, body, links, _wide(guest), found, rows)

    def _read_wide(self, table: TablePart, grid: Grid, header: Header, wide: Wide) -> None:
        keys = _without(
            table, [column for column in table.columns if column.name in (wide.name, wide.value, wide.text)]
        )
        items = self._items(table, grid, header, header.others, keys)
        check = HeaderCheck(grid, header, keys, self.layout, self.diagnostics, [wide.among] if wide.among else [])
        if (own := check.own_columns(items)) is not None:
            body = TableBody(grid, header, table, self.context, self.diagnostics, items, own)
            self._check_units(body, own, [table.column(wide.value)])
            self._spread(table, body, header, wide, items, list(body.rows(numbered=False)))
            self._keep_own(table, grid, own)

    def _check_units(self, body: TableBody, own: dict[int, str], more: Sequence[Column] = ()) -> None:
        """Refuse what the problem knows to be a misreading, and a column of units that would be passed over."""
        grid, header, table = body.grid, body.header, body.table
        faults = unit_column_faults(body, own, [*header.columns, *more])
        if check := table.form.check_headers:
            filled = {column.name: (column, index) for column, index in header.columns.items() if body.has_data(index)}
            titles = {
                name: (str(grid.cell(header.row, index)), header.units.get(column, ""))
                for name, (column, index) in filled.items()
            }
            faults |= {filled[name][1]: cause for name, cause in check(titles, instance_in(self.message)).items()}
        for index, cause in faults.items():
            self.diagnostics.error(cell_place(grid.place, header.row, index), cause, table.field_path)

    def _keep_own(self, table: TablePart, grid: Grid, own: dict[int, str]) -> None:
        rows, numbers = rows_at(self.message, table.path), self.places.tables[table.field_path].rows
        if own and len(rows) == len(numbers):
            cells = {heading: [grid.cell(row, index) for row in numbers] for index, heading in own.items()}
            self.places.own_columns[name_of(table)] = own_table(table, rows, cells)

    def _keep_units(self, table: TablePart, grid: Grid, header: Header, beside: list[int]) -> None:
        """A header's unit, or else the row's in a column of units."""
        columns = [column for column in header.columns if follows_item(column)]
        for row, number in zip(
            rows_at(self.message, table.path), self.places.tables[table.field_path].rows, strict=False
        ):
            for column in columns:
                unit = header.units.get(column) or (str(grid.cell(number, beside[0])).strip() if beside else "")
                if isinstance(grid.cell(number, header.columns[column]), Percentage):
                    unit = "fraction"
                if unit:
                    place = cell_place(grid.place, number, header.columns[column])
                    self.places.written_units.append(WrittenUnit(row, column, unit, place))

    def _read_chart(self, table: TablePart, grid: Grid, header: Header, chart: Chart) -> None:
        errors = self.diagnostics.error_count
        body = TableBody(grid, header, table, self.context, self.diagnostics, header.others)
        items, rows = ids_across(body, chart), list(body.rows(numbered=False))
        tidy_cells(body, chart, items, rows)
        self._spread(table, body, header, Wide(chart.across, chart.value), items, rows)
        if self.diagnostics.error_count > errors:
            return
        given, places = rows_at(self.message, table.path), self.places.tables[table.field_path]
        for index in other_half(given, table, chart, places, self.diagnostics):
            back = given.add()
            back.CopyFrom(given[index])
            setattr(back, chart.down, getattr(given[index], chart.across))
            setattr(back, chart.across, getattr(given[index], chart.down))
            places.rows.append(places.rows[index])
            places.across.append(places.across[index])

    def _items(self, table: TablePart, grid: Grid, header: Header, free: list[int], host: TablePart) -> Items:
        if not (wide := _wide(table)).among:
            free = [index for index in free if not declared_advice(grid.cell(header.row, index), host.form.refused)]
            items = any_items(grid, header, free, host.columns)
            if _holds_notes(table):
                titles = distinct({index: title for index, (title, _) in items.items()})
                return {index: (title, "") for index, title in titles.items()}
            return items
        ids = [row.id for row in self._among(table, wide)]
        return known_items(grid, header, free, ids, self.diagnostics, repeats=wide.repeats)

    def _among(self, table: TablePart, wide: Wide) -> Any:
        return rows_at(self.message, self.layout.sibling(table, wide.among).path) if wide.among else ()

    def _spread(
        self,
        table: TablePart,
        body: TableBody,
        header: Header,
        wide: Wide,
        items: Items,
        rows: list[Row],
    ) -> None:
        """Add a row for each filled cell under an item."""
        grid, places = body.grid, self._places(table, body.grid, header)
        places.name_field = wide.name
        name_column, value_column = table.column(wide.name), table.column(wide.value)
        first: dict[str, int] = {}
        readers: dict[int, CellReader] = {}
        shared: dict[tuple[str, str], CellReader] = {}
        owners = {row.id: row for row in self._among(table, wide) if hasattr(row, "unit")}
        for index, (name, unit) in items.items():
            if first.setdefault(name, index) != index and not wide.among:
                message = f"{quoted(name)} also heads column {column_letters(first[name])}; keep one"
                self.diagnostics.error(cell_place(grid.place, header.row, index), message, table.field_path)
            unit = unit or body.units_below.get(index, "")
            # An item that names no unit takes its header's, so that no formula assumes another.
            if name in owners and not owners[name].unit and is_physical(unit.partition("/")[0]):
                owners[name].unit = unit
            own = owners[name].unit if name in owners else ""
            if (unit, own) not in shared:
                column = replace(value_column, doc=replace(value_column.doc, unit=own)) if own else value_column
                shared[unit, own] = body.reader(column, index, unit)
            readers[index] = shared[unit, own]
        texts = body.reader(table.column(wide.text), 0) if wide.text else None
        add = None
        for row, keys in rows:
            for index, (name, _) in items.items():
                if is_blank(cell := grid.cell(row, index)):
                    continue
                reader = texts if texts and is_word(cell) else readers[index]
                path = f"{table.field_path}[{len(places.rows)}].{reader.column.name}"
                if (value := body.value(reader, row, index, path)) is not None:
                    add = add or self._adder(table)
                    add(**nested({**keys, name_column: name, reader.column: value}))
                    places.rows.append(row)
                    places.across.append(index)

    def _adder(self, table: TablePart) -> Any:
        return getattr(holder(self.message, table.path, create=True), table.path[-1]).add

    def _places(self, table: TablePart, grid: Grid, header: Header) -> TablePlaces:
        places = TablePlaces(grid.place, header.row, {column.name: index for column, index in header.columns.items()})
        self.places.tables[table.field_path] = places
        self.places.fields[table.field_path] = grid.place
        return places


def _wide(table: TablePart) -> Wide:
    assert table.form.wide
    return table.form.wide


def _holds_notes(table: TablePart) -> bool:
    """Whether the problem takes the user's own columns into its request through this wide table."""
    return not _wide(table).among and table.column(_wide(table).value).kind is Kind.TEXT


def _without(table: TablePart, columns: list[Column]) -> TablePart:
    return replace(table, columns=tuple(column for column in table.columns if column not in columns))

"""One grid to the rows of its table, whichever form it has: plain rows, a from-to chart, or wide."""

from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells import CellReader, Clock
from plantopt.tables.charts import find_chart, ids_across, other_half, tidy_cells
from plantopt.tables.columns import Column, nested
from plantopt.tables.findings import Findings, quoted
from plantopt.tables.forms import Chart, Wide
from plantopt.tables.grid import Grid, cell_place, column_letters, is_blank
from plantopt.tables.headers import Header, check_header, find_header
from plantopt.tables.layout import Layout, TablePart, holder, rows_at
from plantopt.tables.names import key
from plantopt.tables.places import Places, TablePlaces
from plantopt.tables.rows import Body, Row
from plantopt.tables.rule_names import declared_advice
from plantopt.tables.units import family_of
from plantopt.tables.wide import Items, any_items, is_word, known_items


@dataclass
class TableReader:
    """Fills a message's tables, and notes where each row came from."""

    message: Message
    layout: Layout
    clock: Clock
    findings: Findings
    places: Places

    def read(self, table: TablePart, grid: Grid, guests: list[TablePart]) -> None:
        """`guests` are the wide tables whose columns may stand on this sheet."""
        self.places.fields[table.field_path] = grid.place
        if not (header := find_header(grid, table)):
            self.findings.warn(grid.place, "sheet_empty", "it is empty, without even a header")
            return
        chart, wide = table.form.chart, table.form.wide
        if chart and (edges := find_chart(grid, table, chart, header)):
            self._read_chart(table, grid, edges, chart)
        elif wide and not wide.beside and not {wide.name, wide.value} & {column.name for column in header.columns}:
            self._read_wide(table, grid, header, wide)
        elif header.columns or guests:
            self._read_rows(table, grid, header, guests)
        else:
            expected = ", ".join(column.name for column in table.columns)
            also = ", or be a chart with the same ids down the left and across the top" if chart else ""
            message = f"no header row is found; the table must have one that names its columns ({expected}){also}"
            self.findings.error(cell_place(grid.place, header.row), message, table.field_path)

    def _read_rows(self, table: TablePart, grid: Grid, header: Header, guests: list[TablePart]) -> None:
        free = list(header.others)
        items = {}
        for guest in sorted(guests, key=lambda guest: not _wide(guest).among):
            items[guest] = self._items(guest, grid, header, free, table)
            free = [index for index in free if index not in items[guest]]
        spread = [index for found in items.values() for index in found]
        # A table of trials seldom has ids; its rows are then numbered.
        ids = [column for column in table.columns if guests and column.name == "id" and column not in header.columns]
        if not check_header(grid, header, _without(table, ids), self.findings, spread=spread):
            return
        body = Body(grid, header, table, self.clock, self.findings, spread)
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
        if check_header(grid, header, keys, self.findings, spread=items):
            body = Body(grid, header, table, self.clock, self.findings, items)
            self._spread(table, body, header, wide, items, list(body.rows(numbered=False)))

    def _read_chart(self, table: TablePart, grid: Grid, header: Header, chart: Chart) -> None:
        errors = self.findings.error_count
        body = Body(grid, header, table, self.clock, self.findings, header.others)
        items, rows = ids_across(body, chart), list(body.rows(numbered=False))
        tidy_cells(body, chart, items, rows)
        self._spread(table, body, header, Wide(chart.across, chart.value), items, rows)
        if self.findings.error_count > errors:
            return
        given, places = rows_at(self.message, table.path), self.places.tables[table.field_path]
        for index in other_half(given, table, chart, places, self.findings):
            back = given.add()
            back.CopyFrom(given[index])
            setattr(back, chart.down, getattr(given[index], chart.across))
            setattr(back, chart.across, getattr(given[index], chart.down))
            places.rows.append(places.rows[index])
            places.across.append(places.across[index])

    def _items(self, table: TablePart, grid: Grid, header: Header, free: list[int], host: TablePart) -> Items:
        if not (wide := _wide(table)).among:
            free = [index for index in free if not declared_advice(grid.cell(header.row, index), host.form.refused)]
            return any_items(grid, header, free, host.columns)
        return known_items(grid, header, free, [row.id for row in self._among(table, wide)], self.findings)

    def _among(self, table: TablePart, wide: Wide) -> Any:
        return rows_at(self.message, self.layout.sibling(table, wide.among).path) if wide.among else ()

    def _spread(
        self,
        table: TablePart,
        body: Body,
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
        own_units = {row.id: getattr(row, "unit", "") for row in self._among(table, wide)}
        for index, (name, unit) in items.items():
            if first.setdefault(name, index) != index:
                message = f"{quoted(name)} also heads column {column_letters(first[name])}; keep one"
                self.findings.error(cell_place(grid.place, header.row, index), message, table.field_path)
            own = own_units.get(name, "")
            if own and unit and key(unit) != key(own) and not family_of(own):
                message = f"the header says {quoted(unit)}, but its numbers are taken to be in {quoted(own)}"
                self.findings.warn(cell_place(grid.place, header.row, index), "unit_ignored", message)
            if (unit, own) not in shared:
                column = replace(value_column, note=replace(value_column.note, unit=own)) if own else value_column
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


def _without(table: TablePart, columns: list[Column]) -> TablePart:
    return replace(table, columns=tuple(column for column in table.columns if column not in columns))

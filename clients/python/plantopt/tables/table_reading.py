"""One grid to the rows of its table, whichever form it has: plain rows, a from-to chart, or wide."""

from dataclasses import dataclass, replace
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells import CellReader, Clock, is_no_value
from plantopt.tables.charts import find_chart
from plantopt.tables.columns import Column, nested
from plantopt.tables.findings import Findings, quoted
from plantopt.tables.forms import Wide
from plantopt.tables.grid import BadCell, Grid, cell_place, column_letters, is_blank
from plantopt.tables.headers import Header, check_header, find_header
from plantopt.tables.layout import Layout, TablePart, holder, rows_at
from plantopt.tables.names import is_remark, is_slip, key, readings, suggestion
from plantopt.tables.places import Places, TablePlaces
from plantopt.tables.rows import Body, is_total

Row = tuple[int, dict[Column, Any]]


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
            return
        chart, wide = table.form.chart, table.form.wide
        if chart and (edges := find_chart(grid, table, chart, header)):
            self._read_chart(table, grid, edges, Wide(chart.across, chart.value))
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
            items[guest] = self._items(guest, grid, header, free, table.columns)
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
        items = self._items(table, grid, header, header.others, keys.columns)
        if check_header(grid, header, keys, self.findings, spread=items):
            body = Body(grid, header, table, self.clock, self.findings, items)
            self._spread(table, body, header, wide, items, list(body.rows(numbered=False)))

    def _read_chart(self, table: TablePart, grid: Grid, header: Header, wide: Wide) -> None:
        body = Body(grid, header, table, self.clock, self.findings, header.others)
        names = body.reader(table.column(wide.name), header.others[0])
        corner = [
            index
            for column, index in header.columns.items()
            if table.form.chart and column.name == table.form.chart.down
        ]
        unit = readings(str(grid.cell(header.row, corner[0])))[0][1]
        items = {}
        for index in header.others:
            cell = grid.cell(header.row, index)
            if index == header.others[-1] and is_total(cell):
                self.findings.warn(cell_place(grid.place, header.row, index), f"the column {quoted(cell)} is ignored")
            elif name := body.value(names, header.row, index, table.field_path):
                items[index] = name, unit
        rows = list(body.rows(numbered=False))
        named = {*header.columns.values(), *grid.filled_cells(header.row)}
        for row, values in rows:
            for index in sorted(grid.filled_cells(row).keys() - named):
                if index > corner[0]:
                    self.findings.error(
                        cell_place(grid.place, row, index), "no id stands above this value", table.field_path
                    )
            # Some charts mark their diagonal, where there is no trip.
            for index, (name, _) in items.items():
                if str(grid.cell(row, index)).strip() in ("x", "X", "-") and name in values.values():
                    grid.rows[row][index] = ""
        self._spread(table, body, header, wide, items, rows)
        self._check_triangle(table, grid)

    def _check_triangle(self, table: TablePart, grid: Grid) -> None:
        if chart := table.form.chart:
            rows = rows_at(self.message, table.path)
            pairs = {
                (getattr(row, chart.down), getattr(row, chart.across)) for row in rows if getattr(row, chart.value)
            }
            pairs = {(one, other) for one, other in pairs if one and one != other}
            if len(pairs) > 2 and not any((other, one) in pairs for one, other in pairs):
                self.findings.warn(
                    grid.place, "no pair has a value both ways; a blank cell does not mirror the other half"
                )

    def _items(
        self, table: TablePart, grid: Grid, header: Header, free: list[int], own: tuple[Column, ...]
    ) -> dict[int, tuple[str, str]]:
        """The item and unit that each of a wide table's columns is for."""
        wide = _wide(table)
        titles = {
            index: _title(cell) for index in free if not isinstance(cell := grid.cell(header.row, index), BadCell)
        }
        titles = {index: title for index, title in titles.items() if not is_remark(title)}
        if not wide.among:
            absent = [column.name for column in own if column not in header.columns]
            return {i: (title, "") for i, title in titles.items() if not any(is_slip(title, name) for name in absent)}
        ids = [row.id for row in rows_at(self.message, self.layout.sibling(table, wide.among).path)]
        by_key = {key(name): name for name in ids}
        items = {}
        for index, title in titles.items():
            known = [(by_key[name], unit) for name, unit in [(key(title), ""), *readings(title)] if name in by_key]
            if title in ids or known:
                items[index] = (title, "") if title in ids else known[0]
        absent = [name for name in ids if name not in {name for name, _ in items.values()}]
        for index in sorted(titles.keys() - items.keys()):
            if near := suggestion(titles[index], {name: [name] for name in absent}):
                message = (
                    f"unknown column {quoted(titles[index])}; is it {near}? If not, put # before it to have it ignored"
                )
                self.findings.error(cell_place(grid.place, header.row, index), message, table.field_path)
        return items

    def _spread(
        self,
        table: TablePart,
        body: Body,
        header: Header,
        wide: Wide,
        items: dict[int, tuple[str, str]],
        rows: list[Row],
    ) -> None:
        """Add a row for each filled cell under an item."""
        grid, places = body.grid, self._places(table, body.grid, header)
        places.name_field = wide.name
        name_column, value_column = table.column(wide.name), table.column(wide.value)
        first: dict[str, int] = {}
        readers: dict[str, CellReader] = {}
        for index, (name, unit) in items.items():
            if first.setdefault(name, index) != index:
                message = f"{quoted(name)} also heads column {column_letters(first[name])}; keep one"
                self.findings.error(cell_place(grid.place, header.row, index), message, table.field_path)
            if unit not in readers:
                readers[unit] = body.reader(value_column, index, unit)
        texts = body.reader(table.column(wide.text), 0) if wide.text else None
        add = None
        for row, keys in rows:
            for index, (name, unit) in items.items():
                if is_blank(cell := grid.cell(row, index)):
                    continue
                reader = texts if texts and _is_word(cell) else readers[unit]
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


def _title(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _is_word(cell: Any) -> bool:
    """A category's name. What starts like a number is read as one, so that a mistyped number is an error."""
    return isinstance(cell, str) and cell.strip()[0].isalpha() and not is_no_value(cell)

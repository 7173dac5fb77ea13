"""What becomes of each column that names no field: it is refused, asked about, or carried as the user's own."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.columns import Column, Kind
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.grid import BadCell, Grid, cell_place, column_letters, is_blank
from plantopt.tables.layout import Layout, TablePart
from plantopt.tables.names import (
    IGNORE_ADVICE,
    changes_meaning,
    is_remark,
    is_slip,
    key,
    nearest,
    readings,
    suggestion,
    words_of,
)
from plantopt.tables.own_columns import Cells
from plantopt.tables.reading.headers import Header, vocabulary_of
from plantopt.tables.reading.rows import TableBody
from plantopt.tables.reading.rule_cells import asks_for_nothing, first_out_of_play
from plantopt.tables.reading.rule_names import declared_advice, is_record, refusal, usual_advice
from plantopt.units import is_count, is_physical, ratio

_SAMPLE = 100
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")
_UNIT_WORDS = {"unit", "uom", "um", "einheit", "zeiteinheit"}
_AMOUNTS = (Kind.NUMBER, Kind.INTEGER, Kind.DURATION, Kind.TIMESTAMP)


def doubt(kind: str, name: object, columns: Sequence[Column], advice: str = "") -> tuple[str, Column | None]:
    """Why an unknown column, setting or field cannot be passed over, and the one that it may be; "" if it can.

    `advice` says where its rule goes, if its words state one.
    """
    if not isinstance(name, str):
        return "", None
    unit = readings(name)[-1][1] or next((one for one in ("hours", "minutes", "days") if one in name.casefold()), "")
    # The unit shows that "Weight (kg)" is not a mistyped tardiness_weight.
    spellings = {
        column: [column.name, column.path[-1]]
        for column in columns
        if not is_physical(unit) or not is_count(column.doc.unit) or is_slip(readings(name)[-1][0], column.name)
    }
    meant = _mistyped(name, columns) or (None if advice else suggestion(name, spellings))
    if meant := meant or next((column for column in columns if _is_in_another_unit(name, column)), None):
        return f"unknown {kind} {quoted(name)}; {_question(kind, meant, unit)} {IGNORE_ADVICE}", meant
    if advice:
        return refusal(kind, name, advice), None
    if nearest(name, spellings):
        listed = "the template's guide lists those that are read"
        return f"unknown {kind} {quoted(name)}; {listed}. To go on without it, put # before its name", None
    return "", None


def _is_in_another_unit(name: str, column: Column) -> bool:
    stem, unit = readings(name)[-1]
    return is_physical(unit) and stem == readings(column.path[-1])[-1][0] and not is_count(column.doc.unit)


def _question(kind: str, meant: Column, unit: str) -> str:
    """A name that lost its unit would have the same numbers read in another."""
    own = readings(meant.name)[-1][1]
    if meant.kind not in _AMOUNTS or not is_physical(unit) or ratio(unit, meant.doc.unit) == 1:
        return f"is it {meant.name}?"
    if kind == "field" or (own and not ratio(unit, meant.doc.unit)):
        wanted = "the time unit" if meant.doc.unit == "time" else meant.doc.unit
        return f"if it is to be {meant.name}, convert its numbers from {unit} to {wanted} before you rename it."
    return f"is it {meant.name.removesuffix(f'_{own}')} ({unit})?"


def _mistyped(name: str, columns: Sequence[Column]) -> Column | None:
    """The column that lists this name as a hint, or whose name differs from it only by a typing error."""
    keys = [found for found, _ in readings(name)]
    for column in columns:
        if any(key(other) in keys and not changes_meaning(name, other) for other in (*column.aliases, *column.hints)):
            return column
    slips = {
        column: [
            other
            for other in (
                column.name,
                column.path[-1],
                *(one for one in (*column.aliases, *column.hints) if len(one) > 5),
            )
            if any(is_slip(found, other) for found in keys) and not changes_meaning(name, other)
        ]
        for column in columns
    }
    return nearest(name, slips) or next((column for column in columns if slips[column]), None)


def safe_to_read_back(cells: Cells, table: TablePart) -> Cells:
    """With # before each heading that would mean something here: a job's own "Start" is not the plan's."""

    def is_known(heading: str) -> bool:
        advice = declared_advice(heading, table.form.refused)
        return bool(
            table.form.wide or vocabulary_of(table).find(heading) or doubt("", heading, table.columns, advice)[0]
        )

    return {"# " * is_known(heading) + heading: column for heading, column in cells.items()}


@dataclass
class HeaderCheck:
    """Reports doubled, misspelt, refused and missing columns."""

    grid: Grid
    header: Header
    table: TablePart
    layout: Layout
    diagnostics: Diagnostics
    lists: Sequence[str] = ()
    """The tables whose ids may head further columns, as factors and responses do."""

    def own_columns(self, spread: Collection[int] = ()) -> dict[int, str] | None:
        """The headings of the user's own columns; None if a column is missing. Those at `spread` hold items."""
        grid, header, table = self.grid, self.header, self.table
        self._settle_doubles()
        unused = [one for one in table.columns if one not in header.columns or not self._has_data(header.columns[one])]
        own: dict[int, str] = {}
        explained: set[Column | None] = set()
        carried: dict[bool, list[int]] = {True: [], False: []}
        for index in sorted(set(header.others) - set(spread)):
            cell = grid.cell(header.row, index)
            if isinstance(cell, BadCell):
                self._error(index, cell.reason)
            elif not is_remark(str(cell)):
                cells = self._cells(index)
                message, meant = ("", None) if index in header.own else self._doubt(cell, cells, unused)
                if message and not meant and asks_for_nothing(cell, self._column(index).values(), table.row_type):
                    message = ""
                explained.add(meant)
                if message:
                    self._error(index, message)
                elif cells:
                    own[index] = title_of(cell)
                    # Numbers get a warning, because they may be meant for the solver under a name that is not known.
                    carried[any(map(is_number, cells)) and not self.layout.root].append(index)
                    self._check_status(index)
        self._say_carried(carried[True], self.diagnostics.warn)
        self._say_carried(carried[False], self.diagnostics.note)
        own |= self._without_headers()
        # A period of one day needs no end.
        needed = [column for column in table.columns if column.required and column.name not in table.form.period[1:]]
        missing = [column for column in needed if column not in header.columns]
        for column in missing:
            if column not in explained:
                self._error(None, f"the column {column.name} is missing")
        return None if missing else distinct(own)

    def _error(self, index: int | None, message: str) -> None:
        self.diagnostics.error(cell_place(self.grid.place, self.header.row, index), message, self.table.field_path)

    @cached_property
    def _body(self) -> list[list[Any]]:
        return self.grid.rows[self.header.row + 1 :]

    def _has_data(self, index: int) -> bool:
        return any(index < len(cells) and not is_blank(cells[index]) for cells in self._body)

    def _cells(self, index: int) -> list[Any]:
        """A column's first values, without blanks, dashes and a repeated header."""
        title = self.grid.cell(self.header.row, index)
        below = (cell for cells in self._body if index < len(cells) and not is_blank(cell := cells[index]))
        return list(islice((cell for cell in below if cell != title and not is_no_value(str(cell))), _SAMPLE))

    def _column(self, index: int) -> dict[int, Any]:
        """A column's cells by row, the blank ones too."""
        grid, titles = self.grid, self.grid.rows[self.header.row]
        return {row: grid.cell(row, index) for row in grid.filled_rows(self.header.row + 1) if grid.rows[row] != titles}

    def _check_status(self, index: int) -> None:
        grid, advice, name = self.grid, self.table.form.out_of_play, self.grid.cell(self.header.row, index)
        cells = (cells[index] if index < len(cells) else "" for cells in self._body)
        if advice and (found := first_out_of_play(name, cells, self.table.form.statuses)) is not None:
            row = self.header.row + 1 + found
            message = (
                f"{quoted(name)} says {quoted(title_of(grid.cell(row, index)))}, but that column is not read, so this "
                f"row would count like any other: {advice}. To go on without it, put # before the column's name"
            )
            self.diagnostics.error(cell_place(grid.place, row, index), message, self.table.field_path)

    def _settle_doubles(self) -> None:
        header, rows = self.header, range(self.header.row + 1, len(self.grid.rows))
        for index, (column, unit) in header.doubles.items():
            first = header.columns[column]
            if not self._has_data(first):
                header.columns[column], header.units[column] = index, unit
            elif self._has_data(index) and (
                unit != header.units[column]
                or any(self.grid.cell(row, first) != self.grid.cell(row, index) for row in rows)
            ):
                both = f"columns {column_letters(first)} and {column_letters(index)} both mean {column.name}"
                self._error(index, f"{both}; keep one, or put # before the other's name")

    def _doubt(self, name: Any, cells: list[Any], unused: list[Column]) -> tuple[str, Column | None]:
        if advice := declared_advice(name, self.table.form.refused):
            return refusal("column", name, advice) if cells else "", None
        if (moment := self._moment_of(name)) and any(":" in str(cell) and len(str(cell)) < 12 for cell in cells):
            return refusal("column", name, f"give the date and the time of {moment.name} in one cell"), None
        if is_record(name, self.table) and not _mistyped(name, unused):
            return "", None
        if advice := usual_advice(name, self.layout, self.table):
            advice += f"; if it is one of the {' or '.join(self.lists)}, list it there" * bool(self.lists)
        message, meant = doubt("column", name, unused, advice)
        if meant and (meant.required or _mistyped(name, [meant])):
            return message, meant
        # A column of words such as "Cost centre" is not the number `cost`.
        if not advice and not any(character.isdigit() for cell in cells for character in str(cell)):
            message, meant = doubt("column", name, [column for column in unused if column.kind not in _AMOUNTS])
        return (message, meant) if cells else ("", None)

    def _moment_of(self, name: Any) -> Column | None:
        """The moment whose header is this one's without the word time, as ETA is to ETA time."""
        titles = {column: self.grid.cell(self.header.row, index) for column, index in self.header.columns.items()}
        return next((one for one in titles if one.moment and key(f"{titles[one]} time") == key(str(name))), None)

    def _without_headers(self) -> dict[int, str]:
        """Remarks in the margin and row numbers are carried. A column of other numbers may be anything."""
        grid, header, own = self.grid, self.header, {}
        named = {*grid.filled_cells(header.row), *header.columns.values()}
        for index in range(max(map(len, self._body), default=0)):
            # In a CSV file, a cell beyond the header is an error of its row.
            if index in named or (grid.delimiter and index >= len(grid.rows[header.row])) or not self._has_data(index):
                continue
            cells = [grid.cell(row, index) for row in grid.filled_rows(header.row + 1)]
            numbers = [str(cell).removesuffix(".0") for cell in cells if is_number(cell)]
            is_index = (
                index < min(named, default=0) and len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers))
            )
            if 2 * len(numbers) > len(cells) and not is_index:
                self._error(index, "this column has numbers and no header; name it, or head it # to have it ignored")
            else:
                own[index] = f"Column {column_letters(index)}"
                message = "it has no header, so it is ignored, and only copied to the answer"
                self.diagnostics.warn(f"{grid.place}, column {column_letters(index)}", "column_carried", message)
        return own

    def _say_carried(self, indices: list[int], say: Callable[[str, str, str], None]) -> None:
        names = ", ".join(quoted(title_of(self.grid.cell(self.header.row, index))) for index in indices)
        if indices:
            place = cell_place(self.grid.place, self.header.row, None if indices[1:] else indices[0])
            which = f"columns {names} are" if indices[1:] else f"column {names} is"
            say(place, "column_carried", f"the {which} ignored, and only copied to the answer")


def unit_columns(own: dict[int, str]) -> list[int]:
    return [index for index, title in own.items() if not _UNIT_WORDS.isdisjoint((key(title), *words_of(title)))]


def unit_column_faults(body: TableBody, own: dict[int, str], columns: Sequence[Column]) -> dict[int, str]:
    """A column such as "Unit" that gives some numbers another unit than the one that they would be read in."""
    faults: dict[int, str] = {}
    for index in unit_columns(own):
        for column in (column for column in columns if column.kind in _AMOUNTS and not column.moment):
            read_in = body.header.units.get(column) or body.context.concrete_unit(column)
            if other := next((unit for unit in body.texts(index) if ratio(unit, read_in) not in (None, 1)), ""):
                faults[index] = (
                    f"this column says {quoted(other)}, but {column.name} is read in {read_in}. Write the unit into "
                    f"its header, as in ({other}), or into its cells, as in 2 {other}; then put # before this name"
                )
    return faults


def title_of(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def distinct(titles: dict[int, str]) -> dict[int, str]:
    """The second "RPN" becomes "RPN 2"."""
    taken: dict[str, int] = {}
    for index, title in titles.items():
        name, number = title, 1
        while name in taken or (number > 1 and name in titles.values()):
            number += 1
            name = f"{title} {number}"
        taken[name] = index
    return {index: name for name, index in taken.items()}


def is_number(cell: Any) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip())) if isinstance(cell, str) else isinstance(cell, float | int)

"""A request or a plan as sheets of cells, ready for a workbook or for CSV files."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.cells.writer import cells_of
from plantopt.tables.columns import Column, Kind
from plantopt.tables.layout import Layout, Part, TablePart, holder, rows_at
from plantopt.tables.own_columns import Cells, OwnColumns, beside, linked
from plantopt.tables.reading.header_checks import safe_to_read_back
from plantopt.tables.reading.matrices import matrix_rows
from plantopt.tables.table import raw_value


class Shape(Enum):
    ROWS = auto()
    SETTINGS = auto()
    CHART = auto()
    MATRIX = auto()


@dataclass
class Sheet:
    """`columns` says what each column holds, or each row of settings; None where it is no one field."""

    name: str
    shape: Shape
    rows: list[list[Any]]
    columns: list[Column | None] = field(default_factory=list)
    part: Part | None = None
    is_result: bool = False

    def with_columns(self, cells: Cells) -> "Sheet":
        """The same sheet, with the user's own columns at its right."""
        if not cells:
            return self
        added = [list(cells), *zip(*cells.values(), strict=True)]
        rows = [[*row, *more] for row, more in zip(self.rows, added, strict=True)]
        return replace(self, rows=rows, columns=[*self.columns, *[None] * len(cells)])


def input_sheets(
    message: Message, layout: Layout, context: UnitContext, tolerance: float, own: OwnColumns | None = None
) -> list[Sheet]:
    """Every sheet of a layout, the empty ones too: they are the template, and they replace older files."""
    sheets = [settings_sheet(message, layout, context, tolerance)] if layout.settings else []
    for table in layout.tables:
        if not (items := rows_at(message, table.path)):
            shown = tuple(column for column in table.columns if column.name not in table.form.not_in_template)
            table = replace(table, columns=shown)
        rows = table_rows(items, table, context.within(holder(message, table.path)), tolerance, blank_defaults=True)
        cells = (
            safe_to_read_back(linked(table, items, own or {}), table)
            if layout.root
            else beside(table, items, own or {})
        )
        sheets.append(Sheet(table.name, Shape.ROWS, rows, list(table.columns), table).with_columns(cells))
    return sheets + [
        Sheet(part.name, Shape.MATRIX, matrix_rows(message, layout, part), part=part) for part in layout.matrices
    ]


def table_rows(
    rows: Any, table: TablePart, context: UnitContext, tolerance: float, *, blank_defaults: bool = False
) -> list[list[Any]]:
    """The header and the rows. With `blank_defaults`, a column that holds only its default is left blank."""
    columns = []
    # A row must keep one filled cell, or it would vanish.
    blank_defaults = blank_defaults and any(column.required for column in table.columns)
    for column in table.columns:
        values = [raw_value(row, column) for row in rows]
        if blank_defaults and len(column.path) == 1 and _zero_is_unset(column) and not any(values):
            values = [None] * len(values)
        columns.append(cells_of(values, column, context, tolerance))
    return [[column.name for column in table.columns], *map(list, zip(*columns, strict=True))]


def settings_sheet(message: Message, layout: Layout, context: UnitContext, tolerance: float) -> Sheet:
    rows: list[list[Any]] = [["setting", "value"]]
    marked = set()
    for column in layout.settings:
        value, owner = raw_value(message, column), holder(message, column.path)
        if not value and _zero_is_unset(column):
            # One written zero keeps a part that is present but empty, such as `goal {}`.
            is_bare = owner is not None and owner is not message and not owner.ListFields()
            if is_bare and column.path[:-1] not in marked and column.kind is not Kind.TEXT and not column.is_list:
                marked.add(column.path[:-1])
            else:
                value = None
        rows.append([column.name, *cells_of([value], column, context, tolerance)])
    return Sheet(layout.settings_name, Shape.SETTINGS, rows, list(layout.settings))


def _zero_is_unset(column: Column) -> bool:
    return not column.field.has_presence and not column.required

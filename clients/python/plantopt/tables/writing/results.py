"""A response as sheets: the first solution in full, and all of them side by side where there are several."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from google.protobuf.message import Message

from plantopt.fields import MessageType
from plantopt.notices import Notice, gravest_first, notices_of, severity_name
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.cells.writer import ANY, ROUNDING_ERROR, cells_of
from plantopt.tables.columns import Column, Kind, Path
from plantopt.tables.forms import Forms
from plantopt.tables.layout import MAX_SHEET_NAME, Layout, layout_of, rows_at
from plantopt.tables.own_columns import OwnColumns, linked
from plantopt.tables.reading.header_checks import safe_to_read_back
from plantopt.tables.reading.matrices import matrix_rows
from plantopt.tables.table import raw_value
from plantopt.tables.writing.pivots import with_carried_columns
from plantopt.tables.writing.sheets import Shape, Sheet, table_rows

SUMMARY = "summary"
# The plan has sheets of its own, which can be read back.
_PLAN = ("solutions", "plan")


def response_types(request: MessageType) -> list[MessageType]:
    """The descriptors of what answers a request type, in its own file's services."""
    methods = [method for service in request.file.services_by_name.values() for method in service.methods]
    return [method.output_type for method in methods if method.input_type is request]


def result_names(response: MessageType, forms: Forms) -> set[str]:
    """Every name that the sheets of a response type can have."""
    layout = layout_of(response, forms)
    names = {SUMMARY, "plan.settings", *(group[-1] for group in layout.groups), *(part.name for part in layout.parts)}
    return {(prefix + name)[:MAX_SHEET_NAME] for name in names for prefix in ("", "all.", "result.")}


def result_sheets(
    response: Message, forms: Forms, context: UnitContext, taken: Collection[str], own: OwnColumns | None = None
) -> list[Sheet]:
    """All but the first solution's plan. A name that the request's sheets have `taken` gets a prefix."""
    layout, own = layout_of(response.DESCRIPTOR, forms), own or {}
    sheets = [_summary(response, layout, context)]
    for table in layout.tables:
        rows = _notices(response) if table.name == "notices" else rows_at(response, table.path)
        if table.path[:2] != _PLAN and rows:
            sheet = Sheet(table.name, Shape.ROWS, table_rows(rows, table, context, ANY), list(table.columns), table)
            more = linked(table, rows, own)
            # A fit's tables can be read back as a model, so they are written like an input.
            sheets.append(sheet.with_columns(more if table.path[0] == "solutions" else safe_to_read_back(more, table)))
    sheets = with_carried_columns(sheets, layout)
    for part in layout.matrices:
        if part.path[:2] != _PLAN and (cells := matrix_rows(response, layout, part)):
            sheets.append(Sheet(part.name, Shape.MATRIX, cells, part=part))
    sheets[1:] = sorted(sheets[1:], key=lambda sheet: sheet.part is not None and sheet.part.path[0] == SUMMARY)
    for group in layout.groups:
        if len(group) == 1 and len(getattr(response, group[0])) > 1:
            sheets += _side_by_side(response, layout, group, context, own)
    return [
        replace(sheet, name=("result." * (sheet.name in taken) + sheet.name)[:MAX_SHEET_NAME], is_result=True)
        for sheet in sheets
    ]


def _summary(response: Message, layout: Layout, context: UnitContext) -> Sheet:
    rows: list[list[Any]] = [["item", "value"]]
    columns: list[Column | None] = []
    # The verdict, then the plan's figures, then how the run went.
    for column in sorted(layout.settings, key=lambda column: (column.name != "status", column.path[0] == SUMMARY)):
        if column.path[:2] == _PLAN or _holds_notices(column) or (value := raw_value(response, column)) is None:
            continue
        # Each text of a list has a row.
        for cell in value if column.is_list and column.kind is Kind.TEXT else cells_of([value], column, context, ANY):
            if cell not in (None, "unspecified"):
                rows.append([column.name, cell])
                columns.append(column)
    notices = _notices(response)
    after = int(bool(columns) and rows[1][0] == "status")
    rows[after + 1 : after + 1] = [[severity_name(notice), notice.message] for notice in notices]
    columns[after:after] = [None] * len(notices)
    return Sheet(SUMMARY, Shape.SETTINGS, rows, columns)


def _notices(response: Message) -> list[Notice]:
    solutions = getattr(response, "solutions", ())
    sources = [getattr(response, SUMMARY, None), *(solution.assessment for solution in solutions[:1]), response]
    return gravest_first(notice for source in sources for notice in notices_of(source))


def _holds_notices(column: Column) -> bool:
    return column.path[-1] == "warnings" and column.path[-2:-1] in ((), (SUMMARY,), ("assessment",))


def _side_by_side(response: Message, layout: Layout, group: Path, context: UnitContext, own: OwnColumns) -> list[Sheet]:
    """One sheet that compares the group's items, and each of its tables for all items, with their numbers."""
    counter = group[0].removesuffix("s")
    singles = [type(response)(**{group[0]: [item]}) for item in getattr(response, group[0])]
    scalars = [column for column in layout.settings if column.path[:1] == group]
    cells = [cells_of([raw_value(single, column) for single in singles], column, context, ANY) for column in scalars]
    header = [counter, *(column.name for column in scalars)]
    rows = [[number, *row] for number, row in enumerate(zip(*cells, strict=True), 1)]
    sheets = [Sheet(group[0], Shape.ROWS, [header, *rows], [None, *scalars])]
    for table in layout.tables:
        # A report's detail can be had again by evaluating its plan; fifty of them would only swell the file.
        if table.path[:1] == group and table.path[1] != "report":
            numbered = [(number, row) for number, one in enumerate(singles, 1) for row in rows_at(one, table.path)]
            items = [row for _, row in numbered]
            titles, *body = table_rows(items, table, context, ROUNDING_ERROR)
            rows = [[counter, *titles], *([number, *row] for (number, _), row in zip(numbered, body, strict=True))]
            if body:
                sheet = Sheet(f"all.{table.name}", Shape.ROWS, rows, [None, *table.columns], table)
                sheets.append(sheet.with_columns(linked(table, items, own)))
    return sheets

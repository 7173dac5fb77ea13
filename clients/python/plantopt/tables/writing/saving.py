"""The way out: a request, a plan or a response to a path."""

import os
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from google.protobuf.message import Message

from plantopt.extras import require
from plantopt.fields import MessageType
from plantopt.tables.cells.reader import UnitContext
from plantopt.tables.cells.writer import EXACT, ROUNDING_ERROR
from plantopt.tables.diagnostics import refuse
from plantopt.tables.formats.csv_files import csv_bytes
from plantopt.tables.formats.json_files import to_json
from plantopt.tables.forms import Forms
from plantopt.tables.layout import instance_in, layout_of, rows_at
from plantopt.tables.own_columns import OwnColumns
from plantopt.tables.writing import replacing
from plantopt.tables.writing.output import check_writable, is_folder, write_whole
from plantopt.tables.writing.pivots import pivoted
from plantopt.tables.writing.replacing import Role
from plantopt.tables.writing.results import result_names, result_sheets
from plantopt.tables.writing.sheets import Sheet, input_sheets


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise now what `write_message` would raise later for this path: call it before a solve."""
    path = Path(path)
    check_writable(path)
    if is_folder(path):
        return
    if path.suffix.lower() not in (".json", ".xlsx"):
        refuse(
            path, "the output must be a .json file, an .xlsx file, or a folder (a name with no suffix) for CSV files"
        )
    if path.suffix.lower() == ".xlsx":
        require("xlsxwriter", "writing a workbook")


def check_replaceable(
    path: Path, forms: Forms, kind: MessageType, request_kind: MessageType | None = None, role: Role | None = None
) -> None:
    """Raise if writing a message of this descriptor, with its request's, would lose something of the user's."""
    role = role or _role_of(kind)
    if is_folder(path):
        replacing.check_folder(path, role, _file_names(forms, kind, request_kind))
    elif path.suffix.lower() == ".json":
        replacing.check_json(path, role, kind)
    else:
        replacing.check_workbook(path, role)


def _role_of(kind: MessageType) -> Role:
    return Role.ANSWER if kind.name.endswith("Response") else Role.REQUEST


def _file_names(forms: Forms, kind: MessageType, request_kind: MessageType | None) -> set[str]:
    """Every name that the CSV files of such a message can have."""
    names = result_names(kind, forms) if _role_of(kind) is Role.ANSWER else set()
    if given := request_kind if names else kind:
        layout = layout_of(given, forms, "plan" if given.name == "Plan" else "")
        names |= {layout.settings_name, *(part.name for part in layout.parts)}
    return {f"{name}.csv" for name in names}


def write_message(
    path: str | os.PathLike[str],
    message: Message,
    forms: Forms,
    *,
    request: Message | None = None,
    instance: Message | None = None,
    overwrite: bool = False,
    role: Role | None = None,
    own_columns: OwnColumns | None = None,
) -> None:
    """Write a request, a plan or a response as .json, .xlsx or a folder of CSV files, whole or not at all.

    A plan's `instance` gives its dates. A response's sheets are followed by those of its `request`.
    Without `overwrite`, only an earlier output of the same `role` that nobody edited is replaced.
    """
    path = Path(path)
    check_output(path)
    kind, role = message.DESCRIPTOR, role or _role_of(message.DESCRIPTOR)
    if not overwrite and not is_folder(path):
        check_replaceable(path, forms, kind, role=role)
    if not is_folder(path) and path.suffix.lower() == ".json":
        write_whole(path, f"{to_json(message)}\n".encode())
        return
    if instance is None:
        instance = instance_in(message if request is None else request)
    context, charts = UnitContext.of(instance), not is_folder(path)

    def sheets_of(part: Message, root: str = "") -> list[Sheet]:
        layout = layout_of(part.DESCRIPTOR, forms, root)
        if any(len(rows_at(part, group)) > 1 for group in layout.groups):
            refuse(path, "tables hold one plan, and this request has several; write it as JSON")
        sheets = input_sheets(part, layout, context, ROUNDING_ERROR if root else EXACT, own_columns)
        return pivoted(sheets, part, layout, context, charts=charts)

    if request is not None or kind.name.endswith("Response"):
        given = [] if request is None else sheets_of(_without_plans(request))
        solutions = getattr(message, "solutions", ())
        plan = [replace(sheet, is_result=True) for sheet in sheets_of(solutions[0].plan, "plan")] if solutions else []
        given = [sheet for sheet in given if sheet.name not in {other.name for other in plan}]
        summary, *details = result_sheets(message, forms, context, {sheet.name for sheet in given}, own_columns)
        sheets = [summary, *plan, *details, *given]
    else:
        sheets = sheets_of(message, "plan" if kind.name == "Plan" else "")

    if is_folder(path):
        files = {f"{sheet.name}.csv": csv_bytes(sheet.rows) for sheet in sheets}
        names = _file_names(forms, kind, None if request is None else request.DESCRIPTOR)
        replacing.replace_in_folder(path, role, files, names, overwrite=overwrite)
    else:
        from plantopt.tables.formats.xlsx_writing import workbook_bytes

        title = getattr(instance, "name", "") or kind.file.package.split(".")[-2].replace("_", " ").capitalize()
        write_whole(path, workbook_bytes(sheets, context, title, str(path), role))


def write_drawing(path: str | os.PathLike[str], data: bytes, *, overwrite: bool) -> None:
    """Write a picture, a page, or a format of a problem's own."""
    if not overwrite:
        replacing.check_drawing(Path(path))
    write_whole(path, data)


def _without_plans(request: Message) -> Message:
    """The plans that were evaluated are in the response."""
    copy = deepcopy(request)
    if "plans" in request.DESCRIPTOR.fields_by_name:
        copy.ClearField("plans")
    return copy

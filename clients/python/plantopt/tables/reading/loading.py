"""The way in: a path to a request or a plan."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from google.protobuf.message import Message

from plantopt.extras import require
from plantopt.fields import MessageType
from plantopt.tables.cells.reader import UnitContext, is_plan
from plantopt.tables.diagnostics import Diagnostics, refuse
from plantopt.tables.formats import csv_files
from plantopt.tables.formats.benchmark_files import Readers, read_benchmark
from plantopt.tables.formats.json_files import JsonReader, member, parse_json
from plantopt.tables.formats.text_files import decode, read_bytes
from plantopt.tables.forms import Forms
from plantopt.tables.grid import Source
from plantopt.tables.layout import Layout, instance_in, layout_of
from plantopt.tables.names import is_remark, key
from plantopt.tables.places import Loaded, Places
from plantopt.tables.reading.lookalikes import warn_of_lookalikes
from plantopt.tables.reading.saved_plans import empty_plan
from plantopt.tables.reading.sheet_matching import check_sheets, fill, match_sheets
from plantopt.tables.writing.guide import GUIDE
from plantopt.tables.writing.results import SUMMARY, response_types, result_names

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def read_message(
    path: str | os.PathLike[str],
    message_type: type[Message],
    forms: Forms,
    *,
    instance_readers: Readers = MappingProxyType({}),
    encoding: str | None = None,
) -> Loaded:
    """A request from JSON, a workbook, a folder of CSV files, or a benchmark file that one of the readers takes.

    InvalidInputError lists what is wrong with it, each fault with its place.
    """
    path, diagnostics = Path(path), Diagnostics()
    content = _open(path, diagnostics, encoding, instance_readers, known=[".json", ".xlsx"])
    if isinstance(content, Message):
        request = message_type()
        instance_in(request).CopyFrom(content)
        return Loaded(request, diagnostics.notices, Places(fields={"instance": str(path)}))
    layout = layout_of(message_type.DESCRIPTOR, forms)
    if isinstance(content, str):
        value = _request_in(parse_json(content, str(path)), message_type.DESCRIPTOR, path)
        message = JsonReader(forms, str(path), diagnostics).read(value, message_type)
        return _loaded(message, layout, Places(fallback=str(path)), diagnostics)

    others = {GUIDE}.union(*(result_names(response, forms) for response in response_types(message_type.DESCRIPTOR)))
    sheets = match_sheets(layout, content, diagnostics, others)
    required = [part.name for part in layout.parts if part.required]
    if path.suffix.lower() in csv_files.SUFFIXES and path.is_file() and len(required) > 1:
        refuse(path, f"one CSV file holds one table, and {', '.join(required)} are needed; give their folder instead")
    if not sheets and len(content) == 1 and len(required) == 1:
        _refuse_a_lone_wide_table(layout, required[0], path)
        sheets = {required[0]: content[0]}
    quiet = set(map(key, others))
    strays = [
        one for one in content if one not in sheets.values() and key(one.name) not in quiet and not is_remark(one.name)
    ]
    return _read_sheets(message_type(), layout, sheets, strays, None, path, diagnostics)


def _refuse_a_lone_wide_table(layout: Layout, required: str, path: Path) -> None:
    """A table of trials does not say which of its columns are set and which are measured."""
    wides = [wide for table in layout.tables if (wide := table.form.wide) and wide.beside and wide.among]
    if required in (lists := [wide.among for wide in wides]):
        tables = f"the tables {' and '.join(lists)} must name its columns, each in a column id"
        refuse(
            path, f"if this is the table {wides[0].beside}, call it so; beside it, in one workbook or folder, {tables}"
        )


def read_plan(
    path: str | os.PathLike[str],
    plan_type: type[Message],
    forms: Forms,
    instance: Message | None,
    *,
    plan_readers: Mapping[str, Callable[[str, Any], Message]] = MappingProxyType({}),
    encoding: str | None = None,
) -> Loaded:
    """A plan from a benchmark's solution file, JSON, a workbook, a folder or one CSV file, such as a solve's output.

    `instance` gives the meaning of its dates.
    """
    path, diagnostics, context = Path(path), Diagnostics(), UnitContext.of(instance)
    readers = {suffix: partial(_with_instance, reader, instance) for suffix, reader in plan_readers.items()}
    content = _open(path, diagnostics, encoding, readers, known=[".json", ".xlsx", ".csv"])
    if isinstance(content, Message):
        return Loaded(content, diagnostics.notices, Places(fallback=str(path)))
    layout = layout_of(plan_type.DESCRIPTOR, forms, "plan")
    if isinstance(content, str):
        value = _plan_in(parse_json(content, str(path)), layout, path)
        plan = JsonReader(forms, str(path), diagnostics, context).read(value, plan_type)
        if (
            context.axis
            and is_plan(plan.DESCRIPTOR)
            and not plan.HasField("time_origin")
            and _has_numbered_start(value)
        ):
            text = "this plan has no time_origin, so its times count from this request's; if it had another, add that"
            diagnostics.warn(str(path), "plan_without_origin", text)
        return _loaded(plan, layout, Places(fallback=str(path)), diagnostics)

    names = {key(source.name) for source in content}
    if {SUMMARY, "settings"} <= names and not any(name.startswith("plan") for name in names):
        refuse(path, "this answer holds no solution")
    # In a solved workbook or a request, a sheet called "operations" is the instance's.
    for root in ("plan", "initial_plan"):
        if own := [source for source in content if key(source.name).startswith(key(root))]:
            rooted = layout_of(plan_type.DESCRIPTOR, forms, root)
            if sheets := match_sheets(rooted, own, diagnostics):
                strays = [source for source in own if source not in sheets.values()]
                plan = empty_plan(plan_type, content, instance)
                return _read_sheets(plan, rooted, sheets, strays, context, path, diagnostics)
    content = [source for source in content if key(source.name) != GUIDE and not is_remark(source.name)]
    sheets = match_sheets(layout, content, diagnostics)
    required = [part for part in layout.parts if part.required] or layout.parts[:1]
    if not sheets and len(content) == len(required) == 1:
        sheets = {required[0].name: content[0]}
    strays = [source for source in content if source not in sheets.values()]
    return _read_sheets(plan_type(), layout, sheets, strays, context, path, diagnostics)


def _has_numbered_start(plan: Any) -> bool:
    """Dates need no origin, and nor does a plan without times."""
    rows = (row for table in plan.values() if isinstance(table, list) for row in table if isinstance(row, dict))
    return any(key(name).startswith("start") and isinstance(row[name], float | int) for row in rows for name in row)


def _with_instance(reader: Callable[[str, Any], Message], instance: Message | None, text: str) -> Message:
    return reader(text, instance)


def is_solved(path: Path) -> bool:
    """Whether a workbook or folder holds a plan beside its request."""
    content = (
        _open(path, Diagnostics(), None, {}, known=[]) if path.is_dir() or path.suffix.lower() in _WORKBOOKS else ""
    )
    return isinstance(content, list) and any(key(source.name).startswith("plan") for source in content)


def _read_sheets(
    message: Message,
    layout: Layout,
    sheets: dict[str, Source],
    strays: list[Source],
    context: UnitContext | None,
    path: Path,
    diagnostics: Diagnostics,
) -> Loaded:
    places = fill(message, layout, sheets, context, diagnostics)
    check_sheets(message, layout, strays, sheets, str(path), diagnostics)
    return _loaded(message, layout, places, diagnostics)


def _loaded(message: Message, layout: Layout, places: Places, diagnostics: Diagnostics) -> Loaded:
    diagnostics.raise_errors()
    warn_of_lookalikes(message, layout, places, diagnostics)
    return Loaded(message, diagnostics.notices, places)


def _open(
    path: Path, diagnostics: Diagnostics, encoding: str | None, readers: Readers, known: list[str]
) -> list[Source] | str | Message:
    """A file's or folder's grids, its JSON text, or its benchmark. What it holds counts for more than its suffix."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return csv_files.folder_sources(path, diagnostics, encoding)
    data = read_bytes(path)
    if data.startswith((_ZIP, _OLD_OFFICE)):
        require("python_calamine", "reading a workbook")
        from plantopt.tables.formats.workbook_reading import workbook_sources

        return workbook_sources(data, str(path), diagnostics)
    if suffix in _WORKBOOKS:
        refuse(
            path,
            "this is not a workbook, whatever its name; open it and save it as .xlsx" if data else "the file is empty",
        )
    text = decode(data, str(path), diagnostics, encoding)
    if suffix == ".json" or (suffix != ".csv" and text.lstrip().startswith(("{", "["))):
        return text
    if suffix not in (".csv", ".tsv") and (benchmark := read_benchmark(text, path, readers)) is not None:
        return benchmark
    if suffix not in csv_files.SUFFIXES:
        refuse(path, f"this kind of file is not known; give {', '.join([*known, *readers])} or a folder of CSV files")
    return [csv_files.csv_source(path, lambda: text)]


def _request_in(value: Any, descriptor: MessageType, path: Path) -> Any:
    """An instance on its own is taken as a request with nothing else."""
    if not isinstance(value, dict) or any(member(value, field.name) is not None for field in descriptor.fields):
        return value
    if member(value, "solutions") is not None:
        refuse(path, "this is the answer to a request, and holds no instance; it can be given as a plan")
    instance = descriptor.fields_by_name.get("instance")
    fields = instance.message_type.fields if instance and instance.message_type else ()
    is_instance = any(member(value, field.name) is not None for field in fields)
    return {"instance": value} if is_instance else value


def _plan_in(value: Any, layout: Layout, path: Path) -> Any:
    """The plan in a response, a solution or a request, or the bare rows of its one table."""
    if isinstance(value, list) and len(layout.tables) == 1:
        return {layout.tables[0].path[-1]: value}
    solutions = member(value, "solutions")
    if solutions is not None or member(value, "summary") is not None:
        if not isinstance(solutions, list) or not solutions:
            refuse(path, "this answer holds no solution")
        value = solutions[0]
    plan = member(value, "plan") or member(value, "initial_plan")
    if plan is None and member(value, "instance") is not None:
        refuse(path, "this is a request, and holds no plan")
    return value if plan is None else plan

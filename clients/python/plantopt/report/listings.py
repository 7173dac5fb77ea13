"""The tables that a result is shown with."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from google.protobuf.message import Message

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.problem import Listing
from plantopt.readable import label, number, time_unit
from plantopt.replies import RpcReply, SolveReply
from plantopt.report import words
from plantopt.report.grid import Grid, Series, grid_of
from plantopt.tables import Forms, tables_of
from plantopt.tables.columns import Kind
from plantopt.tables.forms import Wide
from plantopt.tables.layout import instance_in, layout_of, rows_at
from plantopt.tables.names import key
from plantopt.tables.own_columns import OwnColumns, linked
from plantopt.tables.table import raw_value

_MOST_TERMS = 8
# A workbook has all of the user's own columns; a page or a terminal has room for a few.
_MOST_OWN_COLUMNS = 3
_DIGITS = re.compile(r"([0-9]{1,18})")


def plan_grids(result: SolveReply) -> list[Grid]:
    """The problem's listings of the first solution, less the tables and columns that hold nothing."""
    if not result.solutions:
        return []
    solution, forms = result.solutions[0], result.problem.forms
    listings = result.problem.listings or [
        Listing(label(".".join(table.path[1:])), ".".join(table.path))
        for part in ("report", "plan")
        for table in layout_of(solution.DESCRIPTOR, forms).tables
        if table.path[0] == part
    ]
    return listed_grids(solution, listings, forms, result.request.instance, result.own_columns)


def rpc_grids(answer: RpcReply) -> list[Grid]:
    forms, instance = answer.problem.forms, instance_in(answer.request)
    return listed_grids(answer.response, answer.declared.listings, forms, instance, answer.own_columns)


def rpc_figures(answer: RpcReply) -> list[tuple[str, str]]:
    """The response's own numbers. Those deeper in it, such as a model's, are in the saved answer."""
    columns = layout_of(answer.response.DESCRIPTOR, answer.problem.forms).settings
    return [
        (label(column.name), number(value))
        for column in columns
        if len(column.path) == 1 and column.kind in (Kind.NUMBER, Kind.INTEGER) and not column.is_list
        if not column.moment and (value := raw_value(answer.response, column)) is not None
    ]


def listed_grids(
    message: Message, listings: Sequence[Listing], forms: Forms, instance: Message, own: OwnColumns | None = None
) -> list[Grid]:
    """Without listings, every table of the message."""
    tables = _columns_of(message, forms, instance)
    parts = {".".join(part.path): part for part in layout_of(message.DESCRIPTOR, forms).tables}
    grids = []
    for listing in listings or [Listing(label(name.replace(".", " ")), name) for name in tables]:
        columns = tables[listing.table]
        if listing.columns:
            columns = {name: column for name, column in columns.items() if name.partition(".")[0] in listing.columns}
        part = parts[listing.table]
        if listing.wide and part.form.wide:
            columns = _widened(part.form.wide, columns)
        elif own:
            cells = list(linked(part, rows_at(message, part.path), own).items())[:_MOST_OWN_COLUMNS]
            columns = columns | {f"own{at}": Series(*column, mixed=True) for at, column in enumerate(cells)}
        if listing.lookup:
            columns = _with_lookup(_columns_of(instance, forms, instance), listing, columns)
        order = _order(listing, columns)
        shown = [
            replace(column, values=[column.values[row] for row in order])
            for name, column in columns.items()
            if _says_something(name, columns)
        ]
        if shown:
            grids.append(grid_of(listing.title, shown))
    return grids


def _widened(wide: Wide, columns: dict[str, Series]) -> dict[str, Series]:
    lines: dict[Any, dict[str, Any]] = {}
    for row, (line, item) in enumerate(zip(columns[wide.key].values, columns[wide.name].values, strict=True)):
        text = columns[wide.text].values[row] if wide.text else ""
        lines.setdefault(line, {})[item] = text or columns[wide.value].values[row]
    items = enumerate(dict.fromkeys(columns[wide.name].values))
    spread = {str(place): Series(item, [line.get(item) for line in lines.values()]) for place, item in items}
    return {wide.key: Series(columns[wide.key].heading, list(lines)), **spread}


def _says_something(name: str, columns: dict[str, Series]) -> bool:
    """Not if it is blank or zero throughout, nor if, like setup_start beside start, it only repeats another."""
    plain = columns.get(name.partition("_")[2])
    return any(columns[name].values) and (plain is None or plain.values != columns[name].values)


def _columns_of(message: Message, forms: Forms, instance: Message) -> dict[str, dict[str, Series]]:
    """Each table's columns by name, with the units that the fields' options give."""
    units = {"time": time_unit(instance), "fraction": "%", "seconds": "s", "minutes": "min"}
    units["weight"] = getattr(instance, "weight_unit", "")
    tables = tables_of(message, forms, instance)
    found: dict[str, dict[str, Series]] = {}
    layout = layout_of(message.DESCRIPTOR, forms)
    for part in layout.tables:
        name = ".".join(part.path)
        found[name] = {}
        for index, column in enumerate(part.columns):
            values = [row[index] for row in tables[name].rows]
            if column.kind is Kind.CHOICE:
                values = [_choice(value) for value in values]
            mixed = column.doc.unit.endswith("'s")
            # "Operation count (operations)" and "Distance (length)" would say nothing more.
            unsaid = column.kind is Kind.INTEGER or column.doc.unit in ("length", "money") or mixed
            unit = "" if unsaid else units.get(column.doc.unit, column.doc.unit)
            is_due = column.is_end and not column.in_period
            found[name][column.name] = Series(label(_without_unit(column.name, unit)), values, unit, mixed, is_due)
    for host, guest, wide in layout.carried():
        columns, cells = found[".".join(host.path)], dict[str, dict[str, Any]]()
        for record in tables[".".join(guest.path)].records():
            cells.setdefault(record[wide.name], {})[record[wide.key]] = record[wide.value]
        for at, (heading, by_id) in enumerate(cells.items()):
            columns[f"carried{at}"] = Series(heading, [by_id.get(id_) for id_ in columns["id"].values])
    return found


def _without_unit(name: str, unit: str) -> str:
    """The heading of mass_kg is "Mass (kg)", and that of waiting_minutes "Waiting (min)"."""
    name = name.removesuffix({"min": "_minutes", "s": "_seconds"}.get(unit, ""))
    return name.removesuffix("_" + "_per_".join(map(key, unit.split("/"))))


def _choice(name: Any) -> Any:
    return name.replace("unspecified", "").replace("_", " ") if isinstance(name, str) else name


def _with_lookup(
    given: dict[str, dict[str, Series]], listing: Listing, columns: dict[str, Series]
) -> dict[str, Series]:
    table, *names = listing.lookup
    source = given[table]
    (first, ids), *rest = columns.items()
    added = {}
    for name in names:
        by_id = dict(zip(source["id"].values, source[name].values, strict=True))
        added[name] = replace(source[name], values=[by_id.get(id_) for id_ in ids.values])
    return {first: ids, **added, **dict(rest)}


def _order(listing: Listing, columns: dict[str, Series]) -> list[int]:
    rows = list(range(len(next(iter(columns.values())).values)))
    for name in reversed(listing.order):
        keys = [_sort_key(value) for value in columns[name.lstrip("-")].values]
        rows.sort(key=keys.__getitem__, reverse=name.startswith("-"))
    return rows


def _sort_key(value: Any) -> tuple[int, Any]:
    """M2 comes before M10, and a date sorts by its instant even in the hour that comes twice."""
    if isinstance(value, str):
        return 2, ([int(part) if index % 2 else part for index, part in enumerate(_DIGITS.split(value))], value)
    return (0, value.timestamp()) if isinstance(value, datetime) else (1, value or 0)


def solutions_grid(result: SolveReply) -> Grid:
    """Every solution of a front or of a set of alternatives, numbered as the saved answer numbers them."""
    names = [str(index) for index in range(1, len(result.solutions) + 1)]
    names[0] += " (recommended)" if result.summary else ""
    columns = [Series("Plan", names)]
    values = [{row.name: row.value for row in solution.assessment.objectives} for solution in result.solutions]
    for objective in (measure.objective for measure in words.measures(result)):
        columns.append(Series(label(objective.name), [row.get(objective.name) for row in values], objective.unit))
    details = [result.problem.plan_columns(result.request.instance, solution) for solution in result.solutions]
    for heading in details[0]:
        cells = [own[heading] for own in details]
        if any(cell != "" for cell in cells):
            columns.append(Series(heading, cells))
    if not all(solution.assessment.feasible for solution in result.solutions):
        columns.append(Series("Feasible", ["yes" if one.assessment.feasible else "no" for one in result.solutions]))
    return grid_of("All plans", columns)


def terms_grids(result: SolveReply) -> list[Grid]:
    """For each objective its largest terms, the rest summed, and the total."""
    grids = []
    for objective in (measure.objective for measure in words.measures(result)):
        terms = [term for term in result.solutions[0].assessment.terms if term.objective == objective.name]
        parts = [(f"{label(term.name)} {', '.join(term.ids)}".strip(), term.value) for term in terms if term.value]
        parts.sort(key=lambda part: -abs(part[1]))
        if len(parts) > _MOST_TERMS:
            rest = parts[_MOST_TERMS - 1 :]
            parts[_MOST_TERMS - 1 :] = [(f"{len(rest):,} others", sum(value for _, value in rest))]
        if parts:
            names, values = zip(*parts, ("Total", objective.value), strict=True)
            columns = [Series("Term", names), Series("Value", values, objective.unit)]
            if objective.value and min(values) > 0:
                columns.append(Series("Share", [value / objective.value for value in values], "%"))
            grids.append(grid_of(label(objective.name), columns))
    return grids


def violations_grid(title: str, violations: Sequence[common.Violation]) -> Grid:
    columns = [
        Series("Rule", [label(row.rule) for row in violations]),
        Series("What is wrong", [row.message for row in violations]),
        Series("By", [row.amount or None for row in violations]),
    ]
    return grid_of(title, [column for column in columns if any(column.values)])

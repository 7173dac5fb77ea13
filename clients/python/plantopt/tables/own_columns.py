"""The user's own columns. They never reach the server, and stand beside the same items in the answer."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from operator import attrgetter
from typing import Any

from google.protobuf.message import Message

from plantopt.tables.cells.literals import plain_text
from plantopt.tables.cells.numbers import Percentage
from plantopt.tables.columns import Kind
from plantopt.tables.grid import BadCell, is_blank
from plantopt.tables.layout import TablePart
from plantopt.tables.names import key, singular

# Cells by heading, with one cell for each row of a table. None is a blank.
Cells = dict[str, list[Any]]


@dataclass(frozen=True)
class OwnTable:
    """The own columns of one table. Rows are found by their ids, so the message may be reordered or edited."""

    id_names: tuple[str, ...]
    ids: list[list[str]]
    """A column for each of those names."""
    cells: Cells
    """As the sheet gave them."""

    @cached_property
    def places(self) -> dict[tuple[str, ...], list[int]]:
        places: dict[tuple[str, ...], list[int]] = {}
        for place in range(max(map(len, self.cells.values()))):
            places.setdefault(tuple(column[place] for column in self.ids), []).append(place)
        return places

    def at(self, places: list[int | None]) -> Cells:
        picked = {
            heading: [None if place is None else _value(cells[place]) for place in places]
            for heading, cells in self.cells.items()
        }
        return {heading: cells for heading, cells in picked.items() if any(cell is not None for cell in cells)}


# By the table's field name and the full name of its row type.
OwnColumns = Mapping[tuple[str, str], OwnTable]


def name_of(table: TablePart) -> tuple[str, str]:
    return table.path[-1], table.row_type.full_name


def own_table(table: TablePart, rows: Sequence[Message], cells: Cells) -> OwnTable:
    names = [
        column.name
        for column in table.columns
        if column.kind is Kind.TEXT and len(column.path) == 1 and not column.is_list
    ]
    # The ids before `id` are its scope, as job_id is for an operation.
    id_names = tuple(names[: names.index("id") + 1] if "id" in names else names)
    return OwnTable(id_names, [list(map(attrgetter(name), rows)) for name in id_names], cells)


def beside(table: TablePart, rows: Sequence[Message], own: OwnColumns) -> Cells:
    """The columns that stood beside these very rows. Rows with equal ids are matched in order, if all are there."""
    if not (found := own.get(name_of(table))):
        return {}
    ids = list(_ids(rows, found.id_names))
    turns = {
        name: iter(found.places[name])
        for name, count in Counter(ids).items()
        if len(found.places.get(name, ())) == count
    }
    return found.at([next(turns[name]) if name in turns else None for name in ids])


def linked(table: TablePart, rows: Sequence[Message], own: OwnColumns) -> Cells:
    """The columns of the items that the rows name by id, such as a job's customer for its operations; then `beside`.

    A heading that two items share, or that the table has, starts with the item, as in "job Description".
    """
    names = [column.name for column in table.columns]
    items: list[tuple[int, str, Cells]] = []
    for (field, row_type), found in own.items():
        item = singular(field)
        link = "id" if field == table.path[-1] and f"{item}_id" not in names else f"{item}_id"
        links = (*found.id_names[:-1], link)
        if found.id_names[-1:] == ("id",) and set(links) <= set(names) and (field, row_type) != name_of(table):
            # An item with a blank scope belongs to every scope, as an operation does that all models share.
            places = [
                found.places.get(ids) or found.places.get(("",) * (len(ids) - 1) + ids[-1:])
                for ids in _ids(rows, links)
            ]
            items.append((names.index(link), item, found.at([place[0] if place else None for place in places])))
    uses = Counter(map(key, [*names, *(heading for _, _, cells in items for heading in cells)]))
    columns = {
        f"{item.replace('_', ' ')} {heading}" if uses[key(heading)] > 1 else heading: column
        for _, item, cells in sorted(items, key=lambda item: item[0])
        for heading, column in cells.items()
    }
    return columns | {heading: cells for heading, cells in beside(table, rows, own).items() if heading not in columns}


def _ids(rows: Sequence[Message], names: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    return (tuple([getattr(row, name) for name in names]) for row in rows)


def _value(cell: Any) -> Any:
    """What every writer can write: a text, a number, yes or no, or a date with its time."""
    if is_blank(cell) or isinstance(cell, BadCell):
        return None
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, str):
        with suppress(ValueError):
            return plain_text(cell)
    return cell if isinstance(cell, str | float | int | datetime) else str(cell)

"""Which of a wide table's headers are items."""

import re
from typing import Any

from plantopt.tables.cells.reader import is_no_value
from plantopt.tables.columns import Column
from plantopt.tables.diagnostics import Diagnostics, quoted
from plantopt.tables.grid import BadCell, Grid, cell_place, column_letters
from plantopt.tables.names import IGNORE_ADVICE, is_remark, is_slip, key, readings, suggestion
from plantopt.tables.reading.header_checks import title_of
from plantopt.tables.reading.headers import Header

# By its column: an item's name, and the unit in its header.
Items = dict[int, tuple[str, str]]

# Design-Expert heads its factors "A:Speed".
_LETTERED = re.compile(r"^[A-Z]:\s*(?=\w)")
_REPEAT = r"(?:rep|replicate|repeat|trial|run|test|sample|r|n)?\d{1,2}"
_BRACKETED_REPEAT = re.compile(
    r"[(\[]\s*((?:rep|replicate|repeat|trial|run|test|sample)?\.?\s*\d{1,2})\s*[)\]]", re.IGNORECASE
)


def any_items(grid: Grid, header: Header, free: list[int], own: tuple[Column, ...]) -> Items:
    """Every free header, but for those that look like one of the sheet's `own` columns, misspelt."""
    absent = [column.name for column in own if column not in header.columns]
    titles = _titles(grid, header, free)
    return {
        index: (title, "")
        for index, title in titles.items()
        if index in header.own or not any(is_slip(title, name) for name in absent)
    }


def known_items(
    grid: Grid, header: Header, free: list[int], ids: list[str], diagnostics: Diagnostics, *, repeats: bool = False
) -> Items:
    """The free headers that name one of the ids. With `repeats`, an id may have numbered columns, as in y1 and y2."""
    titles, by_key = _titles(grid, header, free), {key(name): name for name in ids}
    items: Items = {}
    numbered: Items = {}
    for index, written in titles.items():
        title = written if written in ids else _LETTERED.sub("", written)
        spellings = [(key(title), ""), *readings(_BRACKETED_REPEAT.sub(r" \1 ", title) if repeats else title)]
        if title in ids:
            items[index] = title, ""
        elif known := [(by_key[name], unit) for name, unit in spellings if name in by_key]:
            items[index] = known[0]
        elif repeats and (repeated := _repeated(spellings, by_key)):
            numbered[index] = repeated
    first: dict[str, int] = {}
    for index, (name, _) in items.items():
        if first.setdefault(name, index) != index:
            message = f"{quoted(name)} also heads column {column_letters(first[name])}; keep one"
            diagnostics.error(cell_place(grid.place, header.row, index), message + ", or number them" * repeats)
    for index, (name, _) in numbered.items():
        if first.pop(name, None) is not None:
            message = (
                f"{quoted(titles[index])} looks like a replicate of {quoted(name)}: number all its columns, "
                f"or, if {quoted(name)} is their mean, put # before it"
            )
            diagnostics.error(cell_place(grid.place, header.row, index), message)
    items = dict(sorted((items | numbered).items()))
    found = {name for name, _ in items.values()}
    for index in sorted(titles.keys() - items.keys()):
        if near := suggestion(titles[index], {name: [name] for name in ids if name not in found}):
            message = f"unknown column {quoted(titles[index])}; is it {near}? {IGNORE_ADVICE}"
            diagnostics.error(cell_place(grid.place, header.row, index), message)
    return items


def _repeated(spellings: list[tuple[str, str]], by_key: dict[str, str]) -> tuple[str, str] | None:
    """The longest id that a numbered header starts with, and the header's unit."""
    for start in sorted(by_key, key=len, reverse=True):
        for name, unit in reversed(spellings):
            if name.startswith(start) and re.fullmatch(_REPEAT, name[len(start) :]):
                return by_key[start], unit
    return None


def is_word(cell: Any) -> bool:
    """A category's name. What starts like a number is read as one, so that a mistyped number is an error."""
    return isinstance(cell, str) and cell.strip()[0].isalpha() and not is_no_value(cell)


def _titles(grid: Grid, header: Header, free: list[int]) -> dict[int, str]:
    cells = {index: cell for index in free if not isinstance(cell := grid.cell(header.row, index), BadCell)}
    titles = {index: title_of(cell) for index, cell in cells.items()}
    return {index: title for index, title in titles.items() if not is_remark(title)}

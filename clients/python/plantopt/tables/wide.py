"""Which of a wide table's headers are items."""

from typing import Any

from plantopt.tables.cells import is_no_value
from plantopt.tables.columns import Column
from plantopt.tables.findings import Findings, quoted
from plantopt.tables.grid import BadCell, Grid, cell_place
from plantopt.tables.headers import Header
from plantopt.tables.names import IGNORE_ADVICE, is_remark, is_slip, key, readings, suggestion

# By its column: an item's name, and the unit in its header.
Items = dict[int, tuple[str, str]]


def any_items(grid: Grid, header: Header, free: list[int], own: tuple[Column, ...]) -> Items:
    """Every free header, but for those that look like one of the sheet's `own` columns, misspelt."""
    absent = [column.name for column in own if column not in header.columns]
    titles = _titles(grid, header, free)
    return {index: (title, "") for index, title in titles.items() if not any(is_slip(title, name) for name in absent)}


def known_items(grid: Grid, header: Header, free: list[int], ids: list[str], findings: Findings) -> Items:
    """The free headers that name one of the ids."""
    titles, by_key = _titles(grid, header, free), {key(name): name for name in ids}
    items = {}
    for index, title in titles.items():
        known = [(by_key[name], unit) for name, unit in [(key(title), ""), *readings(title)] if name in by_key]
        if title in ids or known:
            items[index] = (title, "") if title in ids else known[0]
    found = {name for name, _ in items.values()}
    for index in sorted(titles.keys() - items.keys()):
        if near := suggestion(titles[index], {name: [name] for name in ids if name not in found}):
            message = f"unknown column {quoted(titles[index])}; is it {near}? {IGNORE_ADVICE}"
            findings.error(cell_place(grid.place, header.row, index), message)
    return items


def is_word(cell: Any) -> bool:
    """A category's name. What starts like a number is read as one, so that a mistyped number is an error."""
    return isinstance(cell, str) and cell.strip()[0].isalpha() and not is_no_value(cell)


def _titles(grid: Grid, header: Header, free: list[int]) -> dict[int, str]:
    cells = {index: cell for index in free if not isinstance(cell := grid.cell(header.row, index), BadCell)}
    titles = {index: f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for index, cell in cells.items()}
    return {index: title for index, title in titles.items() if not is_remark(title)}

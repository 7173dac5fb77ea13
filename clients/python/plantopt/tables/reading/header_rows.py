"""A header of two or three rows, with merged cells or without, as one row of titles."""

import re
from collections import Counter
from dataclasses import replace

from plantopt.tables.columns import Kind
from plantopt.tables.grid import Grid
from plantopt.tables.layout import TablePart
from plantopt.tables.names import is_remark, key, qualifiers, words_of
from plantopt.tables.reading.headers import Header, header_at, vocabulary_of
from plantopt.tables.reading.rows import is_unit_cell
from plantopt.tables.reading.rule_names import states_a_rule

_MOST_ROWS = 3
# A number, a date, or the caption of a form's entry such as "Prepared by:".
_NO_HEADING = re.compile(r"[-+\d\s.,:/]*\d[-+\d\s.,:/]*|.*:\s*", re.DOTALL)


def with_all_rows(grid: Grid, header: Header, table: TablePart) -> tuple[Grid, Header]:
    """If the rows next to a header belong to it, a grid whose last header row holds every title, and that header."""
    top = bottom = header.row
    found = grid, header
    while bottom - top + 1 < _MOST_ROWS:
        if _continues_below(*found, table):
            bottom += 1
        elif _continues_above(grid, top, table):
            top -= 1
        else:
            break
        found = _joined(grid, top, bottom, table)
    return found


def _headings(grid: Grid, row: int) -> dict[int, str]:
    """A row's cells, if all of them could be headings."""
    cells = grid.filled_cells(row) if 0 <= row < len(grid.rows) else {}
    return cells if all(isinstance(cell, str) and not _NO_HEADING.fullmatch(cell) for cell in cells.values()) else {}


def _is_merged_down(grid: Grid, row: int) -> bool:
    return any(top <= row < bottom for (top, _), (bottom, _) in grid.merges)


def _continues_below(grid: Grid, header: Header, table: TablePart) -> bool:
    """Whether the next row cannot be data, since it lacks what is required and holds only parts of headings."""
    lower, vocabulary = _headings(grid, header.row + 1), vocabulary_of(table)
    if all(is_unit_cell(cell) for cell in lower.values()):
        return False
    if _is_merged_down(grid, header.row):
        return True
    under_fields = [index for index in header.columns.values() if index in lower]
    names = [(grid.cell(header.row, index), lower[index]) for index in under_fields]
    if not all(is_unit_cell(cell) or vocabulary.find(f"{upper} {cell}") for upper, cell in names):
        return False
    return any(column.required and index not in lower for column, index in header.columns.items())


def _continues_above(grid: Grid, row: int, table: TablePart) -> bool:
    """Whether the row above holds headings, and not the sheet's title."""
    upper, lower, vocabulary = _headings(grid, row - 1), grid.filled_cells(row), vocabulary_of(table)
    if not upper or _is_merged_down(grid, row - 1):
        return bool(upper)
    if min(upper) > min(lower):
        return True
    return len(upper) > 1 and (
        len({key(str(cell)) for cell in lower.values()}) < len(lower)
        or any(top == row - 1 for (top, _), _ in grid.merges)
        or any(vocabulary.find(f"{cell} {lower.get(index, '')}") for index, cell in upper.items())
    )


def _joined(grid: Grid, top: int, bottom: int, table: TablePart) -> tuple[Grid, Header]:
    titles: dict[int, str] = {}
    groups: dict[int, str] = {}
    for row in reversed(range(top, bottom + 1)):
        cells = {index: " ".join(str(cell).split()) for index, cell in grid.filled_cells(row).items()}
        spans, sure = _group_headings(grid, row, cells, set(titles))
        repeats = Counter(key(title) for title in titles.values())
        for index, group in spans.items():
            groups[index] = f"{group} {groups.get(index, '')}".strip()
            title = titles[index]
            if repeats[key(title)] > 1 or index in sure:
                titles[index] = _title(group, title, table, is_repeated=repeats[key(title)] > 1)
        titles = cells | titles
    rows = list(grid.rows)
    rows[bottom] = [titles.get(index, "") for index in range(max(map(len, rows[top : bottom + 1])))]
    joined = replace(grid, rows=rows, merges=[merge for merge in grid.merges if merge[0][0] > bottom])
    return joined, replace(header_at(joined, bottom, table, groups), lines=grid.rows[top : bottom + 1])


def _group_headings(grid: Grid, row: int, cells: dict[int, str], below: set[int]) -> tuple[dict[int, str], set[int]]:
    """The heading over each column, and the columns where that is certain.

    Where nothing is merged, as in a CSV file, a heading is taken to reach to the next one.
    """
    merged = {left: right for (top, left), (_, right) in grid.merges if top == row}
    spans = {}
    for start, cell in cells.items():
        index = start
        while index in below and (index == start or index not in cells):
            if merged and index > merged.get(start, start):
                break
            spans[index] = cell
            index += 1
    return spans, set(spans) if merged else set(cells)


def _title(group: str, title: str, table: TablePart, *, is_repeated: bool) -> str:
    """A column's own heading, with its group's where that changes or completes the meaning."""
    vocabulary, both = vocabulary_of(table), f"{group} {title}"
    if key(group) == key(title) or is_remark(title):
        return title
    if is_remark(group) or is_repeated or vocabulary.find(both):
        return both
    if is_unit_cell(title) and vocabulary.find(group):
        return f"{group} ({title.strip('()[] ')})"
    qualifies = len(words_of(group)) <= 2 and bool(qualifiers(group) or states_a_rule(group))
    if found := vocabulary.find(title):
        is_its_own = not set(words_of(group)).isdisjoint(words_of(" ".join((found[0].name, *found[0].aliases))))
        return both if found[0].kind is not Kind.TEXT and qualifiers(group) and qualifies and not is_its_own else title
    return both if qualifies or vocabulary.find(group) else title
